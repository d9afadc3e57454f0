"""Value every option on each draw of the uncertain inputs, and gather what that shows."""

from numbers import Integral
from pathlib import Path

import numpy as np
import pandas as pd

from roboadvise_cli.advisors.registry import describe
from roboadvise_cli.config.entries import advisors_by_name
from roboadvise_cli.config.load import ConfigLike
from roboadvise_cli.config.schema import Config
from roboadvise_cli.results.record import files_in, save_files
from roboadvise_cli.results.result import PathLike
from roboadvise_cli.runs.cluster import executor_for
from roboadvise_cli.runs.experiment import prepare
from roboadvise_cli.runs.loading import one_point
from roboadvise_cli.studies.sensitivity.analysis import (
    conditional_means,
    sobol_design,
    sobol_indices,
    value_of_knowing,
)
from roboadvise_cli.studies.sensitivity.draws import Inputs
from roboadvise_cli.studies.sensitivity.findings import (
    SCHEDULES,
    BestInterval,
    InputEffect,
    ModelRegret,
    Shares,
    Spread,
)
from roboadvise_cli.studies.sensitivity.result import Sensitivity
from roboadvise_cli.studies.sensitivity.values import Valuer
from roboadvise_cli.studies.tune.intervals import NEAR_BP
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.doubts import Accept, takes_accept
from roboadvise_cli.support.errors import InputError, note, quoted

_MOST_DRAWS, _ENOUGH_DRAWS = 2**16, 64
_TIE = 1e-9  # in basis points


@takes_accept
def sensitivity(
    config: ConfigLike,
    *,
    draws: int = 1024,
    out: PathLike | None = None,
    plot: bool = True,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    accept: Accept = None,
) -> Sensitivity:
    """Tell what each uncertain input does to each model's regret, and to the best interval between asks.

    The advisor keeps the config's own values of the investor's keys, while the truth varies.

    Parameters
    ----------
    config : path, mapping or loaded config
        The settings, with a distribution for each doubtful key under `uncertain`. A sweep is ignored.
    draws : int, default 1024
        How many times the inputs are drawn.
    out : path, optional
        The folder for the figure and the record. Nothing is written without it.
    plot : bool, default True
        Whether `out` gets the figure.
    threads, workers, scheduler
        Where to simulate, as for `run`. The numbers are the same on each.
    accept : str or list of str, optional
        Checks whose doubts are to be passed over. A refusal names its check.

    Returns
    -------
    Sensitivity
        Print it for the answer in words. ``facts["periodic"]`` and ``facts["calendar"]`` have the best
        interval, and what measuring each input is worth. ``facts["models"]`` has each input's share of each
        model's variance.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> config = {"investor": {"shared": True, "change": "0.3%"}, "models": ["periodic"]}
    >>> config["uncertain"] = {"investor.kappa": {"log_uniform": ["0.02%", "0.32%"]}}
    >>> ra.sensitivity(config, draws=64).facts["periodic"]["every"]
    40
    """
    given, connection = one_point(config), executor_for(threads, workers, scheduler)
    if not (isinstance(draws, Integral) and 2 <= draws <= _MOST_DRAWS):
        raise InputError(f"--draws must be a whole number from 2 to {_MOST_DRAWS:,}, found {quoted(draws)}")
    files = files_for(given, out, plot)
    with given.source.locating():
        inputs = Inputs(given)
        design = sobol_design(len(inputs.keys), int(draws), given.simulation.seed)
        main, values = inputs.draws(design.main), inputs.values(design.main)
        redrawn = list(map(inputs.draws, design.redrawn))
        (median,) = inputs.draws(np.full((1, len(inputs.keys)), 0.5))
    distinct = len(set(map(id, main)))
    if draws < _ENOUGH_DRAWS and distinct == draws:
        note(f"{draws} draws are too few to tell what each input is worth; use {_ENOUGH_DRAWS} or more")
    experiment = prepare(given)
    best: dict[str, BestInterval] = {}
    by_interval = []
    with given.source.locating(), connection as executor:
        valuer, own = Valuer(experiment, executor, median, distinct), {}
        shares = {}
        for model in advisors_by_name(given):
            intervals: list[int] = []
            wanted: list[int | None] = [None]  # on the partners: the config's own interval, and then the best
            if model in SCHEDULES:
                intervals, regrets = valuer.curves(model, main)
                wanted.append(intervals[_best_column(regrets)])
            partners = [valuer.regrets(model, some, wanted) for some in redrawn]
            regressors = list(zip(inputs.keys, _regressors(inputs, values), partners, strict=True))
            if intervals:
                best[model] = _best_interval(regressors, intervals, regrets)
                by_interval += [
                    {"model": model, "every": every, **vars(_spread(column))}
                    for every, column in zip(intervals, regrets.T, strict=True)
                ]
            if given.advisor.every in intervals and "advisor.every" not in inputs.keys:
                own[model] = regrets[:, intervals.index(given.advisor.every)]
            else:
                own[model] = valuer.regrets(model, main, [None])[:, 0]
            shares[model] = {
                key: Shares(*sobol_indices(x, own[model], on_partners[:, 0]))
                for key, x, on_partners in regressors
            }
    result = Sensitivity(
        config=given,
        periodic=best.get("periodic"),
        calendar=best.get("calendar"),
        models=_models(
            own,
            shares,
            [name for name, kind in advisors_by_name(given).items() if not describe(kind).knows_theta],
        ),
        draws=int(draws),
        by_interval=pd.DataFrame(by_interval),
        by_draw=pd.DataFrame(values, columns=inputs.keys).join(pd.DataFrame(own)),
    )
    save_files(result, files)
    return result


def files_for(config: Config, out: PathLike | None, plot: bool) -> list[Path]:
    """Return the paths of the figure and the record."""
    return files_in(out, f"{config.name}_sensitivity", plot, table=False)


def _regressors(inputs: Inputs, values: Floats) -> list[Floats]:
    """Return each input's values, on the scale on which it is drawn."""
    laws = inputs.config.uncertain.values()
    return [
        np.log(column) if law.is_logarithmic and column.min() > 0 else column
        for law, column in zip(laws, values.T, strict=True)
    ]


def _spread(regrets: Floats) -> Spread:
    low, high = np.quantile(regrets, [0.05, 0.95]).tolist()
    return Spread(float(regrets.mean()), low, high)


def _best_column(regrets: Floats) -> int:
    means = regrets.mean(axis=0)
    return int(np.argmax(means <= means.min() + _TIE))


def _best_interval(
    inputs: list[tuple[str, Floats, Floats]], intervals: list[int], regrets: Floats
) -> BestInterval:
    """Return the interval with the least mean regret, and what knowing each input would be worth.

    Each input has its key, its values, and the regrets on its partners, whose last column is the best's.
    """
    best = _best_column(regrets)
    by_input = {}
    for key, x, on_partners in inputs:
        first, total = sobol_indices(x, regrets[:, best], on_partners[:, -1])
        worth = min(value_of_knowing(conditional_means(x, regrets)), value_of_knowing(regrets))
        by_input[key] = InputEffect(first, total, worth)
    return BestInterval(
        **vars(_spread(regrets[:, best])),
        every=intervals[best],
        within_1_bp=float((regrets[:, best] <= regrets.min(axis=1) + NEAR_BP).mean()),
        evpi_bp_per_year=value_of_knowing(regrets),
        inputs=by_input,
    )


def _models(
    regrets: dict[str, Floats], shares: dict[str, dict[str, Shares]], rivals: list[str]
) -> dict[str, ModelRegret]:
    """Return each model's regret and its chance of being the best. Models that tie share a draw."""
    chances = {}
    if rivals:
        table = np.array([regrets[name] for name in rivals])
        wins = table <= table.min(axis=0) + _TIE
        chances = dict(zip(rivals, (wins / wins.sum(axis=0)).mean(axis=1).tolist(), strict=True))
    return {
        name: ModelRegret(**vars(_spread(one)), chance_best=chances.get(name), inputs=shares[name])
        for name, one in regrets.items()
    }

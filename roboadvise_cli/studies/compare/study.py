"""Compare regrets trial by trial, on the same investors."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from roboadvise_cli.config.load import ConfigLike
from roboadvise_cli.config.schema import Settings
from roboadvise_cli.engines.estimator import estimator_note
from roboadvise_cli.engines.layout import DISCOUNTED_ASKS, REGRET
from roboadvise_cli.engines.moments import Moments
from roboadvise_cli.engines.monte_carlo import Candidate
from roboadvise_cli.model.parameters import PARAMETERS
from roboadvise_cli.model.problem import build_problem
from roboadvise_cli.results.record import files_in, save_files
from roboadvise_cli.results.result import PathLike
from roboadvise_cli.runs.evaluation import evaluate, exact_value
from roboadvise_cli.runs.executor import using_threads
from roboadvise_cli.runs.experiment import prepare
from roboadvise_cli.runs.loading import as_config
from roboadvise_cli.runs.tables import SAME_REGRET
from roboadvise_cli.studies.compare.entries import Entry, find, groups_of
from roboadvise_cli.studies.compare.result import Comparison
from roboadvise_cli.studies.compare.rows import Row
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.doubts import Accept, takes_accept
from roboadvise_cli.support.errors import InputError, SettingError, listed, note
from roboadvise_cli.support.progress import Progress, reporting

_MISSED = 0.05  # the chance that any of the intervals misses
# What decides who the investors are, and what happens to them.
_DRAWN_FROM = {
    "simulation": {"seed", "periods", "discount"},
    "market": {"transitions", "start"},
    "investor": {one.key for one in PARAMETERS if one.decides_draws},
}


@takes_accept
def compare(
    *configs: ConfigLike | list[ConfigLike],
    against: str | None = None,
    by_point: bool = False,
    out: PathLike | None = None,
    plot: bool = True,
    threads: int | None = None,
    accept: Accept = None,
) -> Comparison:
    """Tell which model is better, by playing all of them on the same investors.

    Parameters
    ----------
    *configs : path, mapping or loaded config
        Every model at every point of each of these is compared.
    against : str, optional
        The label of the reference. By default it is the best model that does not know θ.
    by_point : bool, default False
        Compare the models with each other at each point of a sweep, each point having its own reference.
    out : path, optional
        A folder for `<name>_compare.csv`. Nothing is written without it.
    plot : bool, default True
        Whether `out` gets the figure too.
    threads : int, optional
        By default, every core is used. The numbers are the same on any number.
    accept : str or list of str, optional
        Checks whose doubts are to be passed over. A refusal names its check.

    Returns
    -------
    Comparison
        Each difference in regret, with intervals that all hold together 95 times in 100.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> sweep = {"models": ["never", "robo_advisor"], "sweep": {"investor.kappa": ["0.02%", "0.5%"]}}
    >>> ra.compare(sweep, against="never", by_point=True).rows[["investor.kappa", "model", "verdict"]]
       investor.kappa         model    verdict
    0          0.0002         never  reference
    1          0.0002  robo_advisor     better
    2          0.0050         never  reference
    3          0.0050  robo_advisor      worse
    """
    given = [
        as_config(one) for some in configs for one in (some if isinstance(some, list | tuple) else [some])
    ]
    groups = groups_of([prepare(config) for config in given], by_point)
    files = files_in(out, f"{given[0].name}_compare", plot)
    try:
        with using_threads(threads), reporting("comparing") as progress:
            rows = _compared(groups, against, by_point, progress)
    except SettingError as error:
        raise InputError(str(error)) from None
    reference = None if len(groups) > 1 and against is None else rows[0].label
    result = Comparison(config=given[0], against=reference, entries=rows)
    save_files(result, files, result.rows)
    return result


def _compared(
    groups: list[list[Entry]], against: str | None, by_point: bool, progress: Progress
) -> list[Row]:
    """Return a row for each entry. In each group the reference comes first, and the rest follow by regret."""
    named = [None if against is None else find(group, against) for group in groups]
    trials = min(entry.settings.simulation.trials for group in groups for entry in group)
    cohorts = {entry.settings.simulation.cohort or 1 for group in groups for entry in group}
    if len(cohorts) > 1:
        raise InputError("compare plays all on the same cohorts; give them one simulation.cohort")
    independent = trials // cohorts.pop()
    if independent < 2:
        raise InputError("compare needs at least 2 trials; raise simulation.trials")
    # A best that was picked from the data could have been any of them, so every pair counts.
    of_pairs = _width(sum(len(group) * (len(group) - 1) // 2 for group in groups), independent)
    width = of_pairs if against is None else _width(sum(len(group) - 1 for group in groups), independent)
    asking = [
        one.settings
        for group in groups
        for one in group
        if one.settings.simulation.estimator == "conditional"
    ]
    if why := next(filter(None, map(estimator_note, asking)), None):
        note(why)
    elif asking and any(one.settings.simulation.estimator == "plain" for group in groups for one in group):
        note("the plain estimator is used, since not all that are compared ask for the conditional one")
    rows = []
    candidates = [[Candidate(one.advisor, one.settings) for one in group] for group in groups]
    for group, reference, found in zip(
        groups, named, evaluate(candidates, trials, progress=progress), strict=True
    ):
        ranked = _on_one_scale(group, found)[1]
        regrets, errors = ranked.mean[:, REGRET], ranked.difference_errors
        best, *others = sorted(
            range(len(group)), key=lambda one: (group[one].advisor.knows_theta, regrets[one])
        )
        clear = all(
            _verdict(regrets[one] - regrets[best], of_pairs * errors[one, best]) == "worse"
            for one in others
            if not group[one].advisor.knows_theta
        )
        order = list(dict.fromkeys([best if reference is None else reference, best, *others]))
        for one, row in zip(order, _rows(group, order, found, width), strict=True):
            rows.append(
                replace(row, point=group[one].point, clear_winner=clear and one == best) if by_point else row
            )
    return rows


def _on_one_scale(entries: list[Entry], found: Moments) -> tuple[Floats, Moments]:
    """Return a factor for each entry, and the moments with the regrets multiplied by it.

    Totals over different horizons cannot be compared, so those become regrets a year.
    """
    a_year = np.array([build_problem(one.settings).horizon.bp_per_year / 1e4 for one in entries])
    scale = a_year if np.ptp(a_year) > 1e-9 * a_year.max() else np.ones(len(entries))
    values = found.values * np.column_stack([scale, scale**2])[:, None]
    return scale, replace(found, values=values, products=found.products * np.outer(scale, scale))


def _rows(entries: list[Entry], order: list[int], found: Moments, width: float) -> Iterator[Row]:
    reference, exact = order[0], [_exact_regret(entry) for entry in entries]
    unpaired = [_unpaired_by(entry.settings, entries[reference].settings) for entry in entries]
    _tell_of_unpaired(entries, unpaired, entries[reference])
    scale, ranked = _on_one_scale(entries, found)
    errors, exact = ranked.difference_errors[reference], (scale * exact).tolist()
    for one in order:
        regret, error = float(found.mean[one, REGRET]), float(errors[one])
        difference = float(ranked.mean[one, REGRET] - ranked.mean[reference, REGRET])
        in_basis_points = build_problem(entries[one].settings).horizon.bp_per_year
        yield Row(
            label=entries[one].label,
            model=entries[one].advisor.name,
            regret=regret,
            difference=difference,
            difference_std_error=error,
            difference_low=difference - width * error,
            difference_high=difference + width * error,
            difference_exact=None
            if math.isnan(exact[one] - exact[reference])
            else exact[one] - exact[reference],
            verdict="reference" if one == reference else _verdict(difference, width * error),
            paired=not unpaired[one],
            trials=found.trials,
            regret_bp_per_year=regret * in_basis_points,
            ask_cost=float(found.mean[one, DISCOUNTED_ASKS]) * entries[one].settings.investor.kappa,
            regret_bp_per_year_std_error=float(found.std_error[one, REGRET]) * in_basis_points,
            by_year=bool(np.ptp(scale)),
        )


def _width(tests: int, trials: int) -> float:
    """Return the half-width of the intervals in standard errors, by Bonferroni's rule."""
    from scipy.special import stdtrit

    return float(stdtrit(trials - 1, 1 - _MISSED / 2 / tests))


def _verdict(difference: float, half_width: float) -> str:
    if abs(difference) < SAME_REGRET and half_width < 1e-9:
        return "the same"
    return "unclear" if abs(difference) <= half_width else "worse" if difference > 0 else "better"


def _unpaired_by(settings: Settings, reference: Settings) -> list[str]:
    own, other = (one.model_dump(include=_DRAWN_FROM) for one in (settings, reference))
    return [
        f"{section}.{key}"
        for section, values in own.items()
        for key in values
        if values[key] != other[section][key]
    ]


def _tell_of_unpaired(entries: list[Entry], unpaired: list[list[str]], reference: Entry) -> None:
    if causes := {key for keys in unpaired for key in keys}:
        others = listed((entry.label for entry, keys in zip(entries, unpaired, strict=True) if keys), most=3)
        note(
            f"{others} cannot be paired with {reference.label}: they differ in {listed(sorted(causes))}, "
            "and so meet other investors. The intervals still hold, but they compare the settings as well "
            "as the advisors"
        )


def _exact_regret(entry: Entry) -> float:
    exact = exact_value(Candidate(entry.advisor, entry.settings))
    return np.nan if exact is None else float(exact[REGRET])

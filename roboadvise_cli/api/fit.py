"""`fit`."""

import logging
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from roboadvise_cli.api.inputs import read_clients
from roboadvise_cli.api.result import Frame, Place, Result, save_picture
from roboadvise_cli.config.schema import Config
from roboadvise_cli.config.write import to_yaml
from roboadvise_cli.model.feasible import build_feasible_set
from roboadvise_cli.model.offer import offer_of
from roboadvise_cli.reading.choices import LogOptions
from roboadvise_cli.reading.sheets import TableSource, path_of
from roboadvise_cli.results.fit_text import BASELINES, change_text, fit_text_tables
from roboadvise_cli.runs.loading import ConfigLike, as_config, load_config, one_point
from roboadvise_cli.studies.client_log import with_holdings_as_risk
from roboadvise_cli.studies.fit.disagreement import disagreement
from roboadvise_cli.studies.fit.question import BINS, options_in
from roboadvise_cli.studies.fit.sample import build_sample
from roboadvise_cli.studies.fit.settings import fitted_document, investor_settings
from roboadvise_cli.studies.fit.study import Fitted, fit_investor
from roboadvise_cli.studies.fit.theta import choose_theta
from roboadvise_cli.support.display import TextTable
from roboadvise_cli.support.errors import without_warnings
from roboadvise_cli.support.files import check_output_file, write_keeping_old
from roboadvise_cli.support.progress import reporting
from roboadvise_cli.support.tabular import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADER = """\
# An investor fitted by `roboadvise fit` to {answers:,} answers of {clients:,} clients.
# Choices cannot tell what an ask costs, so set investor.kappa yourself.
{rate}

"""

log = logging.getLogger(__name__)


@dataclass(frozen=True, repr=False)
class Fit(Result):
    """An investor fitted to a log, as `fit` gives her.

    Attributes
    ----------
    config : loaded config
        The given settings, with that investor.
    log_likelihood : float
        Of the answers that were used.
    facts : dict
        What the command prints with `--json`.
    held_out : DataFrame
        Each answer but a client's first, with its prediction and those of the baselines.
    spread : DataFrame
        The shares of answers and of clients by weight, in the commonest state.
    disagreement : DataFrame
        How far two answers of one client differ, by the months between them.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import roboadvise_cli as ra
    >>> random = np.random.default_rng(0)
    >>> own = np.repeat(random.uniform(0.3, 0.7, 60), 4)
    >>> log = pd.DataFrame({"client": np.repeat(range(60), 4), "weight": random.normal(own, 0.05)})
    >>> market = {"states": {"all": {"mean": "0.8%", "volatility": "4%"}}}
    >>> len(ra.fit({"market": market}, log).held_out)
    180
    """

    config: Config
    log_likelihood: float
    facts: dict[str, Any]  # what `--json` prints
    held_out: Frame = Frame()  # a row for each answer that was predicted
    spread: Frame = Frame()  # in the commonest state: shares of answers and of clients, by weight
    disagreement: Frame = Frame()  # between two answers of one client, by the months between them

    def _text_tables(self) -> list[TextTable]:
        return fit_text_tables(self.config, self.facts)

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.figures.fit import draw_fit

        return draw_fit(*map(self._table, ("disagreement", "spread", "held_out")))


def fit(
    config: ConfigLike,
    choices: TableSource,
    *,
    market: "TableSource | None" = None,
    column: str | None = None,
    out: Place | None = None,
    plot: bool = True,
    **reading: Unpack[LogOptions],
) -> Fit:
    """Fit the investor to a log of clients' choices, and score the fit on clients whom it has not seen.

    Parameters
    ----------
    config : path, mapping or loaded config
        The market, and any other settings to keep.
    choices : path or DataFrame
        A row for each answer, with the columns `client`, `date`, `state`, and `weight` or `portfolio`.
    market : path, DataFrame or Series, optional
        Prices, from which each month's state is inferred. The log then needs no `state`.
    column : str, optional
        The column of `market` to use.
    out : path, optional
        The config file to write. Nothing is written without it.
    plot : bool, default True
        Whether `out` gets the figure too.
    **reading
        `client`, `when` and `answer` name the log's columns; for waves, `answer` may be a list or a glob.
        `units`, `date_order`, `encoding` and `sheet` settle what the table leaves open, and `skip_bad_rows`
        lists bad rows and goes on without them.

    Returns
    -------
    Fit
        Its `config` is what the other functions take. ``facts["change"]`` has the rate of change, its 90%
        interval, and whether the log could measure it.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import roboadvise_cli as ra
    >>> random = np.random.default_rng(0)
    >>> own = np.repeat(random.uniform(0.3, 0.7, 60), 4)
    >>> log = pd.DataFrame({"client": np.repeat(range(60), 4), "weight": random.normal(own, 0.05)})
    >>> market = {"states": {"all": {"mean": "0.8%", "volatility": "4%"}}}
    >>> fitted = ra.fit({"market": market}, log)
    >>> round(fitted.facts["investor"]["mistakes"]["sd"], 2), fitted.facts["change"]["measured"]
    (0.05, False)
    """
    given = as_config(config)
    config = one_point(given)
    target = None if out is None else Path(out)
    for path in (target, picture_beside(target)) if target else ():
        check_output_file(path, path_of(choices), path_of(market))
    feasible = build_feasible_set(config)
    clients = with_holdings_as_risk(
        read_clients(config, choices, market, column, True, reading).log, feasible
    )
    options = None if feasible.names else options_in(clients.choice)
    offered = None if feasible.names else tuple((BINS if options is None else options).tolist())
    offer = offer_of(feasible, feasible.choose(choose_theta(feasible)), offered, by_name=True)
    timing = config.simulation.periods_per_year, config.simulation.seed
    everyone = build_sample(clients, feasible, offer, timing[0])
    with reporting("fitting") as progress:
        fitted = fit_investor(everyone, offer, *timing, progress)
    investor = investor_settings(
        fitted.parameters, fitted.change.estimate, config.market.names, options is None
    )
    facts = _facts(fitted, investor)
    if facts["answers"] < len(everyone.client):
        log.info(
            "The fit uses a seeded sample: %s of the clients, with %s answers.",
            f"{facts['clients']:,}",
            f"{facts['answers']:,}",
        )
    document = fitted_document(given, facts["investor"])
    with without_warnings():  # they were given for the config that this one comes from
        new = load_config(document, {"name": f"{config.name[:150]}_fitted"})
    held_out: Table = {name: values.tolist() for name, values in fitted.held_out.items()}
    evidence = disagreement(fitted.parameters, fitted.sample, *timing)
    result = Fit(new, fitted.log_likelihood, facts, held_out, _spread(fitted, config), evidence)
    if target:
        rate = textwrap.fill(
            " ".join(change_text(facts["change"], timing[0])),
            110,
            initial_indent="# ",
            subsequent_indent="# ",
        )
        write_keeping_old(target, (_HEADER.format(rate=rate, **facts) + to_yaml(document)).encode())
        if plot:
            save_picture(result, picture_beside(target))
    return result


def picture_beside(config: Path) -> Path:
    return config.with_name(f"{config.stem}_fit.png")


def _facts(fitted: Fitted, investor: dict[str, Any]) -> dict[str, Any]:
    found, actual = fitted.held_out, fitted.held_out["actual"]
    errors = {
        name: float(np.sqrt(np.mean((found[name] - actual) ** 2))) for name in ("predicted", *BASELINES)
    }
    rmse = errors.pop("predicted")
    better = [BASELINES[name] for name, error in errors.items() if error <= rmse]
    verdict = f"The fit does not beat {' or '.join(better)}; treat its advice with care."
    return {
        "investor": investor,
        "log_likelihood": fitted.log_likelihood,
        "clients": len(fitted.sample.starts) - 1,
        "answers": len(fitted.sample.client),
        "change": fitted.change._asdict(),
        "held_out": {
            "rmse": rmse,
            "coverage": float(np.mean((found["low"] <= actual) & (actual <= found["high"]))),
            "baselines": errors,
            "verdict": verdict if better else "The fit beats all four baselines.",
        },
    }


def _spread(fitted: Fitted, config: Config) -> Table:
    parameters, sample, state = fitted.parameters, fitted.sample, fitted.parameters.anchor
    levels, chosen = parameters.offer.levels[state], sample.level[sample.state == state]
    # Each θ stands for a range of best weights, so the clients are shared out by their running total.
    below = np.interp(
        levels.edges[1:-1],
        parameters.aims(state)[::-1],
        np.cumsum(parameters.prior[::-1]) - parameters.prior[::-1] / 2,
    )
    return {
        "state": [config.market.names[state]] * len(levels.risk),
        "weight": levels.risk.tolist(),
        "weight_from": levels.edges[:-1].tolist(),
        "weight_to": levels.edges[1:].tolist(),
        "answers": (np.bincount(chosen, minlength=len(levels.risk)) / len(chosen)).tolist(),
        "fitted_answers": (
            parameters.profiles @ parameters.emission(state).reshape(-1, len(levels.risk))
        ).tolist(),
        "fitted_clients": np.diff(below, prepend=0, append=1).tolist(),
    }

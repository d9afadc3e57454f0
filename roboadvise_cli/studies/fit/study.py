"""Fit the investor to all the clients, and score the method on clients whom it has not seen."""

import logging
import textwrap
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from roboadvise_cli.config.load import ConfigLike
from roboadvise_cli.config.schema import Config
from roboadvise_cli.config.write import to_yaml
from roboadvise_cli.model.events import Events
from roboadvise_cli.model.feasible import build_feasible_set
from roboadvise_cli.model.offer import Offer
from roboadvise_cli.model.parameters import Solver
from roboadvise_cli.model.problem import build_problem
from roboadvise_cli.reading.choice_log import ChoiceLog, latest_sound_month
from roboadvise_cli.reading.choices import LogOptions
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.reading.hints import column_names
from roboadvise_cli.reading.sheets import TableSource, path_of
from roboadvise_cli.reading.where import check_conditions
from roboadvise_cli.results.record import files_beside, save_files
from roboadvise_cli.results.result import PathLike
from roboadvise_cli.runs.loading import as_config, load_config, one_point
from roboadvise_cli.studies.fit.discontent import Discontent, measure_discontent
from roboadvise_cli.studies.fit.likelihood import LogLikelihood
from roboadvise_cli.studies.fit.parameters import Parameters
from roboadvise_cli.studies.fit.prediction import baselines, disagreement, predictions, with_corrections
from roboadvise_cli.studies.fit.question import (
    infer_question,
)
from roboadvise_cli.studies.fit.response import fit_response, optional_requests
from roboadvise_cli.studies.fit.result import Fit, change_text
from roboadvise_cli.studies.fit.sample import Sample, build_sample, in_two_halves
from roboadvise_cli.studies.fit.scores import Scores, cautions, scores_of
from roboadvise_cli.studies.fit.selection import IntervalEstimate, measure_change, measure_reporting, select
from roboadvise_cli.studies.fit.settings import fitted_document, investor_settings
from roboadvise_cli.studies.inputs import events_in, read_clients, risks_of, with_holdings_as_risk
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.doubts import Accept, Check, accepting, takes_accept
from roboadvise_cli.support.errors import note, without_notes
from roboadvise_cli.support.progress import Progress, reporting

_HEADER = """\
# An investor fitted by `roboadvise fit` to {answers:,} answers of {clients:,} clients.
# Choices cannot tell what an ask costs, so set investor.kappa yourself.
{rate}

"""
_LEAST_SEEN = 0.25

log = logging.getLogger(__name__)


class _Data(NamedTuple):
    """A log as the fit needs it."""

    offer: Offer
    binned: bool  # the options are just bins of answers that were given freely
    settled: Events  # without the last days, whose requests may still be open
    sample: Sample


class Estimates(NamedTuple):
    """What is estimated from all the clients."""

    parameters: Parameters
    change: IntervalEstimate
    reported: IntervalEstimate | None
    discontent: Discontent | None
    cautions: list[str]


@dataclass(frozen=True)
class Fitted:
    """The estimates, and how well the method predicts clients whom it has not seen."""

    estimates: Estimates
    log_likelihood: float
    sample: Sample  # the rows that were used
    # For each answer but a client's first: actual, predicted, low, high, and the baselines.
    held_out: dict[str, Floats]
    scores: Scores


@takes_accept
def fit(
    config: ConfigLike,
    choices: TableSource,
    *,
    market: "TableSource | None" = None,
    column: str | None = None,
    out: PathLike | None = None,
    plot: bool = True,
    accept: Accept = None,
    **reading: Unpack[LogOptions],
) -> Fit:
    """Fit the investor to a log of clients' choices, and score the fit on clients whom it has not seen.

    Parameters
    ----------
    config : path, mapping or loaded config
        The market, and any other settings to keep.
    choices : path or DataFrame
        A row for each answer, with the columns `client`, `date`, `state`, and `weight` or `portfolio`.
        With a column `source`, of "firm" or "client", a firm's row with no answer is an ignored request.
    market : path, DataFrame or Series, optional
        Prices, from which each month's state is inferred. The log then needs no `state`.
    column : str, optional
        The column of `market` to use.
    out : path, optional
        The config file to write. Nothing is written without it.
    plot : bool, default True
        Whether `out` gets the figure too.
    accept : str or list of str, optional
        Checks whose doubts are to be passed over. A refusal names its check.
    **reading
        `client`, `when`, `source` and `answer` name the log's columns; for waves, `answer` may be a list or a
        glob.
        `units`, `date_order`, `encoding` and `sheet` settle what the table leaves open, and `skip_bad_rows`
        lists bad rows and goes on without them.

    Returns
    -------
    Fit
        Its `config` is what the other functions take. ``facts["change"]`` has the rate of change, its 90%
        interval, and whether the log could measure it. ``facts["reported"]`` has the same for the share of
        changes that clients report by themselves, if any came forward. ``facts["discontent"]`` is there
        if they come forward more often when their last answer fits them badly.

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
    files = files_beside(out, "fit", plot, path_of(choices), path_of(market))
    with config.source.locating():
        build_problem(config).require(Solver.FIT)
    read = read_clients(config, choices, market, column, True, reading)
    clients, timing = read.log.contacts, (config.simulation.periods_per_year, config.simulation.seed)
    check_conditions(reading.get("where"), clients.filtered)
    data = _prepared(config, clients)
    _tell_of_zeros(clients, bool(config.portfolios.catalogue))
    with reporting("fitting") as progress:
        fitted = fit_investor(data.sample, data.offer, *timing, progress)
    investor = _investor(config, data, fitted.estimates, clients.has_source)
    clients_used, answers_used = len(fitted.sample.starts) - 1, len(fitted.sample.client)
    for caution in fitted.estimates.cautions:
        note(f"{clients.name}: {caution}")
    if answers_used < len(data.sample.client):
        log.info(
            "The fit uses a seeded sample: %s of the clients, with %s answers.",
            f"{clients_used:,}",
            f"{answers_used:,}",
        )
    flags = {
        name: value
        for name, value in read.reading.items()
        if value and name not in ("skip_bad_rows", "where")
    }
    origin: dict[str, Any] = (
        {"last_month": month_text(last)} if (last := latest_sound_month(clients.month)) >= 0 else {}
    )
    if flags:
        origin |= {"file": (path_of(choices) or Path()).name or None, "reading": _as_text(flags)}
    intervals = {"investor.change": fitted.estimates.change}
    if fitted.estimates.reported and not fitted.estimates.discontent:
        intervals["investor.initiative.after_change"] = fitted.estimates.reported
    document = fitted_document(given, investor, fitted.estimates.discontent, origin, intervals)
    mean_weight = round(build_problem(_loaded(document, config)).mean_weight, 4)
    new = _loaded(document := document | {"log": origin | {"mean_weight": mean_weight}}, config)
    result = Fit(
        config=new,
        investor=investor,
        log_likelihood=fitted.log_likelihood,
        clients=clients_used,
        answers=answers_used,
        change=fitted.estimates.change,
        reported=fitted.estimates.reported,
        discontent=fitted.estimates.discontent,
        scores=fitted.scores,
        cautions=fitted.estimates.cautions,
        held_out=pd.DataFrame(fitted.held_out),
        spread=_spread(fitted, config),
        disagreement=disagreement(build_problem(new), data.offer, fitted.sample, timing[1]),
    )
    if out is not None:
        rate = textwrap.fill(
            " ".join(change_text(result.change, timing[0])),
            110,
            initial_indent="# ",
            subsequent_indent="# ",
        )
        text = _HEADER.format(rate=rate, answers=answers_used, clients=clients_used) + to_yaml(document)
        save_files(result, files, also={Path(out): [text.encode()]})
    return result


def fitted_config(config: Config, contacts: ChoiceLog) -> Config:
    """Return the config that `fit` would write for these contacts, without its scores and intervals."""
    with config.source.locating():
        build_problem(config).require(Solver.FIT)
    data, periods_per_year = _prepared(config, contacts), config.simulation.periods_per_year
    likelihood = LogLikelihood(
        in_two_halves(data.sample, config.simulation.seed)[0], data.offer, periods_per_year
    )
    estimates = _estimated(likelihood, periods_per_year, intervals=False)
    investor = _investor(config, data, estimates, contacts.has_source)
    with without_notes():  # of settings that are dropped: this config is not kept, so the user loses none
        document = fitted_document(config, investor, estimates.discontent, {}, {})
    return _loaded(document, config)


def _prepared(config: Config, contacts: ChoiceLog) -> _Data:
    feasible = build_feasible_set(config)
    contacts = with_holdings_as_risk(contacts.by_id()[0], feasible)
    offer, binned = infer_question(risks_of(contacts.answers, feasible), feasible)
    events = events_in(contacts, feasible, offer, contacts.month * config.simulation.periods_per_year / 12)
    settled = events.only(contacts.settled)
    if not optional_requests(settled).any():
        settled = events
    return _Data(offer, binned, settled, build_sample(events, contacts.answers, feasible, offer))


def _tell_of_zeros(contacts: ChoiceLog, are_names: bool) -> None:
    """Say if far more answers are exactly 0 than are just above it."""
    weights = contacts.answers.choice
    if are_names or weights.ndim > 1 or not (weights > 0).any():
        return
    zeros, near = int((weights == 0).sum()), (weights > 0) & (weights <= max(0.1, weights[weights > 0].min()))
    if zeros > max(len(weights) / 20, 2 * near.sum(), 20):
        note(
            f"{contacts.name}: {zeros:,} of {len(weights):,} answers are exactly 0, and are "
            "fitted as clients who want "
            "no risk. A slider that was left alone looks the same; if that is the cause, empty those cells"
        )


def _loaded(document: dict[str, Any], config: Config) -> Config:
    with without_notes(), accepting(Check):  # they were dealt with for the config that this one comes from
        return load_config(document, {"name": f"{config.name[:150]}_fitted"})


def _investor(config: Config, data: _Data, estimates: Estimates, has_source: bool) -> dict[str, Any]:
    """Return the keys of `investor`. Clients come forward as often under them as the fit found."""
    parameters, reported = estimates.parameters, estimates.reported.estimate if estimates.reported else 0.0
    investor = investor_settings(parameters, estimates.change.estimate, config.market.names, data.binned)
    if not has_source:
        return investor
    behaviour, otherwise = parameters.behaviour, parameters.behaviour.otherwise
    if data.sample.omits_repeats:  # she also came forward, and picked the same
        otherwise /= max(parameters.p_answers_differ, _LEAST_SEEN)
    otherwise += behaviour.change * max(round(behaviour.after_change, 3) - reported, 0)
    initiative = {"after_change": reported, "otherwise": float(f"{min(otherwise, 1.0):.3g}")}
    return investor | fit_response(data.settled) | {"initiative": initiative}


def _as_text(flags: dict[str, Any]) -> dict[str, str | list[str]]:
    return {
        name: names if len(names := column_names(value)) > 1 else str(names[0])
        for name, value in flags.items()
    }


def _spread(fitted: Fitted, config: Config) -> pd.DataFrame:
    parameters, sample, state = fitted.estimates.parameters, fitted.sample, fitted.estimates.parameters.anchor
    levels, chosen = parameters.offer.levels[state], sample.levels(parameters.offer)[sample.state == state]
    # Each θ stands for a range of best weights, so the clients are shared out by their running total.
    below = np.interp(
        levels.edges[1:-1],
        parameters.ideals(state)[::-1],
        np.cumsum(parameters.prior[::-1]) - parameters.prior[::-1] / 2,
    )
    return pd.DataFrame(
        {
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
    )


def fit_investor(
    everyone: Sample, offer: Offer, periods_per_year: int, seed: int, progress: Progress
) -> Fitted:
    sample, second = in_two_halves(everyone, seed)
    whole, *halves = (
        LogLikelihood(one, offer, periods_per_year)
        for one in (sample, sample.only(~second), sample.only(second))
    )
    with ThreadPoolExecutor(1) as pool:
        scoring = [pool.submit(held_out, known, tested) for known, tested in (halves, halves[::-1])]
        estimates = _estimated(whole, periods_per_year, intervals=True)
        progress(3, 4)
        parts = [future.result() for future in scoring]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    tested = np.concatenate([half.sample.client[half.sample.earlier > 0] for half in halves[::-1]])
    log_likelihood = whole.without_rounding().predict(estimates.parameters)[1]
    return Fitted(estimates, log_likelihood, sample, columns, scores_of(columns, tested))


def _estimated(likelihood: LogLikelihood, periods_per_year: int, intervals: bool) -> Estimates:
    best = select(likelihood)
    discontent = measure_discontent(likelihood, best.parameters)
    change = measure_change(likelihood, best, periods_per_year, intervals)
    reported = measure_reporting(likelihood, best, discontent, periods_per_year, intervals)
    return Estimates(
        with_corrections(likelihood, best.parameters), change, reported, discontent, cautions(best)
    )


def held_out(known: LogLikelihood, tested: LogLikelihood) -> dict[str, Floats]:
    """Return the predictions for the tested clients.

    The parts of the model, its estimates and the baselines all come from the known clients alone.
    """
    parameters, sample = with_corrections(known, select(known).parameters), tested.sample
    found = predictions(tested.without_rounding(), parameters)
    columns = {"actual": sample.risk, "predicted": found[0], "low": found[1], "high": found[2]}
    columns |= baselines(known.sample, sample, len(tested.offer.levels))
    return {name: values[sample.earlier > 0] for name, values in columns.items()}

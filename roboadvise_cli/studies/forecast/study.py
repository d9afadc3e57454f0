"""Play each policy on the same copies of a firm's book, and give the saving with its range."""

import itertools
import math
from collections.abc import Callable
from numbers import Integral
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from roboadvise_cli.config.load import ConfigLike
from roboadvise_cli.config.schema import Config
from roboadvise_cli.model.problem import build_problem
from roboadvise_cli.reading.choices import LogOptions
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.reading.money_units import are_one_currency, codes_of
from roboadvise_cli.reading.sheets import TableSource
from roboadvise_cli.results.record import files_in, save_files
from roboadvise_cli.results.result import PathLike
from roboadvise_cli.runs.loading import one_point
from roboadvise_cli.studies.advise.study import Question, read_situation, rule_of
from roboadvise_cli.studies.advise.table import Situation, contacts_in
from roboadvise_cli.studies.forecast.clients import SimulatedBook
from roboadvise_cli.studies.forecast.findings import PolicyCost, Saving, SavingAtRate
from roboadvise_cli.studies.forecast.policies import POLICIES, PolicyTotals, play
from roboadvise_cli.studies.forecast.result import Forecast
from roboadvise_cli.support.doubts import Accept, takes_accept
from roboadvise_cli.support.errors import InputError, SettingError, listed, quoted
from roboadvise_cli.support.progress import reporting
from roboadvise_cli.support.wording import Z_90

_CLIENTS = 8000  # a smaller book is copied until it has so many
_LEAST_PATHS, _MOST_COPIES = 4, 200
_MOST_MONTHS = 600


@takes_accept
def forecast(
    config: ConfigLike,
    choices: TableSource,
    *,
    accounts: TableSource,
    cost: float | str | None = None,
    budget: int | None = None,
    months: int = 36,
    currency: str = "",
    state: str | None = None,
    market: "TableSource | None" = None,
    date: str | None = None,
    advisor: str | None = None,
    tolerance: float | str = "15%",
    band: float | str = "3%",
    held: str | None = None,
    period: int = 0,
    column: str | None = None,
    out: PathLike | None = None,
    plot: bool = True,
    accept: Accept = None,
    **reading: Unpack[LogOptions],
) -> Forecast:
    """Say what following `advise` each month would cost on a firm's own clients, beside three rivals.

    Parameters
    ----------
    config : path, mapping or loaded config
        The settings, as `fit` wrote them. `advisor.every` is the interval of the firm's present review.
    choices : path or DataFrame
        The log, as `advise` takes it.
    accounts : path or DataFrame
        The columns `client` and `balance`.
    cost : float or str, optional
        Of one request, in the balances' money. By default it is κ times the mean balance.
    budget : int, optional
        The most clients whom the advice may contact in a month.
    months : int, default 36
        How far to look ahead.
    currency : str, optional
        A label for the money, such as "EUR".
    state, market, date, advisor, tolerance, band, held, period, column
        As for `advise`.
    out : path, optional
        The folder for the figure and the record. Nothing is written without it.
    plot : bool, default True
        Whether `out` gets the figure.
    accept : str or list of str, optional
        Checks whose doubts are to be passed over. A refusal names its check.
    **reading
        How to read the log, as for `advise`.

    Returns
    -------
    Forecast
        Print it for the recommendation. ``facts["saving"]`` has the saving a year and its 90% range.

    Examples
    --------
    >>> import pandas as pd
    >>> import roboadvise_cli as ra
    >>> log = pd.DataFrame({"client": ["a", "b"], "date": "2024-01", "weight": [0.4, 0.6]})
    >>> accounts = pd.DataFrame({"client": ["a", "b"], "balance": [50_000, 900_000]})
    >>> firm = {"market": {"states": {"all": {"mean": "0.8%", "volatility": "3%"}}}, "models": ["calendar"]}
    >>> ahead = ra.forecast(firm, log, accounts=accounts, cost=30, date="2025-01")
    >>> ahead.facts["policies"]["review"]["requests"]
    2.0
    """
    given = one_point(config)
    if not (isinstance(months, Integral) and 1 <= months <= _MOST_MONTHS):
        raise InputError(f"--months must be a whole number from 1 to {_MOST_MONTHS}, found {quoted(months)}")
    if accounts is None:
        raise InputError("forecast counts money, so it needs --accounts")
    files = files_for(given, out, plot)
    question = Question(
        state, market, date, advisor, tolerance, period, column, accounts, cost, budget, band, held
    )
    situation = _by_id(read_situation(given, choices, question, reading, dates_matter=True))
    label = " ".join(str(currency or "").split())
    if codes_of(label) and not are_one_currency([label, *situation.currency]):
        raise InputError(
            f"--currency {label} is only a label, and the money is in {listed(situation.currency)}; give that"
        )
    with given.source.locating():
        outcomes, at_other_rates = _outcomes(situation, int(months))
    terms = situation.terms
    assert terms.balance is not None
    by_month = [
        {"policy": name, "month": month, "misfit": misfit, "requests": requests}
        for name, outcome in outcomes.items()
        for month, (misfit, requests) in enumerate(outcome.by_month.tolist(), start=1)
    ]
    result = Forecast(
        config=situation.config,
        policies={name: _totals(outcome, terms.cost) for name, outcome in outcomes.items()},
        saving=_saving(outcomes, at_other_rates, terms.cost),
        rates=[
            SavingAtRate(rate, float(_savings(others, terms.cost).mean(axis=0).sum()))
            for rate, others in at_other_rates.items()
        ],
        advisor=rule_of(given, advisor).advisor,
        first_month=month_text(situation.now.month),
        months=int(months),
        clients=len(terms.balance),
        balance=float(terms.balance.sum()) if np.count_nonzero(terms.balance) > 1 else None,
        cost=terms.cost,
        budget=None if budget is None else int(budget),
        currency=label,
        by_month=pd.DataFrame(by_month),
    )
    save_files(result, files)
    return result


def files_for(config: Config, out: PathLike | None, plot: bool) -> list[Path]:
    """Return the paths of the figure and the record."""
    return files_in(out, f"{config.name}_forecast", plot, table=False)


def _by_id(situation: Situation) -> Situation:
    """Return the situation with its clients in order of id, so that the order of the files
    decides no draw.
    """
    (log, order), terms, held = situation.log.by_id(), situation.terms, situation.held
    assert terms.balance is not None
    terms = terms._replace(balance=terms.balance[order], ids=())
    return situation._replace(log=log, terms=terms, held=None if held is None else held[order])


def _outcomes(
    situation: Situation, months: int
) -> tuple[dict[str, PolicyTotals], dict[float, dict[str, PolicyTotals]]]:
    """Return each policy's outcome; and those of the advice and the review at the ends of the
    rate's doubt.
    """
    config, now = situation.config, situation.now
    contacts, law = (
        contacts_in(situation.log, situation.advisor, now),
        config.uncertain.get("investor.change"),
    )
    rates = [] if law is None else law.quantile(np.array([0.05, 0.95])).tolist()
    if not all(0 <= rate <= 1 for rate in rates):
        raise SettingError(("uncertain", "investor.change"), "gives rates outside 0 to 100%; narrow it")
    paths = _LEAST_PATHS if len(config.market.names) > 1 else 1
    copies = min(max(math.ceil(_CLIENTS / len(situation.log.clients)), paths), _MOST_COPIES)
    done, steps = itertools.count(1), months * (len(POLICIES) + 2 * len(rates))

    def played(rate: float, names: tuple[str, ...], tick: Callable[[], None]) -> dict[str, PolicyTotals]:
        # Only the clients have this rate. The advisor keeps the config's.
        investor = config.investor.model_copy(update={"change": rate})
        truth = build_problem(config.model_copy(update={"investor": investor}))
        draws = truth, contacts, now.state, copies, config.simulation.seed
        return {name: play(POLICIES[name], situation, SimulatedBook(*draws), months, tick) for name in names}

    with reporting("forecasting") as progress:

        def tick() -> None:
            progress(next(done), steps)

        central = played(config.investor.change, tuple(POLICIES), tick)
        return central, {rate: played(rate, ("advice", "review"), tick) for rate in rates}


def _totals(outcome: PolicyTotals, cost: float) -> PolicyCost:
    misfit, requests = (float(one.mean(axis=0).sum()) for one in (outcome.misfit, outcome.requests))
    return PolicyCost(misfit + cost * requests, misfit, requests)


def _savings(outcomes: dict[str, PolicyTotals], cost: float) -> Any:
    """Return what the advice saves against the review, for each client in each copy."""
    advice, review = outcomes["advice"], outcomes["review"]
    return review.misfit - advice.misfit + cost * (review.requests - advice.requests)


def _saving(
    outcomes: dict[str, PolicyTotals], others: dict[float, dict[str, PolicyTotals]], cost: float
) -> Saving:
    """Return the saving, and a 90% range for what one real book would save.

    The range adds up, in squares, the luck of that book, the error of the simulation and the rate's doubt.
    """
    savings = _savings(outcomes, cost)
    copies, estimate = len(savings), float(savings.mean(axis=0).sum())
    # With a single copy, the clients' spread about their mean stands in for each one's about her own.
    variance = savings.var(axis=0, ddof=1).sum() if copies > 1 else savings.size * savings.var()
    if copies >= _LEAST_PATHS:  # clients who share a path of the market do not vary independently
        variance = max(variance, savings.sum(axis=1).var(ddof=1))
    luck = Z_90 * math.sqrt(variance * (1 + 1 / copies))
    shifts = [0.0, *(float(_savings(one, cost).mean(axis=0).sum()) - estimate for one in others.values())]
    low, high = (math.hypot(luck, shift) for shift in (min(shifts), max(shifts)))
    return Saving(estimate, estimate - low, estimate + high)

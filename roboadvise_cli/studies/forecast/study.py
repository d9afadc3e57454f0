"""Play each policy on the same copies of a firm's book, and give the saving with its range."""

import itertools
import math
from numbers import Integral
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from roboadvise_cli.config.load import ConfigLike
from roboadvise_cli.config.schema import Config
from roboadvise_cli.reading.choices import LogOptions
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.reading.money_units import are_one_currency, codes_of
from roboadvise_cli.reading.sheets import TableSource
from roboadvise_cli.results.record import files_in, save_files
from roboadvise_cli.results.result import PathLike
from roboadvise_cli.runs.loading import one_point
from roboadvise_cli.studies.advise.decision import Contacts
from roboadvise_cli.studies.advise.study import Question, read_situation, rule_of
from roboadvise_cli.studies.advise.table import Situation, contacts_in
from roboadvise_cli.studies.forecast.clients import SimulatedBook
from roboadvise_cli.studies.forecast.effects import asked_again, first_month_of, share_of_old_answers
from roboadvise_cli.studies.forecast.findings import PolicyCost
from roboadvise_cli.studies.forecast.policies import Policy, PolicyTotals, play, policies_of
from roboadvise_cli.studies.forecast.result import Forecast
from roboadvise_cli.studies.forecast.review import present_review
from roboadvise_cli.studies.forecast.saving import LEAST_PATHS, evidence_of, saving_of
from roboadvise_cli.support.doubts import Accept, takes_accept
from roboadvise_cli.support.errors import InputError, listed, quoted
from roboadvise_cli.support.progress import Progress, reporting

_CLIENTS = 2000  # a smaller book is copied until it has so many
_MOST_COPIES = 200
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
    """Say what following `advise` each month would cost on a firm's own clients, beside its rivals.

    Parameters
    ----------
    config : path, mapping or loaded config
        The settings, as `fit` wrote them. The firm's present review is read from the log, unless
        `advisor.every` gives its interval.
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
        Print it for the recommendation. ``facts["saving"]`` has the `cash` saved a year, and the `estimate`
        of the whole saving between `low` and `high`.

    Examples
    --------
    >>> import pandas as pd
    >>> import roboadvise_cli as ra
    >>> log = pd.DataFrame({"client": ["a", "b"], "date": "2024-01", "weight": [0.4, 0.6]})
    >>> accounts = pd.DataFrame({"client": ["a", "b"], "balance": [50_000, 900_000]})
    >>> firm = {"market": {"states": {"all": {"mean": "0.8%", "volatility": "3%"}}}, "every": 12}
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
    review = present_review(situation.config, situation.log)
    followed = rule_of(given, advisor).advisor
    contacts = contacts_in(situation.log, situation.advisor, situation.now)
    policies = policies_of(situation, review.every)
    with given.source.locating(), reporting("forecasting") as progress:
        progress(0, 1)
        evidence = evidence_of(situation, followed)
        outcomes = _outcomes(policies, situation, contacts, int(months), progress)
    terms = situation.terms
    periods_per_year = situation.config.simulation.periods_per_year
    assert terms.balance is not None
    by_month = [
        {"policy": name, "month": month, "misfit": misfit, "requests": requests}
        for name, outcome in outcomes.items()
        for month, (misfit, requests) in enumerate(outcome.by_month.tolist(), start=1)
    ]
    result = Forecast(
        config=situation.config,
        saving=saving_of(outcomes, evidence, terms.cost),
        review=review,
        evidence=evidence,
        policies={name: _totals(outcome, terms.cost, periods_per_year) for name, outcome in outcomes.items()},
        start=first_month_of(situation, contacts),
        asked_again=asked_again(outcomes["advice"].contacts, int(months), periods_per_year),
        advisor=followed,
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
    policies: dict[str, Policy], situation: Situation, contacts: Contacts, months: int, progress: Progress
) -> dict[str, PolicyTotals]:
    config = situation.config
    paths = LEAST_PATHS if len(config.market.names) > 1 else 1
    copies = min(max(math.ceil(_CLIENTS / len(situation.log.clients)), paths), _MOST_COPIES)
    draws = situation.advisor.problem, contacts, situation.now.state, copies, config.simulation.seed
    done = itertools.count(1)

    def tick() -> None:
        progress(next(done), months * len(policies))

    return {
        name: play(policy, situation, SimulatedBook(*draws), months, tick)
        for name, policy in policies.items()
    }


def _totals(outcome: PolicyTotals, cost: float, periods_per_year: int) -> PolicyCost:
    misfit, requests = (float(one.mean(axis=0).sum()) for one in (outcome.misfit, outcome.requests))
    old_answers = share_of_old_answers(outcome.contacts, periods_per_year)
    return PolicyCost(misfit + cost * requests, misfit, requests, old_answers)

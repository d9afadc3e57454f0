"""Read a config, a log and the accounts, and give the advice for one month."""

import datetime
import itertools
import logging
import math
import re
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from roboadvise_cli.advisors.adaptive.advisor import Adaptive
from roboadvise_cli.advisors.description import Advisor
from roboadvise_cli.advisors.registry import BUILT_IN, describe
from roboadvise_cli.config.entries import Model, advisors_by_name, models_of
from roboadvise_cli.config.load import ConfigLike
from roboadvise_cli.config.quoting import per_period
from roboadvise_cli.config.schema import PAPER_MODELS, Config
from roboadvise_cli.config.values import parse_share
from roboadvise_cli.model.problem import build_problem, tell_of_shared_choices
from roboadvise_cli.reading.choice_log import ChoiceLog, latest_sound_month
from roboadvise_cli.reading.choices import LogOptions
from roboadvise_cli.reading.contacts import check_tied_answers
from roboadvise_cli.reading.dates import month_text, parse_month
from roboadvise_cli.reading.log_cells import find_name
from roboadvise_cli.reading.sheets import TableSource, path_of
from roboadvise_cli.results.result import PathLike
from roboadvise_cli.runs.loading import one_point
from roboadvise_cli.studies.advise.decision import Terms
from roboadvise_cli.studies.advise.explanation import Explanation, explanation_of
from roboadvise_cli.studies.advise.table import Moment, Situation, advice_for, impossible_answers
from roboadvise_cli.studies.inputs import Book, Clients, read_book, read_clients
from roboadvise_cli.studies.matching import account_of
from roboadvise_cli.studies.states import states_of
from roboadvise_cli.support.arrays import Ints
from roboadvise_cli.support.csv_writer import csv_pieces
from roboadvise_cli.support.doubts import Accept, Check, doubt, mended, takes_accept
from roboadvise_cli.support.errors import InputError, check_choice, listed, note, quoted, suggest
from roboadvise_cli.support.files import check_output_file
from roboadvise_cli.support.publishing import publish

log = logging.getLogger(__name__)


@takes_accept
def advise(
    config: ConfigLike,
    choices: TableSource,
    *,
    state: str | None = None,
    market: "TableSource | None" = None,
    date: str | None = None,
    advisor: str | None = None,
    tolerance: float | str = "15%",
    period: int = 0,
    accounts: "TableSource | None" = None,
    cost: float | str | None = None,
    budget: int | None = None,
    band: float | str = "3%",
    held: str | None = None,
    explain: str | None = None,
    column: str | None = None,
    out: PathLike | None = None,
    accept: Accept = None,
    **reading: Unpack[LogOptions],
) -> Any:
    """Say for each client in a log whether to ask her, to review her, or what to hold.

    Parameters
    ----------
    config : path, mapping or loaded config
        The settings. A key that is left out takes its value in the paper's baseline. A sweep is ignored.
    choices : path or DataFrame
        A row for each answer, with the columns `client`, `date`, `state`, and `weight` or `portfolio`.
        With a column `source`, of "firm" or "client", a firm's row with no answer is an ignored request.
    state : str, optional
        The market's state now. It is needed unless there is only one, or `market` is given.
    market : path, DataFrame or Series, optional
        Prices, from which each month's state is inferred. The log then needs no `state`.
    date : str, optional
        The month to advise for, as "YYYY-MM". By default it is the latest in the tables.
    advisor : {"robo_advisor", "periodic", "calendar", "adaptive", "never"}, optional
        Or the label of an entry of `models`. By default it is the first of the config's models that is one of
        the first four. If there is none, or the models are the paper's three, it is "adaptive".
    tolerance : float or str, default "15%"
        How far advice may lie from her latest answer. One step of her scale is always allowed.
    period : int, default 0
        For `adaptive`: the periods of the horizon that have already gone.
    accounts : path or DataFrame, optional
        The columns `client` and `balance`. Each client's κ is then `cost` over her balance. A client who is
        not in it has left, and gets no row.
    cost : float or str, optional
        Of one request, in the balances' money. By default it is κ times the mean balance.
    budget : int, optional
        The most rows that may say "ask" or "review".
    band : float or str, default "3%"
        No trade is smaller than this. It applies where the accounts have a column `held`.
    held : str, optional
        The heading of that column, if it is another.
    explain : str, optional
        A client's id. The result is then her history, what is believed of her, and why her row says what it
        does. Print it.
    column : str, optional
        The column of `market` to use.
    out : path, optional
        A CSV file to write the table to.
    accept : str or list of str, optional
        Checks whose doubts are to be passed over. A refusal names its check.
    **reading
        `client`, `when`, `source` and `answer` name the log's columns; for waves, `answer` may be a list or a
        glob.
        `units`, `date_order`, `encoding` and `sheet` settle what the table leaves open, and `skip_bad_rows`
        lists bad rows and goes on without them. `where` keeps only some rows of the log and the accounts, as
        in
        ``where=["status!=closed", "region=north,east"]``.

    Returns
    -------
    DataFrame
        A row for each client, with an `action` and its `reason`. Where that is "invest" it has the `weight`
        to hold, and otherwise `until_then` has what to hold until she answers. With `accounts` or a
        `budget`, `worth` is the most that a request to her may cost, and `priority` ranks the calls.

    Examples
    --------
    >>> import pandas as pd
    >>> import roboadvise_cli as ra
    >>> log = pd.DataFrame({"client": ["a", "a", "b"], "state": "low", "weight": [0.4, 0.45, 0.6]})
    >>> advice = ra.advise({"advisor": {"C": 2}}, log, state="low", advisor="robo_advisor")
    >>> advice[["client", "action", "weight", "until_then"]]
      client  action  weight  until_then
    0      a  invest  0.4167         NaN
    1      b     ask     NaN      0.5952
    """

    question = Question(
        state, market, date, advisor, tolerance, period, column, accounts, cost, budget, band, held
    )
    table, explanation = advice_table(config, choices, question, out, reading, explain)
    return explanation or table


class Question(NamedTuple):
    state: str | None
    market: "TableSource | None"
    date: str | None
    advisor: str | None
    tolerance: float | str
    period: int
    column: str | None
    accounts: "TableSource | None"
    cost: float | str | None
    budget: int | None
    band: float | str
    held: str | None


def advice_table(
    given: ConfigLike,
    choices: TableSource,
    question: Question,
    out: PathLike | None,
    reading: LogOptions,
    explain: str | None = None,
) -> tuple[pd.DataFrame, Explanation | None]:
    """Return the table of `advise`, and any client's explanation."""
    config = one_point(given)
    if out is not None:
        if Path(out).suffix.lower() in (".xlsx", ".xls"):
            raise InputError(f"{out}: the advice is written as CSV; give a name that ends in .csv")
        inputs = choices, question.market, question.accounts
        check_output_file(Path(out), *map(path_of, inputs), config.source.path)
    situation = read_situation(config, choices, question, reading)
    table = advice_for(situation)
    explanation = None if explain is None else explanation_of(situation, table, str(explain))
    reviews = int((table["action"] == "review").sum())
    if reviews and not explanation:
        log.info("%s of %s clients need a review: see the column reason.", f"{reviews:,}", f"{len(table):,}")
    if out is not None:
        publish({Path(out): csv_pieces(table)})
    return table, explanation


def read_situation(
    config: Config, choices: TableSource, question: Question, reading: LogOptions, dates_matter: bool = False
) -> Situation:
    """Return the advisor, the clients and the firm's terms, read and checked."""
    rule, kind, config = rule_of(config, question.advisor)
    problem = build_problem(config)
    tolerance, band = _points(question.tolerance, "--tolerance"), _points(question.band, "--band")
    _check(config, question)
    advisor = describe(kind).build(config, problem)
    timed = advisor.uses_dates or dates_matter
    clients = read_clients(
        config, choices, question.market, question.column, timed or bool(question.date), reading
    )
    if timed and clients.log.month.max() < 0:
        text = f"has no dates, and {rule} needs the age of each answer; all would count as new"
        doubt(Check.DATES, f"{clients.log.name}: {text}. Add a column named date, or name it with --when")
    now = _now(config, question, clients)
    book = read_book(
        config, question.accounts, question.cost, clients, now.month if question.date else None, question.held
    )
    check_tied_answers(clients.log)
    known, account = _served(clients.log, now.month, book)
    _check_config_suits(config, advisor, known, now)
    later = int((clients.log.month[clients.log.answered] > now.month).sum())
    left_out = f" {later:,} later choices are left out." if later else ""
    log.info(
        "Advising by %s for %s, in the state %s.%s",
        rule,
        month_text(now.month),
        config.market.names[now.state],
        left_out,
    )
    if kind == "robo_advisor":
        tell_of_shared_choices(problem, config.source)
    if isinstance(advisor, Adaptive):
        _tell_of_limits(advisor, known, question.budget)
    if book is None:
        return Situation(
            config, advisor, known, now, Terms(tolerance, question.budget, ids=known.clients), None
        )
    balance, held = book.accounts.balance[account], book.accounts.held
    terms = Terms(tolerance, question.budget, balance, book.cost, band, ids=known.clients)
    return Situation(
        config, advisor, known, now, terms, None if held is None else held[account], book.currency
    )


def _served(full_log: ChoiceLog, month: int, book: Book | None) -> tuple[ChoiceLog, Ints]:
    """Return the contacts so far of those who have joined and not left; and each one's account."""
    count, past = len(full_log.clients), full_log.rows(full_log.month <= month)
    served = (np.bincount(past.client, minlength=count) > 0) | (
        np.bincount(full_log.client, minlength=count) == 0
    )
    new: list[str] = []
    account: Ints = np.empty(0, np.int64)
    if book:
        accounts = book.accounts
        account, is_new = account_of(full_log, accounts), np.ones(len(accounts.clients), bool)
        is_new[account[account >= 0]] = False
        new = list(itertools.compress(accounts.clients, is_new.tolist()))
        _tell_of_unmatched(int((account < 0).sum()), len(new))
        served &= account >= 0
        account = np.r_[account[served], np.flatnonzero(is_new)]
    if not served.any() and not new:
        raise InputError(f"{full_log.name}: no client had joined by {month_text(month)}; check --date")
    if served.all() and not new:
        return past.contacts, account
    kept, clients = (
        past.rows(served[past.client]).contacts,
        itertools.compress(full_log.clients, served.tolist()),
    )
    return replace(kept, clients=[*clients, *new], client=(np.cumsum(served) - 1)[kept.client]), account


def _tell_of_unmatched(left: int, new: int) -> None:
    if left:
        log.info("%s client(s) of the log have no account, so they get no row.", f"{left:,}")
    if new:
        log.info("%s account(s) are not in the log, so they count as new.", f"{new:,}")


def _check_config_suits(config: Config, advisor: Advisor, known: ChoiceLog, now: Moment) -> None:
    """Doubt a config under which most of the log is impossible."""
    strays, example = impossible_answers(known, advisor, now)
    text = (
        f"{strays.sum():,} of {len(strays):,} choices are ones that no θ of {config.source} makes ({example})"
    )
    if 2 * strays.sum() > len(strays):
        remedy = "It does not describe these clients: learn one that does with `roboadvise fit`"
        doubt(Check.CONFIG_FIT, f"{known.name}: {text}. {remedy}")
    elif strays.any():
        mended(f"{text}. Each is read as the nearest that one does.")


def _tell_of_limits(advisor: Adaptive, known: ChoiceLog, budget: int | None) -> None:
    if advisor.repeats_ignored_requests and not known.answered.all():
        note(
            "the log has ignored requests, and the config says that everyone replies; "
            "`fit` learns investor.response"
        )
    if advisor.max_gap and budget is not None:
        needed = math.ceil(
            len(known.clients) * advisor.problem.horizon.periods_per_year / 12 / advisor.max_gap
        )
        if budget < needed:
            note(
                f"advisor.max_gap needs about {needed:,} requests a month for "
                f"{len(known.clients):,} clients, "
                f"and the budget is {budget:,}; raise one of the two, "
                "or some will go longer without a contact"
            )


def _check(config: Config, question: Question) -> None:
    names, periods = config.market.names, config.simulation.length
    if question.state is None and question.market is None and len(names) > 1:
        raise InputError(
            f"give the market's state now with --state ({listed(names)}), or prices with --market"
        )
    if (state := question.state) is not None and find_name(state, names) is None:
        raise InputError(f"--state: {config.source} has no state {quoted(state)}; {suggest(state, names)}")
    if (budget := question.budget) is not None and not (
        isinstance(budget, Real) and budget >= 0 and budget % 1 == 0
    ):
        raise InputError(
            f"--budget counts requests, so it must be a whole number from 0, found {quoted(budget)}"
        )
    if not 0 <= question.period < periods:
        raise InputError(f"--period counts from 0, so it must be below the horizon of {periods:,} periods")


def _now(config: Config, question: Question, clients: Clients) -> Moment:
    """Return the present state and month.

    Unless given, the month is the latest in the files, so a rerun gives the same advice.
    """
    series, today = clients.series, datetime.date.today()
    month = max(latest_sound_month(clients.log.contacts.month), series.last_month + 1 if series else -1)
    if question.date is not None or month < 0:
        month = parse_month(str(question.date or today)[:7], "--date")
    if question.state is None and series is not None:
        return Moment(
            int(states_of(np.array([month]), per_period(config).market, series)[0]), month, question.period
        )
    return Moment(find_name(question.state or "", config.market.names) or 0, month, question.period)


def _points(given: float | str, flag: str) -> float:
    """Return the value of a flag that is a difference of weights. A bare number above 1 is in points."""
    if str(given).strip() in ("1", "1.0"):
        raise InputError(f"{flag} 1 may mean one point or all of them; write 1% or 100%")
    in_points = re.fullmatch(r"[0-9]+(\.[0-9]*)?", str(given)) and float(given) > 1
    return parse_share(f"{given}%" if in_points else given, flag)


def rule_of(config: Config, wanted: str | None) -> Model[Config]:
    """Return the model whose rule is followed.

    The paper's three models are what a config has if it chooses none, so they are no choice of Algorithm 1.
    """
    able = {name: Model(name, name, config) for name, advisor in BUILT_IN.items() if advisor.advises}
    entries = {model.name: model for model in models_of(config) if model.advisor in able}
    check_choice("--advisor", wanted, able | entries)
    if wanted:
        return (able | entries)[wanted]
    chosen = () if advisors_by_name(config).keys() == set(PAPER_MODELS) else entries.values()
    return next((model for model in chosen if model.advisor != "never"), able["adaptive"])

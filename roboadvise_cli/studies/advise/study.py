"""From a config, a log and a moment to the advice."""

import datetime
import logging
import re
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Unpack

import numpy as np

from roboadvise_cli.advisors.registry import BUILT_IN, describe
from roboadvise_cli.config.quoting import per_period
from roboadvise_cli.config.schema import Config
from roboadvise_cli.config.values import parse_share
from roboadvise_cli.model.problem import build_problem, warn_of_shared_choices
from roboadvise_cli.reading.choice_log import latest_sound_month
from roboadvise_cli.reading.choices import LogOptions
from roboadvise_cli.reading.dates import month_text, parse_month
from roboadvise_cli.reading.log_cells import find_name
from roboadvise_cli.reading.sheets import TableSource, path_of
from roboadvise_cli.results.result import Place
from roboadvise_cli.runs.loading import ConfigLike, one_point
from roboadvise_cli.studies.advise.result import action_counts
from roboadvise_cli.studies.advise.table import Moment, advice_for
from roboadvise_cli.studies.inputs import Clients, read_clients
from roboadvise_cli.studies.states import states_of
from roboadvise_cli.support.errors import InputError, check_choice, listed, quoted, suggest, warn
from roboadvise_cli.support.files import check_output_file, write_keeping_old
from roboadvise_cli.support.tabular import CodedTable, as_columns, csv_pieces

if TYPE_CHECKING:
    import pandas as pd


log = logging.getLogger(__name__)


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
    column: str | None = None,
    out: Place | None = None,
    **reading: Unpack[LogOptions],
) -> "pd.DataFrame":
    """Say for each client in a log whether to ask her, to review her, or what to hold.

    Parameters
    ----------
    config : path, mapping or loaded config
        The settings. A key that is left out takes its value in the paper's baseline. A sweep is left aside.
    choices : path or DataFrame
        A row for each answer, with the columns `client`, `date`, `state`, and `weight` or `portfolio`.
    state : str, optional
        The market's state now. It is needed unless there is only one, or `market` is given.
    market : path, DataFrame or Series, optional
        Prices, from which each month's state is inferred. The log then needs no `state`.
    date : str, optional
        The month to advise for, as "YYYY-MM". By default it is the latest in the tables.
    advisor : {"robo_advisor", "periodic", "calendar", "adaptive", "never"}, optional
        By default it is the first of the config's models that is one of the first four.
    tolerance : float or str, default "15%"
        How far advice may lie outside her own answers before it needs a review.
    period : int, default 0
        For `adaptive`: the periods of the horizon that have already gone.
    column : str, optional
        The column of `market` to use.
    out : path, optional
        A CSV file to write the table to.
    **reading
        `client`, `when` and `answer` name the log's columns; for waves, `answer` may be a list or a glob.
        `units`, `date_order`, `encoding` and `sheet` settle what the table leaves open, and `skip_bad_rows`
        lists bad rows and goes on without them.

    Returns
    -------
    DataFrame
        A row for each client, with an `action` and its `reason`. Where that is "invest" it has the `weight`
        to hold, and otherwise `until_then` has what to hold until she answers.

    Examples
    --------
    >>> import pandas as pd
    >>> import roboadvise_cli as ra
    >>> log = pd.DataFrame({"client": ["a", "a", "b"], "state": "low", "weight": [0.4, 0.45, 0.6]})
    >>> ra.advise({"advisor": {"C": 2}}, log, state="low")[["client", "action", "weight", "until_then"]]
      client  action  weight  until_then
    0      a  invest  0.4167         NaN
    1      b     ask     NaN      0.5952
    """
    import pandas as pd

    question = Question(state, market, date, advisor, tolerance, period, column)
    return pd.DataFrame(as_columns(advice_table(config, choices, question, out, reading)))


class Question(NamedTuple):
    state: str | None
    market: "TableSource | None"
    date: str | None
    advisor: str | None
    tolerance: float | str
    period: int
    column: str | None


def advice_table(
    given: ConfigLike, choices: TableSource, question: Question, out: Place | None, reading: LogOptions
) -> CodedTable:
    """`advise`, as plain columns, so that the command needs no pandas."""
    config = one_point(given)
    problem = build_problem(config)
    rule = _rule(config, question.advisor)
    tolerance = _tolerance(question.tolerance)
    _check(config, question)
    if out is not None:
        if Path(out).suffix.lower() in (".xlsx", ".xls"):
            raise InputError(f"{out}: the advice is written as CSV; give a name that ends in .csv")
        check_output_file(Path(out), path_of(choices), path_of(question.market), config.source.path)
    advisor = describe(rule).build(config, problem)
    timed = advisor.uses_dates
    clients = read_clients(
        config, choices, question.market, question.column, timed or bool(question.date), reading
    )
    if timed and clients.log.month.max() < 0:
        warn(f"{clients.log.name}: has no dates, so every answer counts as new; add a column named date")
    now = _now(config, question, clients)
    past = clients.log.month <= now.month
    known = clients.log if past.all() else clients.log.rows(past)
    later = len(clients.log.month) - len(known.month)
    left_out = f" {later:,} later choices are left out." if later else ""
    log.info(
        "Advising by %s for %s, in the state %s.%s",
        rule,
        month_text(now.month),
        config.market.names[now.state],
        left_out,
    )
    if not describe(rule).informed:
        warn_of_shared_choices(problem, config.source)
    table = advice_for(advisor, known, now, tolerance)
    if reviews := action_counts(table)["review"]:
        warn(f"{reviews:,} of {len(known.clients):,} clients need a review: see the column reason")
    if out is not None:
        write_keeping_old(Path(out), b"".join(csv_pieces(table)))
    return table


def _check(config: Config, question: Question) -> None:
    names, periods = config.market.names, config.simulation.length
    if question.state is None and question.market is None and len(names) > 1:
        raise InputError(
            f"give the market's state now with --state ({listed(names)}), or prices with --market"
        )
    if (state := question.state) is not None and find_name(state, names) is None:
        raise InputError(f"--state: {config.source} has no state {quoted(state)}; {suggest(state, names)}")
    if not 0 <= question.period < periods:
        raise InputError(f"--period counts from 0, so it must be below the horizon of {periods:,} periods")


def _now(config: Config, question: Question, clients: Clients) -> Moment:
    """Unless given, the month is the latest in the files, so that a rerun gives the same advice."""
    series, today = clients.series, datetime.date.today()
    month = max(latest_sound_month(clients.log.month), series.last_month + 1 if series else -1)
    if question.date is not None or month < 0:
        month = parse_month(str(question.date or today)[:7], "--date")
    if question.state is None and series is not None:
        return Moment(
            int(states_of(np.array([month]), per_period(config).market, series)[0]), month, question.period
        )
    return Moment(find_name(question.state or "", config.market.names) or 0, month, question.period)


def _tolerance(given: float | str) -> float:
    if str(given).strip() in ("1", "1.0"):
        warn("--tolerance 1 is read as 100%, which switches its checks off; for one point, write 1%")
    in_points = re.fullmatch(r"[0-9]+(\.[0-9]*)?", str(given)) and float(given) > 1
    return parse_share(f"{given}%" if in_points else given, "--tolerance")


def _rule(config: Config, wanted: str | None) -> str:
    able = [name for name, advisor in BUILT_IN.items() if advisor.advises]
    check_choice("--advisor", wanted, able)
    named = [name for name in config.models if name in able and name != "never"]
    if wanted is None and not named:
        warn(f"the config's models name none of {listed(able[:-1])}; choose with --advisor")
    return wanted or (named or able)[0]

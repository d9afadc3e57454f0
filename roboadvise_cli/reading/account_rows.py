"""Tell which rows of the accounts are money that a client has now."""

import datetime
import re

import numpy as np
import pandas as pd

from roboadvise_cli.reading.body import Body, rows_where, texts_of
from roboadvise_cli.reading.cells import plain
from roboadvise_cli.reading.clocks import SECONDS_A_DAY
from roboadvise_cli.reading.headings import is_total
from roboadvise_cli.reading.log_dates import days_and_seconds, times_of
from roboadvise_cli.reading.other_columns import doubt_unknown, says
from roboadvise_cli.reading.rows import Cells
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.doubts import Check, doubt
from roboadvise_cli.support.errors import InputError, listed

_TOTAL = re.compile(r"(?im)^.*\b((sub ?)?totals?|(zwischen)?summe|gesamt\w*)\b.*$")
_CLOSED = (
    r"(\w+ )?(closed|deceased|dead|terminated|cancell?ed|inactive|transferred out|surrendered|"
    r"exited|left|churned|former)( \w+)?"
)
_OPEN = "|open(ed)?|active|live|current|funded|ok|in force|invested|normal|new"
_STALE_DAYS = 45
_YES, _NO = "yes|y|true|1|x", "no|n|false|0"
_DEBIT, _CREDIT = "d|dr|db|debit|soll", "|c|cr|credit|haben"


def totals_in(ids: pd.Categorical, balances: Floats) -> list[int]:
    """Return the rows that sum up others.

    Among clients who go by name, one may be called Total. So there a row must also add up.
    """
    texts = texts_of(ids)
    joined = "\n".join(texts)
    lower = joined.lower()
    labels = (
        {found[0] for found in _TOTAL.finditer(joined)}
        if any(word in lower for word in ("total", "summe", "gesamt"))
        else set()
    )
    labels |= {
        text for code in ids.codes[[0, -1]] if is_total(text := texts[code]) and len(text.split()) == 1
    }
    if not labels:
        return []
    rows = np.flatnonzero(ids.isin(labels))
    if not go_by_name([text for text in texts[:2000] if text not in labels]):
        return list(rows.tolist())
    own, totals = balances.copy(), []
    own[rows] = 0
    for row in rows.tolist():
        sums = np.r_[0, np.cumsum(own)]
        blocks = np.abs(
            sums[np.r_[0, rows, len(own)]] - sums[row]
        )  # from here to another such row, or an end
        words = plain(ids[row]).split()
        if np.isclose(blocks, balances[row], rtol=1e-3).any() or all(
            is_total(one) or one in ("grand", "sub") for one in words
        ):
            totals.append(row)
        else:
            own[row] = balances[row]
    return totals


def go_by_name(ids: list[str]) -> bool:
    """Return whether most ids are several words."""
    return 2 * sum(" " in text for text in ids) > len(ids)


def closed_by_status(body: Body, place: int, good: Flags, asked_for: bool) -> Flags:
    """Return the rows whose status says that the account is closed. Any unknown one must be `asked_for`."""
    column, is_flag = body[place], plain(body.heading[place]).endswith("active")
    closed = says(column, f"{_CLOSED}|{_NO}" if is_flag else _CLOSED) & ~says(column, "not .*")
    is_open = says(column, f"{_OPEN}|{_YES}" if is_flag else _OPEN)
    if len(np.unique(column.codes[good])) > 1 and not asked_for:
        doubt_unknown(body, place, good & ~closed & ~is_open, "open accounts")
    return closed


def closed_by_date(body: Body, place: int, good: Flags, month: int | None, order: str | None) -> Flags:
    """Return the rows that a closing date up to this month, or a flag, marks as closed."""
    column, today = body[place], datetime.date.today()
    months = _times(column, body.name, order)[0]
    closed = says(column, _YES) | (months >= 0) & (months <= (month or 12 * today.year + today.month - 1))
    if closed[good].all():  # then it is the statement that closes, and not the accounts
        return ~good & closed
    doubt_unknown(
        body,
        place,
        good & ~closed & (months < 0) & ~says(column, f"|{_NO}|n a|na|null|none"),
        "open accounts",
    )
    return closed


def debits(body: Body, place: int, good: Flags) -> dict[int, str]:
    """Return a fault for each row whose sign says that the balance is owed."""
    column = body[place]
    minus = column.isin(["-", "−", "-1"])
    owed = good & (minus | says(column, _DEBIT))
    if owed[good].all():  # the firm's own ledger has assets as debits
        return {}
    doubt_unknown(body, place, good & ~owed & ~says(column, f"{_CREDIT}|1"), "positive balances")
    text = (
        f"the sign under {body.heading[place]} makes the balance negative; write 0 for an account "
        "with nothing to invest"
    )
    return dict.fromkeys(np.flatnonzero(owed).tolist(), text)


def latest_balances(
    body: Body, place: int, account: Ints, good: Flags, month: int | None, order: str | None
) -> Flags:
    """Return the good rows that have each account's latest date up to this month."""
    months, instants = _times(body[place], body.name, order)
    if (months[good] < 0).any():
        line = body.lines[good & (months < 0)][0]
        raise InputError(
            f"{body.name}, line {line}: has balances at several dates, and no date under "
            f"{body.heading[place]} here"
        )
    known = good if month is None else good & (months <= month)
    if not known.any():
        raise InputError(f"{body.name}: all its balances are dated after --date")
    latest = np.full(account.max() + 1, -np.inf)
    np.maximum.at(latest, account[known], instants[known])
    current = known & (instants == latest[account])
    if (stale := current & (instants < latest.max() - _STALE_DAYS * SECONDS_A_DAY)).any():
        text = f"{stale.sum():,} account(s) are missing at the latest date, and would keep an older balance"
        doubt(
            Check.GAPS,
            f"{body.name}, line {listed(body.lines[stale][:100], 5)}: {text}; "
            "if they have closed, remove them",
        )
    return np.asarray(current)


def check_commas(body: Body, balances: Cells, beside: int) -> None:
    """Refuse balances whose thousands marks have split them over two columns."""
    is_group = rows_where(body[beside], re.compile(r"[0-9]{3}(\.[0-9]+)?").fullmatch)
    if is_group.mean() > 0.5 and balances.values.max() < 1000 and not (balances.values[is_group] % 1).any():
        row = int(is_group.argmax())
        raise InputError(
            f"{body.name}, line {body.lines[row]}: the commas in balances such as {balances.texts[row]},"
            f"{body[beside][row]} seem to have split them over two columns; put them in quotes, "
            "or remove those commas"
        )


def _times(column: pd.Categorical, name: str, order: str | None) -> tuple[Ints, Floats]:
    """Return each row's month and instant. The month is -1 where the cell is no date."""
    days, seconds = days_and_seconds(column, name)
    times, ambiguity = times_of(texts_of(days), order)
    if ambiguity:
        raise InputError(f"{name}: {ambiguity}")
    return times[0].month[days.codes], times[0].instant[days.codes] + seconds

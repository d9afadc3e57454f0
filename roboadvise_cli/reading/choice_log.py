"""A log of clients' choices as clean columns, and the faults that no single cell
shows.
"""

import datetime
import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from roboadvise_cli.reading.body import renamed, texts_of
from roboadvise_cli.reading.cells import UNSAVED, UNSAVED_FAULT
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.reading.log_cells import share_in
from roboadvise_cli.reading.rows import Cells
from roboadvise_cli.reading.where import NOT_FILTERED, Filtered
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.doubts import Check, doubt, mended
from roboadvise_cli.support.errors import InputError, listed

_CODES = (99, 98, 97, 96, 88, 77)  # that surveys use for no answer, among percentages
_LONGEST_SCALE = 11
_LONELY_MONTHS = 60
_MANY_COPIES = 5
_MANY_TWINS = 3
_LEAST_SPIKE = 20
_SECONDS_TO_REPLY = 30 * 86_400
_NO_NUMBER = {"0", "-1", *(digit * count for digit in "09" for count in range(3, 11))}
_NO_ID = set(re.findall(r"\S+", r"NA N/A n/a N.A. n.a. #N/A #NA <NA> NaN nan NAN - -- . ? \N #REF!"))
_NO_ID |= {
    form(word)
    for word in ("null", "none", "missing", "unknown", "(blank)")
    for form in (str, str.title, str.upper)
}
_WHOLE_NUMBER = re.compile("0*([0-9]+)(?:[.,]0)?")
_ROUNDED_ID = re.compile(r"^[0-9](?:[.,][0-9]+)?[Ee]\+[0-9]{2}$", re.MULTILINE)


@dataclass(frozen=True)
class ChoiceLog:
    """A log as columns.

    A row is an answer, a request that she ignored, or a blank that only shows that she had joined.
    """

    name: str
    clients: list[str]  # in order of first appearance
    client: Ints  # this and the next six have an entry for each row
    state: Ints
    choice: Floats  # her weight, the number of a portfolio in the catalogue, or a row of holdings; or NaN
    month: Ints  # -1 where there is none
    instant: Floats  # in seconds
    line: Ints
    asked: Flags
    has_source: bool  # without one, every answer counts as asked for
    unclear_dates: str | None  # why the months are in doubt, though the order of her rows is not
    description: str = ""
    filtered: Filtered = NOT_FILTERED

    @cached_property
    def answered(self) -> Flags:
        return np.asarray(~np.isnan(self.choice if self.choice.ndim == 1 else self.choice[:, 0]))

    @property
    def answers(self) -> "ChoiceLog":
        return self.rows(self.answered)

    @property
    def contacts(self) -> "ChoiceLog":
        return self.rows(self.answered | self.asked)

    @property
    def settled(self) -> Flags:
        """Return for each row whether it is so far from the log's end that any reply to it would be there."""
        return np.asarray(
            (self.month < 0) | (self.instant <= self.instant.max(initial=0) - _SECONDS_TO_REPLY)
        )

    def rows(self, kept: Ints | Flags) -> "ChoiceLog":
        if kept.dtype == bool and kept.all():
            return self
        names = ("client", "state", "choice", "month", "instant", "line", "asked")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})

    def by_id(self) -> tuple["ChoiceLog", Ints]:
        """Return the log with its clients in order of id, and each one's former index.

        Whatever is then drawn for them does not depend on the order of the file's rows.
        """
        order = np.array(sorted(range(len(self.clients)), key=self.clients.__getitem__), np.int64)
        renumbered = replace(
            self, clients=[self.clients[one] for one in order], client=np.argsort(order)[self.client]
        )
        return renumbered.rows(np.argsort(renumbered.client, kind="stable")), order


def clean_ids(ids: pd.Categorical, name: str) -> Cells:
    """Return the ids with their spellings merged, and their faults.

    One search of all the ids together tells if there is any work.
    """
    texts = texts_of(ids)
    joined = "\n".join(texts)
    if twins := _twins(texts, joined, name):
        mended(f"Ids such as {min(twins)} are taken for {twins[min(twins)]}.")
        ids = renamed(ids, (twins.get(text, text) for text in texts))
    if len(texts) > 5 and all(re.fullmatch("[0-9]{15,}0", text) for text in texts):
        text = f"every id ends in 0, as {texts[0]} does, so a spreadsheet may have cut their last digits"
        doubt(Check.IDS, f"{name}: {text}; export the ids as text")
    faults = {"": "the client is empty", UNSAVED: UNSAVED_FAULT}
    if marks := sorted((_NO_ID | _NO_NUMBER).intersection(texts)):
        # A mark gathers the rows of many clients, so it has more of them than any real client.
        rows = ids.value_counts()
        most = max(rows.drop(marks, errors="ignore").to_numpy().max(initial=0), 2)
        for mark, count in rows[rows.index.isin(marks)].items():
            if mark in _NO_ID and count > most:
                faults[mark] = f"the client {mark} marks a missing id"
            elif mark in _NO_ID or count > 3 * most:
                doubt(
                    Check.IDS,
                    f"{name}: the client {mark} has {count:,} row(s); if it marks a missing id, remove them",
                )
    for text in _ROUNDED_ID.findall(joined) if "+" in joined else ():
        faults[text] = (
            f"the id {text} has lost its digits to a spreadsheet, so it may stand for several clients; "
            "export the ids as text"
        )
    return Cells(ids, np.zeros(len(ids)), faults)


def _twins(texts: list[str], joined: str, name: str) -> dict[str, str]:
    """Return ids that a spreadsheet or a typist has changed, each with its other spelling."""
    digits = re.search("\n0[0-9]", f"\n{joined}") or ".0" in joined or ",0" in joined
    if not (digits and len(set(map(len, texts))) > 1) and joined in (joined.lower(), joined.upper()):
        return {}
    spellings: dict[str, list[str]] = {}
    for text in texts:
        number = digits and _WHOLE_NUMBER.fullmatch(text)
        spellings.setdefault(number[1] if number else text.casefold(), []).append(text)
    twins, look_alikes = dict[str, str](), []
    several = {key: alike for key, alike in spellings.items() if len(alike) > 1}
    # One pair such as 007 and 7 may be two clients. Many are the work of a spreadsheet.
    many_numbers = sum(map(str.isdigit, several)) >= _MANY_TWINS
    for key, alike in several.items():
        padded = sum(map(str.isdigit, alike)) > 1
        if "@" in key or (key.isdigit() and (not padded or many_numbers)):
            kept = max(alike, key=lambda text: len(text) * text.isdigit())
            twins |= {text: kept for text in alike if text != kept}
        # An id that a machine made has its cases mixed, and may rightly differ in them alone.
        elif padded or any(text.islower() or text.isupper() or text.istitle() for text in alike):
            look_alikes.append(alike)
    if look_alikes:
        doubt(
            Check.IDS,
            f"{name}: ids such as {' and '.join(look_alikes[0])} differ only in case or in "
            "leading zeros; if they are one client, write them alike",
        )
    return twins


def normalised_id(client: str) -> str:
    """Return an id without what a spreadsheet or a typist may change."""
    return re.sub(r"^0+|(?<=[0-9])[.,]0$", "", client).casefold()


def check_not_ratings(answers: list[pd.Categorical], name: str, in_percent: bool, units_given: bool) -> None:
    """Refuse answers that look like a rating scale.

    Small whole numbers are points on a scale. They are refused unless the user has said percent.
    """
    counts: dict[float, int] = {}
    for column in answers:
        for text, count in column.value_counts().items():
            if (number := share_in(text)) is not None:
                value = -1 if number.percent else number.value
                counts[value] = counts.get(value, 0) + count
    points = [value for value in counts if value in range(_LONGEST_SCALE + 1)]
    if (
        len(points) < 2
        or max(points) < 2
        or sum(map(counts.__getitem__, points)) < 0.9 * sum(counts.values())
    ):
        return
    text = (
        f"{name}: the answers look like a rating scale, "
        f"as they are whole numbers from {min(points):g} to {max(points):g}. "
        "Turn each into the share of wealth that it stands for: on a scale from 0 to 10, 8 might be 80%"
    )
    if not in_percent:
        raise InputError(text)
    if not units_given:
        doubt(Check.UNITS, text)


def check_spikes(log: ChoiceLog) -> None:
    """Doubt a value that stands out from its neighbours: a code for no answer, or where a slider starts."""
    points, counts = np.unique((log.choice * 100).round(6), return_counts=True)
    is_code = np.isin(points, _CODES)
    is_round = points % 5 == 0
    others = points[~is_code]
    if len(others) < 2:
        return

    def stands_out(place: int, near: Flags) -> bool:
        return bool(counts[place] > 5 * (counts[near].max(initial=0) + 1))

    suspects = {}
    for place in np.flatnonzero(is_code).tolist():
        near = ~is_code & ~is_round & (np.abs(points - points[place]) <= 8)
        apart = counts[place] > 1 and points[place] - others[others < 100].max(initial=0) > 15
        if stands_out(place, near) or apart or not (others % 5).any():
            suspects[place] = "a code for no answer"
    for place in np.flatnonzero(is_round & (points % 100 > 0)).tolist():
        # People favour round numbers, and quarters most, so like is set against like.
        distance = np.abs(points - points[place])
        near = (distance > 0) & (distance <= 10)
        is_large = counts[place] > max(counts.sum() / 20, _LEAST_SPIKE)
        if is_large and near.sum() > 1 and stands_out(place, near | (distance == 25)):
            suspects[place] = "the start of a slider that was not moved"
    for place, what in suspects.items():
        line = log.line[np.abs(log.choice * 100 - points[place]).argmin()]
        doubt(
            Check.CODES,
            f"{log.name}, line {line}: {points[place]:g} looks like {what}, and {counts[place]:,} of "
            f"{counts.sum():,} answers are exactly that; if it is one, empty those cells",
        )


def without_copies(log: ChoiceLog) -> ChoiceLog:
    """Return the log without rows that were exported twice.

    Where her answers of one time nearly always come in like pairs, they are copies. Other repeats may be
    real, and stay.
    """
    # A request that she ignored can be a copy too.
    choice = np.where(log.answered | ~log.asked, log.choice.reshape(len(log.client), -1).T, -1.0)
    answers = choice.sum(axis=0)
    digests = np.sort((log.client << 38) + log.instant.astype(np.int64) ^ answers.view(np.int64))
    if np.diff(digests).all():  # which is far quicker to see
        return log
    again = np.flatnonzero((np.bincount(log.client)[log.client] > 1) & ~np.isnan(answers))
    keys = [
        *choice[:, again],
        log.state[again],
        log.instant[again],
        log.client[again],
    ]
    order = np.lexsort(keys)
    same = np.array([np.diff(key[order]) == 0 for key in keys])
    copies, at_once = again[order[1:][same.all(axis=0)]], same[-3:].all(axis=0).sum()
    if not len(copies):
        return log
    text = f"{len(copies):,} row(s) are duplicates of others, such as line {log.line[copies].min()}"
    runs = np.diff(np.flatnonzero(np.r_[True, ~same.all(axis=0), True]))
    if log.month.max() >= 0 and 4 * len(copies) > 3 * at_once and runs.max() == 2:
        mended(f"{text}, with the same client, date and answer; each is counted once.")
        return log.rows(np.delete(np.arange(len(log.client)), copies))
    if len(runs) > _MANY_COPIES and np.gcd.reduce(runs) > 1:
        doubt(Check.COPIES, f"{log.name}: {text}; if they were exported several times, keep one copy")
    return log


def latest_sound_month(months: Ints) -> int:
    """Return the last month that is not in the future; unless most are, as in a made-up log."""
    today = datetime.date.today()
    past = months[months <= 12 * today.year + today.month - 1]
    return int((past if 2 * len(past) > len(months) else months).max(initial=-1))


def check_dates(log: ChoiceLog) -> None:
    dated = log.month[log.month >= 0]
    odd = {"is in the future": log.month > latest_sound_month(dated)}
    if len(dated) >= 10:
        few, months = max(len(dated) // 200, 1), np.flatnonzero(np.bincount(dated))
        first, last = np.partition(dated, (few, -few - 1))[[few, -few - 1]]
        first = max(first, months[1]) if len(months) >= 10 else first  # however many rows share the first
        far = (log.month < first - max(_LONELY_MONTHS, last - first)) | (log.month > last + _LONELY_MONTHS)
        odd["is far from all the others"] = far & (log.month >= 0) & ~odd["is in the future"]
    for fault, rows in odd.items():
        if rows.any():
            lines = listed(log.line[rows][:100], most=5)
            doubt(
                Check.DATES,
                f"{log.name}, line {lines}: the date, in {month_text(log.month[rows][0])}, {fault}; "
                "mend it, or remove the row",
            )


def check_holdings(log: ChoiceLog, most: float) -> None:
    sums: Floats = log.choice.sum(axis=1)
    if len(rows := np.flatnonzero(sums > most + 0.02)):
        more = f", as do those of {len(rows) - 1:,} more rows" * (len(rows) > 1)
        doubt(
            Check.BORROWING,
            f"{log.name}, line {log.line[rows[0]]}: the holdings sum to {sums[rows[0]]:.0%}, "
            f"which is too much{more}; mend them",
        )

"""A log of clients' choices as clean columns, and the faults in it that no single cell shows."""

import datetime
import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roboadvise_cli.reading.cells import UNSAVED, UNSAVED_FAULT
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.reading.factorised import Factor, renamed
from roboadvise_cli.reading.log_cells import share_in
from roboadvise_cli.reading.rows import Cells
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.errors import InputError, listed, warn

_CODES = (99, 98, 97, 96, 88, 77)  # that surveys use for no answer, among percentages
_LONGEST_SCALE = 11
_LONELY_MONTHS = 60
_MANY_COPIES = 5
_ROUNDED_ID = re.compile(r"^[0-9](?:[.,][0-9]+)?[Ee]\+[0-9]{2}$", re.MULTILINE)


@dataclass(frozen=True)
class ChoiceLog:
    """A row is an answer, a request that she ignored, or a blank that only shows that she had joined."""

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
    unclear_dates: str | None  # why no row has a month, though the log has dates
    understood: str = ""

    @cached_property
    def answered(self) -> Flags:
        return np.asarray(~np.isnan(self.choice if self.choice.ndim == 1 else self.choice[:, 0]))

    @property
    def answers(self) -> "ChoiceLog":
        return self.rows(self.answered)

    @property
    def contacts(self) -> "ChoiceLog":
        return self.rows(self.answered | self.asked)

    def rows(self, kept: Ints | Flags) -> "ChoiceLog":
        if kept.dtype == bool and kept.all():
            return self
        names = ("client", "state", "choice", "month", "instant", "line", "asked")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})


def clean_ids(ids: Factor, name: str) -> Cells:
    """One search of all the ids together tells if there is any work."""
    joined = "\n".join(ids.texts)
    if not joined.isascii() or any(space in joined for space in " \t\v\f"):
        ids = renamed(ids, map(str.strip, ids.texts))
    if ".0" in joined or ",0" in joined:
        known = set(ids.texts)
        twins = {
            text: text[:-2] for text in ids.texts if re.fullmatch("[0-9]+[.,]0", text) and text[:-2] in known
        }
        if twins:
            warn(f"{name}: ids such as {min(twins)} are taken for the same client as {min(twins)[:-2]}")
            ids = renamed(ids, (twins.get(text, text) for text in ids.texts))
    if len(ids.texts) > 5 and all(re.fullmatch("[0-9]{15,}0", text) for text in ids.texts):
        warn(
            f"{name}: every id ends in 0, as {ids.texts[0]} does; "
            "a spreadsheet may have cut their last digits"
        )
    faults = {ids.texts.index(""): "the client is empty"} if "" in ids.texts else {}
    if "+" in joined and (rounded := set(_ROUNDED_ID.findall(joined))):
        lost = (
            "has lost its digits to a spreadsheet, so it may stand for several clients; "
            "export the ids as text"
        )
        faults |= {code: f"the id {text} {lost}" for code, text in enumerate(ids.texts) if text in rounded}
    if UNSAVED in joined:
        faults[ids.texts.index(UNSAVED)] = UNSAVED_FAULT
    return Cells(ids, np.empty(0), faults)


def loosely(client: str) -> str:
    """An id without what a spreadsheet or a typist may change."""
    return client.lstrip("0").casefold()


def check_not_ratings(answers: list[Factor], name: str, in_percent: bool) -> None:
    """Small whole numbers are points on a scale. They are refused unless the user has said percent."""
    counts: dict[float, int] = {}
    for factor in answers:
        for text, count in zip(factor.texts, np.bincount(factor.codes).tolist(), strict=True):
            if (number := share_in(text.strip())) is not None:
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
    warn(f"{text}. They are read as percent")


def warn_of_codes(log: ChoiceLog) -> None:
    """A usual code for no answer, if it is off the others' scale, far above them, or in a heap of its own."""
    points, counts = np.unique((log.choice * 100).round(6), return_counts=True)
    is_code = np.isin(points, _CODES)
    others = points[~is_code]
    for code, count in zip(points[is_code], counts[is_code], strict=True) if len(others) > 1 else ():
        beside = counts[~is_code & (np.abs(points - code) <= 3) & (points % 5 > 0)]
        apart = count > 1 and code - others[others < 100].max(initial=0) > 15
        if not (others % 5).any() or apart or count > 5 * (beside.max(initial=0) + 1):
            line = log.line[np.abs(log.choice * 100 - code).argmin()]
            warn(
                f"{log.name}, line {line}: {code:g} looks like a code for no answer, "
                f"and {count:,} answer(s) are read as {code:g}%; if it is one, empty those cells"
            )


def without_copies(log: ChoiceLog) -> ChoiceLog:
    """Many answers that come just twice at one time are copies. Other repeats may be real, and stay."""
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
    text = f"{log.name}: {len(copies):,} rows are duplicates of others, such as line {log.line[copies].min()}"
    runs = np.diff(np.flatnonzero(np.r_[True, ~same.all(axis=0), True]))
    mostly_copies = log.month.max() >= 0 and 4 * len(copies) > 3 * at_once
    if mostly_copies and runs.max() == 2 and len(copies) >= _MANY_COPIES:
        warn(f"{text}, with the same client, date and answer; each is counted once")
        return log.rows(np.delete(np.arange(len(log.client)), copies))
    if mostly_copies or (len(runs) > _MANY_COPIES and not (runs % 2).any()):
        warn(f"{text}, and all are counted; if they were exported twice, keep one copy")
    return log


def latest_sound_month(months: Ints) -> int:
    """The last month that is not in the future; unless most are, as in a made-up log."""
    today = datetime.date.today()
    past = months[months <= 12 * today.year + today.month - 1]
    return int((past if 2 * len(past) > len(months) else months).max(initial=-1))


def warn_of_odd_dates(log: ChoiceLog) -> None:
    dated = log.month[log.month >= 0]
    odd = {"is in the future": log.month > latest_sound_month(dated)}
    if len(dated) >= 10:
        few = max(len(dated) // 200, 1)
        first, last = np.partition(dated, (few, -few - 1))[[few, -few - 1]]
        far = (log.month < first - max(_LONELY_MONTHS, last - first)) | (log.month > last + _LONELY_MONTHS)
        odd["is far from all the others"] = far & (log.month >= 0) & ~odd["is in the future"]
    for fault, rows in odd.items():
        if rows.any():
            lines = listed(log.line[rows][:100], most=5)
            warn(
                f"{log.name}, line {lines}: the date, in {month_text(log.month[rows][0])}, {fault}; "
                "is it mistyped?"
            )


def warn_of_overfull_holdings(log: ChoiceLog, most: float) -> None:
    sums: Floats = log.choice.sum(axis=1)
    if len(rows := np.flatnonzero(sums > most + 0.02)):
        more = f", as do those of {len(rows) - 1:,} more rows" * (len(rows) > 1)
        warn(
            f"{log.name}, line {log.line[rows[0]]}: the holdings sum to {sums[rows[0]]:.0%}, "
            f"which is too much{more}"
        )

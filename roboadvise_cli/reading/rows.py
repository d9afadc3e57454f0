"""Tell a long table's good rows from its bad ones, and from the notes around them."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from roboadvise_cli.reading.body import Body, categorical, texts_of
from roboadvise_cli.reading.cells import OTHER_HEADING, UNSAVED, UNSAVED_FAULT, plain
from roboadvise_cli.reading.log_cells import CellReader
from roboadvise_cli.support.arrays import Flags, Floats
from roboadvise_cli.support.doubts import mended
from roboadvise_cli.support.errors import InputError, listed, note

_MOST_SHOWN = 20
_EXCUSED = " "  # no cell is this, as all are stripped


class Cells(NamedTuple):
    """One column of a table, once it has been read."""

    texts: pd.Categorical
    values: Floats  # by row
    faults: dict[str, str]  # by text

    @property
    def faulty(self) -> Flags:
        return np.asarray(self.texts.isin(list(self.faults)))

    def excusing(self, rows: Flags) -> "Cells":
        """Return the column with a sound 0 in these rows."""
        if not rows.any():
            return self
        texts = categorical(np.where(rows, _EXCUSED, np.asarray(self.texts)))
        return Cells(texts, np.where(rows, 0, self.values), self.faults)


def read_cells(column: pd.Categorical, reader: CellReader) -> Cells:
    read = {text: UNSAVED_FAULT if text == UNSAVED else reader(text) for text in texts_of(column)}
    faults = {text: fault for text, fault in read.items() if isinstance(fault, str)}
    values = np.array([0 if isinstance(value, str) else value for value in read.values()], dtype=float)
    return Cells(column, values[column.codes], faults)


def good_rows(
    body: Body, cells: dict[int, Cells], reasons: dict[int, str], is_aside: Callable[[int], bool], skip: bool
) -> tuple[Flags, int]:
    """Return which rows are good, and how many are left out.

    Bad rows raise an error unless they may be skipped.

    `reasons` has the rows that are already known to be bad.
    """
    for column in cells.values():
        rows = np.flatnonzero(column.faulty)
        reasons |= {
            row: column.faults[text] for row, text in zip(rows.tolist(), column.texts[rows], strict=True)
        }
    wide = np.flatnonzero(body.too_wide).tolist()
    reasons |= dict.fromkeys(wide, "more cells than headings; put a value with a comma in quotes")
    good = np.ones(len(body.lines), bool)
    good[list(reasons)] = False
    first, last = np.flatnonzero(good)[[0, -1]] if good.any() else (0, len(good))
    names = list(map(plain, body.heading))
    bad, notes, empty = {}, [], 0
    for row in sorted(reasons):
        texts = {place: column.texts[row].strip() for place, column in cells.items()}
        if not any(texts.values()):
            empty += 1
        elif any(plain(text) != names[column] for column, text in texts.items()):  # else the heading again
            # Skipping it would not do: all the rows after it would be misread.
            if first < row < last and sum(bool(text) and plain(text) in names for text in texts.values()) > 1:
                raise InputError(f"{body.name}, line {body.lines[row]}: {OTHER_HEADING}")
            # Only above and below the others can a row be a note. Among them it is a bad row.
            if not first <= row <= last and UNSAVED not in texts.values() and is_aside(row):
                notes.append(int(body.lines[row]))
            else:
                bad[int(body.lines[row])] = reasons[row]
    _report(body.name, bad, skip)
    if notes:
        mended(f"Taken as notes: line {listed(notes, len(notes))}.")
    return good, len(reasons) - empty


def _report(name: str, bad: dict[int, str], skip: bool) -> None:
    shown = itertools.islice(bad.items(), None if skip else _MOST_SHOWN)
    lines = [f"{name}, line {line}: {reason}" for line, reason in shown]
    if skip and bad:
        note("\n".join([f"skipped {len(bad):,} bad row(s):", *lines]))
    elif bad:
        more = f"{len(bad) - len(lines):,} more rows are bad. " if len(bad) > len(lines) else ""
        raise InputError(
            "\n".join([*lines, f"{more}Mend the rows, or give --skip-bad-rows to list them all and go on."])
        )

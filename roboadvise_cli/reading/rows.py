"""This module tells a long table's good rows from its bad ones, and from the notes around them."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from roboadvise_cli.reading.cells import OTHER_HEADING, UNSAVED, UNSAVED_FAULT, plain
from roboadvise_cli.reading.factorised import Body, Factor
from roboadvise_cli.reading.log_cells import CellReader
from roboadvise_cli.support.arrays import Flags, Floats
from roboadvise_cli.support.errors import InputError, listed, warn

_MOST_SHOWN = 20


class Cells(NamedTuple):
    """Holds the values and the faults of one column."""

    factor: Factor
    values: Floats  # by distinct text, as are the faults
    faults: dict[int, str]

    @property
    def by_row(self) -> Floats:
        return self.values[self.factor.codes]

    def text(self, row: int) -> str:
        return self.factor.texts[int(self.factor.codes[row])].strip()


def read_cells(factor: Factor, reader: CellReader) -> Cells:
    # `strip` would make plain text of a workbook's number.
    texts = [text if text == text.strip() else text.strip() for text in factor.texts]
    found = [UNSAVED_FAULT if text == UNSAVED else reader(text) for text in texts]
    faults = {code: value for code, value in enumerate(found) if isinstance(value, str)}
    values = np.array([0 if isinstance(value, str) else value for value in found], dtype=float)
    return Cells(Factor(texts, factor.codes), values, faults)


def good_rows(
    body: Body, cells: dict[int, Cells], reasons: dict[int, str], is_aside: Callable[[int], bool], skip: bool
) -> tuple[Flags, int]:
    """Return which rows are good, and how many are left out.

    Bad rows raise an error unless they may be skipped.

    `reasons` has the rows that are already known to be bad.
    """
    for one in cells.values():
        for row in np.flatnonzero(np.isin(one.factor.codes, list(one.faults))).tolist() if one.faults else ():
            reasons[row] = one.faults[one.factor.codes[row]]
    wide = np.searchsorted(body.lines, body.too_wide).tolist()
    reasons |= dict.fromkeys(wide, "more cells than headings; put a value with a comma in quotes")
    good = np.ones(len(body.lines), bool)
    good[list(reasons)] = False
    first, last = np.flatnonzero(good)[[0, -1]] if good.any() else (0, len(good))
    bad, notes, empty, names = {}, [], 0, list(map(plain, body.heading))
    for row in sorted(reasons):
        texts = {column: one.text(row) for column, one in cells.items()}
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
        warn(f"{body.name}: taken as notes: line {listed(notes, len(notes))}")
    return good, len(reasons) - empty


def _report(name: str, bad: dict[int, str], skip: bool) -> None:
    shown = itertools.islice(bad.items(), None if skip else _MOST_SHOWN)
    lines = [f"{name}, line {line}: {reason}" for line, reason in shown]
    if skip and bad:
        warn("\n".join([f"skipped {len(bad):,} bad row(s):", *lines]))
    elif bad:
        more = f"{len(bad) - len(lines):,} more rows are bad. " if len(bad) > len(lines) else ""
        raise InputError(
            "\n".join([*lines, f"{more}Mend the rows, or give --skip-bad-rows to list them all and go on."])
        )

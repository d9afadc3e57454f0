"""This module holds tables as columns, and writes them as CSV that a spreadsheet will not run."""

import itertools
import math
import re
from array import array
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple, cast

import numpy as np

from roboadvise_cli.support.arrays import Ints, factorised

Table = dict[str, list[Any]]
"""Column name to values. Plain lists, so that a run need not import pandas. None is an empty cell."""

_ROWS_AT_ONCE = 2**12
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')  # a spreadsheet may split at a semicolon or a tab too
_PLAIN_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?(e[+-]?[0-9]+)?")


class Coded(NamedTuple):
    """Holds a long column with few distinct values."""

    values: list[Any]
    codes: Ints  # for each row, the index of its value, which may be -1 for the last


CodedTable = dict[str, Coded]


def guarded(text: str) -> str:
    """Return the text with a leading apostrophe if a spreadsheet would take it for a formula."""
    return "'" + text if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def cell_text(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value + 0.0:.15g}"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


def to_csv(table: Table) -> bytes:
    return b"".join(csv_pieces(table))


def csv_pieces(table: Table | CodedTable) -> Iterator[bytes]:
    """Yield the table as CSV, in pieces. For a million rows, `csv` and pandas take ten times as long."""
    yield ",".join(map(csv_text, table)).encode() + b"\n"
    columns: list[Any] = list(table.values())
    yield from (_coded_rows if isinstance(columns[0], Coded) else _plain_rows)(columns)


def _plain_rows(columns: list[list[Any]]) -> Iterator[bytes]:
    rows = map(",".join, zip(*map(_worded, columns), strict=True))
    while block := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        yield "\n".join([*block, ""]).encode()


def _coded_rows(columns: list[Coded]) -> Iterator[bytes]:
    """Yield some rows at a time. Each distinct value is worded once, with the comma that comes before it."""
    words = [
        np.array([f",{text}" for text in _texts(one.values)] if place else _texts(one.values), object)
        for place, one in enumerate(columns)
    ]
    width, rows = len(columns) + 1, len(columns[0].codes)
    for first in range(0, rows, _ROWS_AT_ONCE):
        cells = ["\n"] * (width * min(_ROWS_AT_ONCE, rows - first))
        for place, column in enumerate(columns):
            cells[place::width] = words[place].take(column.codes[first : first + _ROWS_AT_ONCE]).tolist()
        yield "".join(cells).encode()


def _texts(values: list[Any]) -> list[str]:
    with suppress(TypeError):  # one look at all the clients' ids mostly shows that none needs quoting
        if "".join(values).isalnum():
            return values
    return list(map(csv_text, values))


def _worded(column: list[Any]) -> Iterator[str]:
    """Return the column's cells as text. Where values repeat, each is worded once."""
    if isinstance(column, array) or len(set(column[:: len(column) // 5000 + 1])) > 4000:
        return map(cell_text if isinstance(column, array) else csv_text, column)
    return map({value: csv_text(value) for value in set(column)}.__getitem__, column)


def csv_text(value: Any) -> str:
    if not isinstance(value, str):
        return cell_text(value)
    if value.isalnum():
        return value
    text = guarded(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def packed(values: bytes) -> list[Any]:
    """Return raw floats as a column. It acts as a list does, in a quarter of the memory."""
    return cast(list[Any], array("d", values))


def rows_of(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table, values, strict=True)) for values in zip(*table.values(), strict=True)]


def table_of(rows: list[dict[str, Any]]) -> Table:
    return {name: [row[name] for row in rows] for name in rows[0]}


def append_rows(table: Table, labels: dict[str, Any], columns: Table) -> None:
    """Add rows that share their labels."""
    count = len(next(iter(columns.values())))
    for name, label in labels.items():
        table.setdefault(name, []).extend([label] * count)
    for name, values in columns.items():
        if name in table:
            table[name].extend(values)
        else:
            table[name] = values[:]


def coded(values: Any, empty: Any = False) -> Coded:
    """Return an array of numbers as a coded column.

    NaN, and the rows that are `empty`, become empty cells.
    """
    if values.dtype.kind in "iu":
        least = values.min(initial=0)
        used = np.flatnonzero(np.bincount(places := values - least if least else values))
        number = np.empty(used.max(initial=0) + 1, np.int32)
        number[used] = np.arange(len(used))
        distinct, codes = used + least, number[places]
        codes[empty] = -1
    else:
        codes, distinct = factorised(np.where(empty, np.nan, values))
    return Coded([*distinct.tolist(), None], codes)


def as_columns(table: CodedTable, rows: slice | Ints = slice(None)) -> dict[str, list[Any]]:
    return {
        name: np.array(values, dtype=object)[codes[rows]].tolist() for name, (values, codes) in table.items()
    }

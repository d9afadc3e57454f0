"""Tables as columns, and writing them as CSV that a spreadsheet will not run."""

import csv
import io
import math
import re
from collections.abc import Iterable
from typing import Any

Table = dict[str, list[Any]]
"""Column name to values. Plain lists, so that a run need not import pandas. None is an empty cell."""

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_PLAIN_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?(e[+-]?[0-9]+)?")


def guarded(text: str) -> str:
    """Text that would start a formula gets the apostrophe that spreadsheets take to mean text."""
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
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(guarded, table))
    writer.writerows(zip(*map(_column_texts, table.values()), strict=True))
    return text.getvalue().encode()


def _column_texts(column: list[Any]) -> Iterable[str]:
    """Each distinct value is worded once: long columns have few."""
    distinct = set(column)
    if len(distinct) > len(column) / 2:
        return map(_csv_text, column)
    return map({value: _csv_text(value) for value in distinct}.__getitem__, column)


def _csv_text(value: Any) -> str:
    return guarded(value) if isinstance(value, str) else cell_text(value)


def rows_of(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table, values, strict=True)) for values in zip(*table.values(), strict=True)]


def table_of(rows: list[dict[str, Any]]) -> Table:
    return {name: [row[name] for row in rows] for name in rows[0]}

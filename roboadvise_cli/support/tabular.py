"""Tables as columns, and writing them as CSV that a spreadsheet will not run."""

import math
import re
from collections.abc import Iterable
from typing import Any

Table = dict[str, list[Any]]
"""Column name to values. Plain lists, so that a run need not import pandas. None is an empty cell."""

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')  # a spreadsheet may split at a semicolon or a tab too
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
    # Joined by hand: for a million rows, csv.writer takes several times as long.
    rows = map(",".join, zip(*map(_column_texts, table.values()), strict=True))
    return "\n".join([",".join(map(_csv_text, table)), *rows, ""]).encode()


def _column_texts(column: list[Any]) -> Iterable[str]:
    """Where values repeat, each is worded once."""
    if len(set(column[:: len(column) // 5000 + 1])) > 4000:
        return map(_csv_text, column)
    return map({value: _csv_text(value) for value in set(column)}.__getitem__, column)


def _csv_text(value: Any) -> str:
    if not isinstance(value, str):
        return cell_text(value)
    if value.isalnum():
        return value
    text = guarded(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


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
        table.setdefault(name, []).extend(values)

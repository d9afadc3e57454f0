"""Result tables as people read them: percent, with intervals beside exact values."""

from collections.abc import Callable
from typing import Any

from roboadvise_cli.advisors.registry import knowledge_note
from roboadvise_cli.config.labels import value_label
from roboadvise_cli.runs.tables import Z_95, Tables
from roboadvise_cli.support.display import Digest
from roboadvise_cli.support.tabular import Table, rows_of
from roboadvise_cli.support.wording import number, percent, with_interval

_Row = dict[str, Any]
_Columns = dict[str, Callable[[_Row], str]]


def summary_digest(tables: Tables, most: int, with_exact: bool = True) -> Digest:
    columns: _Columns = {
        "reward": _estimate("total"),
        "exact reward": lambda row: percent(row["total_exact"]),
        "regret": _estimate("regret"),
        "exact regret": lambda row: percent(row["regret_exact"]),
        "asks": lambda row: number(row["asks"]),
        "exact asks": lambda row: number(row["asks_exact"]),
    }
    shown = {name: column for name, column in columns.items() if with_exact or "exact" not in name}
    return _digest(tables.summary, tables.naming_keys, shown, most)


def yearly_digest(tables: Tables, most: int) -> Digest:
    columns: _Columns = {
        "year": lambda row: f"{row['year']}{' (partial)' * row['partial']}",
        "reward": lambda row: with_interval(row["mean"], Z_95 * row["std_error"]),
        "exact reward": lambda row: percent(row["exact"]),
    }
    return _digest(tables.yearly, tables.naming_keys, columns, most)


def _estimate(name: str) -> Callable[[_Row], str]:
    return lambda row: with_interval(row[name], Z_95 * row[f"{name}_std_error"])


def _digest(table: Table, keys: list[str], columns: _Columns, most: int) -> Digest:
    rows = [
        [
            *(value_label(key, row[key]) for key in keys),
            row["model"],
            *(show(row) for show in columns.values()),
        ]
        for row in rows_of({name: values[:most] for name, values in table.items()})
    ]
    return Digest(
        [*keys, "model", *columns],
        rows,
        len(keys) + 1,
        len(table["model"]) - len(rows),
        knowledge_note(table["model"]) or "",
    )

"""Result tables as people read them: percent, with intervals beside exact values."""

from collections.abc import Callable
from functools import partial
from typing import Any

from roboadvise_cli.advisors.registry import knowledge_note, short_name
from roboadvise_cli.config.labels import key_label, value_label
from roboadvise_cli.config.sweep import LABEL
from roboadvise_cli.engines.moments import Z_95
from roboadvise_cli.runs.tables import Tables, bp_per_year
from roboadvise_cli.support.display import TextTable
from roboadvise_cli.support.tabular import Table, rows_of, table_of
from roboadvise_cli.support.wording import (
    BASIS_POINTS,
    BASIS_POINTS_NOTE,
    in_basis_points,
    number,
    percent,
    with_interval,
)

_Row = dict[str, Any]
_Columns = list[tuple[str, Callable[[_Row], str]]]


def regret_table(tables: Tables, most: int, with_exact: bool = True) -> TextTable:
    """A sweep's best point comes first."""
    columns = [*_with_exact("regret", "regret", with_exact), ("asks", lambda row: number(row["asks"]))]
    notes = ["Points are in order of their best advisor's regret."] * (len(tables.points) > 1)
    if "regret_bp_per_year" in tables.summary:  # folders from before 0.3.0 lack it
        columns += [(heading, partial(_basis_points, place)) for place, heading in enumerate(BASIS_POINTS)]
        notes.append(BASIS_POINTS_NOTE)
    if "trials" in tables.summary:
        columns.append(("trials", lambda row: f"{row['trials']:,}"))
    note = "\n".join([*notes, knowledge_note(tables.summary["model"]) or ""])
    return _text_table(tables, tables.summary, columns, most)._replace(title="Total regret", note=note)


def reward_table(tables: Tables, most: int, with_exact: bool = True) -> TextTable:
    columns = _with_exact("reward", "total", with_exact)
    return _text_table(tables, tables.summary, columns, most)._replace(title="Total reward")


def yearly_table(tables: Tables, most: int) -> TextTable:
    columns: _Columns = [
        ("year", lambda row: f"{row['year']} (partial)" if row["partial"] else str(row["year"])),
        ("reward", lambda row: with_interval(row["mean"], Z_95 * row["std_error"])),
        ("exact", lambda row: percent(row["exact"])),
    ]
    return _text_table(tables, tables.yearly, columns, most)._replace(title="Reward by year")


def spread_table(tables: Tables, most: int) -> TextTable:
    curves: dict[tuple[Any, ...], _Row] = {}
    for row in rows_of(tables.by_investor):
        curve = curves.setdefault(tuple(row[key] for key in (*tables.swept_keys, "model")), {})
        curve |= {key: row[key] for key in (*tables.swept_keys, "model")}
        curve |= {f"at {row['quantile']}": row["regret"], f"above {row['quantile']}": row["mean_above"]}
    shown = {
        "5%": "at 0.05",
        "median": "at 0.5",
        "95%": "at 0.95",
        "99%": "at 0.99",
        "mean of the worst 5%": "above 0.95",
    }
    rows = [row | {name: row.get(name) for name in shown.values()} for row in curves.values()]
    columns: _Columns = [(heading, partial(_percent_of, name)) for heading, name in shown.items()]
    unit = bp_per_year(tables.summary)
    return _text_table(tables, table_of(rows), columns, most)._replace(
        title="Quantiles of regret over investors", note=f"1% is {unit / 100:.3g} bp a year." if unit else ""
    )


def _percent_of(name: str, row: _Row) -> str:
    return percent(row[name], 2)


def _basis_points(place: int, row: _Row) -> str:
    return in_basis_points(row)[place]


def _with_exact(heading: str, name: str, with_exact: bool) -> _Columns:
    columns: _Columns = [
        (heading, lambda row: with_interval(row[name], Z_95 * row[f"{name}_std_error"])),
        ("exact", lambda row: percent(row[f"{name}_exact"])),
    ]
    return columns[: 1 + with_exact]


def _text_table(tables: Tables, table: Table, columns: _Columns, most: int) -> TextTable:
    keys, models = tables.naming_keys, set(table["model"])
    rank = {point: place for place, point in enumerate(tables.points_by_regret)}
    points = list(zip(*(table[key] for key in tables.swept_keys), strict=True)) or [()] * len(table["model"])
    order = sorted(range(len(points)), key=lambda row: rank.get(points[row], len(rank)))[:most]
    rows = [
        [
            *(value_label(key, row[key]) for key in keys),
            short_name(row["model"], models),
            *(show(row) for _, show in columns),
        ]
        for row in rows_of({name: [values[row] for row in order] for name, values in table.items()})
    ]
    headings = [
        *("" if key == LABEL else key_label(key) for key in keys),
        "model",
        *(name for name, _ in columns),
    ]
    return TextTable(headings, rows, len(keys) + 1, len(points) - len(rows), grouped=True)

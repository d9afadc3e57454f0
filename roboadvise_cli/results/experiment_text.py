"""Result tables as people read them: percent, with intervals beside exact values."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from roboadvise_cli.advisors.registry import describe, knowledge_note, model_label
from roboadvise_cli.config.labels import key_label, point_label, value_label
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


Doubt = Callable[[float, float], str]
"""Words an estimate together with its standard error."""


def with_95_percent(value: float, error: float) -> str:
    return with_interval(value, Z_95 * error)


def regret_table(
    tables: Tables, most: int, with_exact: bool = True, doubt: Doubt = with_95_percent
) -> TextTable:
    columns = [*_with_exact("regret", "regret", with_exact, doubt), ("asks", lambda row: number(row["asks"]))]
    notes = []
    if best := _best(tables):
        where = point_label({key: best[key] for key in tables.naming_keys})
        label = model_label(best["model"], tables.summary["model"])
        notes.append(f"* The best, with the least regret: {label} at {where}.")
    if "regret_bp_per_year" in tables.summary:  # folders from before 0.3.0 lack it
        columns += [(heading, partial(_basis_points, place)) for place, heading in enumerate(BASIS_POINTS)]
        notes.append(BASIS_POINTS_NOTE)
    if "trials" in tables.summary:
        columns.append(("trials", lambda row: f"{row['trials']:,}"))
    note = "\n".join([*notes, knowledge_note(tables.summary["model"]) or ""])
    return _text_table(tables, tables.summary, columns, most, best)._replace(title="Total regret", note=note)


def reward_table(
    tables: Tables, most: int, with_exact: bool = True, doubt: Doubt = with_95_percent
) -> TextTable:
    columns = _with_exact("reward", "total", with_exact, doubt)
    return _text_table(tables, tables.summary, columns, most)._replace(title="Total reward")


def yearly_table(tables: Tables, most: int, doubt: Doubt) -> TextTable:
    columns: _Columns = [
        ("year", lambda row: f"{row['year']} (partial)" if row["partial"] else str(row["year"])),
        ("reward", lambda row: doubt(row["mean"], row["std_error"])),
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


def _with_exact(heading: str, name: str, with_exact: bool, doubt: Doubt) -> _Columns:
    columns: _Columns = [
        (heading, lambda row: doubt(row[name], row[f"{name}_std_error"])),
        ("exact", lambda row: percent(row[f"{name}_exact"])),
    ]
    return columns[: 1 + with_exact]


def _best(tables: Tables) -> _Row:
    """The row of a sweep with the least regret, among the models that do not know θ; or nothing."""
    regrets, models = tables.summary["regret"], tables.summary["model"]
    rivals = {model for model in set(models) if not describe(model).clairvoyant}
    rows = [row for row, model in enumerate(models) if model in rivals and not math.isnan(regrets[row])]
    if not rows or len(tables.points) == 1:
        return {}
    best = min(rows, key=regrets.__getitem__)
    return {key: tables.summary[key][best] for key in (*tables.swept_keys, "model")}


def _text_table(
    tables: Tables, table: Table, columns: _Columns, most: int, best: _Row | None = None
) -> TextTable:
    keys, models = tables.naming_keys, set(table["model"])
    rank = {point: place for place, point in enumerate(tables.points_by_key)}
    points = list(zip(*(table[key] for key in tables.swept_keys), strict=True)) or [()] * len(table["model"])
    order = sorted(range(len(points)), key=lambda row: rank.get(points[row], len(rank)))
    marked = [row for row in order if best and (*points[row], table["model"][row]) == tuple(best.values())]
    order = list(dict.fromkeys([*order[:most], *marked]))  # the best is shown, however far down it lies
    rows = [
        [
            *(value_label(key, row[key]) for key in keys),
            model_label(row["model"], models) + " *" * (place in marked),
            *(show(row) for _, show in columns),
        ]
        for place, row in zip(
            order,
            rows_of({name: [values[row] for row in order] for name, values in table.items()}),
            strict=True,
        )
    ]
    headings = [
        *("" if key == LABEL else key_label(key) for key in keys),
        "model",
        *(name for name, _ in columns),
    ]
    return TextTable(headings, rows, len(keys) + 1, len(points) - len(rows), grouped=True)

"""A comparison as people read it."""

from typing import Any

from roboadvise_cli.advisors.registry import model_label, short_name
from roboadvise_cli.config.labels import key_label, value_label
from roboadvise_cli.config.sweep import LABEL
from roboadvise_cli.runs.tables import Tables
from roboadvise_cli.support.display import TextTable
from roboadvise_cli.support.tabular import Table, table_of
from roboadvise_cli.support.wording import (
    BASIS_POINTS,
    BASIS_POINTS_NOTE,
    in_basis_points,
    percent,
    with_interval,
)

_MOST_ROWS = 40
_Rows = list[dict[str, Any]]


def comparison_text_table(rows: _Rows, against: str | None) -> TextTable:
    labels, keys = shown_labels(rows), Tables(summary=by_point_table(rows)).naming_keys
    shown = [
        [
            *(value_label(key, row["point"].get(key)) for key in keys),
            label,
            percent(row["regret"]),
            ""
            if row["verdict"] == "reference"
            else with_interval(row["difference"], row["difference_high"] - row["difference"]),
            row["verdict"] + ("" if row["paired"] else "*"),
            *in_basis_points(row),
        ]
        for row, label in zip(rows[:_MOST_ROWS], labels, strict=False)
    ]
    notes = ["The intervals all hold together 95 times in 100.", BASIS_POINTS_NOTE]
    if any(row["verdict"] == "unclear" for row in rows):
        notes.append("Unclear means that more trials are needed to tell.")
    if not all(row["paired"] for row in rows):
        notes.append("* Not paired: it meets other investors.")
    reference = labels[0] if against else "the best at each point"
    names = ["" if key == LABEL else key_label(key) for key in keys]
    return TextTable(
        [*names, "", "regret", "difference", "verdict", *BASIS_POINTS],
        shown,
        len(keys) + 1,
        len(rows) - len(shown),
        "\n".join(notes),
        f"Regret against {reference}, over {rows[0]['trials']:,} trials",
        grouped=True,
    )


def shown_labels(rows: _Rows) -> list[str]:
    """With the model's label in place of its name, which programs go by."""
    models = {row["model"] for row in rows}

    def shown(label: str, model: str) -> str:
        where, comma, last = label.rpartition(", ")
        return where + comma + model_label(model, models) if last == short_name(model, models) else label

    return [shown(row["label"], row["model"]) for row in rows]


def by_point_table(rows: _Rows) -> Table:
    """Laid out as a sweep's summary is, with each row's shown label as `name`."""
    keys = dict.fromkeys(key for row in rows for key in row.get("point", ()))
    table = {name: cells for name, cells in table_of(rows).items() if name not in ("label", "point")}
    return (
        {key: [row["point"].get(key) for row in rows] for key in keys} | table | {"name": shown_labels(rows)}
    )

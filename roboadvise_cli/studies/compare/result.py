"""This module shows a comparison as people read it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from roboadvise_cli.advisors.registry import model_label, short_name
from roboadvise_cli.config import schema
from roboadvise_cli.config.labels import key_label, value_label
from roboadvise_cli.config.sweep import LABEL
from roboadvise_cli.results.result import Frame, Result
from roboadvise_cli.runs.tables import Tables
from roboadvise_cli.support.tabular import Table
from roboadvise_cli.support.wording import (
    BASIS_POINTS,
    BASIS_POINTS_NOTE,
    OutputFormat,
    TextTable,
    in_basis_points,
    percent,
    with_interval,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_Rows = list[dict[str, Any]]


def comparison_text_table(rows: _Rows, against: str | None, output: OutputFormat) -> TextTable:
    labels, keys = shown_labels(rows), Tables(summary=point_columns(rows)).naming_keys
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
        for row, label in zip(rows[: output.most_rows], labels, strict=False)
    ]
    notes = ["The intervals all hold together 95 times in 100.", BASIS_POINTS_NOTE]
    if any(row.get("by_year") for row in rows):
        notes.insert(0, "The horizons differ, so the ranking and the differences go by the regret a year.")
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
    """Return the rows' labels, with each model's label in place of the name that programs go by."""
    models = {row["model"] for row in rows}

    def shown(label: str, model: str) -> str:
        where, comma, last = label.rpartition(", ")
        return where + comma + model_label(model, models) if last == short_name(model, models) else label

    return [shown(row["label"], row["model"]) for row in rows]


def point_columns(rows: _Rows) -> Table:
    """Return a column for each swept key."""
    keys = dict.fromkeys(key for row in rows for key in row.get("point", ()))
    return {key: [row["point"].get(key) for row in rows] for key in keys}


@dataclass(frozen=True, repr=False)
class Comparison(Result):
    """Holds each model against a reference, as `compare` gives it.

    Attributes
    ----------
    facts : dict
        What the command prints with `--json`.
    rows : DataFrame
        The `regret` of each, its `difference` from the reference with an interval, and a `verdict`. By
        point, it also has the swept keys, and `clear_winner` for a model that surely beats all the others.
    config : loaded config
        The first of those compared, whose `figure` settings apply.
    """

    facts: dict[str, Any]
    rows: Frame = Frame()
    config: schema.Config | None = None

    _study = "compare"

    def _text_tables(self, output: OutputFormat) -> list[TextTable]:
        return [comparison_text_table(self.facts["rows"], self.facts["against"], output)]

    def _figure_settings(self) -> schema.Page:
        """Return the figure's settings.

        By point it is a figure of a sweep, so it also takes the places of the keys.
        """
        figure = (self.config or schema.Config()).figure
        return figure.model_copy(update=dict(super()._figure_settings()) | {"kind": "auto", "models": None})

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.studies.compare.figure import draw_comparison

        return draw_comparison(self.facts["rows"], self.facts["against"], settings)

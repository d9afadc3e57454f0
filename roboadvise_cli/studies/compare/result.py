"""Show a comparison as people read it."""

from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic import Field

from roboadvise_cli.config import schema
from roboadvise_cli.config.labels import key_label, value_label
from roboadvise_cli.config.sweep import LABEL
from roboadvise_cli.results.result import Result
from roboadvise_cli.runs.tables import Tables
from roboadvise_cli.studies.compare.rows import Row, own_columns, point_columns, shown_labels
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


def comparison_text_table(rows: list[Row], against: str | None, output: OutputFormat) -> TextTable:
    labels, keys = shown_labels(rows), Tables(summary=point_columns(rows)).naming_keys
    shown = [
        [
            *(value_label(key, (row.point or {}).get(key)) for key in keys),
            label,
            percent(row.regret),
            ""
            if row.verdict == "reference"
            else with_interval(row.difference, row.difference_high - row.difference),
            row.verdict + ("" if row.paired else "*"),
            *in_basis_points(vars(row)),
        ]
        for row, label in zip(rows[: output.most_rows], labels, strict=False)
    ]
    notes = ["The intervals all hold together 95 times in 100.", BASIS_POINTS_NOTE]
    if any(row.by_year for row in rows):
        notes.insert(0, "The horizons differ, so the ranking and the differences go by the regret a year.")
    if any(row.verdict == "unclear" for row in rows):
        notes.append("Unclear means that more trials are needed to tell.")
    if not all(row.paired for row in rows):
        notes.append("* Not paired: it meets other investors.")
    reference = labels[0] if against else "the best at each point"
    names = ["" if key == LABEL else key_label(key) for key in keys]
    return TextTable(
        [*names, "", "regret", "difference", "verdict", *BASIS_POINTS],
        shown,
        len(keys) + 1,
        len(rows) - len(shown),
        "\n".join(notes),
        f"Regret against {reference}, over {rows[0].trials:,} trials",
    )


class Comparison(Result):
    """Each model against a reference, as `compare` gives it.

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

    against: str | None
    entries: list[Row] = Field(serialization_alias="rows")

    _study = "compare"

    @property
    def rows(self) -> pd.DataFrame:
        # A point's own label is headed `point`, since the row has one too.
        return point_columns(self.entries).rename(columns={LABEL: "point"}).join(own_columns(self.entries))

    def _text_tables(self, output: OutputFormat) -> list[TextTable]:
        return [comparison_text_table(self.entries, self.against, output)]

    def _figure_settings(self) -> schema.Page:
        """Return the figure's settings.

        By point it is a figure of a sweep, so it also takes the places of the keys.
        """
        figure = (self.config or schema.Config()).figure
        return figure.model_copy(update=dict(super()._figure_settings()) | {"kind": "auto", "models": None})

    def _draw(self, settings: Any) -> "Figure":
        from roboadvise_cli.studies.compare.figure import draw_comparison

        return draw_comparison(self.entries, self.against, settings)

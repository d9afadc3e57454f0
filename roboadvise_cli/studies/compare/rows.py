"""The rows of a comparison, and their labels."""

from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from roboadvise_cli.advisors.registry import model_label, short_name
from roboadvise_cli.runs.tables import labels_frame


@dataclass(frozen=True)
class Row:
    """One model at one point, against the reference."""

    label: str
    model: str
    regret: float
    regret_bp_per_year: float
    regret_bp_per_year_std_error: float
    ask_cost: float
    difference: float
    difference_std_error: float
    difference_low: float
    difference_high: float
    difference_exact: float | None
    by_year: bool  # the differences are those of a year, since the horizons differ
    verdict: str
    paired: bool
    trials: int
    point: dict[str, Any] | None = None  # this and the next, where each point has its own reference
    clear_winner: bool | None = None


def shown_labels(rows: list[Row]) -> list[str]:
    """Return the rows' labels, with each model's label in place of the name that programs go by."""
    models = {row.model for row in rows}

    def shown(row: Row) -> str:
        where, comma, last = row.label.rpartition(", ")
        is_named = last == short_name(row.model, models)
        return where + comma + model_label(row.model, models) if is_named else row.label

    return list(map(shown, rows))


def point_columns(rows: list[Row]) -> pd.DataFrame:
    """Return a column for each swept key."""
    return labels_frame([row.point or {} for row in rows])


def own_columns(rows: list[Row]) -> pd.DataFrame:
    """Return the other columns."""
    table = pd.DataFrame(map(asdict, rows)).astype({"difference_exact": float})
    return table.drop(columns=["point", "clear_winner"] if rows[0].point is None else "point")

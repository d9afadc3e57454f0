"""Numbers as people read them."""

import math
from collections.abc import Iterable, Mapping
from typing import Any


def number(value: float | None, decimals: int = 2) -> str:
    """A dash where there is no value."""
    return "-" if value is None or not math.isfinite(value) else f"{value:z,.{decimals}f}"


def percent(value: float | None, decimals: int = 3) -> str:
    return "-" if value is None or math.isnan(value) else number(value * 100, decimals) + "%"


def with_interval(value: float, half_width: float, decimals: int = 3) -> str:
    margin = f" ± {number(half_width * 100, decimals)}" if half_width > 0 and math.isfinite(value) else ""
    return percent(value, decimals) + margin


def listed_percent(values: Iterable[float], decimals: int = 2) -> str:
    return ", ".join(percent(value, decimals) for value in values)


BASIS_POINTS = ["bp a year", "asking", "portfolio"]
BASIS_POINTS_NOTE = (
    "Regret in basis points (bp) a year is split into the cost of asking and that of the wrong portfolio."
)


def in_basis_points(row: Mapping[str, Any]) -> list[str]:
    """The cells under `BASIS_POINTS`, from a row's `regret`, `regret_bp_per_year` and `ask_cost`."""
    whole, regret = row.get("regret_bp_per_year", math.nan), row["regret"]
    asking = whole * row.get("ask_cost", math.nan) / regret if regret else whole
    return [number(part, 1) for part in (whole, asking, whole - asking)]


def period_name(periods_per_year: int) -> str:
    return {1: "year", 4: "quarter", 12: "month", 52: "week"}.get(periods_per_year, "period")

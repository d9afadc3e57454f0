"""Numbers as people read them."""

import math
from collections.abc import Iterable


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

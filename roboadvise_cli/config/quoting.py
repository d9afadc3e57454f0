"""Turn figures that are quoted by the year into those of one period."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from roboadvise_cli.config.schema import SomeSettings
from roboadvise_cli.config.section import Section

# Each is divided by the periods in a year, to this power.
_POWERS = {"mean": 1, "risk_free": 1, "covariance": 1, "volatility": 0.5, "scale": 0.5}


def per_period(settings: SomeSettings) -> SomeSettings:
    if settings.market.quoted == "per_period":
        return settings
    periods, investor = settings.simulation.periods_per_year, settings.investor
    parts = {
        "market": _section(settings.market, periods).model_copy(update={"quoted": "per_period"}),
        "portfolios": _section(settings.portfolios, periods),
        "investor": investor.model_copy(update={"views": _within(investor.views, periods)}),
    }
    return settings.model_copy(update=parts)


@lru_cache(maxsize=64)
def _section(section: Section, periods: int) -> Any:
    values = {
        name: _divided(value, periods ** _POWERS[name]) if name in _POWERS else _within(value, periods)
        for name, value in section
    }
    if returns := values.get("returns"):
        mean = float(np.mean(returns))
        values["returns"] = [mean / periods + (one - mean) / math.sqrt(periods) for one in returns]
    return type(section).model_construct(**values)


def _within(value: Any, periods: int) -> Any:
    if isinstance(value, dict):
        return {name: _within(item, periods) for name, item in value.items()}
    if isinstance(value, list):
        return [_within(item, periods) for item in value]
    return _section(value, periods) if isinstance(value, Section) else value


def _divided(value: Any, divisor: float) -> Any:
    if isinstance(value, dict):
        return {name: _divided(item, divisor) for name, item in value.items()}
    if isinstance(value, list):
        return [_divided(item, divisor) for item in value]
    return value / divisor if isinstance(value, float) else value

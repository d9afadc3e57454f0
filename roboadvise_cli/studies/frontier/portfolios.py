"""What `frontier` finds in each state."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Portfolio:
    theta: float
    weights: dict[str, float]  # by asset
    mean: float
    volatility: float


@dataclass(frozen=True)
class StateFrontier:
    mean: dict[str, float]  # by asset
    portfolios: list[Portfolio]


ByState = dict[str, StateFrontier]

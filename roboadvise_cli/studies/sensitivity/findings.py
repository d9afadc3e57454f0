"""What `sensitivity` finds. Regrets are in basis points a year."""

from dataclasses import dataclass

SCHEDULES = ("calendar", "periodic")  # the models whose interval is chosen


@dataclass(frozen=True)
class Spread:
    """The mean regret over the draws, and its 5% and 95% points."""

    regret_bp_per_year: float
    low: float
    high: float


@dataclass(frozen=True)
class Shares:
    """Sobol's indices: the share of the regret's variance that one input causes alone, and in all."""

    first_order: float
    total_order: float


@dataclass(frozen=True)
class InputEffect(Shares):
    evppi_bp_per_year: float


@dataclass(frozen=True)
class BestInterval(Spread):
    every: int
    within_1_bp: float
    evpi_bp_per_year: float
    inputs: dict[str, InputEffect]


@dataclass(frozen=True)
class ModelRegret(Spread):
    chance_best: float | None
    inputs: dict[str, Shares] | None = None

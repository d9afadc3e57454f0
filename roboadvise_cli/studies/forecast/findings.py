"""What `forecast` finds. Sums are money a year, for the whole book."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PolicyCost:
    cost: float
    misfit: float
    requests: float


@dataclass(frozen=True)
class Saving:
    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class SavingAtRate:
    change: float
    saving: float

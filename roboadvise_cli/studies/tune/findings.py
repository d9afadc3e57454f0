"""What `tune` finds. A regret is a total over the horizon, as a fraction of wealth."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Loss:
    """What one advisor loses."""

    regret: float
    regret_std_error: float
    regret_bp_per_year: float
    regret_bp_per_year_std_error: float
    ask_cost: float
    asks: float
    every: int | None = None  # if it asks at a fixed interval


@dataclass(frozen=True, kw_only=True)
class AtInterval(Loss):
    every: int = field()


@dataclass(frozen=True, kw_only=True)
class BestInterval(AtInterval):
    near: list[int]  # the shortest and the longest interval that are nearly as good


@dataclass(frozen=True, kw_only=True)
class BestReview(BestInterval):
    config: AtInterval  # the review at the config's own interval


@dataclass(frozen=True, kw_only=True)
class WithoutRule(Loss):
    cost_bp_per_year: float  # of the rule


@dataclass(frozen=True, kw_only=True)
class AtCount(Loss):
    C: int | dict[str, int]
    saving_bp_per_year: float  # against the config's own C


@dataclass(frozen=True)
class BestCounts:
    """Algorithm 1 at its best single C, its best C for each state, and the config's own."""

    single: AtCount
    by_state: AtCount
    config: AtCount


@dataclass(frozen=True)
class Scenario:
    """The best calendar at another cost of an ask, and another rate of change."""

    kappa: float
    change: float
    every: int
    asking_pays: bool

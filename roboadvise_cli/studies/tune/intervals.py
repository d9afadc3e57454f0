"""Compute regret against the interval between asks, for `periodic` and `calendar`.

A fixed schedule does the same whatever an ask costs. So its regret is linear in κ, and one curve serves all.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from roboadvise_cli.advisors.periodic import Periodic
from roboadvise_cli.advisors.registry import describe
from roboadvise_cli.config.schema import Config
from roboadvise_cli.engines.estimator import is_conditional
from roboadvise_cli.model.chain import Chain, occupancy
from roboadvise_cli.model.expected import best_reward
from roboadvise_cli.model.horizon import Horizon
from roboadvise_cli.model.problem import build_problem
from roboadvise_cli.runs.tables import SAME_REGRET
from roboadvise_cli.studies.tune.outcomes import Outcome, changed, simulated, with_fewer_trials_at
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.errors import NoExactValueError

KAPPA_FACTORS = (1 / 4, 1, 4)
CHANGE_FACTORS = (1 / 3, 1, 3)
NEAR_BP = 1.0  # a year: intervals this close to the best are as good as it
_GROWTH = 1.2  # of the number of asks, from one point of the coarse grid to the next
_AT_ONCE = 4
_PAST_THE_BEST = 3
_FINE, _ROUGH = 1.04, 1.2  # ratios of neighbouring intervals at which refining stops


@dataclass
class IntervalCurve:
    model: str
    settings: Config
    horizon: Horizon
    tried: dict[int, Outcome] = field(default_factory=dict)

    def at(self, every: int) -> Outcome:
        return self.tried[min(every, self.horizon.periods)]

    def regret(self, every: int, kappa_factor: float = 1) -> float:
        found = self.at(every)
        return found.regret + (kappa_factor - 1) * self.settings.investor.kappa * found.discounted_asks

    def best(self, kappa_factor: float = 1, at_most: int | None = None) -> int:
        """Return the interval with the least regret. Among equals it is the shortest."""
        allowed = [every for every in sorted(self.tried) if every <= (at_most or every)]
        least = min(self.regret(every, kappa_factor) for every in allowed)
        return next(every for every in allowed if self.regret(every, kappa_factor) <= least + SAME_REGRET)

    def near(self) -> list[int]:
        """Return the shortest and the longest interval that are nearly as good as the best."""
        limit = self.regret(self.best()) + NEAR_BP / self.horizon.bp_per_year
        within = [every for every in self.tried if self.regret(every) <= limit]
        return [min(within), max(within)]

    def simulate(self, intervals: list[int]) -> bool:
        """Simulate the intervals that have not been tried, and return whether there were any."""
        new = sorted({min(every, self.horizon.periods) for every in intervals} - self.tried.keys())
        candidates = [changed(self.settings, "advisor", every=every) for every in new]
        self.tried |= dict(zip(new, simulated(self.model, candidates), strict=True))
        return bool(new)

    def halfway_to_neighbours(self, every: int, ratio: float) -> list[int]:
        below = max((one for one in self.tried if one < every), default=every)
        above = min((one for one in self.tried if one > every), default=every)
        return [(low + high) // 2 for low, high in ((below, every), (every, above)) if high > ratio * low]


def periodic_curve(settings: Config) -> IntervalCurve:
    if (
        settings.simulation.estimator == "auto"
    ):  # neighbouring intervals differ by less than the plain one's noise
        settings = changed(settings, "simulation", estimator="conditional")
    curve = IntervalCurve("periodic", settings, build_problem(settings).horizon)
    try:
        curve.tried = _every_interval(Periodic.of(settings))
    except NoExactValueError:
        _search(curve, [settings.advisor.every], (1,), _FINE)
    return curve


def calendar_curves(settings: Config) -> dict[float, IntervalCurve]:
    """Return the calendar's curve at each of `CHANGE_FACTORS`."""
    own = settings.investor.change
    factors = (1,) if settings.investor.own else CHANGE_FACTORS  # she does not change at the config's rate
    rates = {factor: min(float(f"{own * factor:.15g}"), 1.0) if factor != 1 else own for factor in factors}
    curves = {
        rate: calendar_curve(
            settings if rate == own else with_fewer_trials_at(settings, rate), KAPPA_FACTORS, fine=rate == own
        )
        for rate in set(rates.values())
    }
    return {factor: curves[rate] for factor, rate in rates.items()}


def calendar_curve(settings: Config, kappa_factors: tuple[float, ...], fine: bool) -> IntervalCurve:
    curve = IntervalCurve("calendar", settings, build_problem(settings).horizon)
    _search(curve, [], kappa_factors, _FINE if fine else _ROUGH)
    return curve


def best_within(curve: IntervalCurve, gap: int | None) -> int:
    """Return the best interval that `max_gap` allows."""
    curve.simulate([gap] if gap else [])
    while curve.simulate(curve.halfway_to_neighbours(curve.best(at_most=gap), _FINE)):
        pass
    return curve.best(at_most=gap)


def _search(curve: IntervalCurve, wanted: list[int], kappa_factors: tuple[float, ...], ratio: float) -> None:
    """Try a coarse grid of intervals, and then halve it around each best interval and at the ends of the flat
    range.
    """
    coarse, margin = coarse_grid(curve.horizon.periods), NEAR_BP / curve.horizon.bp_per_year
    least_kappa = kappa_factors[0] * curve.settings.investor.kappa
    for first in range(0, len(coarse), _AT_ONCE):
        curve.simulate(coarse[first : first + _AT_ONCE])
        asks_alone = least_kappa * curve.at(min(curve.tried)).discounted_asks
        if asks_alone > curve.regret(curve.best(kappa_factors[0]), kappa_factors[0]) + margin:
            break  # no shorter interval can make up for its asks
        passed = sum(every < min(curve.best(kappa_factors[0]), curve.near()[0]) for every in curve.tried)
        if passed >= _PAST_THE_BEST and is_conditional(curve.settings, [describe(curve.model)]):
            break  # this curve is smooth enough to be trusted once it has turned
    curve.simulate(wanted)
    while True:
        centres = [(curve.best(factor), ratio if factor == 1 else _ROUGH) for factor in kappa_factors]
        centres += [(every, ratio) for every in curve.near() if ratio == _FINE]
        if not curve.simulate(
            [every for centre in centres for every in curve.halfway_to_neighbours(*centre)]
        ):
            return


def coarse_grid(periods: int) -> list[int]:
    """Return the intervals to try first, the longest first.

    Each is the shortest interval for its number of asks, which wastes none at the end.
    """
    asks = [1]
    while asks[-1] < periods:
        asks.append(max(asks[-1] + 1, round(asks[-1] * _GROWTH)))
    return list(dict.fromkeys(math.ceil(periods / count) for count in asks))


def _every_interval(review: Periodic) -> dict[int, Outcome]:
    weights, regrets = review.problem.horizon.weights, exact_regrets(review).tolist()
    return {
        every: Outcome(regret, len(weights[::every]), float(weights[::every].sum()))
        for every, regret in enumerate(regrets, start=1)
    }


def exact_regrets(review: Periodic) -> Floats:
    """Return the review's exact regret at each interval, from 1 to the horizon."""
    problem = review.problem
    present, at_earlier_asks, last = _asks_by_interval(problem.chain, problem.horizon)
    best = float((present * best_reward(problem.choices, problem.population)).sum())
    # until_next[n, s]: what an ask in state s and the n periods after it are worth.
    until_next = np.cumsum(
        problem.horizon.weights[:, None] * review.rewards_after_asking(len(present)), axis=0
    )
    totals = at_earlier_asks * until_next + present[last] * until_next[len(present) - 1 - last]
    return np.asarray(best - totals.sum(axis=1))


@lru_cache(maxsize=2)
def _asks_by_interval(chain: Chain, horizon: Horizon) -> tuple[Floats, Floats, Ints]:
    """Return each period's discounted law of the state; and by interval, the sum of those laws at all asks
    but the last, and the period of the last.
    """
    present, intervals = (
        horizon.weights[:, None] * occupancy(chain, horizon.periods),
        np.arange(horizon.periods) + 1,
    )
    last = (horizon.periods - 1) // intervals * intervals
    sums = [present[:end:every].sum(axis=0) for every, end in zip(intervals, last, strict=True)]
    return present, np.array(sums), last

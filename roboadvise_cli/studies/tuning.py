"""The C, and the interval between reviews, with the least regret, from the exact engine.

Regret is a sum over states, and each state's part depends on its own C alone.
"""

from dataclasses import dataclass

import numpy as np

from roboadvise_cli.advisors.algorithm_one_value import hold_reward, lost_to_change
from roboadvise_cli.advisors.periodic import rewards_after_asking
from roboadvise_cli.engines.exact import exact_values
from roboadvise_cli.engines.layout import REGRET
from roboadvise_cli.model.expected import ask_reward, best_reward
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.visits import early_visits, occupancy
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import NoExactValueError, SettingError, warn

_FIRST_SEARCH = 12
_SAME_REGRET = 1e-13  # closer than this, the smaller C wins


@dataclass(frozen=True)
class Tuning:
    regrets: Floats  # (states, C from 0): each state's part
    own_regret: float  # with the config's C
    years: float  # in the horizon, discounted
    by_interval: Floats  # the regret of periodic, asking every 1, 2, ... periods

    @property
    def best(self) -> int:
        return _least(self.regrets.sum(axis=0))

    @property
    def regret(self) -> float:
        return float(self.regrets[:, self.best].sum())

    @property
    def best_by_state(self) -> list[int]:
        return [_least(row) for row in self.regrets]

    @property
    def regret_by_state(self) -> float:
        return float(sum(row[count] for row, count in zip(self.regrets, self.best_by_state, strict=True)))

    @property
    def every(self) -> int:
        return _least(self.by_interval) + 1

    def saving(self, regret: float) -> float:
        """Over the config's own C, in basis points a year."""
        return 1e4 * (self.own_regret - regret) / self.years


def tune(problem: Problem) -> Tuning:
    try:
        own_regret = float(exact_values(problem, "robo_advisor")[REGRET])
        regrets, by_interval = _search(problem), _by_interval(problem)
    except NoExactValueError as reason:
        text = f"tune needs exact values, and {reason}; sweep advisor.C with `roboadvise run` instead"
        raise SettingError((), text) from None
    return Tuning(
        regrets,
        own_regret,
        float(problem.horizon.weights.sum()) / problem.horizon.periods_per_year,
        by_interval,
    )


def _search(problem: Problem) -> Floats:
    """Try larger C until the asks alone cost more than the best found, which no larger C can undo."""
    horizon, best = problem.horizon, best_reward(problem)
    visits = horizon.weights @ occupancy(problem.chain, horizon.periods)
    ask_loss = best - ask_reward(problem)
    asked = _discounted_asks(problem, min(_FIRST_SEARCH, horizon.periods))
    columns: list[Floats] = []
    settled = False
    for count in range(horizon.periods + 1):
        try:
            if count >= asked.shape[1]:
                asked = _discounted_asks(problem, min(2 * count, horizon.periods))
            hold_loss = best - [hold_reward(problem, state, count) for state in problem.states]
            drift = [(horizon.weights * lost_to_change(problem, s, count)).sum() for s in problem.states]
        except NoExactValueError as reason:
            if count < 2:
                raise
            if not settled:
                warn(f"only C up to {count - 1} was tried, since {reason}; a larger one may be better")
            break
        floor = asked[:, count] * ask_loss
        columns.append(floor + (visits - asked[:, count]) * hold_loss + drift)
        beaten = floor >= np.min(columns, axis=0) - _SAME_REGRET
        settled = bool(beaten.all() and floor.sum() >= np.sum(columns, axis=1).min() - _SAME_REGRET)
        if settled and count >= _FIRST_SEARCH:
            break
    return np.array(columns).T


def _by_interval(problem: Problem) -> Floats:
    horizon = problem.horizon
    weights, periods = horizon.weights[:, None], horizon.periods
    present = weights * occupancy(problem.chain, periods)
    # until_next[n, s]: what an ask in state s and the n periods after it are worth.
    until_next = np.cumsum(weights * rewards_after_asking(problem, periods), axis=0)
    totals = np.empty(periods)
    for every in range(1, periods + 1):
        last = (periods - 1) // every * every
        totals[every - 1] = (present[:last:every] * until_next[every - 1]).sum()
        totals[every - 1] += (present[last] * until_next[periods - 1 - last]).sum()
    return float((present * best_reward(problem)).sum()) - totals


def _discounted_asks(problem: Problem, most: int) -> Floats:
    """(states, C from 0 to `most`): the expected number of asks, each weighted by its discount."""
    nth_visit = np.zeros((len(problem.states), most + 1))
    for period, visits in enumerate(early_visits(problem.chain, problem.horizon.periods, most)):
        nth_visit[:, 1:] += problem.horizon.weights[period] * visits
    return np.cumsum(nth_visit, axis=1)


def _least(regrets: Floats) -> int:
    return int((regrets <= regrets.min() + _SAME_REGRET).argmax())

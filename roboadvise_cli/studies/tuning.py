"""The C, and the interval between reviews, with the least regret, from the exact engine.

Regret is a sum over states, and each state's part depends on its own C alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from roboadvise_cli.advisors.algorithm_one import AlgorithmOne
from roboadvise_cli.advisors.algorithm_one_value import Averaging
from roboadvise_cli.advisors.periodic import Periodic
from roboadvise_cli.config.schema import Settings
from roboadvise_cli.engines.exact import exact_values
from roboadvise_cli.engines.layout import REGRET
from roboadvise_cli.model.expected import ask_reward, best_reward
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.visits import early_visits, occupancy
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import NoExactValueError, SettingError, warn
from roboadvise_cli.support.progress import reporting

_FIRST_SEARCH = 12
_MOST_UNDER_CHANGE = 16
_LONG_RISE = 6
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


def tune(settings: Settings) -> Tuning:
    paper = AlgorithmOne.of(settings)
    problem = paper.problem
    try:
        own_regret = float(exact_values(paper)[REGRET])
        regrets, by_interval = _search(paper.averaging), _by_interval(Periodic.of(settings))
    except NoExactValueError as reason:
        text = f"tune needs exact values, and {reason}; sweep advisor.C with `roboadvise run` instead"
        raise SettingError((), text) from None
    return Tuning(
        regrets,
        own_regret,
        float(problem.horizon.weights.sum()) / problem.horizon.periods_per_year,
        by_interval,
    )


def _search(averaging: Averaging) -> Floats:
    """Try larger C until the asks alone cost more than the best found, which no larger C can undo."""
    problem = averaging.problem
    columns: list[Floats] = []
    settled, reason = False, "under change each further one takes ever longer"
    try:
        for floor, regrets in _each_count(averaging):
            columns.append(regrets)
            beaten = floor >= np.min(columns, axis=0) - _SAME_REGRET
            settled = bool(beaten.all() and floor.sum() >= np.sum(columns, axis=1).min() - _SAME_REGRET)
            if len(columns) > _FIRST_SEARCH and settled:
                break
            if problem.change:
                # Change keeps the regret far above what the asks cost, so a long rise has to do instead.
                settled = max(map(_least, np.transpose(columns))) + _LONG_RISE < len(columns)
                if settled or len(columns) > _MOST_UNDER_CHANGE:
                    break
    except NoExactValueError as error:
        if len(columns) < 2:
            raise
        reason = str(error)
    if not settled and len(columns) <= problem.horizon.periods:
        warn(f"only C up to {len(columns) - 1} was tried, since {reason}; a larger one may be better")
    return np.array(columns).T


def _each_count(averaging: Averaging) -> Iterator[tuple[Floats, Floats]]:
    """For C = 0, 1, ...: each state's regret from its asks alone, and in all."""
    problem, horizon = averaging.problem, averaging.problem.horizon
    best = best_reward(problem.choices, problem.population)
    visits = (horizon.weights[:, None] * occupancy(problem.chain, horizon.periods)).sum(axis=0)
    asked = _discounted_asks(problem, min(_FIRST_SEARCH, horizon.periods))
    with reporting("tuning") as progress:
        for count in range(horizon.periods + 1):
            if count >= asked.shape[1]:
                asked = _discounted_asks(problem, min(2 * count, horizon.periods))
            hold_loss = best - [averaging.hold_reward(state, count) for state in problem.states]
            drift = [
                (horizon.weights * averaging.lost_to_change(state, count)).sum() for state in problem.states
            ]
            floor = asked[:, count] * (best - ask_reward(problem))
            yield floor, floor + (visits - asked[:, count]) * hold_loss + drift
            progress(count, asked.shape[1])


def _by_interval(review: Periodic) -> Floats:
    problem, horizon = review.problem, review.problem.horizon
    weights, periods = horizon.weights[:, None], horizon.periods
    present = weights * occupancy(problem.chain, periods)
    # until_next[n, s]: what an ask in state s and the n periods after it are worth.
    until_next = np.cumsum(weights * review.rewards_after_asking(periods), axis=0)
    totals = np.empty(periods)
    for every in range(1, periods + 1):
        last = (periods - 1) // every * every
        totals[every - 1] = (present[:last:every] * until_next[every - 1]).sum()
        totals[every - 1] += (present[last] * until_next[periods - 1 - last]).sum()
    return float((present * best_reward(problem.choices, problem.population)).sum()) - totals


def _discounted_asks(problem: Problem, most: int) -> Floats:
    """(states, C from 0 to `most`): the expected number of asks, each weighted by its discount."""
    nth_visit = np.zeros((len(problem.states), most + 1))
    for period, visits in enumerate(early_visits(problem.chain, problem.horizon.periods, most)):
        nth_visit[:, 1:] += problem.horizon.weights[period] * visits
    return np.cumsum(nth_visit, axis=1)


def _least(regrets: Floats) -> int:
    return int((regrets <= regrets.min() + _SAME_REGRET).argmax())

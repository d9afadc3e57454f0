"""Find the best C for Algorithm 1, which asks C times in each market state and then stops.

Regret is a sum over states, and each state's part depends on its own C alone. Under inertia that is only
nearly so, and the best C by state is then played to see what it gives.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.algorithm_one import AlgorithmOne, Averaging
from roboadvise_cli.config.schema import Config
from roboadvise_cli.engines.monte_carlo import Recording
from roboadvise_cli.engines.simulation import Simulation
from roboadvise_cli.model.chain import early_visits, occupancy
from roboadvise_cli.model.expected import ask_reward, best_reward
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.runs.evaluation import evaluate
from roboadvise_cli.runs.tables import SAME_REGRET
from roboadvise_cli.studies.tune.outcomes import candidate_of, changed
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import NoExactValueError, note
from roboadvise_cli.support.progress import reporting

_FIRST_SEARCH = 12
_MOST_UNDER_CHANGE = 16
_LONG_RISE = 6


class CountCurves(NamedTuple):
    """The regret at each C that was tried."""

    regrets: Floats  # (states, C from 0): each state's part

    @property
    def best(self) -> int:
        return _least(self.regrets.sum(axis=0))

    @property
    def best_by_state(self) -> list[int]:
        return [_least(row) for row in self.regrets]


def count_curves(settings: Config) -> CountCurves:
    """Return the regret by C: exactly where that is possible, and else by simulation."""
    try:
        return CountCurves(_search(AlgorithmOne.of(settings).averaging))
    except NoExactValueError:
        columns: list[Floats] = []
        while len(columns) <= min(_MOST_UNDER_CHANGE, settings.simulation.length) and not _have_risen(
            columns
        ):
            columns.append(_simulated_by_state(changed(settings, "advisor", C=len(columns))))
        return CountCurves(np.array(columns).T)


def _have_risen(columns: list[Floats]) -> bool:
    """Return whether every state's regret has been above its least for several values of C."""
    return bool(columns) and max(map(_least, np.transpose(columns))) + _LONG_RISE < len(columns)


def _simulated_by_state(settings: Config) -> Floats:
    trials, group = settings.simulation.trials, [candidate_of("robo_advisor", settings)]
    return evaluate([group], trials, Recording(_regret_by_state))[0].tallies / trials


def _regret_by_state(simulation: Simulation, paths: Any) -> Floats:
    periods = paths.T.ravel()
    return np.bincount(periods["state"], periods["regret"], len(simulation.advisor.problem.states)).astype(
        float
    )


def _search(averaging: Averaging) -> Floats:
    """Try larger C until the asks alone cost more than the best found, which no larger C can undo."""
    problem = averaging.problem
    columns: list[Floats] = []
    settled, reason = False, "under change each further one takes ever longer"
    try:
        for floor, regrets in _each_count(averaging):
            columns.append(regrets)
            beaten = floor >= np.min(columns, axis=0) - SAME_REGRET
            settled = bool(beaten.all() and floor.sum() >= np.sum(columns, axis=1).min() - SAME_REGRET)
            if len(columns) > _FIRST_SEARCH and settled:
                break
            if problem.behaviour.change:
                # Change keeps the regret far above what the asks cost, so a long rise has to do instead.
                settled = _have_risen(columns)
                if settled or len(columns) > _MOST_UNDER_CHANGE:
                    break
    except NoExactValueError as error:
        if len(columns) < 2:
            raise
        reason = str(error)
    if not settled and len(columns) <= problem.horizon.periods:
        note(f"only C up to {len(columns) - 1} was tried, since {reason}; a larger one may be better")
    return np.array(columns).T


def _each_count(averaging: Averaging) -> Iterator[tuple[Floats, Floats]]:
    """Yield for C = 0, 1, ... each state's regret from its asks alone, and in all."""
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


def _discounted_asks(problem: Problem, most: int) -> Floats:
    """Return the expected number of asks, each weighted by its discount.

    The shape is (states, C from 0 to `most`).
    """
    nth_visit = np.zeros((len(problem.states), most + 1))
    for period, visits in enumerate(early_visits(problem.chain, problem.horizon.periods, most)):
        nth_visit[:, 1:] += problem.horizon.weights[period] * visits
    return np.cumsum(nth_visit, axis=1)


def _least(regrets: Floats) -> int:
    """Return the C with the least regret. Among equals it is the smallest."""
    return int((regrets <= regrets.min() + SAME_REGRET).argmax())

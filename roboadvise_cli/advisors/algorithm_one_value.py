"""Algorithm 1's expected rewards.

Actions do not move the market, so a period's expected reward is a sum over states of the chance of each
kind of visit times what such a visit is worth.
"""

from functools import lru_cache

import numpy as np

from roboadvise_cli.advisors.description import Expected
from roboadvise_cli.model.answer_sums import sum_of_answers
from roboadvise_cli.model.chain import Chain
from roboadvise_cli.model.expected import ask_reward
from roboadvise_cli.model.grids import nearest
from roboadvise_cli.model.investor import Population
from roboadvise_cli.model.mistakes import MistakeLaw
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.visits import early_visits, occupancy
from roboadvise_cli.support.arrays import Floats


def expected_play(problem: Problem) -> Expected:
    periods = problem.horizon.periods
    asking = _asking(problem.chain, periods, problem.C)
    holding = [
        hold_reward(problem, state, count) if count < periods else 0.0
        for state, count in enumerate(problem.C)
    ]
    rewards = asking * ask_reward(problem) + (occupancy(problem.chain, periods) - asking) * holding
    return Expected(rewards.sum(axis=1), asking.sum())


def hold_reward(problem: Problem, state: int, count: int) -> float:
    """The expected reward of one period in which Algorithm 1 invests on `count` answers."""
    parts = (problem.choices, problem.advisor_choices, problem.population, problem.mistakes[state])
    return _hold_reward(*parts, problem.correction, state, count)


@lru_cache(maxsize=8192)
def _hold_reward(
    choices: Choices,
    grid: Choices,
    population: Population,
    law: MistakeLaw,
    correction: float,
    state: int,
    count: int,
) -> float:
    truth = population.truth[state]
    if count == 0:
        return float(grid.utility(state, 0, float((truth * choices.theta).sum())))
    sums = sum_of_answers(law, choices.reading[state], truth, count)
    held = nearest(grid.theta, sums.values / count - correction)
    return float((sums.mass * grid.mean[state, held] - sums.moment * grid.dispersion[state, held]).sum())


@lru_cache(maxsize=128)
def _asking(chain: Chain, periods: int, counts: tuple[int, ...]) -> Floats:
    """(periods, states): the probability of being in the state with fewer than C earlier visits."""
    limit = np.array(counts)
    always = limit >= periods
    asking = occupancy(chain, periods) * always
    if most := int(limit[~always].max(initial=0)):
        counted = (np.arange(most) < limit[:, None]) & ~always[:, None]
        for period, visits in enumerate(early_visits(chain, periods, most)):
            asking[period] += (visits * counted).sum(axis=1)
    return asking

"""Expected rewards without sampling.

Actions do not move the market and each state has its own θ, so a period's expected reward is a sum over
states of the chance of each kind of visit times what such a visit is worth.
"""

from functools import lru_cache

import numpy as np

from roboadvise_cli.arrays import Floats
from roboadvise_cli.engines.answer_sums import sum_of_answers
from roboadvise_cli.engines.layout import as_vector
from roboadvise_cli.errors import NoExactValueError
from roboadvise_cli.model.chain import Chain
from roboadvise_cli.model.grids import nearest
from roboadvise_cli.model.investor import Population
from roboadvise_cli.model.mistakes import MistakeLaw
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.visits import early_visits, occupancy

EXACT_MODELS = ("omniscient", "robo_advisor", "investor_only", "optimal")


def exact_values(problem: Problem, model: str, by_period: bool = False) -> Floats:
    """One model's quantities, laid out as in `layout`. Raises `NoExactValueError` where it cannot."""
    horizon = problem.horizon
    present = occupancy(problem.chain, horizon.periods)
    best = (present * best_reward(problem)).sum(axis=1)
    if model == "omniscient":
        rewards, asks = best, 0.0
    elif model == "investor_only":
        rewards, asks = (present * ask_reward(problem)).sum(axis=1), float(horizon.periods)
    elif model == "robo_advisor":
        asking = _asking(problem.chain, horizon.periods, problem.C)
        holding = [
            hold_reward(problem, state, count) if count < horizon.periods else 0.0
            for state, count in enumerate(problem.C)
        ]
        rewards, asks = (
            (asking * ask_reward(problem) + (present - asking) * holding).sum(axis=1),
            asking.sum(),
        )
    elif model == "optimal":
        from roboadvise_cli.advisors.optimal_policy import expected_play

        rewards, asked = np.sum([expected_play(problem, state) for state in problem.states], axis=0)
        asks = asked.sum()
    else:
        raise NoExactValueError("it is only simulated")
    return as_vector(horizon, by_period, rewards * horizon.weights, (best - rewards) * horizon.weights, asks)


def best_reward(problem: Problem) -> Floats:
    """By state, the expected reward of one period with the best portfolio."""
    choices = problem.choices
    return np.asarray(
        (problem.population.truth * (choices.mean - choices.theta * choices.dispersion)).sum(axis=1)
    )


def ask_reward(problem: Problem) -> Floats:
    """By state, the expected reward of one period in which she chooses."""
    return _own_choice(problem.choices, problem.population, problem.mistakes) - problem.kappa


def hold_reward(problem: Problem, state: int, count: int) -> float:
    """The expected reward of one period in which Algorithm 1 invests on `count` answers."""
    parts = (problem.choices, problem.advisor_choices, problem.population, problem.mistakes[state])
    return _hold_reward(*parts, problem.correction, state, count)


@lru_cache(maxsize=64)
def _own_choice(choices: Choices, population: Population, laws: tuple[MistakeLaw, ...]) -> Floats:
    worth = [
        law.expected_utility(choices.mean[state], choices.dispersion[state]) for state, law in enumerate(laws)
    ]
    return np.asarray((population.truth * worth).sum(axis=1))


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

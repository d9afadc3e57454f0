"""Compute what a period is worth on average, where that does not depend on the advisor."""

from functools import lru_cache

import numpy as np

from roboadvise_cli.model.answers import AnswerLaw
from roboadvise_cli.model.chain import Chain, occupancy
from roboadvise_cli.model.investor import Population
from roboadvise_cli.model.offer import Offer
from roboadvise_cli.model.parameters import Solver
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, cached_arrays


def over_periods(chain: Chain, periods: int, by_state: Floats) -> Floats:
    """Return the expected reward, if a period in each state is worth this. The shape is (periods,)."""
    return np.asarray((occupancy(chain, periods) * by_state).sum(axis=1))


def best_rewards(problem: Problem) -> Floats:
    """Return the omniscient advisor's expected reward in each period, from which every regret is measured."""
    return _best_rewards(problem.chain, problem.horizon.periods, problem.choices, problem.population)


@cached_arrays
def _best_rewards(chain: Chain, periods: int, choices: Choices, population: Population) -> Floats:
    return over_periods(chain, periods, best_reward(choices, population))


def best_reward(choices: Choices, population: Population) -> Floats:
    """Return for each state the expected reward of one period with the best portfolio."""
    return np.asarray((population.truth * best_utility(choices, population)).sum(axis=1))


def best_utility(choices: Choices, population: Population) -> Floats:
    """Return what her best portfolio is worth to her. The shape is (states, profiles)."""
    return np.take_along_axis(choices.mean - choices.theta * choices.dispersion, population.true, axis=1)


def ask_reward(problem: Problem) -> Floats:
    """Return for each state the expected reward of one period in which she chooses."""
    problem.require_exact(Solver.EXACT)
    return _own_choice(problem.offer, problem.population, problem.mistakes) - problem.kappa


@lru_cache(maxsize=64)
def _own_choice(offer: Offer, population: Population, laws: tuple[AnswerLaw, ...]) -> Floats:
    worth = [
        law.expected_utility(offer.mean[state], offer.dispersion[state]) for state, law in enumerate(laws)
    ]
    return np.asarray((population.truth * worth).sum(axis=1))

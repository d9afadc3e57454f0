"""Algorithm 1's expected rewards.

Actions do not move the market, so a period's expected reward is a sum over states of the chance of each
kind of visit times what such a visit is worth.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.description import Expected
from roboadvise_cli.model.answer_sums import sum_of_answers
from roboadvise_cli.model.answers import AnswerLaw
from roboadvise_cli.model.chain import Chain
from roboadvise_cli.model.expected import ask_reward
from roboadvise_cli.model.grids import nearest
from roboadvise_cli.model.investor import Population
from roboadvise_cli.model.offer import Offer
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.visits import (
    delayed,
    early_visits,
    first_visit,
    occupancy,
    return_probabilities,
    unchanged,
)
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.caching import cached_arrays
from roboadvise_cli.support.errors import NoExactValueError

_NEGLIGIBLE = 1e-14
_MOST_TIMING_CELLS = 3e7


class Averaging(NamedTuple):
    """Investing on her average answer, less the correction and rounded to this grid."""

    problem: Problem
    grid: Choices
    correction: float

    def hold_reward(self, state: int, count: int) -> float:
        """The expected reward of a period in which it invests on `count` answers, if she never changes."""
        return float(self._worth(state, count, 0)[0, 0])

    def lost_to_change(self, state: int, count: int) -> Floats:
        """(periods,): what her changing takes off the expected reward of holding in this state."""
        chain, periods, change = self.problem.chain, self.problem.horizon.periods, self.problem.change
        if not change or not 0 < count < periods:
            return np.zeros(periods)
        timing = _last_answer(chain, periods, change, state, count)
        lost = self.hold_reward(state, count) - self._worth(state, count, len(timing) - 1)
        if_kept, if_changed = np.einsum("kc,ct->kt", lost, timing)
        back = return_probabilities(chain, periods)[:, state]
        kept = unchanged(change, periods)
        return delayed(if_kept, back * kept) + delayed(if_changed, back * (1 - kept))

    def _worth(self, state: int, count: int, changes: int) -> Floats:
        """Cached on just what holding depends on, so that points of a sweep can share it."""
        parts = self.problem.offer, self.grid, self.problem.population, self.problem.mistakes[state]
        return _worth(*parts, self.correction, state, count, changes)


def expected_play(averaging: Averaging, counts: tuple[int, ...]) -> Expected:
    problem, periods = averaging.problem, averaging.problem.horizon.periods
    asking = _asking(problem.chain, periods, counts)
    rewards = asking * ask_reward(problem)
    later = occupancy(problem.chain, periods) - asking
    for state, count in enumerate(counts):
        if count < periods:
            rewards[:, state] += later[:, state] * averaging.hold_reward(state, count)
            if problem.change:
                rewards[:, state] -= averaging.lost_to_change(state, count)
    return Expected(rewards.sum(axis=1), asking.sum(axis=1))


@lru_cache(maxsize=8192)
def _worth(
    offer: Offer,
    grid: Choices,
    population: Population,
    law: AnswerLaw,
    correction: float,
    state: int,
    count: int,
    changes: int,
) -> Floats:
    """(2, changes + 1): what it holds is worth to her who answered last, and to one drawn afresh.

    Each is the average over the ways in which so many changes can fall among the answers.
    """
    truth = population.truth[state]
    usual_theta = float((truth * law.theta).sum())
    if count == 0:
        return np.full((2, 1), grid.utility(state, 0, usual_theta))
    sums = sum_of_answers(law, offer.reading[state], truth, count, changes)
    held = nearest(grid.theta, sums.values / count - correction)
    gains, risks = sums.mass * grid.mean[state, held], grid.dispersion[state, held]
    worth = np.array([gains - sums.moment * risks, gains - usual_theta * sums.mass * risks]).sum(axis=2)
    return np.asarray(worth / _placings(count, changes))


@cached_arrays
def _last_answer(chain: Chain, periods: int, change: float, state: int, count: int) -> Floats:
    """(changes, periods): the chance that her last answer comes then, so many changes after her first."""
    if count**2 * periods > _MOST_TIMING_CELLS:
        raise NoExactValueError(f"following her changes over {count:,} answers is too large")
    back = return_probabilities(chain, periods, True)[:, state]
    kept = unchanged(change, periods)
    timing = first_visit(chain, periods)[None, :, state]
    for _ in range(count - 1):
        staying = delayed(timing, back * kept)
        changing = delayed(timing, back * (1 - kept))
        timing = np.pad(staying, ((0, 1), (0, 0))) + np.pad(changing, ((1, 0), (0, 0)))
    return timing[: max(np.flatnonzero(timing.sum(axis=1) > _NEGLIGIBLE), default=0) + 1]


def _placings(count: int, changes: int) -> Floats:
    return np.array([float(math.comb(count - 1, some)) for some in range(changes + 1)])


@cached_arrays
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

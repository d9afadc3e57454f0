"""The paper's Algorithm 1, which asks C times in each state and then acts on the average
answer.

Actions do not move the market, so a period's expected reward is a sum over states of the chance of each
kind of visit times what such a visit is worth.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.description import Advisor, Description, Expected
from roboadvise_cli.advisors.policy import Assessment, Decisions, first_reason
from roboadvise_cli.config.values import per_state
from roboadvise_cli.model.answer_sums import sum_of_answers
from roboadvise_cli.model.answers import AnswerLaw
from roboadvise_cli.model.behaviour import Behaviour, survival_by_gap
from roboadvise_cli.model.chain import (
    Chain,
    delayed,
    early_visits,
    first_visit,
    occupancy,
    return_probabilities,
)
from roboadvise_cli.model.events import NO_ANSWER, Event, Histories
from roboadvise_cli.model.expected import ask_reward
from roboadvise_cli.model.grids import Rounding, nearest, round_to_grid
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.investor import Population
from roboadvise_cli.model.offer import Offer
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Flags, Floats, Ints, Texts, cached_arrays
from roboadvise_cli.support.errors import NoExactValueError
from roboadvise_cli.support.jit import compile_inline

_NEGLIGIBLE = 1e-14
_MOST_TIMING_CELLS = 3e7


class Averaging(NamedTuple):
    """Values investing on her average answer, less the correction and rounded to this grid."""

    problem: Problem
    grid: Choices
    correction: float

    def hold_reward(self, state: int, count: int) -> float:
        """Return the expected reward of a period in which it invests on `count` answers, if she never
        changes.
        """
        return float(self._worth(state, count, 0)[0, 0])

    def lost_to_change(self, state: int, count: int) -> Floats:
        """Return what her changing takes off the expected reward of holding in this state.

        The shape is (periods,).
        """
        chain, periods, behaviour = self.problem.chain, self.problem.horizon.periods, self.problem.behaviour
        if not behaviour.change or not 0 < count < periods:
            return np.zeros(periods)
        timing = _last_answer(chain, periods, behaviour, state, count)
        lost = self.hold_reward(state, count) - self._worth(state, count, len(timing) - 1)
        if_unchanged, if_changed = lost @ timing
        back = return_probabilities(chain, periods)[:, state]
        survival = survival_by_gap(behaviour, periods)
        return delayed(if_unchanged, back * survival) + delayed(if_changed, back * (1 - survival))

    def _worth(self, state: int, count: int, changes: int) -> Floats:
        """Return the module's `_worth` for this state.

        It is cached on its inputs alone, so a sweep shares it.
        """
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
            if problem.behaviour.change:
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
    """Return the utility of its portfolio, if she has not changed since her last answer and if she has.

    The shape is (2, changes + 1).

    Each is the average over the ways in which so many changes can fall among the answers.
    """
    truth = population.truth[state]
    prior_mean_theta = float((truth * law.theta).sum())
    if count == 0:
        return np.full((2, 1), grid.utility(state, 0, prior_mean_theta))
    sums = sum_of_answers(law, offer.reading[state], truth, count, changes)
    held = nearest(grid.theta, sums.values / count - correction)
    gains, risks = sums.mass * grid.mean[state, held], grid.dispersion[state, held]
    worth = np.array([gains - sums.moment * risks, gains - prior_mean_theta * sums.mass * risks]).sum(axis=2)
    return np.asarray(worth / _placings(count, changes))


@cached_arrays
def _last_answer(chain: Chain, periods: int, behaviour: Behaviour, state: int, count: int) -> Floats:
    """Return the chance that her last answer comes then, so many changes after her first.

    The shape is (changes, periods).
    """
    if count**2 * periods > _MOST_TIMING_CELLS:
        raise NoExactValueError(f"following her changes over {count:,} answers is too large")
    back = return_probabilities(chain, periods, True)[:, state]
    survival = survival_by_gap(behaviour, periods)
    timing = first_visit(chain, periods)[None, :, state]
    for _ in range(count - 1):
        staying = delayed(timing, back * survival)
        changing = delayed(timing, back * (1 - survival))
        timing = np.pad(staying, ((0, 1), (0, 0))) + np.pad(changing, ((1, 0), (0, 0)))
    return timing[: max(np.flatnonzero(timing.sum(axis=1) > _NEGLIGIBLE), default=0) + 1]


def _placings(count: int, changes: int) -> Floats:
    return np.array([float(math.comb(count - 1, some)) for some in range(changes + 1)])


@cached_arrays
def _asking(chain: Chain, periods: int, counts: tuple[int, ...]) -> Floats:
    """Return the probability of being in the state with fewer than C earlier visits.

    The shape is (periods, states).
    """
    limit = np.array(counts)
    always = limit >= periods
    asking = occupancy(chain, periods) * always
    if most := int(limit[~always].max(initial=0)):
        counted = (np.arange(most) < limit[:, None]) & ~always[:, None]
        for period, visits in enumerate(early_visits(chain, periods, most)):
            asking[period] += (visits * counted).sum(axis=1)
    return asking


class Rule(NamedTuple):
    C: Ints  # (states,)
    reading: Floats  # (states, answers)
    correction: float
    rounding: Rounding


@compile_inline
def estimate(rule: Rule, count: int, total: float) -> int:
    """Return the grid index acted on after `count` answers whose readings sum to `total`."""
    # With no answers the estimate is still its initial 0, which rounds to the least θ.
    return round_to_grid(rule.rounding, total / count - rule.correction if count else 0.0)


class AverageAnswer(NamedTuple):
    rule: Rule
    counts: Ints  # (clients, states), as are the totals of her readings
    totals: Floats

    def start(self, client: int, seed: int) -> None:
        for state in range(len(self.rule.C)):
            self.counts[client, state] = self.totals[client, state] = 0

    def next_ask(self, client: int, state: int, period: float) -> float:
        return period if self.counts[client, state] < self.rule.C[state] else NEVER

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        return estimate(self.rule, self.counts[client, state], self.totals[client, state]), NEVER

    def age_by(self, client: int, periods: float) -> None:
        pass

    def hear(self, client: int, event: Event) -> None:
        if event.answer != NO_ANSWER:
            self.counts[client, event.state] += 1
            self.totals[client, event.state] += self.rule.reading[event.state, event.answer]


@dataclass(frozen=True, eq=False)
class AlgorithmOne(Advisor):
    C: int | dict[str, int]
    xi: float | None
    correction: float
    depends_on_kappa = False

    @property
    def portfolios(self) -> Choices:
        return self.problem.grid(self.xi)

    @property
    def counts(self) -> tuple[int, ...]:
        """Return C for each state."""
        return per_state(self.C, self.problem.chain.names)

    @cached_property
    def rule(self) -> Rule:
        counts = np.array(self.counts, dtype=np.int64)
        return Rule(counts, self.problem.offer.reading, self.correction, self.portfolios.rounding)

    @property
    def averaging(self) -> Averaging:
        return Averaging(self.problem, self.portfolios, self.correction)

    @property
    def repeats_ignored_requests(self) -> bool:
        return True

    def policy(self, clients: int) -> AverageAnswer:
        shape = (clients, len(self.rule.C))
        return AverageAnswer(self.rule, np.empty(shape, np.int64), np.empty(shape))

    def expected(self) -> Expected:
        return expected_play(self.averaging, self.counts)

    def assess(self, histories: Histories, state: int, found: Decisions, intervals: bool) -> Assessment:
        events, here = histories.events, histories.answered & (histories.events.state == state)
        counts = histories.tally(here)
        totals = histories.reduce(np.add, self.rule.reading[state, events.answer], here, 0.0)
        return Assessment(
            np.where((found.wait == 0) & (counts == 0), np.nan, self.portfolios.theta[found.held]),
            {"average": np.where(counts == 0, np.nan, totals / np.maximum(counts, 1))},
        )

    def reasons(self, histories: Histories, state: int, asks: Flags) -> Texts:
        here = histories.answered & (histories.events.state == state)
        reasons = {
            f"We need more answers from you in a market like this, {self.counts[state]} in all": asks,
            "We do not ask in a market like this": histories.latest(here) < 0,
        }
        return first_reason(reasons, "This follows the average of your answers in a market like this")


DESCRIPTION = Description(
    "robo_advisor", "Robo-advisor", AlgorithmOne, look={"color": "#1b8a3c", "linestyle": "-", "marker": "o"}
)

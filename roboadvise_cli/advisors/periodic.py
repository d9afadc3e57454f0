"""`periodic`, the regular review.

It asks at a fixed interval and acts on the latest answer.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.description import Advisor, Description, Expected
from roboadvise_cli.advisors.policy import (
    Assessment,
    Decisions,
    Schedule,
    age_by,
    first_reason,
    hear,
    new_schedule,
    next_ask,
    start,
)
from roboadvise_cli.model.behaviour import survival_by_gap
from roboadvise_cli.model.belief import mix_with_prior
from roboadvise_cli.model.chain import Chain, occupancy
from roboadvise_cli.model.events import NO_ANSWER, Event, Histories
from roboadvise_cli.model.expected import ask_reward
from roboadvise_cli.model.grids import Rounding, nearest, round_to_grid
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.support.arrays import Flags, Floats, Ints, Texts
from roboadvise_cli.support.errors import NoExactValueError

_MOST_WORK = 3e10
_CELLS_AT_ONCE = 2**16


class LatestAnswer(NamedTuple):
    schedule: Schedule
    reading: Floats  # (states, answers)
    rounding: Rounding
    rescaling: Floats  # (state asked in, state now)
    prior_mean: float  # the average client's θ in the first state, for one who has never answered
    theta: Floats  # (clients,): read from her latest answer
    asked_in: Ints

    def start(self, client: int, seed: int) -> None:
        start(self.schedule, client, seed)
        self.theta[client], self.asked_in[client] = self.prior_mean, 0

    def next_ask(self, client: int, state: int, period: float) -> float:
        return next_ask(self.schedule, client, state, period)

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        return round_to_grid(
            self.rounding, self.theta[client] * self.rescaling[self.asked_in[client], state]
        ), NEVER

    def age_by(self, client: int, periods: float) -> None:
        age_by(self.schedule, client, periods)

    def hear(self, client: int, event: Event) -> None:
        hear(self.schedule, client, event)
        if event.answer != NO_ANSWER:
            self.theta[client], self.asked_in[client] = self.reading[event.state, event.answer], event.state


@dataclass(frozen=True, eq=False)
class Periodic(Advisor):
    every: int
    xi: float | None
    depends_on_kappa = False

    @property
    def portfolios(self) -> Choices:
        return self.problem.grid(self.xi)

    @property
    def uses_dates(self) -> bool:
        return True

    @property
    def rescaling(self) -> Floats:
        """Return the factor that carries a θ from one state to another.

        The shape is (state asked in, state now).
        """
        scale = np.array(self.problem.population.scale)
        return np.asarray(scale / scale[:, None])

    def policy(self, clients: int) -> LatestAnswer:
        prior_mean = float(self.problem.population.prior_mean_theta[0])
        rule = self.problem.offer.reading, self.portfolios.rounding, self.rescaling, prior_mean
        return LatestAnswer(
            new_schedule(self.every, clients), *rule, np.empty(clients), np.empty(clients, np.uint32)
        )

    def assess(self, histories: Histories, state: int, found: Decisions, intervals: bool) -> Assessment:
        is_new = histories.latest(histories.answered) < 0
        return Assessment(np.where(is_new, np.nan, self.portfolios.theta[found.held]), {})

    def reasons(self, histories: Histories, state: int, asks: Flags) -> Texts:
        is_new = histories.latest(histories.answered) < 0
        reasons = {"We have no answer from you yet": is_new, "Your regular review is due": asks}
        return first_reason(reasons, "This follows your latest answer")

    def expected(self) -> Expected:
        periods = self.problem.horizon.periods
        at_asks = occupancy(self.problem.chain, periods)[:: self.every]
        after = self.rewards_after_asking(min(self.every, periods))
        asks = (np.arange(periods) % self.every == 0).astype(float)
        return Expected((at_asks @ after.T).ravel()[:periods], asks)

    def rewards_after_asking(self, count: int) -> Floats:
        """Return the expected reward 0, 1, ... periods after an ask in each state.

        The shape is (count, states).
        """
        transitions, when_asked = self.problem.chain.transitions, ask_reward(self.problem)
        if count * len(transitions) ** 3 > _MOST_WORK:
            raise NoExactValueError(f"following {len(transitions)} states for {count:,} periods is too large")
        worth, size = self._worth(), max(_CELLS_AT_ONCE // len(transitions) ** 2, 1)
        parts = np.zeros((count, 2, len(transitions)))
        for first in range(1, count, size):
            powers = _powers(self.problem.chain, first, min(size, count - first), size)
            parts[first : first + size] = (powers[:, None] * worth).sum(axis=3)
        survival = survival_by_gap(self.problem.behaviour, count)[:, None]
        rewards = np.asarray(mix_with_prior(parts[:, 0], parts[:, 1], survival))
        rewards[0] = when_asked
        return rewards

    def _worth(self) -> Floats:
        """Return the utility of acting on an answer, if she is unchanged and if she has changed.

        The shape is (2, state asked in, state now).
        """
        population, grid = self.problem.population, self.portfolios
        prior_mean_theta = population.mean_theta
        worth = np.empty((2, len(prior_mean_theta), len(prior_mean_theta)))
        states = np.arange(len(prior_mean_theta))[:, None]
        for asked, law in enumerate(self.problem.mistakes):
            held = (
                states,
                nearest(grid.theta, self.rescaling[asked, :, None] * self.problem.offer.reading[asked]),
            )
            truth, informed = population.truth[asked], population.group == population.group[asked]
            mass = truth @ law.matrix
            moments = np.array([prior_mean_theta[:, None] * mass] * 2)
            moments[0, informed] = (truth * population.values[informed]) @ law.matrix
            worth[:, asked] = (mass * grid.mean[held] - moments * grid.dispersion[held]).sum(axis=2)
        return worth


@lru_cache(maxsize=2)
def _powers(chain: Chain, first: int, count: int, size: int) -> Floats:
    """Return so many powers of the transitions, from the power `first`. Ask for blocks of `size` in order."""
    powers = [np.eye(len(chain.names)) if first == 1 else _powers(chain, first - size, size, size)[-1]]
    for _ in range(count):
        powers.append(powers[-1] @ chain.transitions)
    return np.array(powers[1:])


DESCRIPTION = Description(
    "periodic",
    "Periodic review",
    Periodic,
    look={"color": "#8c510a", "linestyle": (0, (4.5, 2)), "marker": "p", "markersize": 6},
)

"""`never`, which sends no requests.

It holds what is best for the average client, and learns from any answer that she volunteers.
"""

from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.assessment import assess
from roboadvise_cli.advisors.description import Description, Expected, Informed
from roboadvise_cli.advisors.memory import new_filter
from roboadvise_cli.advisors.policy import Assessment, Decisions, Policy
from roboadvise_cli.model.events import Event, Histories
from roboadvise_cli.model.expected import over_periods
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.parameters import Solver, obstacle
from roboadvise_cli.support.arrays import Flags, Ints, Texts
from roboadvise_cli.support.errors import NoExactValueError


class FixedPortfolios(NamedTuple):
    held: Ints  # (states,)

    def start(self, client: int, seed: int) -> None:
        pass

    def next_ask(self, client: int, state: int, period: float) -> float:
        return NEVER

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        return self.held[state], NEVER

    def age_by(self, client: int, periods: float) -> None:
        pass

    def hear(self, client: int, event: Event) -> None:
        pass


class Never(Informed):
    depends_on_kappa = False

    @property
    def uses_dates(self) -> bool:
        return self._listens

    @property
    def memory(self) -> int:
        return self.problem.population.size if self._listens else 1

    def policy(self, clients: int) -> Policy:
        return new_filter(self.believed, clients) if self._listens else FixedPortfolios(self._for_the_average)

    def expected(self) -> Expected:
        problem, periods = self.problem, self.problem.horizon.periods
        problem.require_exact(Solver.SILENCE)
        if problem.hidden:
            raise NoExactValueError(obstacle("advisor.sees"))
        states = np.array(problem.states)
        worth = problem.grid(None).utility(states, self._for_the_average, problem.population.mean_theta)
        return Expected(over_periods(problem.chain, periods, worth), np.zeros(periods))

    def assess(self, histories: Histories, state: int, found: Decisions, intervals: bool) -> Assessment:
        if self._listens:
            return assess(self.believed, histories, state, intervals=False)
        return Assessment(np.full(len(found.held), self.believed.population.mean_theta[state]), {})

    def reasons(self, histories: Histories, state: int, asks: Flags) -> Texts:
        words = (
            "This suits you best by all your answers" if self._listens else "This suits our average client"
        )
        return np.full(len(asks), words, object)

    @property
    def _listens(self) -> bool:
        """Return whether she may say anything unasked."""
        return not self.problem.suits(Solver.SILENCE)

    @property
    def _for_the_average(self) -> Ints:
        prior_mean = self.believed.population.mean_theta
        return np.array([self.believed.choices.best_for(*pair) for pair in enumerate(prior_mean)])


DESCRIPTION = Description(
    "never", "Never ask", Never, look={"color": "#777777", "linestyle": (0, (1, 1)), "marker": "d"}
)

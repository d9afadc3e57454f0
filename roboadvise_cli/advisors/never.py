"""The simplest rival: never ask, and hold what is best for the average client."""

from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.description import Description, Expected, Informed
from roboadvise_cli.advisors.policy import Decisions, Explanation
from roboadvise_cli.model.events import Event, Events
from roboadvise_cli.model.expected import over_periods
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.traits import INDEPENDENT_ANSWERS
from roboadvise_cli.support.arrays import Ints
from roboadvise_cli.support.tabular import Coded


class FixedPortfolios(NamedTuple):
    held: Ints  # (states,)

    def start(self, client: int, seed: int) -> None:
        pass

    def next_ask(self, client: int, state: int, period: float) -> float:
        return NEVER

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        return self.held[state], NEVER

    def hear(self, client: int, event: Event) -> None:
        pass


class Never(Informed):
    weighs_kappa = False

    def policy(self, clients: int, answers: int) -> FixedPortfolios:
        usual = self.believed.population.mean_theta
        return FixedPortfolios(np.array([self.portfolios.best_for(*pair) for pair in enumerate(usual)]))

    def expected(self) -> Expected:
        problem, periods = self.problem, self.problem.horizon.periods
        problem.require(INDEPENDENT_ANSWERS | {"inertia"})
        states, held = np.array(problem.states), self.policy(1, 0).held
        worth = self.portfolios.utility(states, held, problem.population.mean_theta)
        return Expected(over_periods(problem.chain, periods, worth), np.zeros(periods))

    def explain(self, log: Events, state: int, found: Decisions) -> Explanation:
        theta = np.full(len(found.held), self.believed.population.mean_theta[state])
        return Explanation(theta, Coded(["This suits our average client"], 0 * found.held), {})


DESCRIPTION = Description(
    "never", "Never ask", Never, look={"color": "#777777", "linestyle": (0, (1, 1)), "marker": "d"}
)

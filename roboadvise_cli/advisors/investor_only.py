"""The investor alone, who chooses for herself and pays κ in every period."""

import numpy as np

from roboadvise_cli.advisors.description import Advisor, Description, Expected
from roboadvise_cli.advisors.periodic import Periodic
from roboadvise_cli.advisors.policy import Policy
from roboadvise_cli.model.expected import ask_reward, over_periods


class InvestorOnly(Advisor):
    depends_on_kappa = False
    benchmark = True

    def policy(self, clients: int) -> Policy:
        return Periodic(self.problem, every=1, xi=None).policy(clients)

    def expected(self) -> Expected:
        periods = self.problem.horizon.periods
        return Expected(over_periods(self.problem.chain, periods, ask_reward(self.problem)), np.ones(periods))


DESCRIPTION = Description(
    "investor_only", "Investor only", InvestorOnly, look={"color": "#2166ac", "linestyle": ":", "marker": "s"}
)

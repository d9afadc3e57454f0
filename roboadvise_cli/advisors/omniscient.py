"""The omniscient advisor, the benchmark that knows her true θ and never asks."""

from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.description import Advisor, Description, Expected
from roboadvise_cli.model.events import Event
from roboadvise_cli.model.expected import best_rewards
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.parameters import Solver
from roboadvise_cli.support.arrays import Ints


class KnownTheta(NamedTuple):
    """The policy that holds the best portfolio of her true θ. `policy.Policy` describes its methods.

    No other policy may see her θ. As the description below says `knows_theta`, the simulation replaces
    `true` with the array in which it keeps each client's θ up to date.
    """

    true: Ints  # (clients,): her θ as an index into Θ

    def start(self, client: int, seed: int) -> None:
        pass

    def next_ask(self, client: int, state: int, period: float) -> float:
        return NEVER

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        # The portfolio has no date of expiry: the loop asks for it again whenever the state or her θ changes.
        return self.true[client], NEVER

    def hear(self, client: int, event: Event) -> None:
        pass


class Omniscient(Advisor):
    """Regret is measured against this advisor, so its own is zero."""

    depends_on_kappa = False
    benchmark = True

    def policy(self, clients: int) -> KnownTheta:
        return KnownTheta(np.zeros(clients, np.uint32))

    def expected(self) -> Expected:
        self.problem.require_exact(Solver.SILENCE)
        no_asks = np.zeros(self.problem.horizon.periods)
        return Expected(best_rewards(self.problem), no_asks)


DESCRIPTION = Description(
    "omniscient",
    "Omniscient",
    Omniscient,
    look={"color": "#b2182b", "linestyle": "--", "marker": ""},
    knows_theta=True,
)

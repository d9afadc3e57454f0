"""This module defines the omniscient advisor, the benchmark that knows her true θ and never asks."""

from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.description import Advisor, Description, Expected
from roboadvise_cli.model.events import Event
from roboadvise_cli.model.expected import best_rewards
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.parameters import Solver
from roboadvise_cli.support.arrays import Ints


class KnownTheta(NamedTuple):
    true: Ints  # (clients,): her θ as an index into Θ. The loop puts its own array here

    def start(self, client: int, seed: int) -> None:
        pass

    def next_ask(self, client: int, state: int, period: float) -> float:
        return NEVER

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        return self.true[client], NEVER  # the loop comes back whenever she changes

    def hear(self, client: int, event: Event) -> None:
        pass


class Omniscient(Advisor):
    depends_on_kappa = False
    benchmark = True

    def policy(self, clients: int, answers: int) -> KnownTheta:
        return KnownTheta(np.zeros(clients, np.uint32))

    def expected(self) -> Expected:
        self.problem.require_exact(Solver.SILENCE)
        return Expected(best_rewards(self.problem), np.zeros(self.problem.horizon.periods))


DESCRIPTION = Description(
    "omniscient",
    "Omniscient",
    Omniscient,
    look={"color": "#b2182b", "linestyle": "--", "marker": ""},
    knows_theta=True,
)

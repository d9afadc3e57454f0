"""A policy: an advisor's rule, with its memory of each client that it is serving.

The period loop and `advise` both drive a policy through these four methods, so each rule is written once. A
policy is a named tuple of arrays, and numba compiles its methods. It learns of her through `hear` alone.
"""

from typing import NamedTuple, Protocol

import numpy as np

from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.jit import method


class Policy(Protocol):
    """`client` numbers a place in the policy's memory. A log can put an answer between two periods."""

    @method
    def start(self, client: int, seed: int) -> None:
        """Take on a new client. `seed` is for the policy's own random numbers."""

    @method
    def next_ask(self, client: int, state: int, period: float) -> float:
        """It asks now unless this is after `period`; and else not before then, while the state lasts."""

    @method
    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        """The column of the advisor's portfolios to hold, and the period in which that may next change."""

    @method
    def hear(self, client: int, state: int, period: float, answer: int) -> None:
        """Learn her answer, which is a column of the offer."""


class Schedule(NamedTuple):
    """The part of a policy that asks at the start, and then whenever her last answer is `gap` periods old."""

    gap: int
    asked: Floats  # (clients,)

    def start(self, client: int, seed: int) -> None:
        self.asked[client] = -NEVER

    def next_ask(self, client: int, state: int, period: float) -> float:
        return float(self.asked[client] + self.gap)

    def hear(self, client: int, state: int, period: float, answer: int) -> None:
        self.asked[client] = period


def new_schedule(gap: int | None, clients: int) -> Schedule:
    """With no gap, it never asks."""
    return Schedule(gap or 3 * NEVER, np.empty(clients))

"""A policy: an advisor's rule, with its memory of each client that it is serving.

The period loop and `advise` both drive a policy through these four methods, so each rule is written once. A
policy is a named tuple of arrays, and numba compiles its methods. It learns of her through `hear` alone.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from roboadvise_cli.model.events import Event, Events
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.jit import for_rows, helper, kernel, method, unsigned
from roboadvise_cli.support.tabular import Coded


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
    def hear(self, client: int, event: Event) -> None:
        """Learn of a contact with her."""


class Schedule(NamedTuple):
    """The part of a policy that asks at the start, and then `gap` periods after the last contact."""

    gap: int
    asked: Floats  # (clients,)

    def start(self, client: int, seed: int) -> None:
        self.asked[client] = -NEVER

    def next_ask(self, client: int, state: int, period: float) -> float:
        return float(self.asked[client] + self.gap)

    def hear(self, client: int, event: Event) -> None:
        self.asked[client] = event.period


def new_schedule(gap: int | None, clients: int) -> Schedule:
    """With no gap, it never asks."""
    return Schedule(gap or 3 * NEVER, np.empty(clients))


class Decisions(NamedTuple):
    """One entry a client."""

    wait: Floats  # periods until she is asked, if the state lasts: 0 for now, and infinite for never
    held: Ints  # what to hold until then: a column of the advisor's portfolios


class Explanation(NamedTuple):
    """One entry a client. Not a number where there is no value."""

    theta: Floats
    reason: Coded  # in words that can be read to her
    columns: dict[str, Floats]  # the advisor's own
    means: tuple[Floats, Floats] | None = None  # under a belief: of her best weight, and of a fresh answer


def first_reason(reasons: dict[str, Flags], otherwise: str) -> Coded:
    """For each client, the first of these that holds."""
    numbers = np.select(list(reasons.values()), list(range(len(reasons))), len(reasons))
    return Coded([*reasons, otherwise], numbers)


def decisions_after(policy: Policy, log: Events, state: int, period: int, compiled: bool = True) -> Decisions:
    """The policy needs room for one client, and for all the log's answers. Some work only if `compiled`."""
    found = Decisions(np.empty(len(log.starts) - 1), np.empty(len(log.starts) - 1, np.int64))
    (_decide if compiled else for_rows(_decide, len(log.state)))(
        policy, log, unsigned(state), float(period), found
    )
    return found


@helper
def recall(policy: Any, log: Events, client: int, period: float) -> None:
    """Tell a policy, or a part of one, one client's events, as those of its client 0. The log's period 0 is
    this `period`.
    """
    policy.start(0, 0)
    for row in range(log.starts[client], log.starts[client + 1]):
        policy.hear(0, Event(log.state[row], period + log.period[row], log.asked[row], log.answer[row]))


@kernel
def _decide(policy: Policy, log: Events, state: int, period: float, found: Decisions) -> None:
    for client in range(len(found.wait)):
        recall(policy, log, client, period)
        found.held[client] = policy.hold(0, state, period)[0]
        when = period
        while when < NEVER:
            due = policy.next_ask(0, state, when)
            if due <= when:
                break
            when = due
        found.wait[client] = when - period if when < NEVER / 2 else np.inf

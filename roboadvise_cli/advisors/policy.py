"""A policy: an advisor's rule, with its memory of each client that it serves.

The period loop and `advise` both drive a policy through these four methods, so each rule is written once. A
policy is a named tuple of arrays, and numba compiles its methods, which compiled code calls as
`hear(policy, ...)` and so on. It learns of her through `hear` alone.

An advisor's portfolios are a table with a row for each market state, so a *column* names one portfolio.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from roboadvise_cli.model.events import Event, Histories
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.support.arrays import Flags, Floats, Ints, Texts
from roboadvise_cli.support.jit import (
    as_uint32,
    compile_cached,
    compile_inline,
    generic,
)


class Policy(Protocol):
    """Decides when to ask and what to hold.

    `client` indexes its memory. A log can put an answer between two periods.
    """

    def start(self, client: int, seed: int) -> None:
        """Take on a new client. `seed` is for the policy's own random numbers."""

    def next_ask(self, client: int, state: int, period: float) -> float:
        """Return the earliest period in which the policy may ask, if the state lasts.

        At or before `period` means now.
        """

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        """Return the column of the advisor's portfolios to hold, and the period in which that may next
        change.
        """

    def hear(self, client: int, event: Event) -> None:
        """Learn of a contact with her."""


class AdvisingPolicy(Policy, Protocol):
    """A policy that can also follow a real log."""

    def age_by(self, client: int, periods: float) -> None:
        """Move every contact that it remembers so many periods into the past."""


start = generic(Policy.start)
next_ask = generic(Policy.next_ask)
hold = generic(Policy.hold)
hear = generic(Policy.hear)
age_by = generic(AdvisingPolicy.age_by)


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

    def age_by(self, client: int, periods: float) -> None:
        self.asked[client] -= periods


def new_schedule(gap: int | None, clients: int) -> Schedule:
    """Return a schedule for so many clients. With no gap, it never asks."""
    return Schedule(gap or 3 * NEVER, np.empty(clients))


class Decisions(NamedTuple):
    """What a policy does after each history."""

    wait: Floats  # periods until she is asked, if the state lasts: 0 for now, and infinite for never
    held: Ints  # what to hold until then: a column of the advisor's portfolios


class Assessment(NamedTuple):
    """What an advisor makes of each history. An entry is NaN where there is no value."""

    theta: Floats
    columns: dict[str, Floats]  # the advisor's own columns of the advice
    mean_answer: Floats | None = None  # of a fresh one, under a belief


def first_reason(reasons: dict[str, Flags], otherwise: str) -> Texts:
    """Return for each client the first of these reasons that applies."""
    first = np.select(list(reasons.values()), list(range(len(reasons))), len(reasons))
    return np.asarray(np.array([*reasons, otherwise], object)[first])


def decisions_after(policy: Policy, histories: Histories, state: int, period: int) -> Decisions:
    """Return what the policy does after each history, in this state and this period of the horizon.

    The policy needs room for one client.
    """
    found = Decisions(np.empty(len(histories.first)), np.empty(len(histories.first), np.int64))
    _decide(policy, histories, as_uint32(state), float(period), found)
    return found


@compile_inline
def recall(policy: Any, histories: Histories, index: int, period: float) -> None:
    """Tell a policy one history, as that of its client 0, such that the history's present is `period`.

    Call it for each history in turn. One that continues the one before only adds its new events.
    """
    events, first, stop = histories.events, histories.first[index], histories.stop[index]
    if index and histories.first[index - 1] == first < histories.stop[index - 1] <= stop:
        age_by(policy, 0, histories.now[index] - histories.now[index - 1])
        first = histories.stop[index - 1]
    else:
        start(policy, 0, 0)
    for row in range(first, stop):
        when = period + (events.period[row] - histories.now[index])
        hear(policy, 0, Event(events.state[row], when, events.asked[row], events.answer[row]))


@compile_cached
def _decide(policy: Policy, histories: Histories, state: int, period: float, found: Decisions) -> None:
    for client in range(len(found.wait)):
        recall(policy, histories, client, period)
        found.held[client] = hold(policy, 0, state, period)[0]
        when = period
        while when < NEVER:
            due = next_ask(policy, 0, state, when)
            if due <= when:
                break
            when = due
        found.wait[client] = when - period if when < NEVER / 2 else np.inf

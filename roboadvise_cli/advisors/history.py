"""Clients' past answers, and what a policy would do after hearing them."""

import math
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.policy import Policy
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.jit import helper, kernel, unsigned
from roboadvise_cli.support.tabular import Coded


class Histories(NamedTuple):
    """Clients' answers, each one's oldest first. Client i has the rows `starts[i]:starts[i + 1]`."""

    starts: Ints
    client: Ints
    state: Ints
    answer: Ints  # a column of the offer
    age: Floats  # in periods

    def only(self, rows: Flags) -> "Histories":
        starts = np.r_[0, np.cumsum(rows)][self.starts]
        return Histories(starts, self.client[rows], self.state[rows], self.answer[rows], self.age[rows])

    def distinct(self) -> tuple["Histories", Ints]:
        """Just one of the clients who share a short history, and each client's place among those."""
        counts, keys = np.diff(self.starts), np.zeros(len(self.starts) - 1, np.int64)
        ages = np.unique(self.age)
        symbols = np.ravel_multi_index(
            (self.state, self.answer, np.searchsorted(ages, self.age)),
            (self.state.max(initial=0) + 1, self.answer.max(initial=0) + 1, max(len(ages), 1)),
        )
        base = int(symbols.max(initial=0)) + 2
        longest = int(62 / math.log2(base))  # so many answers fit in one key
        for turn in range(min(longest, counts.max(initial=0))):
            keys[counts > turn] += (symbols[self.starts[:-1][counts > turn] + turn] + 1) * base**turn
        keys[counts > longest] = -1 - np.flatnonzero(counts > longest)
        distinct = np.unique(keys)
        places, kept = np.searchsorted(distinct, keys), np.empty(len(distinct), np.int64)
        kept[places] = np.arange(len(keys))
        client, starts = np.repeat(np.arange(len(kept)), counts[kept]), np.r_[0, np.cumsum(counts[kept])]
        rows = np.arange(len(client)) + (self.starts[kept] - starts[:-1])[client]
        return Histories(starts, client, self.state[rows], self.answer[rows], self.age[rows]), places

    def latest(self, column: Any, otherwise: float) -> Any:
        """For each client, the column's entry for her last answer."""
        return np.where(np.diff(self.starts) > 0, np.r_[otherwise, column][self.starts[1:]], otherwise)


class Decisions(NamedTuple):
    """One entry a client."""

    wait: Floats  # periods until she is asked, if the state lasts: 0 for now, and infinite for never
    held: Ints  # what to hold until then: a column of the advisor's portfolios


class Explanation(NamedTuple):
    """One entry a client. Not a number where there is no value."""

    theta: Floats
    reason: Coded  # in words that can be read to her
    columns: dict[str, Floats]  # the advisor's own


def first_reason(reasons: dict[str, Flags], otherwise: str) -> Coded:
    """For each client, the first of these that holds."""
    numbers = np.select(list(reasons.values()), list(range(len(reasons))), len(reasons))
    return Coded([*reasons, otherwise], numbers)


def decisions_after(policy: Policy, log: Histories, state: int, period: int) -> Decisions:
    """The policy needs room for one client, and for all the log's answers."""
    found = Decisions(np.empty(len(log.starts) - 1), np.empty(len(log.starts) - 1, np.int64))
    _decide(policy, log, unsigned(state), float(period), found)
    return found


@helper
def recall(policy: Policy, log: Histories, client: int, period: float) -> None:
    """Tell the policy one client's answers, as those of its client 0."""
    policy.start(0, 0)
    for row in range(log.starts[client], log.starts[client + 1]):
        policy.hear(0, log.state[row], period - log.age[row], log.answer[row])


@kernel
def _decide(policy: Policy, log: Histories, state: int, period: float, found: Decisions) -> None:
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

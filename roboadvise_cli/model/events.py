"""A history is a list of events. The same record serves a trace, a log and a fit.

That a request was sent, and that an answer was heard, are separate facts of an event.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.support.arrays import Flags, Floats, Ints

NO_ANSWER = -1


class Event(NamedTuple):
    state: int
    period: float
    asked: bool  # a request was sent
    answer: int  # what was heard: a column of the offer, or `NO_ANSWER`


class Events(NamedTuple):
    """Each client's, oldest first: client i has the rows `starts[i]:starts[i + 1]`."""

    starts: Ints
    client: Ints
    state: Ints  # this and the rest are those of an `Event`
    period: Floats
    asked: Flags
    answer: Ints

    def only(self, rows: Flags) -> "Events":
        return Events._make([np.r_[0, np.cumsum(rows)][self.starts], *(column[rows] for column in self[1:])])

    def distinct(self) -> tuple["Events", Ints]:
        """Just one of the clients who share a short history, and each client's place among those."""
        import pandas as pd

        counts, keys = np.diff(self.starts), np.zeros(len(self.starts) - 1, np.int64)
        parts = self.state, pd.factorize(self.period)[0], self.asked, self.answer + 1
        symbols = np.ravel_multi_index(parts, [int(part.max(initial=0)) + 1 for part in parts])
        base = int(symbols.max(initial=0)) + 2
        longest = int(62 / math.log2(base))  # so many events fit in one key
        for turn in range(min(longest, counts.max(initial=0))):
            keys[counts > turn] += (symbols[self.starts[:-1][counts > turn] + turn] + 1) * base**turn
        keys[counts > longest] = -1 - np.flatnonzero(counts > longest)
        places, distinct = pd.factorize(keys)
        kept = np.empty(len(distinct), np.int64)
        kept[places] = np.arange(len(keys))
        return self.of_clients(kept), places

    def of_clients(self, kept: Ints) -> "Events":
        counts = np.diff(self.starts)[kept]
        client, starts = np.repeat(np.arange(len(kept)), counts), np.r_[0, np.cumsum(counts)]
        rows = np.arange(len(client)) + (self.starts[kept] - starts[:-1])[client]
        return Events(starts, client, *(column[rows] for column in self[2:]))

    @property
    def answers(self) -> "Events":
        heard = self.answer != NO_ANSWER
        return self if heard.all() else self.only(heard)

    def record(self) -> tuple[Ints, Ints]:
        """For each client: the asks since her first answer, and her replies to them."""
        heard, clients = self.answer != NO_ANSWER, len(self.starts) - 1
        before = np.cumsum(heard) - heard
        counted = self.asked & (before > before[self.starts[self.client]])
        return np.bincount(self.client[counted], minlength=clients), np.bincount(
            self.client[counted & heard], minlength=clients
        )

    def latest(self, column: Any, otherwise: float) -> Any:
        """For each client, the column's entry for her last event."""
        return np.where(np.diff(self.starts) > 0, np.r_[otherwise, column][self.starts[1:]], otherwise)


def events_of(client: Ints, clients: int, state: Ints, period: Floats, asked: Flags, answer: Ints) -> Events:
    """From rows in order of client and time."""
    return Events(starts_of(client, clients), client, state, period, asked, answer)


def starts_of(client: Ints, clients: int) -> Ints:
    """For rows in order of client: client i has the rows `starts[i]:starts[i + 1]`."""
    return np.pad(np.cumsum(np.bincount(client, minlength=clients)), (1, 0))

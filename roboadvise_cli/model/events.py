"""Histories, which are lists of events. The same record serves a trace, a log and a fit.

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
    """Each client's events, oldest first. Client i has the rows `starts[i]:starts[i + 1]`."""

    starts: Ints
    client: Ints
    state: Ints  # this and the rest are those of an `Event`
    period: Floats
    asked: Flags
    answer: Ints

    def only(self, rows: Flags) -> "Events":
        return Events._make([np.r_[0, np.cumsum(rows)][self.starts], *(column[rows] for column in self[1:])])

    def span(self, rows: slice) -> "Events":
        """Return some neighbouring rows, with their clients numbered from 0."""
        client = self.client[rows] - self.client[rows][:1]
        return Events._make([starts_of(client, 0), client, *(column[rows] for column in self[2:])])

    @property
    def answers(self) -> "Events":
        heard = self.answer != NO_ANSWER
        return self if heard.all() else self.only(heard)

    def latest(self, column: Any, otherwise: float) -> Any:
        """Return for each client the column's entry for her last event."""
        return np.where(np.diff(self.starts) > 0, np.r_[otherwise, column][self.starts[1:]], otherwise)


class Histories(NamedTuple):
    """Stretches of events, each of which is all that the firm knows of one client at one moment.

    History i is the rows `first[i]:stop[i]`, as seen in the period `now[i]`. A client may have several, in
    order of time, such as one before each of her answers.
    """

    events: Events
    first: Ints
    stop: Ints
    now: Floats

    @property
    def answered(self) -> Flags:
        """Return for each row of the events whether it has an answer."""
        return np.asarray(self.events.answer != NO_ANSWER)

    def part(self, which: slice) -> tuple["Histories", slice]:
        """Return some neighbouring histories with no more events than they span, and the rows of those."""
        first, stop = self.first[which], self.stop[which]
        rows = slice(int(first.min()), int(stop.max()))
        return Histories(self.events.span(rows), first - rows.start, stop - rows.start, self.now[which]), rows

    def select(self, which: Ints | Flags | slice) -> "Histories":
        """Return some of the histories, in the same order."""
        return Histories(self.events, self.first[which], self.stop[which], self.now[which])

    def latest(self, rows: Flags | None = None) -> Ints:
        """Return each history's last row, among the marked rows if there are marks. It is -1 for none."""
        last = self.stop - 1
        if rows is not None and not rows.all():
            last = np.r_[-1, np.flatnonzero(rows)][np.r_[0, np.cumsum(rows)][self.stop]]
        return np.where(last >= self.first, last, -1)

    def before(self, rows: Ints) -> "Histories":
        """Return the histories cut short just before one row of each. A row of -1 leaves nothing."""
        return self._replace(stop=np.maximum(rows, self.first))

    def age(self, rows: Ints, otherwise: float = np.inf) -> Floats:
        """Return the periods since one row of each history, or `otherwise` for a row of -1."""
        return np.where(rows >= 0, self.now - np.r_[self.events.period, 0][rows], otherwise)

    def tally(self, rows: Flags) -> Ints:
        """Return how many of the marked rows each history has."""
        so_far = np.r_[0, np.cumsum(rows)]
        return np.asarray(so_far[self.stop] - so_far[self.first])

    def reduce(self, operation: np.ufunc, values: Floats, rows: Flags, identity: float) -> Floats:
        """Return the sum, the maximum or the like of each history's values in the marked rows."""
        bounds = np.column_stack([self.first, self.stop]).ravel()
        found = operation.reduceat(np.r_[np.where(rows, values, identity), identity], bounds)[::2]
        return np.where(self.stop > self.first, found, identity)

    def all_rows(self) -> tuple[Ints, Ints]:
        """Return the index of a history and one of its rows, for every such pair."""
        counts = self.stop - self.first
        history = np.repeat(np.arange(len(counts)), counts)
        return history, np.arange(len(history)) + (self.stop - np.cumsum(counts))[history]

    def distinct(self) -> tuple["Histories", Ints]:
        """Return one of each set of short histories that are alike, and each history's index among those."""
        events, counts, keys = self.events, self.stop - self.first, np.zeros(len(self.first), np.int64)
        if (self.now != self.now[:1]).any():
            return self, np.arange(len(keys))
        parts = (
            events.state,
            np.unique(events.period, return_inverse=True)[1],
            events.asked,
            events.answer + 1,
        )
        symbols = np.ravel_multi_index(parts, [int(part.max(initial=0)) + 1 for part in parts])
        base = int(symbols.max(initial=0)) + 2
        longest = int(62 / math.log2(base))  # so many events fit in one key
        for turn in range(min(longest, counts.max(initial=0))):
            keys[counts > turn] += (symbols[self.first[counts > turn] + turn] + 1) * base**turn
        keys[counts > longest] = -1 - np.flatnonzero(counts > longest)
        _, firsts, index = np.unique(keys, return_index=True, return_inverse=True)
        in_order = np.argsort(firsts)
        return self.select(firsts[in_order]), np.argsort(in_order)[index]


def whole_histories(events: Events, now: float = 0.0) -> Histories:
    """Return one history for each client, with all her events."""
    return Histories(events, events.starts[:-1], events.starts[1:], np.full(len(events.starts) - 1, now))


def events_of(client: Ints, clients: int, state: Ints, period: Floats, asked: Flags, answer: Ints) -> Events:
    """Return the events in these rows, which are in order of client and time."""
    return Events(starts_of(client, clients), client, state, period, asked, answer)


def starts_of(client: Ints, clients: int) -> Ints:
    """Return where each client's rows start, given rows in order of client.

    A last entry ends the last client's.
    """
    return np.pad(np.cumsum(np.bincount(client, minlength=clients)), (1, 0))

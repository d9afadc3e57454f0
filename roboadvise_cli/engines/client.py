"""The client's side of the period loop.

The config's investor is here, and a user's is in `own_client`.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from roboadvise_cli.engines.investor import comes_forward, draw_answer, replies
from roboadvise_cli.engines.lanes import Record
from roboadvise_cli.engines.streams import ONE, Bits
from roboadvise_cli.engines.world import World, move
from roboadvise_cli.model.events import NO_ANSWER
from roboadvise_cli.support.jit import as_uint32, generic
from roboadvise_cli.support.vectors import lowest_bit


class Client(Protocol):
    """Plays the client in the loop. It is a named tuple, whose methods numba compiles."""

    def meet(self, lanes: Record, lane: Bits) -> None:
        """Begin a trial with a new client."""

    def advance(self, world: World, lanes: Record, in_state: Any, period: int, live: int) -> None:
        """Move the market and bring her up to date. Mark the lanes that are `moving`, and `unprompted`."""

    def reply(self, world: World, lanes: Record, lane: Bits, period: int, asked: bool) -> int:
        """Return her answer, as a column of the offer; or `NO_ANSWER`."""


meet = generic(Client.meet)
advance = generic(Client.advance)
reply = generic(Client.reply)


class BuiltIn(NamedTuple):
    may_come_forward: bool  # whether she ever comes forward

    def meet(self, lanes: Record, lane: Bits) -> None:
        pass

    def advance(self, world: World, lanes: Record, in_state: Any, period: int, live: int) -> None:
        for word in range((live + 63) // 64):
            unprompted = np.uint64(0)
            for bit in range(min(live - 64 * word, 64) if period and self.may_come_forward else 0):
                comes = comes_forward(world.investors, lanes, as_uint32(64 * word + bit), period)
                unprompted |= np.uint64(comes) << np.uint64(bit)
            lanes.unprompted[word], moving = unprompted, lanes.moving[word]
            while moving:
                move(world, lanes, in_state, np.uint64(64 * word) + lowest_bit(moving), period)
                moving &= moving - ONE

    def reply(self, world: World, lanes: Record, lane: Bits, period: int, asked: bool) -> int:
        if asked and not replies(world.investors, lanes, lane, period):
            return NO_ANSWER
        return draw_answer(world.investors, lanes, lane, period, asked)

"""Trials side by side in lanes: who she is, where the market goes, and what she would answer.

What every lane does in every period is a loop without branches, which compiles to vector instructions.
What few lanes do (change state or profile) is marked in bit masks and handled one lane at a time.
"""

from typing import Any

import numpy as np

from roboadvise_cli.engines.streams import (
    ONE,
    Bits,
    lifetime,
    period_draws,
    pick,
    pick_evenly,
    profile_draws,
    trial_key,
)
from roboadvise_cli.engines.world import World
from roboadvise_cli.support.instructions import lowest_bit
from roboadvise_cli.support.jit import helper

LANES = 128
WORDS = LANES // 64

Record = Any

# One record of fixed layout, so that the compiler can see that its arrays never overlap.
_LANES = np.dtype(
    [
        ("key", "u8", LANES),
        *[(name, "f8", LANES) for name in ("theta", "best", "held", "own", "asks", "spare", "lost")],
        *[(name, "f8", (4, LANES)) for name in ("year", "total")],
        ("chosen", "c16", LANES),
        *[(name, "u4", LANES) for name in ("market", "mistake", "state", "stay_from", "stay_width")],
        *[(name, "u4", LANES) for name in ("first", "width", "answer", "until", "true")],
        *[(name, "u8", WORDS) for name in ("moving", "asking")],
    ]
)
# What one lane knows of one state. `held`, `readings` and `asks_left` are Algorithm 1's.
_SEAT = np.dtype(
    [
        *[(name, "f8") for name in ("theta", "best", "held", "held_mean", "held_dispersion", "readings")],
        ("asks_left", "i8"),
        *[
            (name, "u4")
            for name in ("first", "width", "law", "stay_from", "stay_width", "until", "changes", "true")
        ],
    ],
    align=True,
)


def new_lanes(world: World) -> tuple[Any, Any]:
    """Scratch space: one record of lanes, and (states, lanes) seats."""
    return _aligned(1, _LANES), _aligned(len(world.mean) * LANES, _SEAT).reshape(-1, LANES)


def _aligned(count: int, dtype: np.dtype[Any]) -> Any:
    """Zeroed records that start on a cache line."""
    memory = np.zeros(count * dtype.itemsize + 64, dtype=np.uint8)
    return memory[-memory.ctypes.data % 64 :][: count * dtype.itemsize].view(dtype)


@helper
def seat_investors(world: World, lanes: Record, seats: Any, seed: Bits, first_trial: int) -> None:
    states = len(world.mean)
    for lane in range(LANES):
        lanes.key[lane] = trial_key(seed, first_trial + lane)
        # Every lane starts in a state of its own that it must leave: the sampler's last row.
        lanes.state[lane], lanes.stay_width[lane], lanes.asks[lane] = states, 0, 0.0
    for state in range(states):
        stay_from = world.moves.ends[state, state - 1] if state else np.uint64(0)
        stay_width = world.moves.ends[state, state] - stay_from
        # A width of 2³² does not fit. The one draw that then looks like a move picks the same state.
        stay_width -= stay_width >> np.uint64(32)
        for lane in range(LANES):
            lanes.market[lane], lanes.mistake[lane] = profile_draws(lanes.key[lane], world.slot[state], 0)
        for lane in range(LANES):
            seat = seats[state, lane]
            seat.readings, seat.asks_left, seat.held_mean, seat.held_dispersion = 0.0, 0, 0.0, 0.0
            seat.stay_from, seat.stay_width, seat.until, seat.changes = stay_from, stay_width, 0, 0
            _take_seat(world, seat, np.uint64(state), lanes.market[lane], lanes.mistake[lane])


@helper
def _take_seat(world: World, seat: Record, state: Bits, who: Bits, how_long: Bits) -> None:
    """A newly drawn profile. What Algorithm 1 has learned stays."""
    profile = pick(world.investors, state, who)
    true = np.uint64(world.true[state, profile])
    seat.true, seat.theta = true, world.theta[true]
    seat.best = world.mean[state, true] - seat.theta * world.dispersion[state, true]
    seat.held = seat.held_mean - seat.theta * seat.held_dispersion
    seat.first = state * np.uint64(len(world.theta)) + world.mistakes.first[state, profile]
    seat.width = world.mistakes.width[state, profile]
    seat.law = world.mistakes.first_row[state] + profile
    seat.until += lifetime(world.log_unchanged, how_long)


@helper
def advance(world: World, lanes: Record, seats: Any, period: int) -> None:
    """Bring every lane's state, profile and answer to this period."""
    _draw(world, lanes, period)
    _change_states(world, lanes, seats, period)
    _choose(world, lanes, seats)


@helper
def _draw(world: World, lanes: Record, period: int) -> None:
    for lane in range(LANES):
        lanes.market[lane], lanes.mistake[lane] = period_draws(lanes.key[lane], period)
    if len(world.history):
        for lane in range(LANES):
            lanes.market[lane] = world.history[period]
    for word in range(WORDS):
        moving = np.uint64(0)
        for bit in range(64):
            lane = 64 * word + bit
            moves = np.uint32(lanes.market[lane] - lanes.stay_from[lane]) >= lanes.stay_width[lane]
            moves |= lanes.until[lane] <= np.uint32(period)
            moving |= np.uint64(moves) << np.uint64(bit)
        lanes.moving[word] = moving


@helper
def _change_states(world: World, lanes: Record, seats: Any, period: int) -> None:
    for word in range(WORDS):
        moving = lanes.moving[word]
        asking = lanes.asking[word] & ~moving
        while moving:
            bit = lowest_bit(moving)
            moving &= moving - ONE
            lane = np.uint64(64 * word) + bit
            state = pick(world.moves, lanes.state[lane], lanes.market[lane])
            seat = seats[state, lane]
            while seat.until <= period:
                seat.changes += 1
                who, how_long = profile_draws(lanes.key[lane], world.slot[state], int(seat.changes))
                _take_seat(world, seat, state, who, how_long)
            lanes.state[lane], lanes.until[lane], lanes.true[lane] = state, seat.until, seat.true
            lanes.theta[lane], lanes.best[lane], lanes.held[lane] = seat.theta, seat.best, seat.held
            lanes.first[lane], lanes.width[lane] = seat.first, seat.width
            lanes.stay_from[lane], lanes.stay_width[lane] = seat.stay_from, seat.stay_width
            asking |= np.uint64(seat.asks_left > 0) << bit
        lanes.asking[word] = asking


@helper
def _choose(world: World, lanes: Record, seats: Any) -> None:
    """Her answer in each lane, as an index into the flattened (states, θ values) tables."""
    if world.mistakes.flat:
        for lane in range(LANES):
            lanes.answer[lane] = pick_evenly(lanes.first[lane], lanes.width[lane], lanes.mistake[lane])
    else:
        for lane in range(LANES):
            state = lanes.state[lane]
            acted_on = pick(world.mistakes.sampler, seats[state, lane].law, lanes.mistake[lane])
            lanes.answer[lane] = state * np.uint64(len(world.theta)) + acted_on

"""The kernel: the omniscient advisor, Algorithm 1 and the investor alone, period by period.

Trials sit side by side in lanes. What every lane does in every period is a loop without branches,
which compiles to vector instructions. What few lanes do (change state or profile, answer an ask) is marked in
bit masks and handled one lane at a time.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from roboadvise_cli.advisors.algorithm_one import Rule, estimate
from roboadvise_cli.engines.layout import ASKS, FIRST_YEAR, REGRET, TOTAL
from roboadvise_cli.engines.recording import record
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
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.jit import helper, kernel

LANES = 128
_WORDS = LANES // 64
OMNISCIENT, ROBO_ADVISOR, INVESTOR_ONLY = range(3)

Record = Any

# One record of fixed layout, so that the compiler can see that its arrays never overlap.
_LANES = np.dtype(
    [
        ("key", "u8", LANES),
        *[(name, "f8", LANES) for name in ("theta", "best", "held", "own", "asks", "spare")],
        *[(name, "f8", (3, LANES)) for name in ("year", "total")],
        ("chosen", "c16", LANES),
        *[(name, "u4", LANES) for name in ("market", "mistake", "state", "stay_from", "stay_width")],
        *[(name, "u4", LANES) for name in ("first", "width", "answer", "until")],
        *[(name, "u8", _WORDS) for name in ("moving", "asking")],
    ]
)
# What one lane knows of one state.
_SEAT = np.dtype(
    [
        *[(name, "f8") for name in ("theta", "best", "held", "held_mean", "held_dispersion", "readings")],
        ("asks_left", "i8"),
        *[(name, "u4") for name in ("first", "width", "law", "stay_from", "stay_width", "until", "changes")],
    ],
    align=True,
)


def _aligned(count: int, dtype: np.dtype[Any]) -> Any:
    """Zeroed records that start on a cache line."""
    memory = np.zeros(count * dtype.itemsize + 64, dtype=np.uint8)
    return memory[-memory.ctypes.data % 64 :][: count * dtype.itemsize].view(dtype)


def simulate_paper_models(
    world: World, rule: Rule, seed: int, first: int, count: int, moments: Floats
) -> None:
    """Fill `moments`, of shape (3, quantities, 2), from trials `first` to `first + count`."""
    seats = _aligned(len(rule.C) * LANES, _SEAT).reshape(-1, LANES)
    _simulate(world, rule, _aligned(1, _LANES), seats, np.uint64(seed), first, count, moments)


@intrinsic  # type: ignore[untyped-decorator]
def _lowest_bit(typing_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, True))

    return types.uint64(types.uint64), generate


@kernel
def _simulate(
    world: World,
    rule: Rule,
    scratch: Any,
    seats: Any,
    seed: Bits,
    first: int,
    count: int,
    moments: Floats,
) -> None:
    lanes = scratch[0]
    periods = len(world.weights)
    first_period = moments.shape[1] - periods
    for done in range(0, count, LANES):
        live = LANES if count - done > LANES else count - done
        _seat_investors(world, rule, lanes, seats, seed, first + done)
        year_slot, year_end = FIRST_YEAR, world.periods_per_year
        for period in range(periods):
            _draw(lanes, period)
            _change_states(world, lanes, seats, period)
            _choose(world, lanes, seats)
            _score(world, lanes, world.weights[period])
            _ask(rule, lanes, seats)
            if world.by_period:
                _record_period(lanes, moments, first_period + period, done, live)
            if period + 1 == year_end or period + 1 == periods:
                _record_year(lanes, moments, year_slot, done, live)
                year_slot += 2
                year_end += world.periods_per_year
        _record_totals(lanes, moments, periods, done, live)


@helper
def _seat_investors(
    world: World, rule: Rule, lanes: Record, seats: Any, seed: Bits, first_trial: int
) -> None:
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
            seat.readings, seat.asks_left, seat.held_mean, seat.held_dispersion = 0.0, rule.C[state], 0.0, 0.0
            seat.stay_from, seat.stay_width, seat.until, seat.changes = stay_from, stay_width, 0, 0
            _take_seat(world, seat, np.uint64(state), lanes.market[lane], lanes.mistake[lane])
            if not seat.asks_left:
                _settle(rule, seat, np.uint32(state))


@helper
def _take_seat(world: World, seat: Record, state: Bits, who: Bits, how_long: Bits) -> None:
    """A newly drawn profile. What Algorithm 1 has learned stays."""
    profile = pick(world.investors, state, who)
    true = np.uint64(world.true[state, profile])
    seat.theta = world.theta[true]
    seat.best = world.mean[state, true] - seat.theta * world.dispersion[state, true]
    seat.held = seat.held_mean - seat.theta * seat.held_dispersion
    seat.first = state * np.uint64(len(world.theta)) + world.mistakes.first[state, profile]
    seat.width = world.mistakes.width[state, profile]
    seat.law = world.mistakes.first_row[state] + profile
    seat.until += lifetime(world.log_unchanged, how_long)


@helper
def _settle(rule: Rule, seat: Record, state: Bits) -> None:
    held = np.uint64(estimate(rule, int(rule.C[state]), seat.readings))
    seat.held_mean, seat.held_dispersion = rule.mean[state, held], rule.dispersion[state, held]
    seat.held = seat.held_mean - seat.theta * seat.held_dispersion


@helper
def _draw(lanes: Record, period: int) -> None:
    for lane in range(LANES):
        lanes.market[lane], lanes.mistake[lane] = period_draws(lanes.key[lane], period)
    for word in range(_WORDS):
        moving = np.uint64(0)
        for bit in range(64):
            lane = 64 * word + bit
            moves = np.uint32(lanes.market[lane] - lanes.stay_from[lane]) >= lanes.stay_width[lane]
            moves |= lanes.until[lane] <= np.uint32(period)
            moving |= np.uint64(moves) << np.uint64(bit)
        lanes.moving[word] = moving


@helper
def _change_states(world: World, lanes: Record, seats: Any, period: int) -> None:
    for word in range(_WORDS):
        moving = lanes.moving[word]
        asking = lanes.asking[word] & ~moving
        while moving:
            bit = _lowest_bit(moving)
            moving &= moving - ONE
            lane = np.uint64(64 * word) + bit
            state = pick(world.moves, lanes.state[lane], lanes.market[lane])
            seat = seats[state, lane]
            while seat.until <= period:
                seat.changes += 1
                who, how_long = profile_draws(lanes.key[lane], world.slot[state], int(seat.changes))
                _take_seat(world, seat, state, who, how_long)
            lanes.state[lane], lanes.until[lane] = state, seat.until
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


@helper
def _score(world: World, lanes: Record, weight: float) -> None:
    for lane in range(LANES):
        lanes.chosen[lane] = world.pairs[lanes.answer[lane]]
    for lane in range(LANES):
        chosen = lanes.chosen[lane]
        lanes.own[lane] = own = weight * (chosen.real - lanes.theta[lane] * chosen.imag - world.kappa)
        lanes.year[INVESTOR_ONLY, lane] += own
        lanes.year[OMNISCIENT, lane] += weight * lanes.best[lane]
        lanes.year[ROBO_ADVISOR, lane] += weight * lanes.held[lane]


@helper
def _ask(rule: Rule, lanes: Record, seats: Any) -> None:
    for word in range(_WORDS):
        asking = lanes.asking[word]
        finished = np.uint64(0)
        while asking:
            bit = _lowest_bit(asking)
            asking &= asking - ONE
            lane = np.uint64(64 * word) + bit
            seat = seats[lanes.state[lane], lane]
            lanes.year[ROBO_ADVISOR, lane] += lanes.own[lane]
            lanes.asks[lane] += 1
            seat.readings += rule.reading.flat[lanes.answer[lane]]
            seat.asks_left -= 1
            finished |= np.uint64(seat.asks_left == 0) << bit
        lanes.asking[word] &= ~finished
        while finished:
            lane = np.uint64(64 * word) + _lowest_bit(finished)
            finished &= finished - ONE
            seat = seats[lanes.state[lane], lane]
            _settle(rule, seat, lanes.state[lane])
            lanes.held[lane] = seat.held


@helper
def _record_period(lanes: Record, moments: Floats, slot: int, done: int, live: int) -> None:
    for model in range(ROBO_ADVISOR, 3):
        for lane in range(LANES):
            earlier = lanes.total[OMNISCIENT, lane] - lanes.total[model, lane]
            lanes.spare[lane] = earlier + (lanes.year[OMNISCIENT, lane] - lanes.year[model, lane])
        record(moments[model], slot, done, lanes.spare, live)


@helper
def _record_year(lanes: Record, moments: Floats, slot: int, done: int, live: int) -> None:
    for model in range(2, -1, -1):
        record(moments[model], slot, done, lanes.year[model], live)
        for lane in range(LANES):
            lanes.spare[lane] = lanes.year[OMNISCIENT, lane] - lanes.year[model, lane]
            lanes.total[model, lane] += lanes.year[model, lane]
            lanes.year[model, lane] = 0.0
        if model:
            record(moments[model], slot + 1, done, lanes.spare, live)


@helper
def _record_totals(lanes: Record, moments: Floats, periods: int, done: int, live: int) -> None:
    for model in range(2, -1, -1):
        record(moments[model], TOTAL, done, lanes.total[model], live)
        for lane in range(LANES):
            lanes.spare[lane] = lanes.total[OMNISCIENT, lane] - lanes.total[model, lane]
            lanes.total[model, lane] = 0.0
        record(moments[model], REGRET, done, lanes.spare, live)
    record(moments[ROBO_ADVISOR], ASKS, done, lanes.asks, live)
    moments[INVESTOR_ONLY, ASKS, 0] = periods

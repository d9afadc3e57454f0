"""The kernel: the omniscient advisor, Algorithm 1 and the investor alone, period by period.

None of them looks at κ, so rewards are summed without it and one pass serves several values.
"""

from typing import Any

import numpy as np

from roboadvise_cli.advisors.algorithm_one import Rule, estimate
from roboadvise_cli.engines.lanes import LANES, WORDS, Record, advance, new_lanes, seat_investors
from roboadvise_cli.engines.layout import ASKS, FIRST_YEAR, REGRET, TOTAL
from roboadvise_cli.engines.recording import record
from roboadvise_cli.engines.streams import ONE, Bits
from roboadvise_cli.engines.world import World
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.instructions import lowest_bit
from roboadvise_cli.support.jit import helper, kernel, routine, whole

# Rows of the moments, with Algorithm 1 at each κ from the third on; and of the lanes' sums.
OMNISCIENT, INVESTOR_ONLY, ROBO_ADVISOR, _ASKED = range(4)


def simulate_paper_models(
    world: World, rule: Rule, kappas: Floats, seed: int, first: int, count: int, moments: Floats
) -> None:
    """Fill `moments`, of shape (2 + κ values, quantities, 2), from trials `first` to `first + count`.

    The investor alone is recorded before her costs, which are the same in every trial.
    """
    _simulate(world, rule, kappas, *new_lanes(world), np.uint64(seed), first, count, moments)


@kernel
def _simulate(
    world: World,
    rule: Rule,
    kappas: Floats,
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
        seat_investors(world, lanes, seats, seed, first + done)
        _start_asking(rule, seats)
        year_slot, year_end = whole(FIRST_YEAR), world.periods_per_year
        for period in range(periods):
            advance(world, lanes, seats, period)
            _score(world, lanes, world.weights[period])
            _ask(rule, lanes, seats, world.weights[period])
            if world.by_period:
                _record_period(lanes, kappas, moments, first_period + period, done, live)
            if period + 1 == year_end or period + 1 == periods:
                _record(lanes, lanes.year, kappas, moments, year_slot, year_slot + 1, done, live)
                _close_year(lanes)
                year_slot += 2
                year_end += world.periods_per_year
        _record(lanes, lanes.total, kappas, moments, whole(TOTAL), whole(REGRET), done, live)
        for row in range(ROBO_ADVISOR, len(moments)):
            record(moments[row], whole(ASKS), done, lanes.asks[:], live)
        for row in range(4):
            for lane in range(LANES):
                lanes.total[row, lane] = 0.0
    moments[INVESTOR_ONLY, ASKS, 0] = periods


@helper
def _start_asking(rule: Rule, seats: Any) -> None:
    for state in range(len(seats)):
        for lane in range(LANES):
            seats[state, lane].asks_left = rule.C[state]
            if not rule.C[state]:
                _settle(rule, seats[state, lane], np.uint32(state))


@helper
def _settle(rule: Rule, seat: Record, state: Bits) -> None:
    held = np.uint64(estimate(rule, int(rule.C[state]), seat.readings))
    seat.held_mean, seat.held_dispersion = rule.mean[state, held], rule.dispersion[state, held]
    seat.held = seat.held_mean - seat.theta * seat.held_dispersion


@helper
def _score(world: World, lanes: Record, weight: float) -> None:
    for lane in range(LANES):
        lanes.chosen[lane] = world.pairs[lanes.answer[lane]]
    for lane in range(LANES):
        chosen = lanes.chosen[lane]
        lanes.own[lane] = own = weight * (chosen.real - lanes.theta[lane] * chosen.imag)
        lanes.year[INVESTOR_ONLY, lane] += own
        lanes.year[OMNISCIENT, lane] += weight * lanes.best[lane]
        lanes.year[ROBO_ADVISOR, lane] += weight * lanes.held[lane]


@helper
def _ask(rule: Rule, lanes: Record, seats: Any, weight: float) -> None:
    for word in range(WORDS):
        asking = lanes.asking[word]
        finished = np.uint64(0)
        while asking:
            bit = lowest_bit(asking)
            asking &= asking - ONE
            lane = np.uint64(64 * word) + bit
            seat = seats[lanes.state[lane], lane]
            lanes.year[ROBO_ADVISOR, lane] += lanes.own[lane]
            lanes.year[_ASKED, lane] += weight
            lanes.asks[lane] += 1
            seat.readings += rule.reading.flat[lanes.answer[lane]]
            seat.asks_left -= 1
            finished |= np.uint64(seat.asks_left == 0) << bit
        lanes.asking[word] &= ~finished
        while finished:
            lane = np.uint64(64 * word) + lowest_bit(finished)
            finished &= finished - ONE
            seat = seats[lanes.state[lane], lane]
            _settle(rule, seat, lanes.state[lane])
            lanes.held[lane] = seat.held


@routine
def _record(
    lanes: Record,
    sums: Floats,
    kappas: Floats,
    moments: Floats,
    reward: int,
    regret: int,
    done: int,
    live: int,
) -> None:
    """`sums` are a year's or the horizon's, and `reward` and `regret` their slots."""
    record(moments[OMNISCIENT], reward, done, sums[OMNISCIENT], live)
    for row in range(INVESTOR_ONLY, len(moments)):
        own, kappa = _model_of(row, kappas)
        for lane in range(LANES):
            lanes.spare[lane] = sums[own, lane] - kappa * sums[_ASKED, lane]
            lanes.lost[lane] = sums[OMNISCIENT, lane] - lanes.spare[lane]
        record(moments[row], reward, done, lanes.spare[:], live)
        record(moments[row], regret, done, lanes.lost[:], live)


@routine
def _record_period(lanes: Record, kappas: Floats, moments: Floats, slot: int, done: int, live: int) -> None:
    year, total = lanes.year, lanes.total
    for row in range(INVESTOR_ONLY, len(moments)):
        own, kappa = _model_of(row, kappas)
        for lane in range(LANES):
            lost = (total[OMNISCIENT, lane] - total[own, lane]) + (year[OMNISCIENT, lane] - year[own, lane])
            lanes.lost[lane] = lost + kappa * (total[_ASKED, lane] + year[_ASKED, lane])
        record(moments[row], slot, done, lanes.lost[:], live)


@helper
def _model_of(row: int, kappas: Floats) -> tuple[int, float]:
    return (INVESTOR_ONLY, 0.0) if row == INVESTOR_ONLY else (ROBO_ADVISOR, kappas[row - ROBO_ADVISOR])


@helper
def _close_year(lanes: Record) -> None:
    for row in range(4):
        for lane in range(LANES):
            lanes.total[row, lane] += lanes.year[row, lane]
            lanes.year[row, lane] = 0.0

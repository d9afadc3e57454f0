"""The period loop. The market moves; she may change; the advisor asks or invests; she answers; score."""

from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.policy import Policy
from roboadvise_cli.engines.investor import ask
from roboadvise_cli.engines.lanes import Record
from roboadvise_cli.engines.recording import Recorder, score
from roboadvise_cli.engines.streams import ONE, Bits, advisor_seed
from roboadvise_cli.engines.world import World, begin_trials, draw_period, move
from roboadvise_cli.model.events import Event
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.instructions import lowest_bit
from roboadvise_cli.support.jit import helper, kernel, routine, unsigned, whole


class Batch(NamedTuple):
    """Which trials to play, and which of their periods. Only a batch that fits the lanes can be resumed."""

    seed: Bits
    first: int
    trials: int
    side_by_side: int
    from_period: int
    to_period: int


@kernel
def play(
    world: World,
    policy: Policy,
    holdable: Floats,
    recorder: Recorder,
    scratch: Any,
    in_state: Any,
    batch: Batch,
) -> None:
    """`holdable` is (states, columns, 2): the mean, less κ for an answer, and the dispersion.

    Its columns are those of the offer, and then those of the advisor's portfolios.
    """
    lanes, periods = scratch[0], len(recorder.weights)
    for done in range(0, batch.trials, batch.side_by_side):
        live = min(batch.side_by_side, batch.trials - done)
        if batch.from_period == 0:
            _begin(world, lanes, in_state, batch.seed, batch.first + done, live)
            for lane in range(live):
                policy.start(unsigned(lane), advisor_seed(lanes.key[lane]))
            _advance(world, lanes, in_state, whole(0), live)
        for period in range(batch.from_period, batch.to_period):
            _ask_or_invest(world, policy, holdable, lanes, period, recorder.weights[period], live)
            score(recorder, lanes, period, done, live)
            if period + 1 < periods:
                _advance(world, lanes, in_state, period + 1, live)


@routine
def _begin(world: World, lanes: Record, in_state: Any, seed: Bits, first_trial: int, live: int) -> None:
    begin_trials(world, lanes, in_state, seed, first_trial, live)


@routine
def _advance(world: World, lanes: Record, in_state: Any, period: int, live: int) -> None:
    """Bring the market and the investor to this period, and mark the lanes that are `deciding`.

    The others hold on: nothing has happened in them, and the policy has said that it will not act yet.
    """
    draw_period(world, lanes, period, live)
    for word in range((live + 63) // 64):
        moving = deciding = lanes.moving[word]
        while moving:
            move(world, lanes, in_state, np.uint64(64 * word) + lowest_bit(moving), period)
            moving &= moving - ONE
        for bit in range(min(live - 64 * word, 64)):
            due = lanes.next_decision[unsigned(64 * word + bit)] <= unsigned(period)
            deciding |= np.uint64(due) << np.uint64(bit)
        lanes.deciding[word] = deciding


@helper
def _ask_or_invest(
    world: World, policy: Policy, holdable: Floats, lanes: Record, period: int, weight: float, live: int
) -> None:
    for word in range((live + 63) // 64):
        deciding = lanes.deciding[word]
        while deciding:
            lane = unsigned(np.uint64(64 * word) + lowest_bit(deciding))
            deciding &= deciding - ONE
            state = lanes.state[lane]
            due = policy.next_ask(lane, state, period)
            if due <= period:
                column = ask(world.investors, lanes, lane, period)
                policy.hear(lane, Event(state, period, True, column))
                lanes.asks[lane] += 1
                lanes.discounted_asks[lane] += weight
                lanes.next_decision[lane] = period + 1
            else:
                held, until = policy.hold(lane, state, period)
                column = unsigned(world.investors.options + held)
                lanes.next_decision[lane] = min(due, until, NEVER)
            lanes.column[lane] = column
            lanes.mean[lane], lanes.dispersion[lane] = holdable[state, column, 0], holdable[state, column, 1]

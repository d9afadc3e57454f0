"""The period loop.

The market moves, and she may change. She may come forward. If she does not, the advisor invests or asks,
and she may reply. Then the period is scored.
"""

from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.policy import Policy
from roboadvise_cli.engines.client import Client
from roboadvise_cli.engines.estimator import Conditional, watch
from roboadvise_cli.engines.lanes import ANSWERED, ASKED, Record
from roboadvise_cli.engines.recording import Recorder, score
from roboadvise_cli.engines.streams import ONE, Bits, advisor_seed
from roboadvise_cli.engines.world import World, begin_trials, draw_period
from roboadvise_cli.model.behaviour import NO_WEIGHT
from roboadvise_cli.model.events import NO_ANSWER, Event
from roboadvise_cli.model.holdable import Holdable, allowed_column
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.portfolios import nearest_column
from roboadvise_cli.model.spacing import earliest_request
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
    client: Client,
    policy: Policy,
    holdable: Holdable,
    estimator: Conditional | None,
    recorder: Recorder,
    scratch: Any,
    in_state: Any,
    batch: Batch,
) -> None:
    lanes, periods = scratch[0], len(recorder.weights)
    for done in range(0, batch.trials, batch.side_by_side):
        live = min(batch.side_by_side, batch.trials - done)
        if batch.from_period == 0:
            _begin(world, lanes, in_state, batch.seed, batch.first + done, live)
            for lane in range(live):
                client.meet(lanes, unsigned(lane))
                policy.start(unsigned(lane), advisor_seed(lanes.key[lane]))
            _advance(world, client, lanes, in_state, whole(0), live)
        for period in range(batch.from_period, batch.to_period):
            _ask_or_invest(world, client, policy, holdable, lanes, period, recorder.weights[period], live)
            if estimator is not None:
                watch(estimator, lanes, period, live)
            score(recorder, lanes, period, done, live)
            if period + 1 < periods:
                _advance(world, client, lanes, in_state, period + 1, live)


@routine
def _begin(world: World, lanes: Record, in_state: Any, seed: Bits, first_trial: int, live: int) -> None:
    begin_trials(world, lanes, in_state, seed, first_trial, live)


@routine
def _advance(world: World, client: Client, lanes: Record, in_state: Any, period: int, live: int) -> None:
    """Bring the market and the investor to this period, and mark the lanes that are `deciding`.

    The others hold on: nothing has happened in them, and the policy has said that it will not act yet.
    """
    draw_period(world, lanes, period, live)
    client.live(world, lanes, in_state, period, live)
    for word in range((live + 63) // 64):
        deciding = lanes.moving[word] | lanes.forward[word]
        for bit in range(min(live - 64 * word, 64)):
            due = lanes.next_decision[unsigned(64 * word + bit)] <= unsigned(period)
            deciding |= np.uint64(due) << np.uint64(bit)
        lanes.deciding[word] = deciding


@helper
def _ask_or_invest(
    world: World,
    client: Client,
    policy: Policy,
    holdable: Holdable,
    lanes: Record,
    period: int,
    weight: float,
    live: int,
) -> None:
    for word in range((live + 63) // 64):
        deciding, speaking, answering = lanes.deciding[word], lanes.forward[word], np.uint64(0)
        while deciding:
            bit = lowest_bit(deciding)
            deciding &= deciding - ONE
            lane, forward = unsigned(np.uint64(64 * word) + bit), bool(speaking >> bit & ONE)
            state = lanes.state[lane]
            due = period if forward else policy.next_ask(lane, state, period)
            if due > period:
                advised, until = policy.hold(lane, state, period)
                allowed = allowed_column(holdable, state, advised, lanes.previous[lane])
                _hold(holdable, lanes, lane, state, unsigned(allowed), 0.0)
                lanes.contact[lane], lanes.next_decision[lane] = 0, min(due, until, NEVER)
                continue
            asked, has_answered = not forward, lanes.previous[lane] != NO_WEIGHT
            if asked and period < earliest_request(holdable.min_gap, lanes.contacted[lane], has_answered):
                # The request is not sent, and the advisor has named no portfolio.
                _hold(holdable, lanes, lane, state, unsigned(_as_before(holdable, lanes, lane)), 0.0)
                lanes.contact[lane], lanes.next_decision[lane] = 0, period + 1
                continue
            lanes.contacted[lane] = period
            answer = client.reply(world, lanes, lane, period, asked)
            answered = answer != NO_ANSWER
            policy.hear(lane, Event(state, period, asked, answer))
            column = unsigned(answer if answered else _as_before(holdable, lanes, lane))
            _hold(holdable, lanes, lane, state, column, holdable.kappa if asked else 0.0)
            lanes.contact[lane], lanes.next_decision[lane] = ASKED * asked + ANSWERED * answered, period + 1
            answering |= np.uint64(answered) << bit
            lanes.asks[lane] += asked
            lanes.discounted_asks[lane] += weight * asked
        lanes.answering[word] = answering


@helper
def _as_before(holdable: Holdable, lanes: Record, lane: Bits) -> int:
    """The column that is nearest, in the state of the moment, to the weight that she held."""
    return whole(nearest_column(holdable.ladder, lanes.state[lane], lanes.weight[lane]))


@helper
def _hold(holdable: Holdable, lanes: Record, lane: Bits, state: Bits, column: Bits, cost: float) -> None:
    held = holdable.portfolios[state, column]
    mean, dispersion, weight = held[0], held[1], held[2]
    lanes.column[lane], lanes.mean[lane] = column, mean - cost
    lanes.dispersion[lane], lanes.weight[lane] = dispersion, weight

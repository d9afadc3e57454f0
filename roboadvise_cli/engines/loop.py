"""The period loop, which plays any policy against any client.

The market moves, and she may change. She may come forward. If she does not, the advisor invests or asks,
and she may reply. Then the period is scored. With no `sight`, the advisor knows the true market and its
state.
"""

from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.policy import Policy, hear, hold, next_ask, start
from roboadvise_cli.engines.client import Client, advance, meet, reply
from roboadvise_cli.engines.estimator import ConditionalEstimator, update_scoring
from roboadvise_cli.engines.lanes import ANSWERED, ASKED, Record
from roboadvise_cli.engines.recording import Recorder, score
from roboadvise_cli.engines.sight import Sight, look
from roboadvise_cli.engines.streams import ONE, Bits, advisor_seed
from roboadvise_cli.engines.world import World, begin_trials, draw_period
from roboadvise_cli.model.actions import ActionSet, allowed_column
from roboadvise_cli.model.behaviour import NO_WEIGHT
from roboadvise_cli.model.events import NO_ANSWER, Event
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.portfolios import nearest_column
from roboadvise_cli.model.spacing import earliest_request
from roboadvise_cli.support.jit import as_int64, as_uint32, compile_cached, compile_inline, compile_separately
from roboadvise_cli.support.vectors import lowest_bit


class Batch(NamedTuple):
    """Describes which trials to play, and which of their periods.

    Only a batch that fits the lanes can be resumed.
    """

    seed: Bits
    first: int
    trials: int
    concurrent_clients: int
    from_period: int
    to_period: int


@compile_cached
def play(
    world: World,
    client: Client,
    policy: Policy,
    actions: ActionSet,
    sight: Sight | None,
    estimator: ConditionalEstimator | None,
    recorder: Recorder,
    scratch: Any,
    in_state: Any,
    batch: Batch,
) -> None:
    lanes, periods = scratch[0], len(recorder.weights)
    for done in range(0, batch.trials, batch.concurrent_clients):
        live = min(batch.concurrent_clients, batch.trials - done)
        if batch.from_period == 0:
            _begin(world, lanes, in_state, batch.seed, batch.first + done, live)
            for lane in range(live):
                meet(client, lanes, as_uint32(lane))
                start(policy, as_uint32(lane), advisor_seed(lanes.key[lane]))
            if sight is not None:
                look(sight, lanes, as_int64(0), live)
            _advance(world, client, lanes, in_state, as_int64(0), live)
        for period in range(batch.from_period, batch.to_period):
            _ask_or_invest(
                world, client, policy, actions, sight, lanes, period, recorder.weights[period], live
            )
            if estimator is not None:
                update_scoring(estimator, lanes, period, live)
            score(recorder, lanes, period, done, live)
            if period + 1 < periods:
                if sight is not None:
                    look(sight, lanes, period + 1, live)
                _advance(world, client, lanes, in_state, period + 1, live)


@compile_separately
def _begin(world: World, lanes: Record, in_state: Any, seed: Bits, first_trial: int, live: int) -> None:
    begin_trials(world, lanes, in_state, seed, first_trial, live)


@compile_separately
def _advance(world: World, client: Client, lanes: Record, in_state: Any, period: int, live: int) -> None:
    """Bring the market and the investor to this period, and mark the lanes that are `deciding`.

    The others hold on: nothing has happened in them, and the policy has said that it will not act yet.
    """
    draw_period(world, lanes, period, live)
    advance(client, world, lanes, in_state, period, live)
    for word in range((live + 63) // 64):
        deciding = lanes.moving[word] | lanes.unprompted[word] | lanes.retaken[word]
        for bit in range(min(live - 64 * word, 64)):
            due = lanes.next_decision[as_uint32(64 * word + bit)] <= as_uint32(period)
            deciding |= np.uint64(due) << np.uint64(bit)
        lanes.deciding[word] = deciding


@compile_inline
def _ask_or_invest(
    world: World,
    client: Client,
    policy: Policy,
    actions: ActionSet,
    sight: Sight | None,
    lanes: Record,
    period: int,
    weight: float,
    live: int,
) -> None:
    for word in range((live + 63) // 64):
        deciding, coming_forward, answering = lanes.deciding[word], lanes.unprompted[word], np.uint64(0)
        while deciding:
            bit = lowest_bit(deciding)
            deciding &= deciding - ONE
            lane, unprompted = as_uint32(np.uint64(64 * word) + bit), bool(coming_forward >> bit & ONE)
            state = lanes.state[lane]
            taken = state
            if sight is not None:
                taken = lanes.taken[lane] if sight.hidden else state
            due = period if unprompted else next_ask(policy, lane, taken, period)
            if due > period:
                named, until = hold(policy, lane, taken, period)
                advised = as_int64(named)
                if sight is not None:
                    advised += as_int64(taken) * sight.stride
                allowed = allowed_column(actions, state, advised, lanes.previous[lane])
                _hold(actions, lanes, lane, state, as_uint32(allowed), 0.0)
                lanes.contact[lane], lanes.next_decision[lane] = 0, min(due, until, NEVER)
                continue
            asked, has_answered = not unprompted, lanes.previous[lane] != NO_WEIGHT
            if asked and period < earliest_request(actions.min_gap, lanes.contacted[lane], has_answered):
                # The request is not sent, and the advisor has named no portfolio.
                _hold(actions, lanes, lane, state, as_uint32(_as_before(actions, lanes, lane)), 0.0)
                lanes.contact[lane], lanes.next_decision[lane] = 0, period + 1
                continue
            lanes.contacted[lane] = period
            answer = reply(client, world, lanes, lane, period, asked)
            answered = answer != NO_ANSWER
            heard = answer
            if sight is not None:
                heard = sight.heard[state, taken, answer] if answered else answer
            hear(policy, lane, Event(taken, period, asked, heard))
            column = as_uint32(answer if answered else _as_before(actions, lanes, lane))
            _hold(actions, lanes, lane, state, column, actions.kappa if asked else 0.0)
            lanes.contact[lane], lanes.next_decision[lane] = ASKED * asked + ANSWERED * answered, period + 1
            answering |= np.uint64(answered) << bit
            lanes.asks[lane] += asked
            lanes.discounted_asks[lane] += weight * asked
        lanes.answering[word] = answering


@compile_inline
def _as_before(actions: ActionSet, lanes: Record, lane: Bits) -> int:
    """Return the column that is nearest, in the state of the moment, to the weight that she held."""
    return as_int64(nearest_column(actions.weight_index, lanes.state[lane], lanes.weight[lane]))


@compile_inline
def _hold(actions: ActionSet, lanes: Record, lane: Bits, state: Bits, column: Bits, cost: float) -> None:
    held = actions.portfolios[state, column]
    mean, dispersion, weight = held[0], held[1], held[2]
    lanes.column[lane], lanes.mean[lane] = column, mean - cost
    lanes.dispersion[lane], lanes.weight[lane] = dispersion, weight

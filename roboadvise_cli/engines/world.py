"""Simulate what no advisor can affect: where the market goes, and who she is there."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.engines.investor import (
    Investors,
    build_investors,
    draw_profile,
    enter_state,
    new_investor,
)
from roboadvise_cli.engines.lanes import Record
from roboadvise_cli.engines.streams import Bits, Sampler, build_sampler, period_draws, pick, trial_key
from roboadvise_cli.model.chain import Chain
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import as_uint32, compile_inline


class World(NamedTuple):
    moves: Sampler  # a row for each state, and a last one for the first period
    stays: Ints  # (states, 2): the first of the draws that leave the market in a state, and their number
    history: Ints  # if the states are given: for each period, a draw that leads to its state
    investors: Investors


def build_world(problem: Problem, path: Ints | None = None) -> World:
    """Return the tables from which the market and the clients are drawn.

    With `path`, every trial follows those states and only the investors differ.
    """
    size, investors = len(problem.states), build_investors(problem)
    if path is None:
        return World(*_market(problem.chain), np.empty(0, np.uint32), investors)
    history = ((path + 0.5) / size * 2**32).astype(np.uint32)
    return World(*_moves(np.ones((size + 1, size))), history, investors)


@lru_cache(maxsize=64)
def _market(chain: Chain) -> tuple[Sampler, Ints]:
    return _moves(np.vstack([chain.transitions, chain.start]))


def _moves(laws: Floats) -> tuple[Sampler, Ints]:
    moves = build_sampler(laws)
    first = np.r_[np.uint64(0), moves.ends[1:-1].diagonal()]
    # A width of 2³² does not fit. The one draw that then looks like a move picks the same state.
    width = np.minimum(moves.ends.diagonal() - first, 2**32 - 1)
    return moves, np.column_stack([first, width]).astype(np.uint32)


@compile_inline
def begin_trials(world: World, lanes: Record, in_state: Any, seed: Bits, first_trial: int, live: int) -> None:
    """Give each of the first `live` lanes a trial, and an investor."""
    states = len(in_state)
    for lane in range(live):
        lanes.key[lane] = trial_key(seed, first_trial + lane)
        new_investor(lanes, lane)
        # Every lane starts in a state of its own that it must leave: the sampler's last row.
        lanes.state[lane], lanes.stay_width[lane] = states, 0
    for state in range(states):
        for lane in range(live):
            client_in_state = in_state[state, lane]
            client_in_state.until = client_in_state.draws = 0
            draw_profile(world.investors, lanes.key[lane], np.uint64(state), client_in_state)


@compile_inline
def draw_period(world: World, lanes: Record, period: int, live: int) -> None:
    """Draw for every lane, and mark as `moving` those whose market moves or whose investor changes."""
    for lane in range(live):
        lanes.market[lane], lanes.mistake[lane] = period_draws(lanes.key[lane], period)
    if len(world.history):
        for lane in range(live):
            lanes.market[lane] = world.history[period]
    for word in range((live + 63) // 64):
        moving = np.uint64(0)
        for bit in range(min(live - 64 * word, 64)):
            lane = as_uint32(64 * word + bit)
            moves = np.uint32(lanes.market[lane] - lanes.stay_from[lane]) >= lanes.stay_width[lane]
            moves |= lanes.until[lane] <= np.uint32(period)
            moving |= np.uint64(moves) << np.uint64(bit)
        lanes.moving[word] = moving


@compile_inline
def move(world: World, lanes: Record, in_state: Any, lane: Bits, period: int) -> Bits:
    """Take a `moving` lane to its state in this period, which is returned."""
    state = pick(world.moves, lanes.state[lane], lanes.market[lane])
    lanes.state[lane] = state
    lanes.stay_from[lane], lanes.stay_width[lane] = world.stays[state, 0], world.stays[state, 1]
    enter_state(world.investors, lanes, lane, state, in_state[state, lane], period)
    return state

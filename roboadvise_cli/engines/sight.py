"""What the advisor sees of the market in the loop: the returns, the state that it infers, and her answers.

Returns are drawn from a table of quantiles, which also has each one's likelihood in every state that the
advisor assumes. So any distribution costs one look-up a period.
"""

import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roboadvise_cli.engines.lanes import LANES, Record
from roboadvise_cli.engines.streams import return_draw
from roboadvise_cli.model.feasible import FeasibleSet
from roboadvise_cli.model.offer import Offer, as_heard
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.returns import Returns
from roboadvise_cli.model.state_filter import likelihoods_of, predict
from roboadvise_cli.support.arrays import Floats, Ints, aligned_zeros
from roboadvise_cli.support.errors import SettingError
from roboadvise_cli.support.jit import as_uint32, compile_inline, compile_separately

# The top bits of a draw pick one of many equally likely returns. In the two outermost, the next bits pick
# again.
_BITS, _TAIL_BITS = 12, 10
_BINS, _TAIL_BINS = 2**_BITS, 2**_TAIL_BITS
_OUTCOMES = _BINS + 2 * _TAIL_BINS  # for each state


class Sight(NamedTuple):
    hidden: bool  # whether the advisor infers the state
    heard: Ints  # (true states, states taken, answers): the column of the advisor's own offer
    stride: int  # of the advisor's portfolios, from one state taken to the next
    returns: Floats  # (states × outcomes,), or the real ones by period; empty if nobody looks
    is_real: bool
    likelihoods: Floats  # (the same, states)
    start: Floats
    transitions: Floats
    # These belong to one batch.
    belief: Floats  # (states, lanes), with no lanes unless the state is hidden
    scratch: Floats  # (states, lanes)
    history: Floats  # (lanes, periods), with no periods unless the advisor looks at it

    def for_batch(self, clients: int, periods_kept: int) -> "Sight":
        shape = len(self.start), LANES
        belief = aligned_zeros(shape) if self.hidden else np.empty((len(self.start), 0))
        return self._replace(
            belief=belief, scratch=aligned_zeros(shape), history=np.empty((clients, periods_kept))
        )


def build_sight(true: Problem, assumed: Problem, columns: int, watched: bool, real: Floats | None) -> Sight:
    """Return the sight of an advisor with so many portfolios. `watched`: a user's code wants returns."""
    returns = np.empty(0)
    likelihoods = np.empty((0, len(true.states)))
    if true.hidden and real is None:
        _check_one_series(true.feasible, assumed.feasible)
        returns, likelihoods = _tables(true.feasible, assumed.feasible)
    elif real is not None:
        returns = real
        likelihoods = likelihoods_of(_laws(assumed.feasible), real) if true.hidden else likelihoods
    elif watched:
        returns = _quantiles(true.feasible)
    unset = np.empty((0, 0))
    return Sight(
        hidden=true.hidden,
        heard=_heard(true.offer, assumed.feasible, assumed.offer, true.view is None),
        stride=columns if true.hidden else 0,
        returns=returns,
        is_real=real is not None,
        likelihoods=likelihoods,
        start=assumed.chain.start,
        transitions=assumed.chain.transitions,
        belief=unset,
        scratch=unset,
        history=unset,
    )


def _laws(feasible: FeasibleSet) -> list[Returns]:
    return [feasible.riskiest(state)[0] for state in range(len(feasible.market.states))]


def _check_one_series(*markets: FeasibleSet) -> None:
    tops = [market.offer(np.ones(1)) for market in markets]
    holdings = np.concatenate([top.holdings[:, 0] for top in tops])
    if (np.abs(holdings - holdings[0]) > 1e-4).any():
        text = (
            "the advisor would watch the riskiest portfolio, "
            "whose holdings differ between states or between markets"
        )
        raise SettingError(
            "advisor.sees", f"{text}, so its returns are no one series; use a catalogue, or other bounds"
        )


@lru_cache(maxsize=8)
def _quantiles(feasible: FeasibleSet) -> Floats:
    tail = (np.arange(_TAIL_BINS) + 0.5) / _TAIL_BINS / _BINS
    probabilities = np.r_[(np.arange(_BINS) + 0.5) / _BINS, tail, 1 - tail]
    return np.concatenate([law.quantile(probabilities) for law in _laws(feasible)])


@lru_cache(maxsize=8)
def _tables(true: FeasibleSet, assumed: FeasibleSet) -> tuple[Floats, Floats]:
    return _quantiles(true), likelihoods_of(_laws(assumed), _quantiles(true))


@lru_cache(maxsize=8)
def _heard(offer: Offer, assumed: FeasibleSet, expected: Offer, as_given: bool) -> Ints:
    states, answers = offer.risk.shape
    if as_given:
        return np.tile(np.arange(answers), (states, states, 1))
    pairs = itertools.product(range(states), repeat=2)
    return np.array([as_heard(offer, true, assumed, expected, taken) for true, taken in pairs]).reshape(
        states, states, -1
    )


@compile_separately
def look(sight: Sight, lanes: Record, period: int, live: int) -> None:
    """Take in the returns of the period before this one, while the lanes are still in its states."""
    if period > 0 and len(sight.returns):
        _draw_returns(sight, lanes, period - 1, live)
    if not sight.hidden:
        return
    states = len(sight.start)
    if period == 0:
        for state in range(states):
            for lane in range(live):
                sight.belief[state, lane] = sight.start[state]
    else:
        for lane in range(live):
            for state in range(states):
                sight.scratch[state, lane] = sight.likelihoods[lanes.outcome[lane], state]
        predict(sight.belief, sight.scratch, sight.transitions, lanes.spare, live)
    _take_likeliest(sight.belief, lanes, live)


@compile_inline
def _draw_returns(sight: Sight, lanes: Record, period: int, live: int) -> None:
    if sight.is_real:
        for lane in range(live):
            lanes.outcome[lane] = period
    else:
        for lane in range(live):
            draw = return_draw(lanes.key[lane], period)
            outcome = np.uint32(draw >> np.uint32(32 - _BITS))
            in_tail = np.uint32(_BINS + (draw >> np.uint32(32 - _BITS - _TAIL_BITS)) % _TAIL_BINS)
            outcome = (
                in_tail
                if outcome == 0
                else np.uint32(in_tail + _TAIL_BINS)
                if outcome == _BINS - 1
                else outcome
            )
            lanes.outcome[lane] = lanes.state[lane] * np.uint32(_OUTCOMES) + outcome
    lanes.last_return[0] = sight.returns[lanes.outcome[0]]  # a user's own investor has the first lane
    if sight.history.shape[1]:
        for lane in range(live):
            sight.history[lane, period] = sight.returns[lanes.outcome[lane]]


@compile_inline
def _take_likeliest(belief: Floats, lanes: Record, live: int) -> None:
    """Set the state that is `taken` in each lane, and mark as `retaken` those where it has changed."""
    for lane in range(live):
        lanes.spare[lane] = belief[0, lane]
        lanes.likeliest[lane] = 0
    for state in range(1, len(belief)):
        for lane in range(live):
            is_likelier = belief[state, lane] > lanes.spare[lane]
            lanes.spare[lane] = belief[state, lane] if is_likelier else lanes.spare[lane]
            lanes.likeliest[lane] = state if is_likelier else lanes.likeliest[lane]
    for word in range((live + 63) // 64):
        retaken = np.uint64(0)
        for bit in range(min(live - 64 * word, 64)):
            lane = as_uint32(64 * word + bit)
            retaken |= np.uint64(lanes.taken[lane] != lanes.likeliest[lane]) << np.uint64(bit)
            lanes.taken[lane] = lanes.likeliest[lane]
        lanes.retaken[word] = retaken

"""The kernel, a fast path that plays the omniscient advisor, Algorithm 1 and the investor
alone in one pass.

It gives what the period loop gives. None of the three looks at κ, so rewards are summed without it and one
pass serves several values.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from roboadvise_cli.advisors.algorithm_one import AlgorithmOne, Rule, estimate
from roboadvise_cli.engines.investor import Investors, choose_by_law, choose_evenly
from roboadvise_cli.engines.lanes import LANES, WORDS, Record, new_lanes
from roboadvise_cli.engines.layout import ASKS, DISCOUNTED_ASKS, FIRST_YEAR, TOTAL, vector_length
from roboadvise_cli.engines.moments import Moments
from roboadvise_cli.engines.recording import record
from roboadvise_cli.engines.streams import ONE, Bits
from roboadvise_cli.engines.world import World, begin_trials, build_world, draw_period, move
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import as_int64, compile_cached, compile_inline, compile_separately
from roboadvise_cli.support.vectors import lowest_bit

# Rows of the moments, with Algorithm 1 at each κ from the third on; and of the lanes' sums.
OMNISCIENT, INVESTOR_ONLY, ROBO_ADVISOR, _ASKED = range(4)
_SO_FAR, _YEAR, _HORIZON = map(as_int64, range(3))  # the spans that are recorded


class _Scoring(NamedTuple):
    offer: NDArray[np.complex128]  # by answer: the mean and the dispersion, so that one load fetches both
    mean: Floats  # (states, advisor's grid)
    dispersion: Floats
    asks: Ints  # (states,): C, within the horizon
    unasked: NDArray[np.complex128]  # by state: what is held if C is 0
    kappas: Floats
    weights: Floats  # (periods,): the discount
    periods_per_year: int
    by_period: bool


class PaperModels:
    """Plays the paper's three models on one seed, at several values of κ.

    Any thread may play any of its trials.
    """

    def __init__(self, advisor: AlgorithmOne, seed: int, kappas: tuple[float, ...], by_period: bool) -> None:
        offer, grid, horizon = advisor.problem.offer, advisor.portfolios, advisor.problem.horizon
        self._shape = ROBO_ADVISOR + len(kappas), vector_length(horizon, by_period), 2
        scoring = _Scoring(
            (offer.mean + 1j * offer.dispersion).ravel(),
            grid.mean,
            grid.dispersion,
            np.minimum(advisor.rule.C, horizon.periods + 1),
            (grid.mean[:, 0] + 1j * grid.dispersion[:, 0]) * (advisor.rule.C == 0),
            np.array(kappas),
            horizon.weights,
            horizon.periods_per_year,
            by_period,
        )
        self._inputs = build_world(advisor.problem), advisor.rule, scoring, np.uint64(seed)

    def play(self, first: int, count: int) -> Moments:
        """Return the moments of so many trials from a first one.

        The investor alone is recorded before her costs, which are the same in every trial.
        """
        values = np.zeros(self._shape)
        _simulate(*self._inputs, *new_lanes(len(self._inputs[1].C)), first, count, values)
        weights = self._inputs[2].weights
        values[INVESTOR_ONLY, [ASKS, DISCOUNTED_ASKS], 0] = len(weights), weights.sum()
        values[ROBO_ADVISOR:, [ASKS, DISCOUNTED_ASKS]] = values[ROBO_ADVISOR, [ASKS, DISCOUNTED_ASKS]]
        return Moments(count, values)


@compile_cached
def _simulate(
    world: World,
    rule: Rule,
    scoring: _Scoring,
    seed: Bits,
    scratch: Any,
    in_state: Any,
    first: int,
    count: int,
    moments: Floats,
) -> None:
    lanes, periods = scratch[0], len(scoring.weights)
    for done in range(0, count, LANES):
        live = LANES if count - done > LANES else count - done
        begin_trials(world, lanes, in_state, seed, first + done, as_int64(LANES))
        for state in range(len(in_state)):
            for lane in range(LANES):
                client_in_state = in_state[state, lane]
                client_in_state.asks_left, client_in_state.readings = scoring.asks[state], 0.0
                client_in_state.mean, client_in_state.dispersion = (
                    scoring.unasked[state].real,
                    scoring.unasked[state].imag,
                )
        year, year_end = as_int64(FIRST_YEAR), scoring.periods_per_year
        for period in range(periods):
            draw_period(world, lanes, period, as_int64(LANES))
            _change_states(world, lanes, in_state, period)
            _choose_and_score(world.investors, scoring.offer, lanes, scoring.weights[period])
            _ask(rule, scoring, lanes, in_state, scoring.weights[period])
            if scoring.by_period:
                _record(
                    lanes, _SO_FAR, scoring.kappas, moments, moments.shape[1] - periods + period, done, live
                )
            if period + 1 == year_end or period + 1 == periods:
                _record(lanes, _YEAR, scoring.kappas, moments, year, done, live)
                year += 2
                year_end += scoring.periods_per_year
        _record(lanes, _HORIZON, scoring.kappas, moments, as_int64(TOTAL), done, live)


@compile_inline
def _change_states(world: World, lanes: Record, in_state: Any, period: int) -> None:
    """Move the market in the lanes that move, and mark as `deciding` those in which Algorithm 1 has asks
    left.
    """
    for word in range(WORDS):
        moving = lanes.moving[word]
        asking = lanes.deciding[word] & ~moving
        while moving:
            bit = lowest_bit(moving)
            moving &= moving - ONE
            lane = np.uint64(64 * word) + bit
            client_in_state = in_state[move(world, lanes, in_state, lane, period), lane]
            lanes.held[lane] = client_in_state.mean - lanes.theta[lane] * client_in_state.dispersion
            asking |= np.uint64(client_in_state.asks_left > 0) << bit
        lanes.deciding[word] = asking


@compile_inline
def _choose_and_score(
    investors: Investors, offer: NDArray[np.complex128], lanes: Record, weight: float
) -> None:
    if investors.even:
        for lane in range(LANES):
            lanes.answer[lane] = choose_evenly(lanes, lane)
    else:
        for lane in range(LANES):
            lanes.answer[lane] = choose_by_law(investors, lanes, lane)
    for lane in range(LANES):
        lanes.chosen[lane] = offer[lanes.answer[lane]]
    for lane in range(LANES):
        chosen = lanes.chosen[lane]
        lanes.own[lane] = own = weight * (chosen.real - lanes.theta[lane] * chosen.imag)
        lanes.year[INVESTOR_ONLY, lane] += own
        lanes.year[OMNISCIENT, lane] += weight * lanes.best[lane]
        lanes.year[ROBO_ADVISOR, lane] += weight * lanes.held[lane]


@compile_inline
def _ask(rule: Rule, scoring: _Scoring, lanes: Record, in_state: Any, weight: float) -> None:
    for word in range(WORDS):
        asking = lanes.deciding[word]
        finished = np.uint64(0)
        while asking:
            bit = lowest_bit(asking)
            asking &= asking - ONE
            lane = np.uint64(64 * word) + bit
            client_in_state = in_state[lanes.state[lane], lane]
            lanes.year[ROBO_ADVISOR, lane] += lanes.own[lane]
            lanes.year[_ASKED, lane] += weight
            lanes.asks[lane] += 1
            client_in_state.readings += rule.reading.flat[lanes.answer[lane]]
            client_in_state.asks_left -= 1
            finished |= np.uint64(client_in_state.asks_left == 0) << bit
        lanes.deciding[word] &= ~finished
        while finished:
            lane = np.uint64(64 * word) + lowest_bit(finished)
            finished &= finished - ONE
            state = lanes.state[lane]
            client_in_state = in_state[state, lane]
            held = np.uint64(estimate(rule, rule.C[state], client_in_state.readings))
            client_in_state.mean, client_in_state.dispersion = (
                scoring.mean[state, held],
                scoring.dispersion[state, held],
            )
            lanes.held[lane] = client_in_state.mean - lanes.theta[lane] * client_in_state.dispersion


@compile_separately
def _record(
    lanes: Record, span: int, kappas: Floats, moments: Floats, place: int, done: int, live: int
) -> None:
    """Fold the lanes' sums over a span into the moments.

    `place` is that of the span's reward, which its regret follows; or that of the regret so far.
    """
    year, total = lanes.year, lanes.total
    if span == _SO_FAR:
        for row in range(len(year)):
            for lane in range(LANES):
                lanes.so_far[row, lane] = total[row, lane] + year[row, lane]
    sums = lanes.so_far if span == _SO_FAR else year if span == _YEAR else total
    for row in range(len(moments)):
        own, kappa = (row, 0.0) if row < ROBO_ADVISOR else (ROBO_ADVISOR, kappas[row - ROBO_ADVISOR])
        for lane in range(LANES):
            lanes.spare[lane] = sums[own, lane] - kappa * sums[_ASKED, lane]
            lanes.lost[lane] = sums[OMNISCIENT, lane] - lanes.spare[lane]
        if span != _SO_FAR:
            record(moments[row], place, done, lanes.spare[:], live)
        if row != OMNISCIENT:
            record(moments[row], place + (span != _SO_FAR), done, lanes.lost[:], live)
    if span == _HORIZON:
        record(moments[ROBO_ADVISOR], as_int64(ASKS), done, lanes.asks[:], live)
        record(moments[ROBO_ADVISOR], as_int64(DISCOUNTED_ASKS), done, total[_ASKED], live)
    if span != _SO_FAR:
        for row in range(len(year)):
            for lane in range(LANES):
                total[row, lane] = total[row, lane] + year[row, lane] if span == _YEAR else 0.0
                year[row, lane] = 0.0
        for lane in range(live * (span == _HORIZON)):
            lanes.asks[lane] = 0.0

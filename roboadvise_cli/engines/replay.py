"""Any advisor, on the kernel's own random numbers: draw the trials, let it play, score what it did.

The true θ stays here. Arrays are kept period by period, so that each pass runs across the trials.
"""

from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli import ASK
from roboadvise_cli.advisors.description import INDEX, Advisor, Shown
from roboadvise_cli.engines.lanes import LANES, advance, new_lanes, seat_investors
from roboadvise_cli.engines.layout import ASKS, FIRST_YEAR, REGRET, TOTAL
from roboadvise_cli.engines.recording import record
from roboadvise_cli.engines.streams import Bits, advisor_seed
from roboadvise_cli.engines.world import World
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import helper, kernel, whole


class Trials(NamedTuple):
    """Each but the last is (trials, periods)."""

    true: Ints  # her θ in the state of the moment, as an index into Θ
    states: Ints
    answers: Ints  # the index that she would act on
    seeds: Ints  # for an advisor's own random numbers


class Scores(NamedTuple):
    """Each is (trials, periods), and discounted."""

    reward: Floats
    regret: Floats


def draw_trials(world: World, seed: int, first: int, count: int) -> Trials:
    drawn = np.empty((3, len(world.weights), count), INDEX)
    seeds = np.empty(count, np.uint32)
    _draw(world, *new_lanes(world), np.uint64(seed), first, drawn, seeds)
    return Trials(drawn[0].T, drawn[1].T, drawn[2].T, seeds)


def play(advisor: Advisor, trials: Trials, clairvoyant: bool = False) -> Ints:
    """(trials, periods): ASK, or an index into the advisor's menu."""
    actions = np.empty(trials.states.shape[::-1], INDEX)
    advisor.play(
        Shown(trials.states.T, (trials.true if clairvoyant else trials.answers).T, trials.seeds), actions
    )
    return actions.T


def score(world: World, menu: Choices, trials: Trials, actions: Ints, moments: Floats) -> None:
    """Fill `moments`, of shape (quantities, 2)."""
    _score(
        _ledger(world, menu, trials, actions),
        world.periods_per_year,
        world.by_period,
        np.zeros((6, len(actions))),
        moments,
    )


def each_period(world: World, menu: Choices, trials: Trials, actions: Ints) -> Scores:
    found = np.zeros((2, *actions.shape[::-1]))
    _each_period(_ledger(world, menu, trials, actions), found, np.zeros(len(actions)))
    return Scores(found[0].T, found[1].T)


class _Ledger(NamedTuple):
    """Tables are flat, and hold two numbers as one complex one, so that a single load fetches both."""

    # By state, her own choices and then the menu: the mean, less κ for an ask, and the dispersion.
    offers: Any
    hers: Any  # by state and θ: that θ, and what her best portfolio is worth
    size: int  # of Θ
    width: int  # of a state's offers
    weights: Floats
    true: Ints  # this and the rest are (periods, trials)
    states: Ints
    answers: Ints
    actions: Ints


def _ledger(world: World, menu: Choices, trials: Trials, actions: Ints) -> _Ledger:
    offers = np.hstack([world.mean - world.kappa + 1j * world.dispersion, menu.mean + 1j * menu.dispersion])
    hers = world.theta + 1j * (world.mean - world.theta * world.dispersion)
    by_period = [np.ascontiguousarray(table.T, INDEX) for table in (*trials[:3], actions)]
    return _Ledger(offers.ravel(), hers.ravel(), hers.shape[1], offers.shape[1], world.weights, *by_period)


@kernel
def _draw(world: World, scratch: Any, seats: Any, seed: Bits, first: int, drawn: Ints, seeds: Ints) -> None:
    lanes, size = scratch[0], np.uint32(len(world.theta))
    for done in range(0, len(seeds), LANES):
        live = min(LANES, len(seeds) - done)
        seat_investors(world, lanes, seats, seed, first + done)
        for lane in range(live):
            seeds[done + lane] = advisor_seed(lanes.key[lane])
        for period in range(len(world.weights)):
            advance(world, lanes, seats, period)
            true, states, answers = drawn[0, period, done:], drawn[1, period, done:], drawn[2, period, done:]
            for lane in range(live):
                true[lane], states[lane] = lanes.true[lane], lanes.state[lane]
                answers[lane] = lanes.answer[lane] - lanes.state[lane] * size


@helper
def _add_period(ledger: _Ledger, period: int, rewards: Floats, regrets: Floats, asks: Floats) -> None:
    true = ledger.true[period]
    states = ledger.states[period]
    answers = ledger.answers[period]
    actions = ledger.actions[period]
    weight, size = ledger.weights[period], ledger.size
    for trial in range(len(actions)):
        held = answers[trial] if actions[trial] == ASK else size + actions[trial]
        offer = ledger.offers[np.uint32(states[trial] * ledger.width + held)]
        hers = ledger.hers[np.uint32(states[trial] * size + true[trial])]
        reward = offer.real - hers.real * offer.imag
        rewards[trial] += weight * reward
        regrets[trial] += weight * (hers.imag - reward)
    for trial in range(len(actions)):
        asks[trial] += actions[trial] == ASK


@kernel
def _each_period(ledger: _Ledger, found: Floats, asks: Floats) -> None:
    for period in range(len(ledger.weights)):
        _add_period(ledger, period, found[0, period], found[1, period], asks)


@kernel
def _score(ledger: _Ledger, periods_per_year: int, by_period: bool, sums: Floats, moments: Floats) -> None:
    periods, count = ledger.actions.shape
    none = whole(0)  # no trials were recorded before these
    reward, regret, total, total_regret, asks, so_far = sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]
    for period in range(periods):
        _add_period(ledger, period, reward, regret, asks)
        if by_period:
            for trial in range(count):
                so_far[trial] = total_regret[trial] + regret[trial]
            record(moments, len(moments) - periods + period, none, so_far, count)
        if (period + 1) % periods_per_year == 0 or period + 1 == periods:
            slot = FIRST_YEAR + 2 * (period // periods_per_year)
            record(moments, slot, none, reward, count)
            record(moments, slot + 1, none, regret, count)
            for trial in range(count):
                total[trial] += reward[trial]
                total_regret[trial] += regret[trial]
                reward[trial] = regret[trial] = 0.0
    record(moments, whole(TOTAL), none, total, count)
    record(moments, whole(REGRET), none, total_regret, count)
    record(moments, whole(ASKS), none, asks, count)

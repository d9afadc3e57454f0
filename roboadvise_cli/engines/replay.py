"""Any advisor, on the kernel's own random numbers: draw the trials, let it play, score what it did.

The true θ stays here. The advisor is handed only the states and the answers.
"""

from typing import NamedTuple

import numpy as np

from roboadvise_cli import ASK
from roboadvise_cli.advisors.description import Advisor
from roboadvise_cli.engines.layout import ASKS, FIRST_YEAR, REGRET, TOTAL
from roboadvise_cli.engines.recording import record
from roboadvise_cli.engines.streams import (
    Bits,
    lifetime,
    period_draws,
    pick,
    pick_evenly,
    profile_draws,
    trial_key,
)
from roboadvise_cli.engines.world import World
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import kernel


class Trials(NamedTuple):
    """Each is (trials, periods)."""

    true: Ints  # her θ in the state of the moment, as an index into Θ
    states: Ints
    answers: Ints  # the index that she would act on


def draw_trials(world: World, seed: int, first: int, count: int, path: Ints | None = None) -> Trials:
    """With `path`, every trial follows those states and only the investors differ."""
    shape = (count, len(world.weights))
    trials = Trials(*np.empty((3, *shape), np.int32))
    if path is not None:
        trials.states[:] = path
    _draw(world, np.uint64(seed), first, path is None, np.empty((3, len(world.mean)), np.int64), trials)
    return trials


def play(advisor: Advisor, trials: Trials, clairvoyant: bool = False) -> Ints:
    actions = np.empty_like(trials.states)
    shown = trials.true if clairvoyant else trials.answers
    advisor.play(trials.states, shown, actions)
    return actions


def score(world: World, menu: Choices, trials: Trials, actions: Ints, moments: Floats) -> None:
    """Fill `moments`, of shape (quantities, 2)."""
    values = np.empty((len(moments), len(actions)))
    _score(world, menu.mean, menu.dispersion, trials, actions, values, moments)


@kernel
def _draw(world: World, seed: Bits, first: int, draw_states: bool, scratch: Ints, trials: Trials) -> None:
    mistakes, profiles, until, changes = world.mistakes, scratch[0], scratch[1], scratch[2]
    for trial in range(len(trials.true)):
        key = trial_key(seed, first + trial)
        for each in range(len(until)):
            until[each] = changes[each] = 0
        state = np.uint64(len(world.mean))
        for period in range(len(world.weights)):
            market, mistake = period_draws(key, period)
            state = (
                pick(world.moves, state, market) if draw_states else np.uint64(trials.states[trial, period])
            )
            slot = int(world.slot[state])
            while until[slot] <= period:
                who, how_long = profile_draws(key, slot, changes[slot])
                profiles[slot] = pick(world.investors, state, who)
                until[slot] += lifetime(world.log_unchanged, how_long)
                changes[slot] += 1
            profile = np.uint64(profiles[slot])
            trials.states[trial, period], trials.true[trial, period] = state, world.true[state, profile]
            if mistakes.flat:
                answer = pick_evenly(mistakes.first[state, profile], mistakes.width[state, profile], mistake)
            else:
                answer = pick(mistakes.sampler, mistakes.first_row[state] + profile, mistake)
            trials.answers[trial, period] = answer


@kernel
def _score(
    world: World,
    means: Floats,
    dispersions: Floats,
    trials: Trials,
    actions: Ints,
    values: Floats,
    moments: Floats,
) -> None:
    count, periods = actions.shape
    first_period = len(values) - periods
    for trial in range(count):
        total = regret = year_reward = year_regret = asks = 0.0
        year_slot, year_end = FIRST_YEAR, world.periods_per_year
        for period in range(periods):
            state, action = trials.states[trial, period], actions[trial, period]
            true = trials.true[trial, period]
            theta = world.theta[true]
            if action == ASK:
                answer = trials.answers[trial, period]
                reward = world.mean[state, answer] - theta * world.dispersion[state, answer] - world.kappa
                asks += 1
            else:
                reward = means[state, action] - theta * dispersions[state, action]
            best = world.mean[state, true] - theta * world.dispersion[state, true]
            year_reward += world.weights[period] * reward
            year_regret += world.weights[period] * (best - reward)
            if world.by_period:
                values[first_period + period, trial] = regret + year_regret
            if period + 1 == year_end or period + 1 == periods:
                values[year_slot, trial], values[year_slot + 1, trial] = year_reward, year_regret
                total, regret = total + year_reward, regret + year_regret
                year_reward = year_regret = 0.0
                year_slot, year_end = year_slot + 2, year_end + world.periods_per_year
        values[TOTAL, trial], values[REGRET, trial], values[ASKS, trial] = total, regret, asks
    for slot in range(len(values)):
        record(moments, slot, 0, values[slot], count)

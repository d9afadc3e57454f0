"""The investor in a trial: who she is, when she changes, when she answers, and what."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.engines.lanes import Record, new_lanes
from roboadvise_cli.engines.streams import (
    Bits,
    Sampler,
    build_sampler,
    contact_draws,
    habit_draw,
    lifetime,
    period_draws,
    pick,
    pick_evenly,
    profile_draws,
    trial_key,
)
from roboadvise_cli.model.answers import AnswerLaw
from roboadvise_cli.model.behaviour import (
    NO_WEIGHT,
    Behaviour,
    forward_chance,
    habit,
    may_ignore,
    repeated_answer,
    reply_chance,
)
from roboadvise_cli.model.events import Events
from roboadvise_cli.model.expected import best_utility
from roboadvise_cli.model.investor import Population
from roboadvise_cli.model.offer import Offer
from roboadvise_cli.model.portfolios import Ladder
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import helper, kernel, unsigned, whole

# One profile in one state: her θ and its index in Θ, and what her best portfolio is worth. Her answer comes
# from the row `law` of a sampler; or, if her mistakes are even, from `width` answers that begin at `first`.
_PROFILE = np.dtype(
    [("theta", "f8"), ("best", "f8"), *[(name, "u4") for name in ("true", "law", "first", "width")]]
)


class Investors(NamedTuple):
    """Answers are numbered across all states: the state times `options`, plus the column of the offer."""

    truth: Sampler  # of profiles, with a row for each state
    profiles: Any  # (states × profiles,)
    group: Ints  # (states,)
    options: int
    even: bool
    answers: Sampler
    log_unchanged: float  # of the chance that a period leaves her as she is
    behaviour: Behaviour
    ladder: Ladder  # of the offer


def build_investors(problem: Problem) -> Investors:
    return Investors(
        *_tables(problem.population, problem.offer, problem.mistakes),
        math.log1p(-problem.behaviour.change) if problem.behaviour.change < 1 else -math.inf,
        problem.behaviour,
        problem.offer.ladder,
    )


@lru_cache(maxsize=16)
def _tables(
    population: Population, offer: Offer, laws: tuple[AnswerLaw, ...]
) -> tuple[Sampler, Any, Ints, int, bool, Sampler]:
    distinct, options = list(dict.fromkeys(laws)), offer.risk.shape[1]
    profiles = np.zeros(population.true.shape, _PROFILE)
    profiles["theta"], profiles["true"] = population.values, population.true
    profiles["best"] = best_utility(offer.choices, population)
    for state, (row, law) in enumerate(zip(profiles, laws, strict=True)):
        row["law"] = distinct.index(law) * len(row) + np.arange(len(row))
        if law.window is not None:
            row["first"], row["width"] = (
                state * options + law.window.first[law.true],
                law.window.width[law.true],
            )
    even = all(law.flat for law in distinct)
    answers = build_sampler(np.ones((1, 1)) if even else np.vstack([law.matrix for law in distinct]))
    return build_sampler(population.truth), profiles.ravel(), population.group, options, even, answers


@helper
def new_investor(lanes: Record, lane: Bits) -> None:
    lanes.previous[lane] = NO_WEIGHT
    lanes.requests[lane] = lanes.replies[lane] = 0


@helper
def draw_profile(investors: Investors, key: Bits, state: Bits, her: Record) -> None:
    """Her next profile in this state, and the period in which it ends. `her` is a `lanes.IN_STATE`."""
    who, how_long = profile_draws(key, investors.group[state], whole(her.draws))
    her.profile = np.uint64(state) * np.uint64(investors.truth.ends.shape[1]) + pick(
        investors.truth, state, who
    )
    her.until += lifetime(investors.log_unchanged, how_long)
    her.draws += 1


@helper
def enter_state(
    investors: Investors, lanes: Record, lane: Bits, state: Bits, her: Record, period: int
) -> None:
    """Bring her profile in this state up to date, and make it the lane's."""
    while her.until <= period:
        draw_profile(investors, lanes.key[lane], state, her)
    profile = investors.profiles[her.profile]
    lanes.until[lane], lanes.true[lane], lanes.law[lane] = her.until, profile.true, profile.law
    lanes.theta[lane], lanes.best[lane] = profile.theta, profile.best
    lanes.first[lane], lanes.width[lane] = profile.first, profile.width


@helper
def choose_evenly(lanes: Record, lane: Bits) -> Bits:
    return pick_evenly(lanes.first[lane], lanes.width[lane], lanes.mistake[lane])


@helper
def choose_by_law(investors: Investors, lanes: Record, lane: Bits) -> Bits:
    column = pick(investors.answers, lanes.law[lane], lanes.mistake[lane])
    return np.uint32(lanes.state[lane] * investors.options + whole(column))


@helper
def comes_forward(investors: Investors, lanes: Record, lane: Bits, period: int) -> bool:
    """Call it before her profile is brought up to date, while it still shows whether she changes now."""
    chance = forward_chance(investors.behaviour, lanes.until[lane] <= period)
    return bool(contact_draws(lanes.key[lane], period)[0] < chance)


@helper
def replies(investors: Investors, lanes: Record, lane: Bits, period: int) -> bool:
    """Whether she answers this ask, which goes on her record."""
    if investors.behaviour.response == 1 or not may_ignore(lanes.previous[lane]):
        return True
    chance = reply_chance(investors.behaviour, lanes.requests[lane], lanes.replies[lane])
    does = bool(contact_draws(lanes.key[lane], period)[1] < chance)
    lanes.requests[lane] += 1
    lanes.replies[lane] += does
    return does


@helper
def her_answer(investors: Investors, lanes: Record, lane: Bits, period: int, asked: bool) -> int:
    """As a column of the offer."""
    chosen = choose_evenly(lanes, lane) if investors.even else choose_by_law(investors, lanes, lane)
    state, previous = lanes.state[lane], lanes.previous[lane]
    answer = whole(chosen - state * investors.options)
    chance = habit(investors.behaviour, previous, asked)
    if chance and habit_draw(lanes.key[lane], period) < chance:
        answer = whole(repeated_answer(investors.ladder, state, previous))
    lanes.previous[lane] = investors.ladder.weight[state, unsigned(answer)]
    return answer


def replayed(problem: Problem, events: Events, kept: Floats, seed: int, copies: int) -> Ints:
    """(copies, events): what investors with a shared θ answer at these contacts.

    `kept` is the chance, at each, that she has not changed since the one before.
    """
    answers = np.empty((copies, len(kept)), np.int64)
    _replay(build_investors(problem), events, kept, np.uint64(seed), *new_lanes(1), answers)
    return answers


@kernel
def _replay(
    investors: Investors, events: Events, kept: Floats, seed: Bits, scratch: Any, in_state: Any, answers: Ints
) -> None:
    lanes, her, lane, clients = scratch[0], in_state[0, 0], np.uint64(0), len(events.starts) - 1
    for trial in range(len(answers) * clients):
        copy, client = divmod(trial, clients)
        lanes.key[lane], changes = trial_key(seed, trial), 0
        new_investor(lanes, lane)
        for row in range(events.starts[client], events.starts[client + 1]):
            fate, lanes.mistake[lane] = period_draws(lanes.key[lane], row)
            changes += fate >= kept[row] * 2.0**32
            lanes.state[lane], her.until, her.draws = events.state[row], 0, changes
            enter_state(investors, lanes, lane, np.uint64(events.state[row]), her, 0)
            answers[copy, row] = her_answer(investors, lanes, lane, row, events.asked[row])

"""Simulate the investor in a trial: who she is, when she changes, when she answers, and what."""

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
    inertia_draw,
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
    may_ignore,
    p_inertia,
    p_reply,
    p_unprompted,
    repeated_answer,
)
from roboadvise_cli.model.events import Events
from roboadvise_cli.model.expected import best_utility
from roboadvise_cli.model.investor import Population
from roboadvise_cli.model.offer import Offer
from roboadvise_cli.model.portfolios import Choices, WeightIndex
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import as_int64, as_uint32, compile_cached, compile_inline

# One profile in one state: her θ and its index in Θ, and what her best portfolio is worth. Her answer comes
# from the row `law` of a sampler; or, if her mistakes are even, from `width` answers that begin at `first`.
_PROFILE = np.dtype(
    [("theta", "f8"), ("best", "f8"), *[(name, "u4") for name in ("true", "law", "first", "width")]]
)


class Investors(NamedTuple):
    """The tables from which clients and their answers are drawn.

    Answers are numbered across all states: the state times `options`, plus the column of the offer.
    """

    truth: Sampler  # of profiles, with a row for each state
    profiles: Any  # (states × profiles,)
    group: Ints  # (states,)
    options: int
    even: bool
    answers: Sampler
    log_unchanged: float  # of the chance that a period leaves her as she is
    behaviour: Behaviour
    weight_index: WeightIndex  # of the offer


@lru_cache(maxsize=4)
def build_investors(problem: Problem) -> Investors:
    return Investors(
        *_tables(problem.population, problem.choices, problem.offer, problem.mistakes),
        math.log1p(-problem.behaviour.change) if problem.behaviour.change < 1 else -math.inf,
        problem.behaviour,
        problem.offer.weight_index,
    )


@lru_cache(maxsize=16)
def _tables(
    population: Population, choices: Choices, offer: Offer, laws: tuple[AnswerLaw, ...]
) -> tuple[Sampler, Any, Ints, int, bool, Sampler]:
    distinct, options = list(dict.fromkeys(laws)), offer.risk.shape[1]
    profiles = np.zeros(population.true.shape, _PROFILE)
    profiles["theta"], profiles["true"] = population.values, population.true
    profiles["best"] = best_utility(choices, population)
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


@compile_inline
def new_investor(lanes: Record, lane: Bits) -> None:
    lanes.previous[lane] = NO_WEIGHT
    lanes.requests[lane] = lanes.replies[lane] = 0


@compile_inline
def draw_profile(investors: Investors, key: Bits, state: Bits, client_in_state: Record) -> None:
    """Draw her next profile in this state, and the period in which it ends.

    `client_in_state` is a `lanes.IN_STATE`.
    """
    who, how_long = profile_draws(key, investors.group[state], as_int64(client_in_state.draws))
    client_in_state.profile = np.uint64(state) * np.uint64(investors.truth.ends.shape[1]) + pick(
        investors.truth, state, who
    )
    client_in_state.until += lifetime(investors.log_unchanged, how_long)
    client_in_state.draws += 1


@compile_inline
def enter_state(
    investors: Investors, lanes: Record, lane: Bits, state: Bits, client_in_state: Record, period: int
) -> None:
    """Bring her profile in this state up to date, and make it the lane's."""
    while client_in_state.until <= period:
        draw_profile(investors, lanes.key[lane], state, client_in_state)
    profile = investors.profiles[client_in_state.profile]
    lanes.until[lane], lanes.true[lane], lanes.law[lane] = client_in_state.until, profile.true, profile.law
    lanes.theta[lane], lanes.best[lane] = profile.theta, profile.best
    lanes.first[lane], lanes.width[lane] = profile.first, profile.width


@compile_inline
def choose_evenly(lanes: Record, lane: Bits) -> Bits:
    return pick_evenly(lanes.first[lane], lanes.width[lane], lanes.mistake[lane])


@compile_inline
def choose_by_law(investors: Investors, lanes: Record, lane: Bits) -> Bits:
    column = pick(investors.answers, lanes.law[lane], lanes.mistake[lane])
    return np.uint32(lanes.state[lane] * investors.options + as_int64(column))


@compile_inline
def comes_forward(investors: Investors, lanes: Record, lane: Bits, period: int) -> bool:
    """Return whether she comes forward in this period.

    Call it before her profile is brought up to date, while it still shows whether she changes now.
    """
    chance = p_unprompted(investors.behaviour, lanes.until[lane] <= period)
    return bool(contact_draws(lanes.key[lane], period)[0] < chance)


@compile_inline
def replies(investors: Investors, lanes: Record, lane: Bits, period: int) -> bool:
    """Return whether she answers this ask, which goes on her record."""
    if investors.behaviour.response == 1 or not may_ignore(lanes.previous[lane]):
        return True
    chance = p_reply(investors.behaviour, lanes.requests[lane], lanes.replies[lane])
    does = bool(contact_draws(lanes.key[lane], period)[1] < chance)
    lanes.requests[lane] += 1
    lanes.replies[lane] += does
    return does


@compile_inline
def draw_answer(investors: Investors, lanes: Record, lane: Bits, period: int, asked: bool) -> int:
    """Return her answer as a column of the offer, and remember it as her previous one."""
    chosen = choose_evenly(lanes, lane) if investors.even else choose_by_law(investors, lanes, lane)
    state, previous = lanes.state[lane], lanes.previous[lane]
    answer = as_int64(chosen - state * investors.options)
    chance = p_inertia(investors.behaviour, previous, asked)
    if chance and inertia_draw(lanes.key[lane], period) < chance:
        answer = as_int64(repeated_answer(investors.weight_index, state, previous))
    lanes.previous[lane] = investors.weight_index.weight[state, as_uint32(answer)]
    return answer


def replayed(problem: Problem, events: Events, survival: Floats, seed: int, copies: int) -> Ints:
    """Return what investors with a shared θ answer at these contacts. The shape is (copies, events).

    `survival` is the chance, at each, that she has not changed since the one before.
    """
    answers = np.empty((copies, len(survival)), np.int64)
    _replay(build_investors(problem), events, survival, np.uint64(seed), *new_lanes(1), answers)
    return answers


@compile_cached
def _replay(
    investors: Investors,
    events: Events,
    survival: Floats,
    seed: Bits,
    scratch: Any,
    in_state: Any,
    answers: Ints,
) -> None:
    lanes, client_in_state, lane, clients = scratch[0], in_state[0, 0], np.uint64(0), len(events.starts) - 1
    for trial in range(len(answers) * clients):
        copy, client = divmod(trial, clients)
        lanes.key[lane], changes = trial_key(seed, trial), 0
        new_investor(lanes, lane)
        for row in range(events.starts[client], events.starts[client + 1]):
            change_draw, lanes.mistake[lane] = period_draws(lanes.key[lane], row)
            changes += change_draw >= survival[row] * 2.0**32
            lanes.state[lane], client_in_state.until, client_in_state.draws = events.state[row], 0, changes
            enter_state(investors, lanes, lane, np.uint64(events.state[row]), client_in_state, 0)
            answers[copy, row] = draw_answer(investors, lanes, lane, row, events.asked[row])

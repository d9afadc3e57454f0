"""The Bayes filter: a belief over her profile, which an answer sharpens and time wears down."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roboadvise_cli.model.answers import AnswerLaw
from roboadvise_cli.model.grids import locate
from roboadvise_cli.model.habit import NO_ANSWER, Habit, repeated
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.visits import unchanged
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import helper, routine, whole
from roboadvise_cli.support.sums import expectation, sums_from

# Every answer keeps this likelihood. After one that the assumed law rules out, belief then moves to
# the profiles that explain the most answers, in place of vanishing.
FLOOR = 1e-12


class Likelihood(NamedTuple):
    """What each answer says of her profile."""

    of_state: Ints  # which law each state has
    cumulative: Floats  # (laws, answers + 1, profiles)
    first_alike: Ints  # (states, answers)
    last_alike: Ints


def build_likelihood(problem: Problem) -> Likelihood:
    return Likelihood(*_cumulative(problem.mistakes), problem.offer.first_alike, problem.offer.last_alike)


@lru_cache(maxsize=4)
def _cumulative(by_state: tuple[AnswerLaw, ...]) -> tuple[Ints, Floats]:
    distinct = list(dict.fromkeys(by_state))
    cumulative = np.pad(np.cumsum([law.matrix for law in distinct], axis=2), ((0, 0), (0, 0), (1, 0)))
    of_state = np.array([distinct.index(law) for law in by_state])
    return of_state, np.ascontiguousarray(cumulative.swapaxes(1, 2))


@routine
def learn(likelihood: Likelihood, state: int, answer: int, by_habit: float, belief: Floats) -> None:
    """Bayes' rule on the portfolio chosen, which all answers from `first_alike` to `last_alike` stand for.

    `by_habit` is the chance that she would give this answer without thinking, whoever she is.
    """
    cumulative = likelihood.cumulative[likelihood.of_state[state]]
    below = cumulative[likelihood.first_alike[state, answer]]
    through = cumulative[likelihood.last_alike[state, answer] + 1]
    for index in range(len(belief)):
        belief[index] *= (1 - by_habit) * (through[index] - below[index]) + by_habit + FLOOR
    total = sums_from(0.0, belief, belief, len(belief))[0]
    for index in range(len(belief)):
        belief[index] = belief[index] / total if belief[index] > 1e-200 else 0.0  # denormals are slow


@helper
def fade(belief: Floats, prior: Floats, kept: float) -> None:
    """She is the same with the chance `kept`, and else drawn afresh."""
    for index in range(len(belief)):
        belief[index] = kept * belief[index] + (1 - kept) * prior[index]


class _Model(NamedTuple):
    group: Ints  # (states,)
    prior: Floats  # (states, profiles)
    theta: Floats
    usual: Floats  # (states,): the prior's mean θ
    switches: Floats
    change: float
    kept: Floats  # by whole ages
    likelihood: Likelihood
    habit: Habit


class Filter(NamedTuple):
    """A policy that holds what is best under its belief, and leaves it to others to ask.

    Utility is linear in θ, so the best portfolio under a belief is the best at its mean.
    """

    model: _Model
    beliefs: Floats  # (clients, groups, profiles): just after her last answer in the group
    heard: Floats  # (clients, groups): when that was; 0 before the first
    counts: Ints
    shift: Floats  # (clients, states): the mean θ of that belief, less the usual
    held: Ints
    previous: Floats  # (clients,): the weight of her last answer, in whichever state

    def start(self, client: int, seed: int) -> None:
        self.previous[client] = NO_ANSWER
        for state in range(len(self.model.group)):
            group = self.model.group[state]
            self.heard[client, group] = self.counts[client, group] = self.shift[client, state] = 0

    def next_ask(self, client: int, state: int, period: float) -> float:
        return NEVER

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        model = self.model
        shift = kept_since(self, client, state, period) * self.shift[client, state]
        theta = model.usual[state] + shift
        held = self.held[client, state] = locate(model.switches[state], theta, self.held[client, state])
        # θ drifts back to the usual ever more slowly, so it reaches the next portfolio no sooner than this.
        room = abs(theta - model.switches[state, np.uint32(held + (shift < 0))])
        safe = 0.999 * room / (abs(shift) * model.change + 1e-300)
        return held, period + 1 + int(min(safe, NEVER))

    def hear(self, client: int, state: int, period: float, answer: int) -> None:
        model, group = self.model, self.model.group[state]
        fade_until(self, client, state, period)
        belief = self.beliefs[client, group]
        habit, by_habit = model.habit, 0.0
        if habit.inertia:
            previous, self.previous[client] = self.previous[client], habit.weight[state, answer]
            if previous != NO_ANSWER and repeated(habit, state, previous) == habit.first_alike[state, answer]:
                by_habit = habit.inertia
        learn(model.likelihood, whole(state), whole(answer), by_habit, belief)
        self.heard[client, group] = period
        self.counts[client, group] += 1
        for other in range(len(model.group)):
            if model.group[other] == group:
                self.shift[client, other] = expectation(belief, model.theta[other]) - model.usual[other]


@helper
def kept_since(memory: Filter, client: int, state: int, period: float) -> float:
    """The chance that she has not changed since her last answer that bears on this state."""
    model = memory.model
    age = period - memory.heard[client, model.group[state]]
    index = np.uint32(age)
    return float(model.kept[index] if index == age and index < len(model.kept) else (1 - model.change) ** age)


@helper
def fade_until(memory: Filter, client: int, state: int, period: float) -> None:
    """Fades the stored belief in place, so it serves once for each answer."""
    group = memory.model.group[state]
    kept = kept_since(memory, client, state, period) if memory.counts[client, group] else 0.0
    fade(memory.beliefs[client, group], memory.model.prior[state], kept)


def new_filter(believed: Problem, clients: int) -> Filter:
    model = _model(believed)
    by_group, by_state = (clients, int(model.group[-1]) + 1), (clients, len(model.group))
    return Filter(
        model,
        np.zeros((*by_group, model.prior.shape[1])),
        np.zeros(by_group),
        np.zeros(by_group, np.int64),
        np.zeros(by_state),
        np.zeros(by_state, np.int64),
        np.empty(clients),
    )


@lru_cache(maxsize=4)
def _model(believed: Problem) -> _Model:
    population = believed.population
    return _Model(
        population.group.astype(np.uint32),
        population.prior,
        population.values,
        population.mean_theta,
        believed.choices.switches,
        believed.change,
        unchanged(believed.change, believed.horizon.periods),
        build_likelihood(believed),
        believed.habit,
    )

"""An informed advisor's memory of each client: a belief, kept by the filter of `model.belief`."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roboadvise_cli.model.behaviour import (
    NO_WEIGHT,
    Behaviour,
    by_habit,
    fading,
    kept_by_gap,
    kept_over,
    kept_until_forward,
)
from roboadvise_cli.model.belief import Likelihood, build_likelihood, fade, learn
from roboadvise_cli.model.events import NO_ANSWER, Event
from roboadvise_cli.model.grids import locate
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.parameters import Solver
from roboadvise_cli.model.portfolios import Ladder
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.instructions import expectation
from roboadvise_cli.support.jit import helper


class _Model(NamedTuple):
    group: Ints  # (states,)
    prior: Floats  # (states, profiles)
    theta: Floats
    usual: Floats  # (states,): the prior's mean θ
    switches: Floats
    her: Behaviour
    fading: float
    kept: Floats  # by whole ages
    likelihood: Likelihood
    options: Ladder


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
        self.previous[client] = NO_WEIGHT
        for state in range(len(self.model.group)):
            group = self.model.group[state]
            self.heard[client, group] = self.counts[client, group] = self.shift[client, state] = 0

    def next_ask(self, client: int, state: int, period: float) -> float:
        return NEVER

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        model, shift = self.model, shift_at(self, client, state, period)
        theta = model.usual[state] + shift
        held = self.held[client, state] = locate(model.switches[state], theta, self.held[client, state])
        # θ drifts back to the usual ever more slowly, so it reaches the next portfolio no sooner than this.
        room = abs(theta - model.switches[state, np.uint32(held + (shift < 0))])
        safe = 0.999 * room / (abs(shift) * model.fading + 1e-300)
        return held, period + 1 + int(min(safe, NEVER))

    def age_by(self, client: int, periods: float) -> None:
        for group in range(self.heard.shape[1]):
            self.heard[client, group] -= periods * (self.counts[client, group] > 0)

    def hear(self, client: int, event: Event) -> None:
        state, period, asked, answer = event
        if answer == NO_ANSWER:
            return  # whether she replies does not depend on her profile
        model, group = self.model, self.model.group[state]
        fade(
            self.beliefs[client, group],
            model.prior[state],
            kept_until(self, client, state, period, not asked),
        )
        belief, fresh = (
            self.beliefs[client, group],
            model.likelihood.fresh[model.likelihood.row[state, answer]],
        )
        learn(belief, fresh, by_habit(model.her, model.options, self.previous[client], event))
        self.previous[client] = model.options.weight[state, answer]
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
    return float(model.kept[index] if index == age and index < len(model.kept) else kept_over(model.her, age))


@helper
def shift_at(memory: Filter, client: int, state: int, period: float) -> float:
    """Her mean θ in this period, less the usual."""
    return float(kept_since(memory, client, state, period) * memory.shift[client, state])


@helper
def kept_until(memory: Filter, client: int, state: int, period: float, forward: bool) -> float:
    """Return the share of the stored belief that still holds in this period. It is 0 before any answer."""
    group = memory.model.group[state]
    if not memory.counts[client, group]:
        return 0.0
    if forward:
        return float(kept_until_forward(memory.model.her, period - memory.heard[client, group]))
    return kept_since(memory, client, state, period)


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
    believed.require(Solver.FILTER)
    population = believed.population
    return _Model(
        population.group.astype(np.uint32),
        population.prior,
        population.values,
        population.mean_theta,
        believed.choices.switches,
        believed.behaviour,
        fading(believed.behaviour),
        kept_by_gap(believed.behaviour, believed.horizon.periods),
        build_likelihood(believed.mistakes, believed.offer),
        believed.offer.ladder,
    )

"""Keep an informed advisor's belief about each client, with the Bayes filter of
`model.belief`.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roboadvise_cli.model.behaviour import (
    NO_WEIGHT,
    Behaviour,
    hazard,
    p_repeat,
    survival_by_gap,
    survival_over,
    survival_until_unprompted,
)
from roboadvise_cli.model.belief import Likelihood, build_likelihood, expectation, predict, update
from roboadvise_cli.model.events import NO_ANSWER, Event
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.parameters import Solver
from roboadvise_cli.model.portfolios import Switches, WeightIndex, best_at, build_switches
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Flags, Floats, Ints, aligned_zeros
from roboadvise_cli.support.jit import compile_inline
from roboadvise_cli.support.vectors import padded


class _FilterModel(NamedTuple):
    group: Ints  # (states,)
    prior: Floats  # (states, profiles)
    theta: Floats
    same_theta: Flags  # (states,): whether her θ is that of the state before
    prior_mean: Floats  # (states,): the prior's mean θ
    switches: Switches
    behaviour: Behaviour
    hazard: float
    survival: Floats  # by whole ages
    likelihood: Likelihood
    options: WeightIndex


class Filter(NamedTuple):
    """A policy that holds what is best under its belief, and leaves it to others to ask.

    Utility is linear in θ, so the best portfolio under a belief is the best at its mean.
    """

    model: _FilterModel
    beliefs: Floats  # (clients, groups, profiles): just after her last answer in the group
    answered_at: Floats  # (clients, groups): when that was; 0 before the first
    counts: Ints
    posterior_offset: Floats  # (clients, states): the mean θ of that belief, less the prior mean
    previous: Floats  # (clients,): the weight of her last answer, in whichever state

    def start(self, client: int, seed: int) -> None:
        self.previous[client] = NO_WEIGHT
        for state in range(len(self.model.group)):
            group = self.model.group[state]
            self.answered_at[client, group] = self.counts[client, group] = self.posterior_offset[
                client, state
            ] = 0

    def next_ask(self, client: int, state: int, period: float) -> float:
        return NEVER

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        model, posterior_offset = self.model, posterior_offset_at(self, client, state, period)
        theta = model.prior_mean[state] + posterior_offset
        held = best_at(model.switches, state, theta)
        # θ drifts back to the prior mean ever more slowly, so it reaches the next portfolio no sooner than
        # this.
        distance = abs(theta - model.switches.edges[state, np.uint32(held + (posterior_offset < 0))])
        safe = 0.999 * distance / (abs(posterior_offset) * model.hazard + 1e-300)
        return held, period + 1 + int(min(safe, NEVER))

    def age_by(self, client: int, periods: float) -> None:
        for group in range(self.answered_at.shape[1]):
            self.answered_at[client, group] -= periods * (self.counts[client, group] > 0)

    def hear(self, client: int, event: Event) -> None:
        state, period, asked, answer = event
        if answer == NO_ANSWER:
            return  # whether she replies does not depend on her profile
        model, group = self.model, self.model.group[state]
        predict(
            self.beliefs[client, group],
            model.prior[state],
            survival_until(self, client, state, period, not asked),
        )
        belief, emission = (
            self.beliefs[client, group],
            model.likelihood.emission[model.likelihood.row[state, answer]],
        )
        update(belief, emission, p_repeat(model.behaviour, model.options, self.previous[client], event))
        self.previous[client] = model.options.weight[state, answer]
        self.answered_at[client, group] = period
        self.counts[client, group] += 1
        theta = 0.0
        for other in range(len(model.group)):
            if model.group[other] == group:
                if not model.same_theta[other]:
                    theta = expectation(belief, model.theta[other])
                self.posterior_offset[client, other] = theta - model.prior_mean[other]


@compile_inline
def survival_since(memory: Filter, client: int, state: int, period: float) -> float:
    """Return the chance that she has not changed since her last answer that bears on this state."""
    model = memory.model
    age = period - memory.answered_at[client, model.group[state]]
    index = np.uint32(age)
    return float(
        model.survival[index]
        if index == age and index < len(model.survival)
        else survival_over(model.behaviour, age)
    )


@compile_inline
def posterior_offset_at(memory: Filter, client: int, state: int, period: float) -> float:
    """Return her posterior mean θ in this period, less the prior mean."""
    return float(survival_since(memory, client, state, period) * memory.posterior_offset[client, state])


@compile_inline
def survival_until(memory: Filter, client: int, state: int, period: float, unprompted: bool) -> float:
    """Return the share of the stored belief that still holds in this period. It is 0 before any answer."""
    group = memory.model.group[state]
    if not memory.counts[client, group]:
        return 0.0
    if unprompted:
        return float(
            survival_until_unprompted(memory.model.behaviour, period - memory.answered_at[client, group])
        )
    return survival_since(memory, client, state, period)


def new_filter(believed: Problem, clients: int) -> Filter:
    model = _model(believed)
    by_group, by_state = (clients, int(model.group[-1]) + 1), (clients, len(model.group))
    return Filter(
        model,
        aligned_zeros((*by_group, model.prior.shape[1])),
        np.zeros(by_group),
        np.zeros(by_group, np.int64),
        np.zeros(by_state),
        np.empty(clients),
    )


_switches = lru_cache(maxsize=4)(build_switches)
_likelihood = lru_cache(maxsize=4)(build_likelihood)


@lru_cache(maxsize=4)
def _model(believed: Problem) -> _FilterModel:
    believed.require(Solver.FILTER)
    population = believed.population
    return _FilterModel(
        population.group.astype(np.uint32),
        padded(population.prior),
        padded(population.values),
        np.r_[False, ~np.diff(population.values, axis=0).any(axis=1) & population.shared],
        population.mean_theta,
        _switches(believed.choices),
        believed.behaviour,
        hazard(believed.behaviour),
        survival_by_gap(believed.behaviour, believed.horizon.periods),
        _likelihood(believed.mistakes, believed.offer),
        believed.offer.weight_index,
    )

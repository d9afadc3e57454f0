"""The myopic value of information: what one more answer gains over the visits to come, against its cost."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.belief import FLOOR, Likelihood, build_likelihood
from roboadvise_cli.model.answers import AnswerLaw
from roboadvise_cli.model.grids import locate
from roboadvise_cli.model.portfolios import TIE
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.visits import later_visits
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import helper, routine, whole
from roboadvise_cli.support.sums import expectation

_NEGLIGIBLE = 1e-9  # probabilities below this may be the floor's doing, and count for nothing


class _Laws(NamedTuple):
    first: Ints  # (laws, θ)
    last: Ints
    flat: bool
    matrix: Floats  # (laws, θ, answer)


class Knowledge(NamedTuple):
    theta: Floats
    prior: Floats  # (states, θ), as are the next two
    mean: Floats
    dispersion: Floats
    switches: Floats  # (states, θ + 1)
    offered_mean: Floats  # (states, answers)
    offered_dispersion: Floats
    later: Floats  # (states, periods)
    kappa: float
    likelihood: Likelihood
    laws: _Laws


def knowledge_of(problem: Problem) -> Knowledge:
    choices = problem.choices
    return Knowledge(
        choices.theta,
        problem.population.prior,
        choices.mean,
        choices.dispersion,
        choices.switches,
        problem.offer.mean,
        problem.offer.dispersion,
        later_visits(problem.chain, problem.horizon),
        problem.kappa,
        build_likelihood(problem),
        _laws(problem.mistakes),
    )


@lru_cache(maxsize=4)
def _laws(by_state: tuple[AnswerLaw, ...]) -> _Laws:
    distinct = list(dict.fromkeys(by_state))
    ends = np.zeros((2, len(distinct), len(distinct[0].theta)), dtype=np.int64)
    for index, law in enumerate(distinct):
        ends[0, index], ends[1, index] = (
            (law.window.first, law.window.last) if law.window else (0, law.matrix.shape[1] - 1)
        )
    return _Laws(
        ends[0], ends[1], all(law.flat for law in distinct), np.array([law.matrix for law in distinct])
    )


@helper
def _deadline(later: Floats, gain: float, cost: float) -> int:
    """The first period in which asking no longer pays. Ever fewer visits are to come."""
    low, high = 0, len(later) if gain > 0 else 0
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if gain * later[middle] > cost + TIE else (low, middle)
    return low


@helper
def _predict(known: Knowledge, state: int, belief: Floats, mass: Floats, moment: Floats) -> None:
    """For each answer that she may give next: its probability, and that times the mean of her true θ."""
    laws, law = known.laws, known.likelihood.of_state[state]
    for answer in range(len(mass)):
        mass[answer] = moment[answer] = 0.0
    for true in range(len(belief)):
        if belief[true] < FLOOR:
            continue
        first = np.uint32(laws.first[law, true])
        stop = np.uint32(laws.last[law, true] + 1)
        if laws.flat:
            # Only the steps at the window's ends are marked here; they are summed up below.
            share = belief[true] / (stop - first)
            mass[first] += share
            mass[stop] -= share
            moment[first] += share * known.theta[true]
            moment[stop] -= share * known.theta[true]
        else:
            weight = belief[true]
            tilted = belief[true] * known.theta[true]
            row = laws.matrix[law, true]
            for place in range(first, stop):
                mass[place] += weight * row[place]
                moment[place] += tilted * row[place]
    if laws.flat:
        mass_so_far = moment_so_far = 0.0
        for answer in range(len(mass)):
            mass_so_far += mass[answer]
            moment_so_far += moment[answer]
            mass[answer], moment[answer] = mass_so_far, moment_so_far


@routine
def look_ahead(known: Knowledge, state: int, belief: Floats, scratch: Floats) -> tuple[int, int]:
    """What to hold, and the period before which it asks instead. `scratch` is (2, answers + 1)."""
    means, dispersions, switches = known.mean[state], known.dispersion[state], known.switches[state]
    held = locate(switches, expectation(belief, known.theta), len(belief) // 2)
    held_mean = means[held]
    held_dispersion = dispersions[held]
    better = np.uint32(held)
    _predict(known, state, belief, scratch[0], scratch[1])
    gain, cost, mass, moment = 0.0, known.kappa, 0.0, 0.0
    for answer in range(scratch.shape[1] - 1):
        mass += scratch[0, answer]
        moment += scratch[1, answer]
        if answer == known.likelihood.last_alike[state, answer]:
            if mass > _NEGLIGIBLE:
                better = np.uint32(locate(switches, moment / mass, whole(better)))
                gain += mass * (means[better] - held_mean) - moment * (dispersions[better] - held_dispersion)
                own_mean, own_dispersion = known.offered_mean[state], known.offered_dispersion[state]
                cost -= mass * (own_mean[answer] - held_mean) - moment * (
                    own_dispersion[answer] - held_dispersion
                )
            mass = moment = 0.0
    return held, _deadline(known.later[state], gain, cost)

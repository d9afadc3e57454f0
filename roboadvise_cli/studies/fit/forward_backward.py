"""The log as a hidden Markov model: the forward and backward passes through each client's answers."""

import math
from typing import NamedTuple

from roboadvise_cli.advisors.belief import fade
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.jit import helper, kernel
from roboadvise_cli.support.sums import expectation

_TINY = 1e-100  # keeps products clear of denormal numbers, which are slow


class HiddenMarkov(NamedTuple):
    prior: Floats  # (profiles,)
    emission: Floats  # (symbols, profiles), where a symbol is a state and an answer
    inertia: float
    starts: Ints  # client i has the rows from starts[i] up to starts[i + 1]
    symbol: Ints  # (rows,), as are the next two
    repeats: Flags  # whether inertia alone would have given this answer
    hazard: Floats  # the expected number of changes since her answer before


@kernel
def filter_beliefs(model: HiddenMarkov, beliefs: Floats, chances: Floats) -> None:
    """For each row: the belief just before its answer, and the chance that this gave the answer."""
    for client in range(len(model.starts) - 1):
        first, stop = model.starts[client], model.starts[client + 1]
        _forward(model, first, stop, beliefs[first:stop], chances[first:stop])


@kernel
def score(
    model: HiddenMarkov, beliefs: Floats, chances: Floats, by_prior: Floats, by_emission: Floats
) -> tuple[float, float, float]:
    """The log-likelihood, and its derivatives by the inertia and by the logarithm of the rate of change.

    Those by the prior and the emission are added to the last two arrays. `beliefs` and `chances` are scratch
    space, with a row more than any client has answers.
    """
    prior, later = model.prior, beliefs[-1]  # `later` is the likelihood of her later answers, by profile
    total = by_inertia = by_rate = 0.0
    for client in range(len(model.starts) - 1):
        first, stop = model.starts[client], model.starts[client + 1]
        _forward(model, first, stop, beliefs, chances)
        for profile in range(len(prior)):
            later[profile] = 1.0
        for row in range(stop - 1, first - 1, -1):
            likelihood, slope = model.emission[model.symbol[row]], by_emission[model.symbol[row]]
            belief, chance = beliefs[row - first], chances[row - first]
            thinks, by_habit = _habit(model, row, first)
            total += math.log(chance)
            if row > first:
                by_inertia += (
                    (expectation(belief, later) / chance if model.repeats[row] else 0.0) - 1
                ) / thinks
            thinks, by_habit = thinks / chance, by_habit / chance
            for profile in range(len(prior)):
                slope[profile] += thinks * belief[profile] * later[profile]
                later[profile] *= thinks * likelihood[profile] + by_habit
            kept = math.exp(-model.hazard[row]) if row > first else 0.0
            if_new = expectation(prior, later)
            by_rate += model.hazard[row] * (if_new - 1)
            for profile in range(len(prior)):
                by_prior[profile] += (1 - kept) * later[profile]
                later[profile] = kept * later[profile] + ((1 - kept) * if_new + _TINY)
    return total, by_inertia, by_rate


@helper
def _habit(model: HiddenMarkov, row: int, first: int) -> tuple[float, float]:
    """The chance that she thinks before she answers, and the chance that she gives this answer without."""
    inertia = model.inertia if row > first else 0.0
    return 1 - inertia, inertia * model.repeats[row]


@helper
def _forward(model: HiddenMarkov, first: int, stop: int, beliefs: Floats, chances: Floats) -> None:
    prior = model.prior
    fade(beliefs[0], prior, 0.0)
    for row in range(first, stop):
        belief, likelihood = beliefs[row - first], model.emission[model.symbol[row]]
        thinks, by_habit = _habit(model, row, first)
        chances[row - first] = chance = thinks * expectation(belief, likelihood) + by_habit
        if row + 1 < stop:
            following, kept = beliefs[row + 1 - first], math.exp(-model.hazard[row + 1])
            thinks, by_habit = kept * thinks / chance, kept * by_habit / chance
            for profile in range(len(prior)):
                posterior = belief[profile] * (thinks * likelihood[profile] + by_habit)
                following[profile] = posterior + ((1 - kept) * prior[profile] + _TINY)

"""The log as a hidden Markov model: forwards and backwards through each client's answers."""

from roboadvise_cli.advisors.belief import fade
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import helper, kernel
from roboadvise_cli.support.sums import expectation

_TINY = 1e-100  # keeps products clear of denormal numbers, which are slow


@kernel
def look_forward(
    prior: Floats,
    emission: Floats,
    starts: Ints,
    symbol: Ints,
    kept: Floats,
    beliefs: Floats,
    chances: Floats,
) -> None:
    """For each row: the belief just before its answer, and the chance that this gave the answer.

    `emission` is (symbols, profiles), where a symbol is a state and a portfolio.
    """
    for client in range(len(starts) - 1):
        first, stop = starts[client], starts[client + 1]
        _forward(
            prior, emission, symbol[first:stop], kept[first:stop], beliefs[first:stop], chances[first:stop]
        )


@kernel
def count(
    prior: Floats,
    emission: Floats,
    starts: Ints,
    symbol: Ints,
    kept: Floats,
    scratch: Floats,
    chances: Floats,
    answers: Floats,
    draws: Floats,
    changed: Floats,
) -> None:
    """Add up what is expected given the whole log.

    `answers` (symbols, profiles) and `draws` (profiles,) count who gave each answer, and who was drawn.
    `changed` is, for each row, the chance that she was drawn afresh just before it.
    """
    later = scratch[-1]  # the likelihood of her later answers, for each profile
    for client in range(len(starts) - 1):
        first, stop = starts[client], starts[client + 1]
        _forward(prior, emission, symbol[first:stop], kept[first:stop], scratch, chances[first:stop])
        for profile in range(len(prior)):
            later[profile] = 1.0
        for row in range(stop - 1, first - 1, -1):
            likelihood = emission[symbol[row]]
            counted = answers[symbol[row]]
            belief = scratch[row - first]
            same = kept[row] if row > first else 0.0
            inverse = 1 / chances[row]
            for profile in range(len(prior)):
                later[profile] *= likelihood[profile] * inverse
                counted[profile] += belief[profile] * later[profile]
                draws[profile] += (1 - same) * prior[profile] * later[profile]
            changed[row] = fresh = (1 - same) * expectation(prior, later)
            for profile in range(len(prior)):
                later[profile] = same * later[profile] + fresh + _TINY


@helper
def _forward(
    prior: Floats, emission: Floats, symbol: Ints, kept: Floats, beliefs: Floats, chances: Floats
) -> None:
    for profile in range(len(prior)):
        beliefs[0, profile] = prior[profile]
    for row in range(len(symbol)):
        belief, likelihood = beliefs[row], emission[symbol[row]]
        chances[row] = expectation(belief, likelihood)
        if row + 1 < len(symbol):
            following, inverse = beliefs[row + 1], 1 / chances[row]
            for profile in range(len(prior)):
                following[profile] = belief[profile] * likelihood[profile] * inverse + _TINY
            fade(following, prior, kept[row + 1])

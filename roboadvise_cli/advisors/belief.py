"""A belief over her profile: how an answer sharpens it, and how time wears it down."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roboadvise_cli.model.answers import AnswerLaw
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import helper, kernel, summing

# Every answer keeps this likelihood. After one that the assumed law rules out, belief then moves to
# the profiles that explain the most answers, in place of vanishing.
FLOOR = 1e-12


class Evidence(NamedTuple):
    """What each answer says of her profile."""

    of_state: Ints  # which law each state has
    cumulative: Floats  # (laws, answers + 1, profiles)
    first_alike: Ints  # (states, answers)
    last_alike: Ints


def build_evidence(laws: tuple[AnswerLaw, ...], choices: Choices) -> Evidence:
    return Evidence(*_cumulative(laws), choices.first_alike, choices.last_alike)


@lru_cache(maxsize=4)
def _cumulative(by_state: tuple[AnswerLaw, ...]) -> tuple[Ints, Floats]:
    distinct = list(dict.fromkeys(by_state))
    cumulative = np.pad(np.cumsum([law.matrix for law in distinct], axis=2), ((0, 0), (0, 0), (1, 0)))
    return np.array([distinct.index(law) for law in by_state]), np.ascontiguousarray(
        cumulative.swapaxes(1, 2)
    )


def portfolio_chances(law: AnswerLaw, choices: Choices, state: int) -> Floats:
    """(profiles, portfolios), in the order of `Choices.levels`."""
    starts = choices.levels[state].answers[::-1]
    return np.ascontiguousarray(np.add.reduceat(law.matrix, starts, axis=1)[:, ::-1])


@summing
def learn(evidence: Evidence, state: int, answer: int, belief: Floats) -> None:
    """Bayes' rule on the portfolio chosen, which any θ from `first_alike` to `last_alike` would give."""
    cumulative = evidence.cumulative[evidence.of_state[state]]
    below = cumulative[evidence.first_alike[state, answer]]
    through = cumulative[evidence.last_alike[state, answer] + 1]
    total = 0.0
    for index in range(len(belief)):
        belief[index] *= through[index] - below[index] + FLOOR
        total += belief[index]
    for index in range(len(belief)):
        belief[index] = belief[index] / total if belief[index] > 1e-200 else 0.0  # denormals are slow


@helper
def fade(belief: Floats, prior: Floats, kept: float) -> None:
    """She is the same with the chance `kept`, and else drawn afresh."""
    for index in range(len(belief)):
        belief[index] = kept * belief[index] + (1 - kept) * prior[index]


@summing
def expectation(belief: Floats, values: Floats) -> float:
    total = 0.0
    for index in range(len(belief)):
        total += belief[index] * values[index]
    return total


@kernel
def follow(
    evidence: Evidence,
    prior: Floats,
    starts: Ints,
    states: Ints,
    answers: Ints,
    kept: Floats,
    beliefs: Floats,
) -> None:
    """Fill `beliefs`, of shape (clients, profiles), with each client's just after her last answer.

    Client i has the rows `starts[i]:starts[i + 1]`, and `kept` covers the time before each.
    """
    for client in range(len(beliefs)):
        belief = beliefs[client]
        for index in range(len(belief)):
            belief[index] = prior[index]
        for row in range(starts[client], starts[client + 1]):
            fade(belief, prior, kept[row])
            learn(evidence, int(states[row]), int(answers[row]), belief)

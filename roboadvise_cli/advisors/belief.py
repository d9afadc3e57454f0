"""A belief over her profile: how an answer sharpens it, and how time wears it down."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roboadvise_cli.model.answers import AnswerLaw
from roboadvise_cli.model.portfolios import Choices, Levels
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import helper, kernel, routine, whole
from roboadvise_cli.support.sums import sums_from

# Every answer keeps this likelihood. After one that the assumed law rules out, belief then moves to
# the profiles that explain the most answers, in place of vanishing.
FLOOR = 1e-12
_MISSED = 0.1  # the most that the interval for her next answer leaves out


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
    of_state = np.array([distinct.index(law) for law in by_state])
    return of_state, np.ascontiguousarray(cumulative.swapaxes(1, 2))


def forecast(beliefs: Floats, chances: Floats, levels: Levels) -> Floats:
    """(3, beliefs): the mean of what she would choose if asked, and the ends of its 90% interval."""
    low, high = _narrowed(beliefs @ chances, levels.edges)
    mean = np.einsum("cp,p->c", beliefs, np.einsum("pl,l->p", chances, levels.risk))
    return np.array([mean, levels.edges[low], levels.edges[high + 1]])


def _narrowed(laws: Floats, edges: Floats) -> Ints:
    """A heap at one end, such as all in, leaves part of that end's 5% unused. The other end may use it."""
    rows = np.arange(len(laws))
    low, high = central(laws, _MISSED / 2)
    below = np.pad(np.cumsum(laws, axis=1), ((0, 0), (1, 0)))
    higher_low = (below[:, 1:] <= (below[rows, high + 1] - 1 + _MISSED)[:, None]).sum(axis=1)
    lower_high = (below[:, 1:-1] < (below[rows, low] + 1 - _MISSED)[:, None]).sum(axis=1)
    from_below = edges[higher_low] - edges[low] >= edges[high + 1] - edges[lower_high + 1]
    return np.where(from_below, [higher_low, high], [low, lower_high])


def central(laws: Floats, tail: float) -> Ints:
    """(2, rows): the first and the last outcome of an interval that leaves out at most `tail` at each end."""
    below = np.cumsum(laws, axis=1)[:, :-1]
    return np.array([(below <= tail).sum(axis=1), (below < 1 - tail).sum(axis=1)])


@routine
def learn(evidence: Evidence, state: int, answer: int, belief: Floats) -> None:
    """Bayes' rule on the portfolio chosen, which any θ from `first_alike` to `last_alike` would give."""
    cumulative = evidence.cumulative[evidence.of_state[state]]
    below = cumulative[evidence.first_alike[state, answer]]
    through = cumulative[evidence.last_alike[state, answer] + 1]
    for index in range(len(belief)):
        belief[index] *= through[index] - below[index] + FLOOR
    total = sums_from(0.0, belief, belief, len(belief))[0]
    for index in range(len(belief)):
        belief[index] = belief[index] / total if belief[index] > 1e-200 else 0.0  # denormals are slow


@helper
def fade(belief: Floats, prior: Floats, kept: float) -> None:
    """She is the same with the chance `kept`, and else drawn afresh."""
    for index in range(len(belief)):
        belief[index] = kept * belief[index] + (1 - kept) * prior[index]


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
            learn(evidence, whole(states[row]), whole(answers[row]), belief)

"""The Bayes filter. It keeps a belief over her hidden profile, which is her θ and her kind.

`survival` is the probability that she has not changed since her last answer. `emission` is the probability
of this answer under each profile, and `p_repeat` the probability that she gave it from inertia alone:

    predicted  = survival · belief + (1 − survival) · prior
    joint      = predicted · ((1 − p_repeat) · emission + p_repeat)
    normaliser = Σ joint
    belief     = joint / normaliser

If inertia would have given another answer, `p_repeat` is 0. That leaves out a factor which all profiles
share. The advisors and the fit both run this filter. Every array over the profiles is `padded` with zeros.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.model.answers import AnswerLaw
from roboadvise_cli.model.behaviour import with_inertia
from roboadvise_cli.model.offer import Offer
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import compile_inline
from roboadvise_cli.support.vectors import padded, total, vectors, zeros

# Every answer keeps this likelihood. After one that the assumed law rules out, belief then moves to
# the profiles that explain the most answers, in place of vanishing.
FLOOR = 1e-12


class Likelihood(NamedTuple):
    """What each answer says of her profile. Answers that are one portfolio say the same."""

    row: Ints  # (states, answers)
    emission: Floats  # (rows, profiles)


@lru_cache(maxsize=4)
def build_likelihood(laws: tuple[AnswerLaw, ...], offer: Offer) -> Likelihood:
    row, tables = np.empty(offer.risk.shape, np.uint32), list[Floats]()
    for law in dict.fromkeys(laws):
        states = [state for state, own in enumerate(laws) if own is law]
        spans = np.stack([offer.first_alike[states], offer.last_alike[states] + 1]).reshape(2, -1)
        (first, stop), indices = np.unique(spans, axis=1, return_inverse=True)
        row[states] = sum(map(len, tables)) + indices.reshape(len(states), -1)
        below = np.pad(np.cumsum(law.matrix, axis=1), ((0, 0), (1, 0))).T
        tables.append(below[stop] - below[first])
    return Likelihood(row, padded(np.concatenate(tables)))


@compile_inline
def mix_with_prior(belief: Any, prior: Any, survival: Any) -> Any:
    """Return the belief after a gap that it survives with this probability.

    It also serves for anything that is linear in the belief, such as its mean θ.
    """
    return survival * belief + (1 - survival) * prior


@compile_inline
def expectation(belief: Floats, values: Floats) -> float:
    """Return the mean of the values under the belief."""
    probabilities = vectors(belief)
    outcomes = vectors(values)
    sums = zeros()
    for index in range(len(probabilities)):
        sums = sums + probabilities[index] * outcomes[index]
    return total(sums)


@compile_inline
def predict(belief: Floats, prior: Floats, survival: float) -> None:
    """Mix the belief in place with the prior, for a gap that it survives with this probability."""
    believed, at_first = vectors(belief), vectors(prior)
    for index in range(len(believed)):
        believed[index] = mix_with_prior(believed[index], at_first[index], survival)


@compile_inline
def update(belief: Floats, emission: Floats, p_repeat: float) -> float:
    """Update the belief in place with one answer, and return that answer's probability."""
    believed, emitted, sums = vectors(belief), vectors(emission), zeros()
    for index in range(len(believed)):
        joint = believed[index] * (with_inertia(emitted[index], p_repeat, 1.0) + FLOOR)
        believed[index], sums = joint, sums + joint
    normaliser = total(sums)
    scale = 1 / normaliser
    for index in range(len(believed)):
        believed[index] = believed[index] * (believed[index] > 1e-200) * scale  # denormals are slow
    return normaliser

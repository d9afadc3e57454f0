"""The Bayes filter: a belief over her profile, which time wears down and an answer sharpens.

With `kept` and `by_habit` from `behaviour`, and `fresh` the chance that each profile gives this answer
when she thinks:

    before = kept · belief + (1 − kept) · prior
    joint  = before · ((1 − by_habit) · fresh + by_habit)
    chance = Σ joint
    belief = joint / chance

If habit would have given another answer, `by_habit` is 0. That leaves out a factor which all profiles share.
The advisors and the fit both run this filter.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.model.answers import AnswerLaw
from roboadvise_cli.model.behaviour import with_habit
from roboadvise_cli.model.offer import Offer
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.instructions import sums_from
from roboadvise_cli.support.jit import helper, places, routine

# Every answer keeps this likelihood. After one that the assumed law rules out, belief then moves to
# the profiles that explain the most answers, in place of vanishing.
FLOOR = 1e-12


class Likelihood(NamedTuple):
    """What each answer says of her profile. Answers that are one portfolio say the same."""

    row: Ints  # (states, answers)
    fresh: Floats  # (rows, profiles)


@lru_cache(maxsize=4)
def build_likelihood(laws: tuple[AnswerLaw, ...], offer: Offer) -> Likelihood:
    row, tables = np.empty(offer.risk.shape, np.uint32), list[Floats]()
    for law in dict.fromkeys(laws):
        states = [state for state, own in enumerate(laws) if own is law]
        spans = np.stack([offer.first_alike[states], offer.last_alike[states] + 1]).reshape(2, -1)
        (first, stop), places = np.unique(spans, axis=1, return_inverse=True)
        row[states] = sum(map(len, tables)) + places.reshape(len(states), -1)
        below = np.pad(np.cumsum(law.matrix, axis=1), ((0, 0), (1, 0))).T
        tables.append(below[stop] - below[first])
    return Likelihood(row, np.ascontiguousarray(np.concatenate(tables)))


@helper
def faded(belief: Any, prior: Any, kept: Any) -> Any:
    """It serves as well for whatever is linear in the belief, such as its mean θ."""
    return kept * belief + (1 - kept) * prior


@helper
def fade(belief: Floats, prior: Floats, kept: float) -> None:
    for profile in places(len(belief)):
        belief[profile] = faded(belief[profile], prior[profile], kept)


@routine
def learn(belief: Floats, fresh: Floats, by_habit: float) -> float:
    """Gives the answer's chance."""
    for profile in places(len(belief)):
        belief[profile] *= with_habit(fresh[profile], by_habit, 1.0) + FLOOR
    chance = sums_from(0.0, belief, belief, len(belief))[0]
    for profile in places(len(belief)):
        belief[profile] = belief[profile] / chance * (belief[profile] > 1e-200)  # denormals are slow
    return chance

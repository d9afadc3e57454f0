"""What she does at a contact, how likely that was, and how a belief about her is carried over a gap.

In each period she is drawn afresh with the chance c, `change`. So after a gap of n periods

    kept = (1 − c)ⁿ

is the chance that she is who she was. Once she has answered, she meets an ask by habit with the chance h,
`inertia`, and then gives the option nearest to her previous weight. Otherwise her answer is fresh, and
follows its law in `answers`:

    P(answer | profile) = (1 − h) · fresh(answer | profile) + h · [the answer is that option]

The loop, the filter, the plan, the forecast and the fit all take these from here. Compiled code calls the
helpers with numbers, and Python may call them with arrays.
"""

from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.model.portfolios import Ladder, Levels, nearest_column
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.jit import helper

NO_WEIGHT = -1.0  # in place of a previous weight, before there is one


class Behaviour(NamedTuple):
    change: float = 0.0
    inertia: float = 0.0


@helper
def fading(her: Behaviour) -> float:
    """The share of a belief that one period without a contact gives back to the prior."""
    return her.change


@helper
def kept_over(her: Behaviour, gap: Any) -> Any:
    return (1 - fading(her)) ** gap


def kept_by_gap(her: Behaviour, count: int) -> Floats:
    """`kept_over` for gaps of 0 to `count` - 1 periods, with the same last digit on every processor."""
    return np.cumprod(np.r_[1.0, np.full(count - 1, 1 - fading(her))], dtype=float)


@helper
def habit(her: Behaviour, previous: Any) -> Any:
    """The chance that she does not think again, given the weight of her previous answer."""
    return her.inertia * (previous != NO_WEIGHT)


@helper
def by_habit(her: Behaviour, options: Ladder, previous: float, state: int, answer: int) -> float:
    """The chance that she gives this answer without thinking, whoever she is."""
    chance: float = habit(her, previous)
    return (
        chance
        if chance and nearest_column(options, state, previous) == options.first_alike[state, answer]
        else 0.0
    )


@helper
def with_habit(fresh: Any, chance: Any, repeats: Any) -> Any:
    """What an answer comes to, from what a `fresh` one does and what one does that `repeats` her last."""
    return (1 - chance) * fresh + chance * repeats


def next_answer(her: Behaviour, fresh: Floats, levels: Levels, previous: Floats) -> Floats:
    """From the laws of a fresh answer over the levels, one a row, to those of her answer to an ask."""
    repeats = np.arange(len(levels.risk)) == levels.nearest(previous)[:, None]
    return np.asarray(with_habit(fresh, habit(her, previous)[:, None], repeats))

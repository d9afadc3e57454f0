"""Inertia: the answer that she gives when she does not think again."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roboadvise_cli.model.grids import locate
from roboadvise_cli.model.offer import Offer
from roboadvise_cli.model.portfolios import HALF_WAY, Levels
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import helper

NO_ANSWER = -1.0  # in place of a previous weight, before her first ask


class Habit(NamedTuple):
    inertia: float
    weight: Floats  # (states, answers), falling
    edges: Floats  # (states, answers + 1): the points half-way between the weights, negated so that they rise
    first_alike: Ints


@lru_cache(maxsize=16)
def build_habit(offer: Offer, inertia: float) -> Habit:
    inner = -(offer.risk[:, :-1] + offer.risk[:, 1:]) / 2 - HALF_WAY
    edges = np.pad(inner, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    return Habit(inertia, offer.risk, edges, offer.first_alike)


@helper
def repeated(habit: Habit, state: int, previous: float) -> int:
    """The answer in this state that is nearest to her previous weight. Half-way, it is the safer one."""
    guess = int((1 - previous) * (habit.weight.shape[1] - 1))
    return int(habit.first_alike[state, locate(habit.edges[state], -previous, guess)])


def with_inertia(laws: Floats, levels: Levels, previous: Floats, inertia: float) -> Floats:
    """From the laws of a fresh answer over the levels, one a row, to those of her next answer."""
    chance = inertia * (previous != NO_ANSWER)
    mixed: Floats = laws * (1 - chance[:, None])
    mixed[np.arange(len(laws)), levels.nearest(previous)] += chance
    return mixed

"""What asking her now is worth: the greatest κ at which `adaptive` would ask. This is her Whittle index.

The plan is made for a ladder of costs of an answer. Between the two rungs at which its `saving` changes
sign, a straight line gives the cost at which asking breaks even. Then

    worth = reply_chance · that cost
"""

import itertools
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.adaptive.myopic import Myopic, fill_worth, knowledge_of
from roboadvise_cli.advisors.adaptive.plan import Planner, age_at_crossing, place_of
from roboadvise_cli.advisors.adaptive.planned_policy import Standing, grids_of, new_standing
from roboadvise_cli.advisors.assessment import beliefs_after
from roboadvise_cli.advisors.policy import recall
from roboadvise_cli.model.behaviour import reply_chance
from roboadvise_cli.model.events import Histories
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.spacing import Spacing
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import kernel

_COSTS = np.r_[0, 5e-6, 1e-5, 2e-5, 4e-5 * 1.3 ** np.arange(60)]
_PERIODS_KEPT = 128  # so that advice for one month after another plans only once


class Worth(NamedTuple):
    """By history."""

    by_age: Floats  # (nodes, ages): that of a certain answer
    ages: Floats
    node: Ints
    age: Floats
    chance: Floats  # of a reply

    @property
    def now(self) -> Floats:
        """As a share of her wealth."""
        last, place = len(self.ages) - 1, np.interp(self.age, self.ages, np.arange(len(self.ages)))
        below = place.astype(int)
        low, high = self.by_age[self.node, below], self.by_age[self.node, np.minimum(below + 1, last)]
        return np.asarray(self.chance * (low + (place - below) * (high - low)))

    def wait(self, history: Ints, kappa: Floats) -> Floats:
        """For clients with these histories who are not worth their κ now: the periods until they are."""
        found = np.empty(len(history))
        _wait(self, history, kappa, found)
        return found


def worth_after(believed: Problem, spacing: Spacing, histories: Histories, state: int, period: int) -> Worth:
    count = len(histories.first)
    if Myopic.applies(believed, spacing):  # her answers do not age, so each history is a node of its own
        known, worth = knowledge_of(believed), np.empty(count)
        for rows, beliefs in beliefs_after(believed, histories, state):
            fill_worth(
                known, state, period, beliefs, np.empty((2, known.offered_mean.shape[1] + 1)), worth[rows]
            )
        return Worth(worth.clip(0)[:, None], np.ones(1), np.arange(count), np.zeros(count), np.ones(count))
    planner = _planner(believed.costless, spacing)
    left = (
        planner.steps - 1
        if believed.horizon.infinite
        else min(believed.horizon.periods - period, planner.steps) - 1
    )
    by_age = _breaking_even(planner, state, left // _PERIODS_KEPT)[left % _PERIODS_KEPT].astype(float)
    found = Worth(by_age, planner.ages.astype(float), np.empty(count, np.int64), *np.empty((2, count)))
    _place(new_standing(believed, grids_of(planner), 1), histories, state, found)
    return found


_planner = lru_cache(maxsize=4)(Planner)


@lru_cache(maxsize=4)
def _breaking_even(planner: Planner, state: int, block: int) -> Floats:
    """(periods left within the block, nodes, ages): the cost of an answer at which it saves nothing."""

    def savings(cost: float) -> Floats:
        steps = itertools.islice(planner.backwards(cost), block * _PERIODS_KEPT, (block + 1) * _PERIODS_KEPT)
        return np.array([step.saving[state].astype(np.float32) for step in steps])

    with ThreadPoolExecutor(2) as pool:
        ladder = (
            one for first in range(0, len(_COSTS), 2) for one in pool.map(savings, _COSTS[first : first + 2])
        )
        cheaper = next(ladder)
        found = np.zeros_like(cheaper)
        for (low, high), dearer in zip(itertools.pairwise(_COSTS), ladder, strict=False):
            ends = (cheaper > 0) & (dearer <= 0)
            found[ends] = low + (high - low) * cheaper[ends] / (cheaper[ends] - dearer[ends])
            if not (cheaper := dearer).max() > 0:
                break
    return found


@kernel
def _place(standing: Standing, histories: Histories, state: int, found: Worth) -> None:
    memory, group = standing.memory, standing.memory.model.group[state]
    for history in range(len(found.node)):
        recall(standing, histories, history, 0.0)
        found.node[history], found.age[history] = standing.points[0, group], -memory.heard[0, group]
        found.chance[history] = reply_chance(memory.model.her, standing.record[0, 0], standing.record[0, 1])


@kernel
def _wait(worth: Worth, histories: Ints, kappa: Floats, found: Floats) -> None:
    ages = worth.ages
    for client, history in enumerate(histories):
        row, age, cost = (
            worth.by_age[worth.node[history]],
            worth.age[history],
            kappa[client] / worth.chance[history],
        )
        crossing = age_at_crossing(row, ages, cost, place_of(ages, age))
        found[client] = max(np.floor(crossing - age) + 1, 1)

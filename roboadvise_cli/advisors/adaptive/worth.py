"""Find what a request is worth: the greatest κ at which `adaptive` would ask now.

This is her Whittle index. The plan is made for a rising series of costs of an answer. Between the two costs
at which its `saving` changes sign, a straight line gives the cost at which asking breaks even. Then

    worth = p_reply · that cost
"""

import itertools
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.adaptive.plan import Planner, age_at_crossing, age_index, at_each_cost
from roboadvise_cli.advisors.adaptive.planned_policy import BeliefState, grids_of, new_belief_state
from roboadvise_cli.advisors.policy import recall
from roboadvise_cli.model.behaviour import p_reply
from roboadvise_cli.model.events import Histories
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.spacing import Spacing
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.disk_cache import kept_tables
from roboadvise_cli.support.jit import compile_cached

_COSTS = np.r_[0, 5e-6, 1e-5, 2e-5, 4e-5 * 1.3 ** np.arange(60)]
_PERIODS_KEPT = 128  # so that advice for one month after another plans only once


class Worth(NamedTuple):
    """The table of worth, and where each history lies in it."""

    by_age: Floats  # (nodes, ages): that of a certain answer
    ages: Floats
    point: Ints
    age: Floats
    p_reply: Floats  # of a reply

    @property
    def now(self) -> Floats:
        """Return the worth of a request now after each history, as a share of her wealth."""
        last, index = len(self.ages) - 1, np.interp(self.age, self.ages, np.arange(len(self.ages)))
        below = index.astype(int)
        low, high = self.by_age[self.point, below], self.by_age[self.point, np.minimum(below + 1, last)]
        return np.asarray(self.p_reply * (low + (index - below) * (high - low)))

    def wait(self, history: Ints, kappa: Floats) -> Floats:
        """Return the periods until a request is worth its κ, for clients with these histories who are not
        worth it now.
        """
        found = np.empty(len(history))
        _wait(self, history, kappa, found)
        return found


def worth_after(believed: Problem, spacing: Spacing, histories: Histories, state: int, period: int) -> Worth:
    count = len(histories.first)
    planner = _planner(believed.costless, spacing)
    left = (
        planner.steps - 1
        if believed.horizon.infinite
        else min(believed.horizon.periods - period, planner.steps) - 1
    )
    # Most firms advise with the whole horizon ahead, month after month, and need just that one period.
    first = left - left % _PERIODS_KEPT if period else left
    kept = range(first, min(first + _PERIODS_KEPT, planner.steps) if period else left + 1)
    by_age = _worth_table(planner, state, kept)[left - first].astype(float)
    found = Worth(by_age, planner.ages.astype(float), np.empty(count, np.int64), *np.empty((2, count)))
    _place(new_belief_state(believed, grids_of(planner), 1), histories, state, found)
    return found


_planner = lru_cache(maxsize=4)(Planner)


@lru_cache(maxsize=8)
def _worth_table(planner: Planner, state: int, periods_left: range) -> Floats:
    inputs = planner.inputs, int(state), periods_left
    return kept_tables(inputs, lambda: [_breaking_even(planner, state, periods_left)])[0]


def _breaking_even(planner: Planner, state: int, periods_left: range) -> Floats:
    """Return the cost of an answer at which asking saves nothing, by periods left, point and age."""

    def savings(costs: Floats) -> Iterable[Floats]:
        found: Floats = np.empty((len(costs), len(periods_left), *planner.shape[1:]), np.float32)
        steps = itertools.islice(
            planner.backwards(costs, periods_left), periods_left.start, periods_left.stop
        )
        for row, step in enumerate(steps):
            found[:, row] = np.moveaxis(step.saving[state], -1, 0)
        return found

    by_cost = at_each_cost(savings, _COSTS)
    cheaper = next(by_cost)
    found = np.zeros_like(cheaper)
    for (low, high), dearer in zip(itertools.pairwise(_COSTS), by_cost, strict=False):
        ends = (cheaper > 0) & (dearer <= 0)
        found[ends] = low + (high - low) * cheaper[ends] / (cheaper[ends] - dearer[ends])
        if not (cheaper := dearer).max() > 0:
            break
    return found


@compile_cached
def _place(belief_state: BeliefState, histories: Histories, state: int, found: Worth) -> None:
    memory, group = belief_state.memory, belief_state.memory.model.group[state]
    for history in range(len(found.point)):
        recall(belief_state, histories, history, 0.0)
        found.point[history], found.age[history] = (
            belief_state.points[0, group],
            -memory.answered_at[0, group],
        )
        found.p_reply[history] = p_reply(
            memory.model.behaviour, belief_state.record[0, 0], belief_state.record[0, 1]
        )


@compile_cached
def _wait(worth: Worth, histories: Ints, kappa: Floats, found: Floats) -> None:
    ages = worth.ages
    for client, history in enumerate(histories):
        row, age, cost = (
            worth.by_age[worth.point[history]],
            worth.age[history],
            kappa[client] / worth.p_reply[history],
        )
        crossing = age_at_crossing(row, ages, cost, age_index(ages, age))
        found[client] = max(np.floor(crossing - age) + 1, 1)

"""Playing the `plan`. It only says when to ask; the exact belief says what to hold."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.adaptive.belief_grid import nearest_node
from roboadvise_cli.advisors.adaptive.plan import make_plan
from roboadvise_cli.advisors.memory import Filter, new_filter
from roboadvise_cli.advisors.policy import Schedule, new_schedule
from roboadvise_cli.model.events import Event
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.instructions import expectation
from roboadvise_cli.support.jit import whole


class _Plans(NamedTuple):
    """One for each group of states, side by side."""

    lines: Floats  # (groups, 2, profiles): the grid's line, and its square
    variance: Floats  # (groups, nodes)
    first: Ints  # (groups, bands)
    last: Ints
    due: Ints  # (periods left, states, nodes)
    last_period: int
    asked_elsewhere: (
        Ints  # (groups,): under inertia, the node that the prior has once she has answered at all
    )


class PlannedPolicy(NamedTuple):
    plans: _Plans
    memory: Filter
    schedule: Schedule
    nodes: Ints  # (clients, groups): the point of the grid nearest to her belief

    def start(self, client: int, seed: int) -> None:
        self.memory.start(client, seed)
        self.schedule.start(client, seed)
        for group in range(len(self.plans.lines)):
            self.nodes[client, group] = 0

    def next_ask(self, client: int, state: int, period: float) -> float:
        forced, left = self.schedule.next_ask(client, state, period), self.plans.last_period - whole(period)
        if left < 0:
            return forced
        group, row = self.memory.model.group[state], min(left, len(self.plans.due) - 1)
        age = np.rint(period - self.memory.heard[client, group])
        wait = self.plans.due[np.uint32(row), state, self.nodes[client, group]] - age
        # Far from the end, one row of the plan serves many periods.
        return float(period if wait <= 0 else min(forced, period + max(min(wait, left - row), 1)))

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        return self.memory.hold(client, state, period)

    def hear(self, client: int, event: Event) -> None:
        self.memory.hear(client, event)
        self.schedule.hear(client, event)
        plans, group = self.plans, self.memory.model.group[event.state]
        if self.memory.model.her.inertia:
            for other in range(len(plans.lines)):
                self.nodes[client, other] = self.nodes[client, other] or plans.asked_elsewhere[other]
        belief = self.memory.beliefs[client, group]
        moments = expectation(belief, plans.lines[group, 0]), expectation(belief, plans.lines[group, 1])
        self.nodes[client, group] = nearest_node(
            plans.variance[group], plans.first[group], plans.last[group], *moments
        )


class Planned:
    def __init__(self, believed: Problem, max_gap: int | None) -> None:
        self._believed, self._max_gap, self._plans = believed, max_gap, make_plans(believed, max_gap)

    def policy(self, clients: int, answers: int) -> PlannedPolicy:
        memory, schedule = new_filter(self._believed, clients), new_schedule(self._max_gap, clients)
        return PlannedPolicy(self._plans, memory, schedule, np.empty(memory.heard.shape, np.uint32))


@lru_cache(maxsize=8)
def make_plans(believed: Problem, max_gap: int | None) -> _Plans:
    group, horizon = believed.population.group, believed.horizon
    groups = [np.flatnonzero(group == number).tolist() for number in np.unique(group)]
    grids, dues = zip(*(make_plan(believed, states, max_gap) for states in groups), strict=True)
    nodes = max(len(one.beliefs) for one in grids)
    due = np.concatenate([np.pad(due, ((0, 0), (0, 0), (0, nodes - due.shape[2]))) for due in dues], axis=1)
    return _Plans(
        np.array([[one.line, one.line**2] for one in grids]),
        np.array([np.pad(one.variance, (0, nodes - len(one.variance))) for one in grids]),
        np.array([one.first for one in grids]),
        np.array([one.last for one in grids]),
        due[-1:] if horizon.infinite else due,
        horizon.periods - 1,
        np.array([len(one.beliefs) - 1 for one in grids], np.uint32),
    )

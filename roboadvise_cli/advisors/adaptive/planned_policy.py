"""Play the `plan` as a policy.

The plan only says when to ask; the exact belief says what to hold.
"""

import math
from collections.abc import Iterable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.adaptive.belief_grid import nearest_node
from roboadvise_cli.advisors.adaptive.plan import LEAST_P_REPLY, NOT_DUE, Planner, age_index, at_each_cost
from roboadvise_cli.advisors.memory import Filter, new_filter, posterior_offset_at
from roboadvise_cli.advisors.policy import Schedule, age_by, hear, hold, new_schedule, next_ask, start
from roboadvise_cli.model.actions import WEIGHT, ActionSet, allowed_column, build_actions
from roboadvise_cli.model.behaviour import NO_WEIGHT, may_ignore, p_reply
from roboadvise_cli.model.belief import expectation
from roboadvise_cli.model.events import NO_ANSWER, Event
from roboadvise_cli.model.grids import Rounding, build_rounding, round_to_grid
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.portfolios import nearest_column
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.spacing import Spacing, earliest_request
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.disk_cache import Arrays, kept_tables
from roboadvise_cli.support.jit import as_int64, compile_inline
from roboadvise_cli.support.progress import reporting
from roboadvise_cli.support.vectors import padded

_LEVEL_RATIO = 2**0.5  # the ratio of two chances of a reply that each have a plan


class Grids(NamedTuple):
    """The belief grids of all groups of states, side by side."""

    features: Floats  # (groups, 3, profiles)
    variance: Floats  # (groups, nodes)
    first: Ints  # (groups, bands)
    last: Ints
    answered_elsewhere: Ints  # (groups,): the node of the prior, once she has answered in another group
    answer_weights: Rounding
    point: Ints  # (groups, nodes, answer weights)


class BeliefState(NamedTuple):
    """The part of a policy that knows where each client stands in the plan."""

    grids: Grids
    memory: Filter
    nodes: Ints  # (clients, groups): the node of the grid nearest to her belief
    points: Ints  # that node with her latest answer
    record: Ints  # (clients, 2): her asks and replies, since her first answer

    def start(self, client: int, seed: int) -> None:
        start(self.memory, client, seed)
        self.record[client, 0] = self.record[client, 1] = 0
        for group in range(len(self.grids.first)):
            self.nodes[client, group] = self.points[client, group] = 0

    def age_by(self, client: int, periods: float) -> None:
        age_by(self.memory, client, periods)

    def hear(self, client: int, event: Event) -> None:
        if event.asked and may_ignore(self.memory.previous[client]):
            self.record[client, 0] += 1
            self.record[client, 1] += event.answer != NO_ANSWER
        if event.answer == NO_ANSWER:
            return
        hear(self.memory, client, event)
        grids, group = self.grids, self.memory.model.group[event.state]
        belief, features = self.memory.beliefs[client, group], grids.features[group]
        moments = (
            expectation(belief, features[0]),
            expectation(belief, features[1]),
            expectation(belief, features[2]),
        )
        self.nodes[client, group] = nearest_node(
            grids.variance[group], grids.first[group], grids.last[group], *moments
        )
        latest = round_to_grid(grids.answer_weights, self.memory.previous[client])
        for other in range(len(grids.first)):
            node = self.nodes[client, other] or grids.answered_elsewhere[other]
            self.points[client, other] = grids.point[other, node, latest]


def new_belief_state(believed: Problem, grids: Grids, clients: int) -> BeliefState:
    memory = new_filter(believed, clients)
    nodes, points = np.empty((2, *memory.answered_at.shape), np.uint32)
    return BeliefState(grids, memory, nodes, points, np.empty((clients, 2), np.int64))


def grids_of(planner: Planner) -> Grids:
    grids, lookups = [one.grid for one in planner.groups], [one.points.lookup for one in planner.groups]
    nodes = max(map(len, lookups))
    return Grids(
        padded(np.array([one.features for one in grids])),
        np.array([np.pad(one.variance, (0, nodes - len(one.variance))) for one in grids]),
        np.array([one.first for one in grids]),
        np.array([one.last for one in grids]),
        np.array([len(one.variance) % len(one.beliefs) for one in grids], np.uint32),
        build_rounding(planner.answer_weights),
        np.array([np.pad(one, ((0, nodes - len(one)), (0, 0))) for one in lookups]),
    )


class Plans(NamedTuple):
    """One plan for each level of her probability of replying, the likeliest first."""

    floors: Floats  # (levels,): the least probability that each serves
    due: Ints  # (levels, periods left, states, points)
    soonest: Ints  # the least of those, with so many periods left or fewer
    last_period: int
    ages: Ints
    saving: Floats  # (levels, states, points, ages): of asking now, if it is positive, far from the end
    actions: ActionSet


class PlannedPolicy(NamedTuple):
    plans: Plans
    belief_state: BeliefState
    schedule: Schedule
    weight: Floats  # (clients,): what she holds

    def start(self, client: int, seed: int) -> None:
        start(self.belief_state, client, seed)
        start(self.schedule, client, seed)

    def next_ask(self, client: int, state: int, period: float) -> float:
        plans, memory, record = self.plans, self.belief_state.memory, self.belief_state.record
        forced, left = next_ask(self.schedule, client, state, period), plans.last_period - as_int64(period)
        if left < 0:
            return forced
        has_answered = memory.previous[client] != NO_WEIGHT
        earliest = earliest_request(plans.actions.min_gap, self.schedule.asked[client], has_answered)
        if period < earliest:
            return float(earliest)
        level, p_answer = 0, p_reply(memory.model.behaviour, record[client, 0], record[client, 1])
        while p_answer < plans.floors[level]:
            level += 1
        group, row = memory.model.group[state], min(left, plans.due.shape[1] - 1)
        age = np.rint(period - memory.answered_at[client, group])
        point = self.belief_state.points[client, group]
        wait = _until(plans.due[np.uint32(level), np.uint32(row), state, point], age)
        if wait <= 0 and p_answer < 1 and may_ignore(memory.previous[client]):
            # While she ignores its asks she keeps what she holds, so it may pay to rebalance first.
            saving = plans.saving[level, state, point, age_index(plans.ages, age)]
            wait = (1 - p_answer) * _loss_as_she_is(self, client, state, period) > p_answer * max(
                saving, 1e-12
            )
        # Far from the end, one row of the plan serves many periods.
        safe_wait = max(
            min(wait, left - row),
            _until(plans.soonest[np.uint32(level), np.uint32(row), state, point], age),
            1,
        )
        return float(period if wait <= 0 else min(forced, period + safe_wait))

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        held, until = hold(self.belief_state.memory, client, state, period)
        column = allowed_column(self.plans.actions, state, held, self.belief_state.memory.previous[client])
        self.weight[client] = self.plans.actions.portfolios[state, column, WEIGHT]
        return held, until

    def age_by(self, client: int, periods: float) -> None:
        age_by(self.belief_state, client, periods)
        age_by(self.schedule, client, periods)

    def hear(self, client: int, event: Event) -> None:
        hear(self.belief_state, client, event)
        hear(self.schedule, client, event)
        if event.answer != NO_ANSWER:
            self.weight[client] = self.belief_state.memory.previous[client]


@compile_inline
def _until(due: int, age: float) -> float:
    """Return the periods until an answer of this age is as old as the plan's `due`."""
    return (NEVER if due == NOT_DUE else as_int64(due)) - age


@compile_inline
def _loss_as_she_is(policy: PlannedPolicy, client: int, state: int, period: float) -> float:
    """Return the loss from keeping her weight for a period, against the best allowed portfolio under the
    belief.
    """
    memory, actions = policy.belief_state.memory, policy.plans.actions
    theta = memory.model.prior_mean[state] + posterior_offset_at(memory, client, state, period)
    advised = hold(memory, client, state, period)[0]
    best = actions.portfolios[state, allowed_column(actions, state, advised, memory.previous[client])]
    current = actions.portfolios[state, nearest_column(actions.weight_index, state, policy.weight[client])]
    return float(best[0] - current[0] - theta * (best[1] - current[1]))


def planned_policy(
    believed: Problem, spacing: Spacing, grids: Grids, plans: Plans, clients: int
) -> PlannedPolicy:
    belief_state = new_belief_state(believed, grids, clients)
    return PlannedPolicy(plans, belief_state, new_schedule(spacing.max_gap, clients), np.empty(clients))


@lru_cache(maxsize=2)  # the plans for one κ can take tens of megabytes
def make_plans(believed: Problem, spacing: Spacing) -> tuple[Grids, Plans]:
    planner, p_replies = Planner(believed, spacing), _reply_levels(believed)
    costs, average = believed.kappa / p_replies, int((p_replies > believed.behaviour.response).sum())
    solve = partial(_solve_levels, planner, costs, average, believed.horizon.infinite)
    # A single plan is made about as quickly as it is read.
    due, saving = solve() if len(costs) == 1 else kept_tables((planner.inputs, *solve.args[1:]), solve)
    soonest = due.copy()
    for left in range(1, due.shape[1]):
        np.minimum(soonest[:, left - 1], due[:, left], out=soonest[:, left])
    floors = np.r_[p_replies[: len(due) - 1] / _LEVEL_RATIO**0.5, 0]
    actions = build_actions(believed, believed.choices, spacing.min_gap)
    plans = Plans(floors, due, soonest, believed.horizon.periods - 1, planner.ages, saving, actions)
    return grids_of(planner), plans


def _solve_levels(planner: Planner, costs: Floats, average: int, infinite: bool) -> Arrays:
    """Return `due` and `saving` at each of these rising costs, as far as any answer pays.

    `average` is the index of the cost for a client who has no record yet.
    """

    def solve(some: Floats) -> Iterable[tuple[Ints, Floats]]:
        due = np.empty((len(some), planner.steps, *planner.shape[:2]), np.uint16)
        for left, step in enumerate(planner.backwards(some, [planner.steps - 1])):
            due[:, left] = np.moveaxis(step.due, -1, 0)
        return zip(due, np.moveaxis(step.saving, -1, 0), strict=True)

    dues, savings = [], []
    with reporting("planning when to ask") as progress:
        for level, (due, saving) in enumerate(at_each_cost(solve, costs)):
            dues.append(due[-1:] if infinite else due)
            savings.append(saving.clip(0))
            progress(level + 1, len(costs))
            if level >= average and (due[:, :, 1:] == NOT_DUE).all():
                break  # nor would any dearer answer pay
    return [np.array(dues), np.array(savings)]


def _reply_levels(believed: Problem) -> Floats:
    """Return the chances of a reply that her record can lead to, falling."""
    behaviour, most = believed.behaviour, believed.horizon.periods if believed.kappa else 0
    prior_mean = max(behaviour.response, LEAST_P_REPLY)
    high, low = (
        round(math.log(max(p_reply(behaviour, most, replies), LEAST_P_REPLY) / prior_mean, _LEVEL_RATIO))
        for replies in (most, 0)
    )
    return np.asarray(prior_mean * _LEVEL_RATIO ** np.arange(high, low - 1, -1.0))

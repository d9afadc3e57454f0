"""Playing a `plan`. The plan only says when to ask; what is held comes from her exact belief."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli import ASK
from roboadvise_cli.advisors.belief import Evidence, build_evidence, fade, learn
from roboadvise_cli.advisors.belief_map import nearest_node
from roboadvise_cli.advisors.description import Shown, lanes_for
from roboadvise_cli.advisors.plan import FURTHEST, make_plan
from roboadvise_cli.advisors.rounding import locate
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.visits import unchanged
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import helper, kernel, routine, whole
from roboadvise_cli.support.sums import expectation

Record = Any
_SLOT = np.dtype([("node", "i8"), ("asked", "i8")])
_STATE = np.dtype([("shift", "f8"), ("held", "i8")])  # shift: her mean θ at her last answer, less the usual


class _Knowledge(NamedTuple):
    slot: Ints  # (states,)
    prior: Floats  # (states, profiles)
    theta: Floats
    usual: Floats  # (states,): the prior's mean θ
    switches: Floats
    kept: Floats  # by age
    evidence: Evidence
    lines: Floats  # (slots, 2, profiles): the map's line, and its square
    variance: Floats  # (slots, nodes)
    first: Ints  # (slots, bands)
    last: Ints
    due: Ints  # (periods left, states, nodes)
    last_period: int
    max_gap: int


class Planned:
    def __init__(self, problem: Problem) -> None:
        self.menu = problem.choices
        self._known = _knowledge(problem)

    def play(self, shown: Shown, actions: Ints) -> None:
        known = self._known
        lanes = lanes_for(len(known.lines) * known.prior.shape[1])
        beliefs = np.zeros((lanes, len(known.lines), known.prior.shape[1]))
        slots = np.zeros(beliefs.shape[:2], _SLOT)
        views = np.zeros((lanes, len(known.slot)), _STATE)
        _play(known, beliefs, slots, views, np.zeros(lanes, np.int64), shown, actions)

    def waits(self, beliefs: Floats, ages: Ints, state: int, period: int) -> Floats:
        """The periods until it asks, if the state lasts. `ages` is -1 where she has never answered."""
        found = np.empty(len(beliefs))
        _waits(self._known, state, period, beliefs, ages, found)
        return found


@lru_cache(maxsize=8)
def _knowledge(problem: Problem) -> _Knowledge:
    population, horizon = problem.population, problem.horizon
    slots = [np.flatnonzero(population.slot == slot).tolist() for slot in np.unique(population.slot)]
    maps, dues = zip(*(make_plan(problem, states) for states in slots), strict=True)
    nodes = max(len(one.variance) for one in maps)
    due = np.concatenate([np.pad(due, ((0, 0), (0, 0), (0, nodes - due.shape[2]))) for due in dues], axis=1)
    return _Knowledge(
        population.slot,
        population.prior,
        population.values,
        (population.prior * population.values).sum(axis=1),
        problem.choices.switches,
        unchanged(problem.assumed_change, horizon.periods),
        build_evidence(problem.assumed_mistakes, problem.choices),
        np.array([[one.line, one.line**2] for one in maps]),
        np.array([np.pad(one.variance, (0, nodes - len(one.variance))) for one in maps]),
        np.array([one.first for one in maps]),
        np.array([one.last for one in maps]),
        due[-1:] if horizon.infinite else due,
        horizon.periods - 1,
        problem.max_gap or 0,
    )


@helper
def _is_due(known: _Knowledge, state: Any, period: int, node: int, age: Any) -> bool:
    return bool(age >= known.due[min(known.last_period - period, len(known.due) - 1), state, np.uint32(node)])


@helper
def _node(known: _Knowledge, slot: int, belief: Floats) -> int:
    mean = expectation(belief, known.lines[slot, 0])
    square = expectation(belief, known.lines[slot, 1])
    return nearest_node(known.variance[slot], known.first[slot], known.last[slot], mean, square)


@kernel
def _play(
    known: _Knowledge,
    beliefs: Floats,
    slots: Record,
    views: Record,
    forced: Ints,
    shown: Shown,
    actions: Ints,
) -> None:
    periods, trials = actions.shape
    for first in range(0, trials, len(forced)):
        for lane in range(len(forced)):
            forced[lane] = 0 if known.max_gap else -1
            for each in range(len(known.slot)):
                slot = slots[lane, known.slot[each]]
                views[lane, each].shift = slot.node = slot.asked = 0
        for period in range(periods):
            for lane in range(min(len(forced), trials - first)):
                state = np.uint32(shown.states[period, first + lane])
                slot = slots[lane, np.uint32(known.slot[state])]
                view = views[lane, state]
                age = np.uint32(period - slot.asked)
                if period == forced[lane] or _is_due(known, state, period, slot.node, age):
                    actions[period, first + lane] = ASK
                    forced[lane] = period + known.max_gap
                    answer = whole(shown.answers[period, first + lane])
                    _hear(known, whole(state), period, answer, beliefs[lane], slots[lane], views[lane])
                else:
                    theta = known.usual[state] + known.kept[age] * view.shift
                    view.held = locate(known.switches[state], theta, view.held)
                    actions[period, first + lane] = view.held


@routine
def _hear(
    known: _Knowledge, state: int, period: int, answer: int, beliefs: Floats, slots: Record, views: Record
) -> None:
    number = whole(known.slot[state])
    slot, belief = slots[number], beliefs[number]
    fade(belief, known.prior[state], known.kept[period - slot.asked] if slot.node else 0.0)
    learn(known.evidence, state, answer, belief)
    slot.node, slot.asked = _node(known, number, belief), period
    for other in range(len(views)):
        if known.slot[other] == number:
            views[other].shift = expectation(belief, known.theta[other]) - known.usual[other]


@kernel
def _waits(known: _Knowledge, state: int, period: int, beliefs: Floats, ages: Ints, found: Floats) -> None:
    for client in range(len(beliefs)):
        node = _node(known, known.slot[state], beliefs[client]) if ages[client] >= 0 else 0
        found[client] = np.inf
        for wait in range(min(known.last_period - period + 1, FURTHEST)):
            if _is_due(known, state, period + wait, node, max(ages[client], 0) + wait):
                found[client] = wait
                break

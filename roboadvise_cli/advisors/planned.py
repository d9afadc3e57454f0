"""Playing a `plan`. The plan only says when to ask; what is held comes from her exact belief."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli import ASK
from roboadvise_cli.advisors.belief import Evidence, build_evidence, expectation, fade, learn
from roboadvise_cli.advisors.belief_map import nearest_node
from roboadvise_cli.advisors.plan import FURTHEST, make_plan
from roboadvise_cli.advisors.rounding import locate
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.visits import unchanged
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import helper, kernel

Record = Any
_SLOT = np.dtype([("node", "i8"), ("asked", "i8")])
_STATE = np.dtype(
    [("usual", "f8"), ("shift", "f8"), ("held", "i8")]
)  # mean θ: the prior's, and hers less that


class _Knowledge(NamedTuple):
    slot: Ints  # (states,)
    prior: Floats  # (states, profiles)
    theta: Floats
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

    def play(self, states: Ints, answers: Ints, actions: Ints) -> None:
        known = self._known
        scratch = np.zeros((len(known.lines), known.prior.shape[1])), np.zeros(len(known.lines), _SLOT)
        _play(known, *scratch, np.zeros(len(known.slot), _STATE), states, answers, actions)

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
def _is_due(known: _Knowledge, state: int, period: int, node: int, age: int) -> bool:
    return bool(age >= known.due[min(known.last_period - period, len(known.due) - 1), state, node])


@helper
def _node(known: _Knowledge, slot: int, belief: Floats) -> int:
    mean, square = expectation(belief, known.lines[slot, 0]), expectation(belief, known.lines[slot, 1])
    return nearest_node(known.variance[slot], known.first[slot], known.last[slot], mean, square)


@kernel
def _play(
    known: _Knowledge,
    beliefs: Floats,
    slots: Record,
    views: Record,
    states: Ints,
    answers: Ints,
    actions: Ints,
) -> None:
    for state in range(len(views)):
        views[state].usual = expectation(known.prior[state], known.theta[state])
    for trial in range(len(states)):
        for state in range(len(views)):
            views[state].shift = slots[known.slot[state]].node = slots[known.slot[state]].asked = 0
        forced = 0 if known.max_gap else -1
        for period in range(states.shape[1]):
            state = int(states[trial, period])
            slot, view = known.slot[state], views[state]
            node, age = slots[slot].node, period - slots[slot].asked
            if period != forced and not _is_due(known, state, period, node, age):
                view.held = locate(
                    known.switches[state], view.usual + known.kept[age] * view.shift, view.held
                )
                actions[trial, period] = view.held
                continue
            actions[trial, period], forced, belief = ASK, period + known.max_gap, beliefs[slot]
            fade(belief, known.prior[state], known.kept[age] if node else 0.0)
            learn(known.evidence, state, int(answers[trial, period]), belief)
            slots[slot].node, slots[slot].asked = _node(known, slot, belief), period
            for other in range(len(views)):
                if known.slot[other] == slot:
                    views[other].shift = expectation(belief, known.theta[other]) - views[other].usual


@kernel
def _waits(known: _Knowledge, state: int, period: int, beliefs: Floats, ages: Ints, found: Floats) -> None:
    for client in range(len(beliefs)):
        node = _node(known, known.slot[state], beliefs[client]) if ages[client] >= 0 else 0
        found[client] = np.inf
        for wait in range(min(known.last_period - period + 1, FURTHEST)):
            if _is_due(known, state, period + wait, node, max(ages[client], 0) + wait):
                found[client] = wait
                break

"""This module asks the paper's investor when one more answer is worth more than it costs.

It looks no further.

Clients with the same answers share a belief, so each is kept as a node of a tree. What a node does depends on
those answers alone, so neither the order of the trials nor forgetting the tree can change a result.
"""

import threading
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.policy import Schedule, new_schedule
from roboadvise_cli.model.answers import AnswerLaw
from roboadvise_cli.model.belief import FLOOR, Likelihood, build_likelihood, predict, update
from roboadvise_cli.model.chain import later_visits
from roboadvise_cli.model.events import NO_ANSWER, Event
from roboadvise_cli.model.grids import locate
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.parameters import Solver
from roboadvise_cli.model.portfolios import TIE
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.spacing import Spacing
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import as_int64, compile_cached, compile_inline, compile_separately
from roboadvise_cli.support.vectors import expectation, padded

_NEGLIGIBLE = 1e-9  # probabilities below this may be the floor's doing, and count for nothing
_KEPT_NODES = 2**18
_NODE = np.dtype([(name, "u4") for name in ("held", "deadline", "parent", "answer")])
# A client's node in one state, with copies of what it does there; and the node whose belief is at hand.
_POSITION = np.dtype([(name, "u4") for name in ("node", "held", "deadline", "believed")])
_SPREAD = np.uint64(0x9E3779B97F4A7C15)


class _Laws(NamedTuple):
    of_state: Ints
    first: Ints  # (laws, θ)
    last: Ints
    flat: bool
    matrix: Floats  # (laws, θ, answer)


class MyopicModel(NamedTuple):
    theta: Floats  # padded, as is the prior
    prior: Floats  # (states, θ), as are the next two
    mean: Floats
    dispersion: Floats
    switches: Floats  # (states, θ + 1)
    offered_mean: Floats  # (states, answers)
    offered_dispersion: Floats
    later_visits_by_period: Floats  # (states, periods)
    kappa: float
    first_alike: Ints
    last_alike: Ints
    likelihood: Likelihood
    laws: _Laws


def myopic_model_of(problem: Problem) -> MyopicModel:
    choices = problem.choices
    return MyopicModel(
        padded(choices.theta),
        padded(problem.population.prior),
        choices.mean,
        choices.dispersion,
        choices.switches,
        problem.offer.mean,
        problem.offer.dispersion,
        later_visits(problem.chain, problem.horizon),
        problem.kappa,
        problem.offer.first_alike,
        problem.offer.last_alike,
        build_likelihood(problem.mistakes, problem.offer),
        _laws(problem.mistakes),
    )


@lru_cache(maxsize=4)
def _laws(by_state: tuple[AnswerLaw, ...]) -> _Laws:
    distinct = list(dict.fromkeys(by_state))
    ends = np.zeros((2, len(distinct), len(distinct[0].theta)), dtype=np.int64)
    for index, law in enumerate(distinct):
        ends[0, index], ends[1, index] = (
            (law.window.first, law.window.last) if law.window else (0, law.matrix.shape[1] - 1)
        )
    return _Laws(
        np.array(list(map(distinct.index, by_state))),
        ends[0],
        ends[1],
        all(law.flat for law in distinct),
        np.array([law.matrix for law in distinct]),
    )


@compile_inline
def _deadline(later_visits_by_period: Floats, gain: float, cost: float) -> int:
    """Return the first period in which asking no longer pays. Ever fewer visits are to come."""
    low, high = 0, len(later_visits_by_period) if gain > 0 else 0
    while low < high:
        middle = (low + high) // 2
        low, high = (
            (middle + 1, high) if gain * later_visits_by_period[middle] > cost + TIE else (low, middle)
        )
    return low


@compile_inline
def _predict(model: MyopicModel, state: int, belief: Floats, mass: Floats, moment: Floats) -> None:
    """Fill `mass` with the probability of each next answer, and `moment` with that times the mean of her true
    θ.
    """
    laws, law = model.laws, model.laws.of_state[state]
    for answer in range(len(mass)):
        mass[answer] = moment[answer] = 0.0
    for true in range(len(belief)):
        if belief[true] < FLOOR:
            continue
        first = np.uint32(laws.first[law, true])
        stop = np.uint32(laws.last[law, true] + 1)
        if laws.flat:
            # Only the steps at the window's ends are marked here; they are summed up below.
            share = belief[true] / (stop - first)
            mass[first] += share
            mass[stop] -= share
            moment[first] += share * model.theta[true]
            moment[stop] -= share * model.theta[true]
        else:
            weight = belief[true]
            tilted = belief[true] * model.theta[true]
            row = laws.matrix[law, true]
            for slot in range(first, stop):
                mass[slot] += weight * row[slot]
                moment[slot] += tilted * row[slot]
    if laws.flat:
        mass_so_far = moment_so_far = 0.0
        for answer in range(len(mass)):
            mass_so_far += mass[answer]
            moment_so_far += moment[answer]
            mass[answer], moment[answer] = mass_so_far, moment_so_far


@compile_separately
def _one_more_answer(
    model: MyopicModel, state: int, belief: Floats, scratch: Floats
) -> tuple[int, float, float]:
    """Return what to hold; what an answer would add to each later visit; and what it would cost now."""
    means, dispersions, switches = model.mean[state], model.dispersion[state], model.switches[state]
    held = locate(switches, expectation(belief, model.theta), len(means) // 2)
    held_mean = means[held]
    held_dispersion = dispersions[held]
    better = np.uint32(held)
    _predict(model, state, belief, scratch[0], scratch[1])
    gain, cost, mass, moment = 0.0, model.kappa, 0.0, 0.0
    for answer in range(scratch.shape[1] - 1):
        mass += scratch[0, answer]
        moment += scratch[1, answer]
        if answer == model.last_alike[state, answer]:
            if mass > _NEGLIGIBLE:
                better = np.uint32(locate(switches, moment / mass, as_int64(better)))
                gain += mass * (means[better] - held_mean) - moment * (dispersions[better] - held_dispersion)
                own_mean, own_dispersion = model.offered_mean[state], model.offered_dispersion[state]
                cost -= mass * (own_mean[answer] - held_mean) - moment * (
                    own_dispersion[answer] - held_dispersion
                )
            mass = moment = 0.0
    return held, gain, cost


@compile_inline
def look_ahead(model: MyopicModel, state: int, belief: Floats, scratch: Floats) -> tuple[int, int]:
    """Return what to hold, and the period before which it asks instead. `scratch` is (2, answers + 1)."""
    held, gain, cost = _one_more_answer(model, state, belief, scratch)
    return held, _deadline(model.later_visits_by_period[state], gain, cost)


@compile_cached
def fill_worth(
    model: MyopicModel, state: int, period: int, beliefs: Floats, scratch: Floats, worth: Floats
) -> None:
    """Fill `worth` with the greatest κ at which the policy would ask, for each belief."""
    for row in range(len(beliefs)):
        _, gain, cost = _one_more_answer(model, state, beliefs[row], scratch)
        worth[row] = (
            gain * model.later_visits_by_period[state, period] - (cost - model.kappa) - TIE
            if gain > 0
            else 0.0
        )


class _Tree(NamedTuple):
    nodes: Any  # the first are the states' roots
    slots: Ints  # a hash table from a parent and an answer to their node; 0 is empty
    used: Ints  # (1,)
    path: Ints  # this and the next are scratch space
    scratch: Floats


class MyopicPolicy(NamedTuple):
    model: MyopicModel
    tree: _Tree
    schedule: Schedule
    positions: Any  # (clients, states)
    beliefs: Floats  # (clients, states, θ values)

    def start(self, client: int, seed: int) -> None:
        self.schedule.start(client, seed)
        for state in range(len(self.model.prior)):
            self.positions[client, state].believed = state
            _move_to(self.tree, self.positions[client, state], state)

    def next_ask(self, client: int, state: int, period: float) -> float:
        pays = period < self.positions[client, state].deadline
        return period if pays else self.schedule.next_ask(client, state, period)

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        return self.positions[client, state].held, NEVER

    def age_by(self, client: int, periods: float) -> None:
        self.schedule.age_by(client, periods)

    def hear(self, client: int, event: Event) -> None:
        self.schedule.hear(client, event)
        if event.answer == NO_ANSWER:
            return
        position, tree = self.positions[client, event.state], self.tree
        answer = as_int64(self.model.first_alike[event.state, event.answer])
        slot = _slot_of(tree, as_int64(position.node), answer)
        if not tree.slots[slot]:
            tree.slots[slot] = _grow(
                self.model, tree, as_int64(event.state), position, answer, self.beliefs[client, event.state]
            )
        _move_to(tree, position, tree.slots[slot])


class Myopic:
    @staticmethod
    def applies(believed: Problem, spacing: Spacing) -> bool:
        """Return whether looking one answer ahead is enough."""
        return believed.suits(Solver.MYOPIC) and spacing.min_gap == 1

    def __init__(self, believed: Problem, spacing: Spacing) -> None:
        self._model, self._max_gap = myopic_model_of(believed), spacing.max_gap
        self._of_thread = threading.local()

    def policy(self, clients: int, answers: int) -> MyopicPolicy:
        states, size = self._model.prior.shape
        memory = np.empty((clients, states), _POSITION), np.zeros((clients, states, size))
        return MyopicPolicy(self._model, self._tree(answers), new_schedule(self._max_gap, clients), *memory)

    def _tree(self, needed: int) -> _Tree:
        """Return this thread's tree of beliefs, or a new one if that may lack room for so many more nodes."""
        tree: _Tree | None = getattr(self._of_thread, "tree", None)
        if tree is None or tree.used[0] + needed > len(tree.nodes):
            capacity = _KEPT_NODES + needed
            tree = self._of_thread.tree = _Tree(
                np.empty(capacity, _NODE),
                np.zeros(1 << capacity.bit_length(), np.uint32),
                np.array([len(self._model.prior)]),
                np.empty(capacity, np.uint32),
                np.empty((2, self._model.offered_mean.shape[1] + 1)),
            )
            _add_roots(self._model, tree)
        return tree


@compile_cached
def _add_roots(model: MyopicModel, tree: _Tree) -> None:
    for state in range(len(model.prior)):
        root = tree.nodes[state]
        root.held, root.deadline = look_ahead(model, state, model.prior[state], tree.scratch)


@compile_inline
def _move_to(tree: _Tree, position: Any, node: int) -> None:
    position.node, position.held, position.deadline = node, tree.nodes[node].held, tree.nodes[node].deadline


@compile_inline
def _slot_of(tree: _Tree, parent: int, answer: int) -> int:
    """Return the slot of the hash table that has this child, or would have it."""
    last = len(tree.slots) - 1
    slot = as_int64(np.uint64((parent << 13) + answer) * _SPREAD >> np.uint64(32)) & last
    while tree.slots[slot]:
        found = tree.nodes[tree.slots[slot]]
        if found.parent == parent and found.answer == answer:
            break
        slot = (slot + 1) & last
    return slot


@compile_separately
def _grow(model: MyopicModel, tree: _Tree, state: int, position: Any, answer: int, belief: Floats) -> int:
    """Add a child to her node. Her belief is brought down to it from the last node at which it was needed."""
    node = above = as_int64(tree.used[0])
    tree.used[0] += 1
    tree.nodes[node].parent, tree.nodes[node].answer = position.node, answer
    steps = 0
    while above != position.believed:
        tree.path[steps] = tree.nodes[above].answer
        above = as_int64(tree.nodes[above].parent)
        steps += 1
    if above == state:
        predict(belief, model.prior[state], 0.0)
    for step in range(steps - 1, -1, -1):
        update(belief, model.likelihood.emission[model.likelihood.row[state, tree.path[step]]], 0.0)
    position.believed = node
    tree.nodes[node].held, tree.nodes[node].deadline = look_ahead(model, state, belief, tree.scratch)
    return node

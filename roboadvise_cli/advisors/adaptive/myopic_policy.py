"""Playing the rule of `value_of_information`. Clients with the same answers share a belief, so each is kept.

A node of the tree stands for a state's answers so far. What it does depends on those alone, so neither the
order of the trials nor forgetting the tree can change a result.
"""

import threading
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.adaptive.value_of_information import Knowledge, knowledge_of, look_ahead
from roboadvise_cli.advisors.belief import fade, learn
from roboadvise_cli.advisors.policy import Schedule, new_schedule
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import helper, kernel, routine, whole

_KEPT_NODES = 2**18
_NODE = np.dtype([(name, "u4") for name in ("held", "deadline", "parent", "answer")])
# A client's node in one state, with copies of what it does there; and the node whose belief is at hand.
_POSITION = np.dtype([(name, "u4") for name in ("node", "held", "deadline", "believed")])
_SPREAD = np.uint64(0x9E3779B97F4A7C15)


class _Tree(NamedTuple):
    nodes: Any  # the first are the states' roots
    places: Ints  # a hash table from a parent and an answer to their node; 0 is empty
    used: Ints  # (1,)
    path: Ints  # this and the next are scratch space
    scratch: Floats


class MyopicPolicy(NamedTuple):
    known: Knowledge
    tree: _Tree
    schedule: Schedule
    positions: Any  # (clients, states)
    beliefs: Floats  # (clients, states, θ values)

    def start(self, client: int, seed: int) -> None:
        self.schedule.start(client, seed)
        for state in range(len(self.known.prior)):
            self.positions[client, state].believed = state
            _move_to(self.tree, self.positions[client, state], state)

    def next_ask(self, client: int, state: int, period: float) -> float:
        pays = period < self.positions[client, state].deadline
        return period if pays else self.schedule.next_ask(client, state, period)

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        return self.positions[client, state].held, NEVER

    def hear(self, client: int, state: int, period: float, answer: int) -> None:
        self.schedule.hear(client, state, period, answer)
        position, tree = self.positions[client, state], self.tree
        answer = whole(self.known.likelihood.first_alike[state, answer])
        place = _place_of(tree, whole(position.node), answer)
        if not tree.places[place]:
            tree.places[place] = _grow(
                self.known, tree, whole(state), position, answer, self.beliefs[client, state]
            )
        _move_to(tree, position, tree.places[place])


class Myopic:
    def __init__(self, believed: Problem, max_gap: int | None) -> None:
        self._known, self._max_gap = knowledge_of(believed), max_gap
        self._of_thread = threading.local()

    def policy(self, clients: int, answers: int) -> MyopicPolicy:
        states, size = self._known.prior.shape
        memory = np.empty((clients, states), _POSITION), np.zeros((clients, states, size))
        return MyopicPolicy(self._known, self._tree(answers), new_schedule(self._max_gap, clients), *memory)

    def _tree(self, needed: int) -> _Tree:
        """This thread's, begun afresh if it may not have room for so many more nodes."""
        tree: _Tree | None = getattr(self._of_thread, "tree", None)
        if tree is None or tree.used[0] + needed > len(tree.nodes):
            room = _KEPT_NODES + needed
            tree = self._of_thread.tree = _Tree(
                np.empty(room, _NODE),
                np.zeros(1 << room.bit_length(), np.uint32),
                np.array([len(self._known.prior)]),
                np.empty(room, np.uint32),
                np.empty((2, self._known.offered_mean.shape[1] + 1)),
            )
            _plant(self._known, tree)
        return tree


@kernel
def _plant(known: Knowledge, tree: _Tree) -> None:
    for state in range(len(known.prior)):
        root = tree.nodes[state]
        root.held, root.deadline = look_ahead(known, state, known.prior[state], tree.scratch)


@helper
def _move_to(tree: _Tree, position: Any, node: int) -> None:
    position.node, position.held, position.deadline = node, tree.nodes[node].held, tree.nodes[node].deadline


@helper
def _place_of(tree: _Tree, parent: int, answer: int) -> int:
    """Where the hash table has this child, or would have it."""
    last = len(tree.places) - 1
    place = whole(np.uint64((parent << 13) + answer) * _SPREAD >> np.uint64(32)) & last
    while tree.places[place]:
        found = tree.nodes[tree.places[place]]
        if found.parent == parent and found.answer == answer:
            break
        place = (place + 1) & last
    return place


@routine
def _grow(known: Knowledge, tree: _Tree, state: int, position: Any, answer: int, belief: Floats) -> int:
    """Add a child to her node. Her belief is brought down to it from the last node at which it was needed."""
    node = above = whole(tree.used[0])
    tree.used[0] += 1
    tree.nodes[node].parent, tree.nodes[node].answer = position.node, answer
    steps = 0
    while above != position.believed:
        tree.path[steps] = tree.nodes[above].answer
        above = whole(tree.nodes[above].parent)
        steps += 1
    if above == state:
        fade(belief, known.prior[state], 0.0)
    for step in range(steps - 1, -1, -1):
        learn(known.likelihood, state, whole(tree.path[step]), 0.0, belief)
    position.believed = node
    tree.nodes[node].held, tree.nodes[node].deadline = look_ahead(known, state, belief, tree.scratch)
    return node

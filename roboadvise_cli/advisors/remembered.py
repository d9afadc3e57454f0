"""Playing the `one_step` rule. Trials that give the same answers reach the same belief, so each is kept.

A node stands for a state's answers so far. What it does depends on those alone, so neither the order of
the trials nor forgetting the tree can change a result.
"""

import threading
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli import ASK
from roboadvise_cli.advisors.belief import fade, learn
from roboadvise_cli.advisors.description import Shown, lanes_for
from roboadvise_cli.advisors.one_step import Knowledge, knowledge_of, look_ahead
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import helper, kernel, routine, whole

_KEPT_NODES = 2**18
_NODE = np.dtype([(name, "i4") for name in ("held", "deadline", "parent", "answer")])
_PLACE = np.dtype([(name, "i4") for name in ("node", "held", "deadline", "unused")])
_SPREAD = np.uint64(0x9E3779B97F4A7C15)


class _Tree(NamedTuple):
    nodes: Any  # the first are the states' roots
    places: Ints  # a hash table from a parent and an answer to their node; 0 is empty
    used: Ints  # (1,)


class _Lanes(NamedTuple):
    here: Any  # by lane and state: each trial's node, with copies of what it does there
    believed: Ints  # (lanes, states): the node whose belief is at hand; -1 for none
    beliefs: Floats  # (lanes, states, θ values)
    forced: Ints  # (lanes,): the period in which `max_gap` runs out
    path: Ints
    scratch: Floats


class OneStep:
    def __init__(self, problem: Problem) -> None:
        self.menu = problem.choices
        self._known = knowledge_of(problem)
        self._of_thread = threading.local()

    def play(self, shown: Shown, actions: Ints) -> None:
        states, size = self._known.prior.shape
        shape = (lanes_for(states * size), states)
        scratch = np.empty(shape[0], np.int64), np.empty(len(actions) + 1, np.int32), np.empty((2, size + 1))
        lanes = _Lanes(
            np.empty(shape[0] * states, _PLACE), np.empty(shape, np.int32), np.zeros((*shape, size)), *scratch
        )
        _play(self._known, self._tree(actions.size + states), lanes, shown, actions)

    def waits(self, beliefs: Floats, ages: Ints, state: int, period: int) -> Floats:
        """For each belief, the periods until it asks: none or for ever, as an answer only loses worth."""
        deadlines = np.empty(len(beliefs), np.int64)
        _deadlines(self._known, state, beliefs, np.empty((2, beliefs.shape[1] + 1)), deadlines)
        return np.where(period < deadlines, 0, np.inf)

    def _tree(self, needed: int) -> _Tree:
        """This thread's, begun afresh if it may not have room for so many more nodes."""
        tree: _Tree | None = getattr(self._of_thread, "tree", None)
        if tree is None or tree.used[0] + needed > len(tree.nodes):
            room = _KEPT_NODES + needed
            tree = _Tree(
                np.empty(room, _NODE), np.zeros(1 << room.bit_length(), np.int32), np.zeros(1, np.int64)
            )
            self._of_thread.tree = tree
        return tree


@kernel
def _play(known: Knowledge, tree: _Tree, lanes: _Lanes, shown: Shown, actions: Ints) -> None:
    (periods, trials), (width, states) = actions.shape, lanes.believed.shape
    here = lanes.here
    for state in range(tree.used[0], states):
        root = tree.nodes[state]
        root.held, root.deadline = look_ahead(known, state, known.prior[state], lanes.scratch)
        tree.used[0] += 1
    for first in range(0, trials, width):
        for lane in range(width):
            lanes.forced[lane] = 0 if known.max_gap else -1
            for state in range(states):
                at, root = here[lane * states + state], tree.nodes[state]
                at.node = state
                at.held = root.held
                at.deadline = root.deadline
                lanes.believed[lane, state] = -1
        for period in range(periods):
            now = shown.states[period, first:]
            answers = shown.answers[period, first:]
            acts = actions[period, first:]
            for lane in range(min(width, trials - first)):
                at = here[np.uint32(lane * states + now[lane])]
                acts[lane] = at.held
                if period < at.deadline or (known.max_gap and period == lanes.forced[lane]):
                    acts[lane], lanes.forced[lane] = ASK, period + known.max_gap
                    node = _child(
                        known, tree, lanes, lane, whole(now[lane]), whole(at.node), whole(answers[lane])
                    )
                    at.node, at.held, at.deadline = node, tree.nodes[node].held, tree.nodes[node].deadline


@helper
def _child(
    known: Knowledge, tree: _Tree, lanes: _Lanes, lane: int, state: int, parent: int, answer: int
) -> int:
    answer = whole(known.evidence.first_alike[state, answer])
    last = len(tree.places) - 1
    place = whole(np.uint64(parent * len(known.theta) + answer) * _SPREAD >> np.uint64(40)) & last
    while tree.places[place]:
        found = tree.nodes[tree.places[place]]
        if found.parent == parent and found.answer == answer:
            return whole(tree.places[place])
        place = (place + 1) & last
    node = whole(tree.used[0])
    tree.places[place] = node
    tree.used[0] += 1
    tree.nodes[node].parent, tree.nodes[node].answer = parent, answer
    _work_out(known, tree, lanes, lane, state, node)
    return node


@routine
def _work_out(known: Knowledge, tree: _Tree, lanes: _Lanes, lane: int, state: int, node: int) -> None:
    """Bring the lane's belief down to a new node, from the last one at which it was needed."""
    belief, steps, above = lanes.beliefs[lane, state], 0, node
    while above != state and above != lanes.believed[lane, state]:
        lanes.path[steps] = tree.nodes[above].answer
        above = whole(tree.nodes[above].parent)
        steps += 1
    if above == state:
        fade(belief, known.prior[state], 0.0)
    for step in range(steps - 1, -1, -1):
        learn(known.evidence, state, whole(lanes.path[step]), belief)
    lanes.believed[lane, state] = node
    tree.nodes[node].held, tree.nodes[node].deadline = look_ahead(known, state, belief, lanes.scratch)


@kernel
def _deadlines(known: Knowledge, state: int, beliefs: Floats, scratch: Floats, found: Ints) -> None:
    for client in range(len(beliefs)):
        found[client] = look_ahead(known, state, beliefs[client], scratch)[1]

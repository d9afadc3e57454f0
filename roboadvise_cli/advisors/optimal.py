"""Playing the Bayes-optimal policy that `optimal_policy` solves for."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roboadvise_cli import ASK
from roboadvise_cli.advisors.description import Description, Expected, Shown
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Ints
from roboadvise_cli.support.jit import kernel


class _Graph(NamedTuple):
    """The nodes of every layer of every state, numbered in one run."""

    root: Ints  # (states,)
    held: Ints  # (nodes,)
    deadline: Ints
    row: Ints  # of `child`, for a node that ever asks
    child: Ints  # (asking nodes, answers)


class Optimal:
    def __init__(self, problem: Problem) -> None:
        from roboadvise_cli.advisors.optimal_policy import solve  # it needs SciPy

        self.menu = problem.choices
        policies = [solve(problem, state) for state in problem.states]
        layers = [layer for policy in policies for layer in policy]
        starts = np.cumsum([0, *(len(layer.held) for layer in layers)])
        deadline = np.concatenate([layer.deadline for layer in layers])
        self._graph = _Graph(
            starts[np.cumsum([0, *map(len, policies[:-1])])],
            np.concatenate([layer.held for layer in layers]),
            deadline,
            np.cumsum(deadline > 0) - 1,
            np.concatenate([layer.child + start for layer, start in zip(layers, starts[1:], strict=True)]),
        )

    def play(self, shown: Shown, actions: Ints) -> None:
        nodes = np.tile(self._graph.root.astype(np.uint32), (actions.shape[1], 1))
        _play(self._graph, nodes, shown.states, shown.answers, actions)


def _check(problem: Problem) -> None:
    Optimal(problem)  # only solving shows whether it is too large


@lru_cache(maxsize=4)
def _exact(problem: Problem) -> Expected:
    from roboadvise_cli.advisors.optimal_policy import expected_play

    rewards, asks = np.sum([expected_play(problem, state) for state in problem.states], axis=0)
    return Expected(rewards, asks.sum())


DESCRIPTION = Description(
    "optimal",
    "Optimal",
    Optimal,
    look={"color": "#111111", "linestyle": "--", "marker": "x"},
    reads=("assumed_mistakes", "assumed_change"),
    exact=_exact,
    check=_check,
    informed=True,
)


@kernel
def _play(graph: _Graph, nodes: Ints, states: Ints, answers: Ints, actions: Ints) -> None:
    for period in range(len(states)):
        for trial in range(len(nodes)):
            state = np.uint32(states[period, trial])
            node = nodes[trial, state]
            if period < graph.deadline[node]:
                actions[period, trial] = ASK
                nodes[trial, state] = graph.child[graph.row[node], answers[period, trial]]
            else:
                actions[period, trial] = graph.held[node]

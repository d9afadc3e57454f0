"""Playing the Bayes-optimal policy that `optimal_policy` solves for."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.description import Description, Expected, Informed
from roboadvise_cli.model.horizon import NEVER
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Ints


class _Graph(NamedTuple):
    """The nodes of every layer of every state, numbered in one run."""

    root: Ints  # (states,)
    held: Ints  # (nodes,)
    deadline: Ints
    row: Ints  # of `child`, for a node that ever asks
    child: Ints  # (asking nodes, answers)


class OptimalPolicy(NamedTuple):
    graph: _Graph
    nodes: Ints  # (clients, states)

    def start(self, client: int, seed: int) -> None:
        for state in range(len(self.graph.root)):
            self.nodes[client, state] = self.graph.root[state]

    def next_ask(self, client: int, state: int, period: float) -> float:
        return period if period < self.graph.deadline[self.nodes[client, state]] else NEVER

    def hold(self, client: int, state: int, period: float) -> tuple[int, float]:
        return self.graph.held[self.nodes[client, state]], NEVER

    def hear(self, client: int, state: int, period: float, answer: int) -> None:
        self.nodes[client, state] = self.graph.child[self.graph.row[self.nodes[client, state]], answer]


class Optimal(Informed):
    def policy(self, clients: int, answers: int) -> OptimalPolicy:
        return OptimalPolicy(self._graph, np.empty((clients, len(self._graph.root)), np.uint32))

    def check(self) -> None:
        self.policy(1, 0)  # only solving shows whether it is too large

    def expected(self) -> Expected:
        return _expected(self.problem, self.believed)

    @cached_property
    def _graph(self) -> _Graph:
        from roboadvise_cli.advisors.optimal_policy import solve  # it needs SciPy

        policies = [solve(self.problem, self.believed, state) for state in self.problem.states]
        layers = [layer for policy in policies for layer in policy]
        starts = np.cumsum([0, *(len(layer.held) for layer in layers)])
        deadline = np.concatenate([layer.deadline for layer in layers])
        arrays = (
            starts[np.cumsum([0, *map(len, policies[:-1])])],
            np.concatenate([layer.held for layer in layers]),
            deadline,
            np.cumsum(deadline > 0) - 1,
            np.concatenate([layer.child + start for layer, start in zip(layers, starts[1:], strict=True)]),
        )
        return _Graph(*(array.astype(np.uint32) for array in arrays))


@lru_cache(maxsize=4)
def _expected(problem: Problem, believed: Problem) -> Expected:
    from roboadvise_cli.advisors.optimal_policy import expected_play

    rewards, asks = np.sum([expected_play(problem, believed, state) for state in problem.states], axis=0)
    return Expected(rewards, asks)


DESCRIPTION = Description(
    "optimal", "Optimal", Optimal, look={"color": "#111111", "linestyle": "--", "marker": "x"}
)

"""Add her latest answer to the plan's state, for a firm whose discretion it limits.

A *point* of the plan is a node of the belief grid together with a latest answer. Under full discretion the
answer does not matter, and each node has one point. Otherwise a node has a point for each answer near the
weight that it advises, and ever fewer for answers further away.
"""

from dataclasses import dataclass

import numpy as np

from roboadvise_cli.model.actions import latest_answer_binds, max_excess_weight_of
from roboadvise_cli.model.behaviour import NO_WEIGHT
from roboadvise_cli.model.grids import nearest
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints

_MOST_WEIGHTS = 41
_DISTANCES = (0, 1, 2, 3, 4, 6, 9, 14, 22, 40)  # from the advised weight, in places among `answer_weights`


@dataclass(frozen=True, eq=False)
class Points:
    """The points of a plan, in order of node."""

    first: Ints  # (nodes + 1,): node i has the points from first[i] up to first[i + 1]
    node: Ints  # (points,)
    latest: Floats  # (points,): the weight of her latest answer, or `NO_WEIGHT` where it does not matter
    lookup: Ints  # (nodes, answer weights): the point that stands for each pair


def answer_weights(problem: Problem) -> Floats:
    """Return the rising weights to which the plan rounds her latest answer."""
    weights = np.unique(problem.offer.risk)
    if problem.discretion == "full":
        return weights[:1]
    return weights if len(weights) <= _MOST_WEIGHTS else np.linspace(weights[0], weights[-1], _MOST_WEIGHTS)


def build_points(problem: Problem, states: list[int], beliefs: Floats) -> Points:
    """Return the points for these beliefs, of which the first is that of a client who has never answered."""
    weights, choices = answer_weights(problem), problem.choices
    advised = np.array(
        [
            choices.risk[state, choices.best_for(state, beliefs @ problem.population.values[state])]
            for state in states
        ]
    )
    # A belief reverts to the prior, so its advice never gets riskier than the riskier of the two.
    riskiest = np.maximum(advised.max(axis=0), advised[:, 0].max())
    binding = latest_answer_binds(max_excess_weight_of(problem), riskiest[:, None], weights).sum(axis=1)
    offsets = np.unique(np.r_[_DISTANCES, np.negative(_DISTANCES)])
    places = nearest(weights, advised.mean(axis=0))[:, None] + offsets
    places = places.clip(0, np.minimum(binding, len(weights) - 1)[:, None])
    places[0] = 0
    is_new = np.diff(places, axis=1, prepend=-1) > 0
    number = np.cumsum(is_new).reshape(is_new.shape) - 1
    closest = np.abs(places[:, None, :] - np.arange(len(weights))[:, None]).argmin(axis=2)
    node = np.nonzero(is_new)[0]
    latest = np.where((node > 0) & (problem.discretion != "full"), weights[places[is_new]], NO_WEIGHT)
    lookup = np.take_along_axis(number, closest, axis=1).astype(np.uint32)
    return Points(np.r_[number[:, 0], len(node)].astype(np.uint32), node, latest, lookup)

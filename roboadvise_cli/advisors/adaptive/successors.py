"""Find where an answer leads from each node of a `belief_grid`, as sparse rows of probabilities."""

from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.advisors.adaptive.belief_grid import BeliefGrid, band_of, posterior_moments
from roboadvise_cli.model.belief import mix_with_prior
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import compile_cached, compile_inline

_AT_ONCE = 4  # each row is padded to a multiple of this, for `expected_after`


class Successors(NamedTuple):
    """The chances that an answer leads to each point of the plan. Row i is `starts[i]:starts[i + 1]`."""

    starts: Ints
    nodes: Ints
    probabilities: Floats


def successors_of(grid: BeliefGrid, survival: Floats, probabilities: Floats, point: Ints) -> Successors:
    """Return a row for each node, and within it for each share of the node's belief that has survived.

    `probabilities` is the (profiles, answers) law of an answer. `point` is (nodes, answers): the point of the
    plan at which each answer leaves each node.
    """
    rows = len(grid.beliefs) * len(survival)
    points = int(point.max()) + 1
    longest_row = min(2 * probabilities.shape[1], points) + _AT_ONCE
    roomy = Successors(
        starts=np.zeros(rows + 1, np.uint32),
        nodes=np.empty(rows * longest_row, np.uint16),
        probabilities=np.empty(rows * longest_row),
    )
    moments = posterior_moments(grid.features, grid.beliefs, probabilities)
    _spread(moments, survival, grid.variance, grid.first, grid.last, point, np.zeros(points), roomy)
    used = roomy.starts[-1]
    return Successors(roomy.starts, roomy.nodes[:used].copy(), roomy.probabilities[:used].copy())


@compile_inline
def expected_after(successors: Successors, row: int, values: Any) -> Any:
    """Return the expectation of the values, which may be vectors, over one row's successors.

    Several sums run side by side, so that none waits for the last addition.
    """
    nodes = successors.nodes
    probabilities = successors.probabilities
    index = np.uint64(successors.starts[row])
    first = second = third = fourth = 0.0 * values[0]
    while index < successors.starts[row + 1]:
        first = first + probabilities[index] * values[nodes[index]]
        second = second + probabilities[index + np.uint64(1)] * values[nodes[index + np.uint64(1)]]
        third = third + probabilities[index + np.uint64(2)] * values[nodes[index + np.uint64(2)]]
        fourth = fourth + probabilities[index + np.uint64(3)] * values[nodes[index + np.uint64(3)]]
        index += np.uint64(_AT_ONCE)
    return (first + second) + (third + fourth)


@compile_cached
def _spread(
    moments: Floats,
    survival: Floats,
    variances: Floats,
    first: Ints,
    last: Ints,
    point: Ints,
    row: Floats,
    successors: Successors,
) -> None:
    """Fill `successors` with the points to which an answer leads from each node and age.

    Each posterior is shared between the two nodes of its band that are nearest in variance.
    `row` is scratch space: a dense row of zeros.
    """
    used = 0
    for source in range(moments.shape[1] * len(survival)):
        start = source // len(survival)
        share = survival[source % len(survival)]
        begun = used
        for answer in range(moments.shape[2]):
            mass = mix_with_prior(moments[0, start, answer], moments[0, 0, answer], share)
            mean = mix_with_prior(moments[1, start, answer], moments[1, 0, answer], share) / mass
            square = mix_with_prior(moments[2, start, answer], moments[2, 0, answer], share) / mass
            noise = mix_with_prior(moments[3, start, answer], moments[3, 0, answer], share) / mass
            band = np.uint32(band_of(mean, noise))
            node = np.uint32(first[band])
            end = np.uint32(last[band])
            variance = max(square - mean * mean, 0.0)
            while node < end and variances[np.uint32(node + 1)] <= variance:
                node = np.uint32(node + 1)
            onward = 0.0  # the share of the next node
            if node < end and variance > variances[node]:
                onward = (variance - variances[node]) / (variances[node + 1] - variances[node])
            for neighbour in range(2):
                probability = mass * (onward if neighbour else 1 - onward)
                if probability:
                    target = point[node + neighbour, answer]
                    if not row[target]:
                        _insert_in_order(successors.nodes, begun, used, target)
                        used += 1
                    row[target] += probability
        for index in range(begun, used):
            target = successors.nodes[index]
            successors.probabilities[index] = row[target]
            row[target] = 0.0
        while used % _AT_ONCE:
            successors.nodes[used] = successors.probabilities[used] = 0
            used += 1
        successors.starts[source + 1] = used


@compile_inline
def _insert_in_order(values: Ints, start: int, stop: int, value: int) -> None:
    """Insert a value into the sorted run `values[start:stop]`, which grows by one."""
    while stop > start and values[stop - 1] > value:
        values[stop] = values[stop - 1]
        stop -= 1
    values[stop] = value

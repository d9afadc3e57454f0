"""This module builds a grid of a few hundred beliefs, the *nodes*, that stand for all that an answer can
leave.

Profiles are laid on a line, such that the loss from not knowing her is about the variance along it. A belief
is then placed by its mean, in one of a few bands, and within the band by its variance. With kinds, each band
has layers by how noisy she is believed to be, since a wide belief may mean that she is not known yet, or
that her answers say nothing.
"""

import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.model.belief import FLOOR, mix_with_prior
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import as_int64, compile_cached, compile_inline

_BANDS = 20
_LAYERS = (0.1, 0.4, 0.8, 0.97)  # the edges between them, in noise
_BINS_PER_DOUBLING = 2
_VARIANCE_BINS = 13 * _BINS_PER_DOUBLING  # of variance, downwards from the greatest possible
_ROUNDS = 10
_MOST_STATES = 4
_AT_ONCE = 4  # each row of `Successors` is padded to a multiple of this
_OFF_CENTRE = 1e-7  # keeps a symmetric belief off the edge of a band, where float noise would decide


@dataclass(frozen=True, eq=False)
class BeliefGrid:
    features: Floats  # (3, profiles): her place on the line, its square, and her noise; each from 0 to 1
    beliefs: Floats  # (nodes, profiles). Node 0 is the prior; the rest are in order of band and variance
    variance: Floats  # (nodes,)
    first: Ints  # (bands with their layers,): the nodes to use in each
    last: Ints

    def after_answers(self, survival: Floats, probabilities: Floats, point: Ints) -> "Successors":
        """Return where an answer leads from each node, when these shares of its belief have survived.

        `point` is (nodes, answers): the point of the plan at which each answer leaves each node.
        """
        rows, points = len(self.beliefs) * len(survival), int(point.max()) + 1
        most = min(2 * probabilities.shape[1], points) + _AT_ONCE
        found = Successors(
            np.zeros(rows + 1, np.uint32), np.empty(rows * most, np.uint16), np.empty(rows * most)
        )
        moments = _moments(self.features, self.beliefs, probabilities)
        _spread(moments, survival, self.variance, self.first, self.last, point, np.zeros(points), found)
        return Successors(
            found.starts,
            found.nodes[: found.starts[-1]].copy(),
            found.probabilities[: found.starts[-1]].copy(),
        )


class Successors(NamedTuple):
    """Holds the chances that an answer leads to each point: sparse rows.

    Row i is `starts[i]:starts[i + 1]`.
    """

    starts: Ints
    nodes: Ints
    probabilities: Floats


@compile_inline
def expected_after(successors: Successors, row: int, values: Any) -> Any:
    """Return the expectation of the values, which may be vectors, over one row's successors.

    Several sums run side by side, so that none waits for the last addition.
    """
    nodes, probabilities, index = (
        successors.nodes,
        successors.probabilities,
        np.uint64(successors.starts[row]),
    )
    first = second = third = fourth = 0.0 * values[0]
    while index < successors.starts[row + 1]:
        first = first + probabilities[index] * values[nodes[index]]
        second = second + probabilities[index + np.uint64(1)] * values[nodes[index + np.uint64(1)]]
        third = third + probabilities[index + np.uint64(2)] * values[nodes[index + np.uint64(2)]]
        fourth = fourth + probabilities[index + np.uint64(3)] * values[nodes[index + np.uint64(3)]]
        index += np.uint64(_AT_ONCE)
    return (first + second) + (third + fourth)


def build_grid(problem: Problem, states: list[int], probabilities: list[Floats]) -> BeliefGrid:
    """Return the grid for the group of these states.

    `probabilities` has the (profiles, answers) law of each.
    """
    prior, line = problem.population.prior[states[0]], _line(problem, states)
    features = np.array([line, line**2, _noise(problem, line, probabilities)])
    layers = len(_LAYERS) + 1
    # She is asked again at once, or once some or much of the belief has reverted to the prior.
    survivals = np.array([1.0, 0.9, 0.65] if problem.behaviour.change else [1.0])[:, None, None]
    some_states = probabilities[:: -(-len(probabilities) // _MOST_STATES)]
    latest, found = (
        prior[None],
        np.zeros((_BANDS * (layers if features[2].any() else 1) * _VARIANCE_BINS, len(prior))),
    )
    for _ in range(_ROUNDS):
        weights = latest.sum(axis=1, keepdims=True)
        before = mix_with_prior(latest, weights * prior, survivals).reshape(-1, len(prior))
        cells = np.zeros_like(found)
        for law in some_states:
            _add_answer(features, before, law, cells)
        cells /= cells.sum()
        found += cells
        latest = cells[cells.sum(axis=1) > 1e-7]
    reached = np.flatnonzero(found.sum(axis=1) > 1e-7)
    beliefs = found[reached] / found[reached].sum(axis=1, keepdims=True)
    variance = np.maximum(beliefs @ line**2 - (beliefs @ line) ** 2, 0)
    order = np.lexsort((variance.round(12), reached // _VARIANCE_BINS))
    bands = (reached // _VARIANCE_BINS)[order]
    every = np.arange(_BANDS * layers)[:, None]
    distance = np.abs(every % _BANDS - bands % _BANDS) + 1.5 * np.abs(every // _BANDS - bands // _BANDS)
    nearest = bands[distance.argmin(axis=1)]
    first = np.searchsorted(bands, nearest) + 1
    last = np.searchsorted(bands, nearest, side="right")
    return BeliefGrid(features, np.vstack([prior, beliefs[order]]), np.r_[0, variance[order]], first, last)


@compile_inline
def nearest_node(variances: Floats, first: Ints, last: Ints, mean: float, square: float, noise: float) -> int:
    """Return the node nearest to a belief, given the grid's fields and the belief's mean of each of its
    `features`.
    """
    band = _band_of(mean, noise)
    node = first[band]
    while node < last[band] and 2 * (square - mean * mean) > variances[node] + variances[node + 1]:
        node += 1
    return int(node)


@compile_inline
def _band_of(mean: Any, noise: Any) -> Any:
    band = np.minimum(as_int64(mean * _BANDS + _OFF_CENTRE), _BANDS - 1)
    for edge in _LAYERS:
        band += _BANDS * (noise > edge)
    return band


def _line(problem: Problem, states: list[int]) -> Floats:
    population = problem.population
    dispersions = problem.choices.dispersion
    if problem.mistakes[0].around_ideal:  # beliefs then differ even where the best portfolio does not
        dispersions = problem.choices.ideal**2 * dispersions.max(axis=1, keepdims=True)
    dispersions = np.take_along_axis(dispersions, population.true, axis=1)
    steps = np.sqrt(np.abs(np.diff(dispersions[states]) * np.diff(population.values[states])).sum(axis=0))
    return np.asarray(np.r_[0, np.cumsum(steps)] / (float(steps.sum()) or 1.0))


def _noise(problem: Problem, line: Floats, probabilities: list[Floats]) -> Floats:
    """Return for each profile how noisy its kind is: 0 for the steadiest kind, and 1 for the noisiest.

    Noise is measured by the variance that one answer leaves.
    """
    kinds, prior = len(problem.population.fractions), problem.population.prior[0]
    explained = np.zeros(kinds)
    for kind, law in itertools.product(range(kinds), probabilities):
        joint = (prior[kind::kinds, None] + FLOOR) * (law[kind::kinds] + FLOOR)
        explained[kind] += ((line[kind::kinds] @ joint) ** 2 / joint.sum(axis=0)).sum() / joint.sum()
    return np.tile((explained.max() - explained) / max(np.ptp(explained), 1e-6), len(line) // kinds)


def _moments(features: Floats, beliefs: Floats, probabilities: Floats) -> Floats:
    """Return the answer's chance, and that times the mean of each measure that it leaves.

    The shape is (4, beliefs, answers).
    """
    return np.array([beliefs @ ((probabilities + FLOOR) * one[:, None]) for one in (np.ones(1), *features)])


@compile_cached
def _spread(
    moments: Floats,
    survival: Floats,
    variances: Floats,
    first: Ints,
    last: Ints,
    point: Ints,
    row: Floats,
    found: Successors,
) -> None:
    """Fill `found` with the points to which an answer leads from each node and age.

    Each posterior is shared between the two nodes of its band that are nearest in variance.
    """
    used = 0
    for source in range(moments.shape[1] * len(survival)):
        start, share, begun = source // len(survival), survival[source % len(survival)], used
        for answer in range(moments.shape[2]):
            mass = mix_with_prior(moments[0, start, answer], moments[0, 0, answer], share)
            mean = mix_with_prior(moments[1, start, answer], moments[1, 0, answer], share) / mass
            square = mix_with_prior(moments[2, start, answer], moments[2, 0, answer], share) / mass
            noise = mix_with_prior(moments[3, start, answer], moments[3, 0, answer], share) / mass
            band = np.uint32(_band_of(mean, noise))
            node, end = np.uint32(first[band]), np.uint32(last[band])
            variance = max(square - mean * mean, 0.0)
            while node < end and variances[np.uint32(node + 1)] <= variance:
                node = np.uint32(node + 1)
            onward = (
                (variance - variances[node]) / (variances[node + 1] - variances[node])
                if node < end and variance > variances[node]
                else 0.0
            )
            for neighbour in range(2):
                probability = mass * (onward if neighbour else 1 - onward)
                if probability:
                    target = point[node + neighbour, answer]
                    if not row[target]:
                        _insert_in_order(found.nodes, begun, used, target)
                        used += 1
                    row[target] += probability
        for index in range(begun, used):
            found.probabilities[index], row[found.nodes[index]] = row[found.nodes[index]], 0.0
        while used % _AT_ONCE:
            found.nodes[used] = found.probabilities[used] = 0
            used += 1
        found.starts[source + 1] = used


@compile_inline
def _insert_in_order(values: Ints, start: int, stop: int, value: int) -> None:
    """Insert a value into the sorted run `values[start:stop]`, which grows by one."""
    while stop > start and values[stop - 1] > value:
        values[stop] = values[stop - 1]
        stop -= 1
    values[stop] = value


def _add_answer(features: Floats, beliefs: Floats, probabilities: Floats, cells: Floats) -> None:
    """Add each posterior that one more answer can leave, weighted by its chance, to its row of `cells`."""
    mass, *moments = _moments(features, beliefs, probabilities)
    mean, square, noise = moments / mass
    band = _band_of(mean, noise)
    variance = np.maximum(square - mean**2, 0)
    variance_bin = -_BINS_PER_DOUBLING * np.log2(4 * variance + 1e-300) + _OFF_CENTRE
    cell = band * _VARIANCE_BINS + np.clip(variance_bin, 0, _VARIANCE_BINS - 1).astype(np.int64)
    _scatter(beliefs, np.ascontiguousarray(probabilities.T), cell, cells)


@compile_cached
def _scatter(beliefs: Floats, likelihoods: Floats, cell: Ints, cells: Floats) -> None:
    for row in range(len(beliefs)):
        for answer in range(len(likelihoods)):
            into, belief, likelihood = cells[cell[row, answer]], beliefs[row], likelihoods[answer]
            for profile in range(len(belief)):
                into[profile] += belief[profile] * likelihood[profile]

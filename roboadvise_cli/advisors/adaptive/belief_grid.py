"""A few hundred beliefs that stand for all those that an answer can leave.

Profiles are laid on a line, such that the loss from not knowing her is about the variance along it. A belief
is then placed by its mean, in one of a few bands, and within the band by its variance.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.model.belief import FLOOR, faded
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import helper, kernel, whole

BANDS = 20
_RUNGS_PER_DOUBLING = 2
_RUNGS = 13 * _RUNGS_PER_DOUBLING  # of variance, downwards from the greatest possible
_ROUNDS = 10
_MOST_STATES = 4
_AT_ONCE = 4  # each row of `Successors` is padded to a multiple of this
_OFF_CENTRE = 1e-7  # keeps a symmetric belief off the edge of a band, where float noise would decide


@dataclass(frozen=True, eq=False)
class BeliefGrid:
    line: Floats  # (profiles,): from 0 to 1
    beliefs: Floats  # (nodes, profiles). Node 0 is the prior; the rest are in order of band and variance
    variance: Floats  # (nodes,)
    first: Ints  # (bands,): the nodes to use in each
    last: Ints

    def after_answers(self, kept: Floats, chances: Floats) -> "Successors":
        """From each node, when these shares of it are kept and the rest has faded into the prior."""
        keys = np.searchsorted(self.last, np.arange(len(self.variance))) + self.variance
        keys[0] = -1
        rows = len(self.beliefs) * len(kept)
        room = rows * (min(2 * chances.shape[1], len(keys) + 1) + _AT_ONCE)
        found = Successors(np.zeros(rows + 1, np.uint32), np.empty(room, np.uint16), np.empty(room))
        moments = np.array(list(_moments(self.line, self.beliefs, chances)))
        _spread(moments, kept, keys, self.first, self.last, np.zeros(len(keys) + 1), found)
        return Successors(
            found.starts, found.nodes[: found.starts[-1]].copy(), found.chances[: found.starts[-1]].copy()
        )


class Successors(NamedTuple):
    """The chances that an answer leads to each node: sparse rows. Row i is `starts[i]:starts[i + 1]`."""

    starts: Ints
    nodes: Ints
    chances: Floats


@helper
def expected_after(successors: Successors, row: int, values: Floats) -> float:
    """Several sums run side by side, so that none waits for the last addition."""
    nodes, chances, place = successors.nodes, successors.chances, np.uint64(successors.starts[row])
    first = second = third = fourth = 0.0
    while place < successors.starts[row + 1]:
        first += chances[place] * values[nodes[place]]
        second += chances[place + np.uint64(1)] * values[nodes[place + np.uint64(1)]]
        third += chances[place + np.uint64(2)] * values[nodes[place + np.uint64(2)]]
        fourth += chances[place + np.uint64(3)] * values[nodes[place + np.uint64(3)]]
        place += np.uint64(_AT_ONCE)
    return (first + second) + (third + fourth)


def build_grid(problem: Problem, states: list[int], chances: list[Floats]) -> BeliefGrid:
    """For the group of these states. `chances` has the (profiles, answers) law of each."""
    prior, line = problem.population.prior[states[0]], _line(problem, states)
    # She is asked again at once, or once some or much of what was known has faded.
    fades = np.array([1.0, 0.9, 0.65] if problem.behaviour.change else [1.0])[:, None, None]
    some_states = chances[:: -(-len(chances) // _MOST_STATES)]
    latest, found = prior[None], np.zeros((BANDS * _RUNGS, len(prior)))
    for _ in range(_ROUNDS):
        weights = latest.sum(axis=1, keepdims=True)
        before = faded(latest, weights * prior, fades).reshape(-1, len(prior))
        cells = np.zeros_like(found)
        for law in some_states:
            _add_answer(line, before, law, cells)
        cells /= cells.sum()
        found += cells
        latest = cells[cells.sum(axis=1) > 1e-7]
    reached = np.flatnonzero(found.sum(axis=1) > 1e-7)
    beliefs = found[reached] / found[reached].sum(axis=1, keepdims=True)
    variance = np.maximum(beliefs @ line**2 - (beliefs @ line) ** 2, 0)
    order = np.lexsort((variance.round(12), reached // _RUNGS))
    bands = (reached // _RUNGS)[order]
    nearest = bands[np.abs(np.arange(BANDS)[:, None] - bands).argmin(axis=1)]
    first = np.searchsorted(bands, nearest) + 1
    last = np.searchsorted(bands, nearest, side="right")
    return BeliefGrid(line, np.vstack([prior, beliefs[order]]), np.r_[0, variance[order]], first, last)


@helper
def nearest_node(variances: Floats, first: Ints, last: Ints, mean: float, square: float) -> int:
    """From a grid's fields, and the first two moments of a belief along its line."""
    band = _band_of(mean)
    node = first[band]
    while node < last[band] and 2 * (square - mean * mean) > variances[node] + variances[node + 1]:
        node += 1
    return int(node)


@helper
def _band_of(mean: Any) -> Any:
    return np.minimum(whole(mean * BANDS + _OFF_CENTRE), BANDS - 1)


def _line(problem: Problem, states: list[int]) -> Floats:
    population = problem.population
    dispersions = np.take_along_axis(problem.choices.dispersion, population.true, axis=1)
    steps = np.sqrt(np.abs(np.diff(dispersions[states]) * np.diff(population.values[states])).sum(axis=0))
    return np.asarray(np.r_[0, np.cumsum(steps)] / (float(steps.sum()) or 1.0))


def _moments(line: Floats, beliefs: Floats, chances: Floats) -> Iterator[Floats]:
    """Each (beliefs, answers): the answer's chance, and that times the first two moments that it leaves."""
    return (beliefs @ ((chances + FLOOR) * line[:, None] ** power) for power in range(3))


@kernel
def _spread(
    moments: Floats, kept: Floats, keys: Floats, first: Ints, last: Ints, row: Floats, found: Successors
) -> None:
    """Each posterior is shared between the two nodes of its band that are nearest in variance."""
    used = 0
    for source in range(moments.shape[1] * len(kept)):
        start, share = source // len(kept), kept[source % len(kept)]
        for answer in range(moments.shape[2]):
            mass = faded(moments[0, start, answer], moments[0, 0, answer], share)
            mean = faded(moments[1, start, answer], moments[1, 0, answer], share) / mass
            square = faded(moments[2, start, answer], moments[2, 0, answer], share) / mass
            band = np.uint32(_band_of(mean))
            node, end = np.uint32(first[band]), np.uint32(last[band])
            key = math.floor(keys[node]) + max(square - mean * mean, 0.0)
            while node < end and keys[np.uint32(node + 1)] <= key:
                node = np.uint32(node + 1)
            onward = (
                (key - keys[node]) / (keys[node + 1] - keys[node]) if node < end and key > keys[node] else 0.0
            )
            row[node] += mass * (1 - onward)
            row[node + 1] += mass * onward
        for target in range(len(keys)):
            found.nodes[used], found.chances[used] = target, row[target]
            used += row[target] != 0
            row[target] = 0.0
        while used % _AT_ONCE:
            found.nodes[used] = found.chances[used] = 0
            used += 1
        found.starts[source + 1] = used


def _add_answer(line: Floats, beliefs: Floats, chances: Floats, cells: Floats) -> None:
    """Add each posterior that one more answer can leave, weighted by its chance, to its row of `cells`."""
    mass, first, second = _moments(line, beliefs, chances)
    mean = first / mass
    band = _band_of(mean)
    variance = np.maximum(second / mass - mean**2, 0)
    rung = -_RUNGS_PER_DOUBLING * np.log2(4 * variance + 1e-300) + _OFF_CENTRE
    cell = band * _RUNGS + np.clip(rung, 0, _RUNGS - 1).astype(np.int64)
    _scatter(beliefs, np.ascontiguousarray(chances.T), cell, cells)


@kernel
def _scatter(beliefs: Floats, likelihoods: Floats, cell: Ints, cells: Floats) -> None:
    for row in range(len(beliefs)):
        for answer in range(len(likelihoods)):
            into, belief, likelihood = cells[cell[row, answer]], beliefs[row], likelihoods[answer]
            for profile in range(len(belief)):
                into[profile] += belief[profile] * likelihood[profile]

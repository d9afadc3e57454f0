"""A few hundred beliefs that stand for all those that an answer can leave.

Profiles are laid on a line, such that the loss from not knowing her is about the variance along it. A belief
is then placed by its mean, in one of a few bands, and within the band by its variance.
"""

from typing import NamedTuple

import numpy as np

from roboadvise_cli.advisors.belief import FLOOR
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import helper, kernel

BANDS = 20
_RUNGS_PER_DOUBLING = 2
_RUNGS = 13 * _RUNGS_PER_DOUBLING  # of variance, downwards from the greatest possible
_ROUNDS = 10
_MOST_STATES = 4
_OFF_CENTRE = 1e-7  # keeps a symmetric belief off the edge of a band, where float noise would decide


class BeliefGrid(NamedTuple):
    line: Floats  # (profiles,): from 0 to 1
    beliefs: Floats  # (nodes, profiles). Node 0 is the prior; the rest are in order of band and variance
    variance: Floats  # (nodes,)
    first: Ints  # (bands,): the nodes to use in each
    last: Ints

    def after_answers(self, beliefs: Floats, chances: Floats) -> tuple[Floats, Ints, Floats]:
        """For each belief and answer: its chance, and how far from which node towards the next it leads."""
        mass, band, variance = _posteriors(self.line, beliefs, chances)
        first, last = self.first[band], self.last[band]
        keys = np.searchsorted(self.last, np.arange(len(self.variance))) + self.variance
        keys[0] = -1
        own = np.searchsorted(self.last, first) + variance
        place = np.clip(np.interp(own, keys, np.arange(len(keys))), first, last)
        node = place.astype(np.int64)
        return mass, node, place - node


def build_grid(problem: Problem, states: list[int], chances: list[Floats]) -> BeliefGrid:
    """For the group of these states. `chances` has the (profiles, answers) law of each."""
    prior, line = problem.population.prior[states[0]], _line(problem, states)
    # She is asked again at once, or once some or much of what was known has faded.
    fades = np.array([1.0, 0.9, 0.65] if problem.change else [1.0])[:, None, None]
    some_states = chances[:: -(-len(chances) // _MOST_STATES)]
    latest, found = prior[None], np.zeros((BANDS * _RUNGS, len(prior)))
    for _ in range(_ROUNDS):
        weights = latest.sum(axis=1, keepdims=True)
        faded = (fades * latest + (1 - fades) * weights * prior).reshape(-1, len(prior))
        cells = np.zeros_like(found)
        for law in some_states:
            _add_answer(line, faded, law, cells)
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
    band = min(int(mean * BANDS + _OFF_CENTRE), BANDS - 1)
    node = first[band]
    while node < last[band] and 2 * (square - mean * mean) > variances[node] + variances[node + 1]:
        node += 1
    return int(node)


def _line(problem: Problem, states: list[int]) -> Floats:
    population = problem.population
    dispersions = np.take_along_axis(problem.choices.dispersion, population.true, axis=1)
    steps = np.sqrt(np.abs(np.diff(dispersions[states]) * np.diff(population.values[states])).sum(axis=0))
    return np.asarray(np.r_[0, np.cumsum(steps)] / (float(steps.sum()) or 1.0))


def _posteriors(line: Floats, beliefs: Floats, chances: Floats) -> tuple[Floats, Ints, Floats]:
    """Each (beliefs, answers): the answer's chance, and the band and variance that it leaves."""
    mass, first, second = (beliefs @ ((chances + FLOOR) * line[:, None] ** power) for power in range(3))
    mean = first / mass
    band = np.minimum((mean * BANDS + _OFF_CENTRE).astype(np.int64), BANDS - 1)
    return mass, band, np.maximum(second / mass - mean**2, 0)


def _add_answer(line: Floats, beliefs: Floats, chances: Floats, cells: Floats) -> None:
    """Add each posterior that one more answer can leave, weighted by its chance, to its row of `cells`."""
    _, band, variance = _posteriors(line, beliefs, chances)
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

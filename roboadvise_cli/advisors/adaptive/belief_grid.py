"""Build a grid of a few hundred beliefs, the *nodes*, that stand for all that an answer can
leave.

Profiles are laid on a line, such that the loss from not knowing her is about the variance along it. A belief
is then placed by its mean, in one of a few bands, and within the band by its variance. With kinds, each band
has layers by how noisy she is believed to be, since a wide belief may mean that she is not known yet, or
that her answers say nothing.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from roboadvise_cli.model.belief import FLOOR, mix_with_prior
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import as_int64, compile_cached, compile_inline

_BANDS = 20
_LAYERS = (0.1, 0.4, 0.8, 0.97)  # the edges between them, in noise
_BINS_PER_DOUBLING = 2
_VARIANCE_BINS = 13 * _BINS_PER_DOUBLING  # of variance, downwards from the greatest possible
_ROUNDS = 10  # of answers, over which beliefs are gathered
_MOST_STATES = 4  # whose answers are tried
_NEGLIGIBLE = 1e-7  # a cell that is less likely gets no node
_LAYER_DISTANCE = 1.5  # in bands, for a band that has no node and borrows from the nearest
# She is asked again at once, or once some or much of the belief has reverted to the prior.
_SURVIVALS = (1.0, 0.9, 0.65)
_OFF_CENTRE = 1e-7  # keeps a symmetric belief off the edge of a band, where float noise would decide


@dataclass(frozen=True, eq=False)
class BeliefGrid:
    features: Floats  # (3, profiles): her place on the line, its square, and her noise; each from 0 to 1
    beliefs: Floats  # (nodes, profiles). Node 0 is the prior; the rest are in order of band and variance
    variance: Floats  # (nodes,)
    first: Ints  # (bands with their layers,): the nodes to use in each
    last: Ints


def build_grid(problem: Problem, states: list[int], probabilities: list[Floats]) -> BeliefGrid:
    """Return the grid for the group of these states.

    `probabilities` has the (profiles, answers) law of each.
    """
    prior = problem.population.prior[states[0]]
    line = _line(problem, states)
    features = np.array([line, line**2, _noise(problem, line, probabilities)])
    survivals = np.array(_SURVIVALS if problem.behaviour.change else [1.0])
    some_states = probabilities[:: math.ceil(len(probabilities) / _MOST_STATES)]
    cells = _gather(prior, features, survivals, some_states)

    # Each cell that is reached gives a node: the mean of the beliefs that fell in it.
    reached = np.flatnonzero(cells.sum(axis=1) > _NEGLIGIBLE)
    beliefs = cells[reached] / cells[reached].sum(axis=1, keepdims=True)
    variance = np.maximum(beliefs @ line**2 - (beliefs @ line) ** 2, 0)
    bands = reached // _VARIANCE_BINS
    order = np.lexsort((variance.round(12), bands))
    first, last = _nodes_of_bands(bands[order])
    return BeliefGrid(features, np.vstack([prior, beliefs[order]]), np.r_[0, variance[order]], first, last)


def _gather(prior: Floats, features: Floats, survivals: Floats, laws: list[Floats]) -> Floats:
    """Return for each cell, a band and a bin of variance, the sum of the beliefs that answers leave there."""
    layers = len(_LAYERS) + 1 if features[2].any() else 1
    gathered = np.zeros((_BANDS * layers * _VARIANCE_BINS, len(prior)))
    latest = prior[None]
    for _ in range(_ROUNDS):
        weights = latest.sum(axis=1, keepdims=True)
        before = mix_with_prior(latest, weights * prior, survivals[:, None, None]).reshape(-1, len(prior))
        cells = np.zeros_like(gathered)
        for law in laws:
            _add_answer(features, before, law, cells)
        cells /= cells.sum()
        gathered += cells
        latest = cells[cells.sum(axis=1) > _NEGLIGIBLE]
    return gathered


def _nodes_of_bands(band_of_node: Ints) -> tuple[Ints, Ints]:
    """Return the first and last node of every band, counting the prior as node 0."""
    layer, band = np.divmod(np.arange(_BANDS * (len(_LAYERS) + 1))[:, None], _BANDS)
    distance = np.abs(band - band_of_node % _BANDS) + _LAYER_DISTANCE * np.abs(layer - band_of_node // _BANDS)
    nearest = band_of_node[distance.argmin(axis=1)]
    return np.searchsorted(band_of_node, nearest) + 1, np.searchsorted(band_of_node, nearest, side="right")


@compile_inline
def nearest_node(variances: Floats, first: Ints, last: Ints, mean: float, square: float, noise: float) -> int:
    """Return the node nearest to a belief, given the grid's fields and the belief's mean of each of its
    `features`.
    """
    band = band_of(mean, noise)
    node = first[band]
    while node < last[band] and 2 * (square - mean * mean) > variances[node] + variances[node + 1]:
        node += 1
    return int(node)


@compile_inline
def band_of(mean: Any, noise: Any) -> Any:
    """Return the band of a belief. Those of each layer follow those of the last."""
    band = np.minimum(as_int64(mean * _BANDS + _OFF_CENTRE), _BANDS - 1)
    for edge in _LAYERS:
        band += _BANDS * (noise > edge)
    return band


def _line(problem: Problem, states: list[int]) -> Floats:
    """Return each profile's place from 0 to 1, where a squared distance is about a loss of utility."""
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
    kinds = len(problem.population.fractions)
    prior = problem.population.prior[0]
    explained = np.zeros(kinds)
    for kind, law in itertools.product(range(kinds), probabilities):
        joint = (prior[kind::kinds, None] + FLOOR) * (law[kind::kinds] + FLOOR)
        explained[kind] += ((line[kind::kinds] @ joint) ** 2 / joint.sum(axis=0)).sum() / joint.sum()
    return np.tile((explained.max() - explained) / max(np.ptp(explained), 1e-6), len(line) // kinds)


def posterior_moments(features: Floats, beliefs: Floats, probabilities: Floats) -> Floats:
    """Return the answer's chance, and that times the mean of each feature that it leaves.

    The shape is (4, beliefs, answers).
    """
    likelihoods = probabilities + FLOOR
    return np.array([beliefs @ (likelihoods * feature[:, None]) for feature in (np.ones(1), *features)])


def _add_answer(features: Floats, beliefs: Floats, probabilities: Floats, cells: Floats) -> None:
    """Add each posterior that one more answer can leave, weighted by its chance, to its row of `cells`."""
    mass, *moments = posterior_moments(features, beliefs, probabilities)
    mean, square, noise = moments / mass
    band = band_of(mean, noise)
    variance = np.maximum(square - mean**2, 0)
    variance_bin = -_BINS_PER_DOUBLING * np.log2(4 * variance + 1e-300) + _OFF_CENTRE
    cell = band * _VARIANCE_BINS + np.clip(variance_bin, 0, _VARIANCE_BINS - 1).astype(np.int64)
    _scatter(beliefs, np.ascontiguousarray(probabilities.T), cell, cells)


@compile_cached
def _scatter(beliefs: Floats, likelihoods: Floats, cell: Ints, cells: Floats) -> None:
    for row in range(len(beliefs)):
        for answer in range(len(likelihoods)):
            into = cells[cell[row, answer]]
            belief = beliefs[row]
            likelihood = likelihoods[answer]
            for profile in range(len(belief)):
                into[profile] += belief[profile] * likelihood[profile]

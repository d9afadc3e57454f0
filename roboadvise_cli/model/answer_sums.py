"""Compute the law of the sum of C answers, by convolution.

If she is drawn again between some of them, the answers fall into runs, each from one investor. The sums are
then kept apart by their number of changes, and added up over every way of placing those.
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from roboadvise_cli.model.answers import AnswerLaw
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.errors import NoExactValueError

LONGEST_TRANSFORM = 2**24
_MOST_TRANSFORM_WORK = 3e8
_MOST_ENUMERATED = 4e7
_CHUNK = 2**18

Spectra = NDArray[np.complex128]


class Lattice(NamedTuple):
    """Readings as `origin + unit * steps`, with whole steps."""

    origin: float
    unit: float
    steps: Ints


class Sums(NamedTuple):
    values: Floats
    mass: Floats  # (changes from 0, values): the probability of each sum
    moment: Floats  # that probability times the mean of her last θ, given the sum


def find_lattice(readings: Floats) -> Lattice | None:
    """Return the lattice of the readings, or None if they have no common step or too fine a one."""
    span = float(readings[-1] - readings[0])
    if span == 0:
        return Lattice(float(readings[0]), 1.0, np.zeros(len(readings), dtype=np.int64))
    shares, cells = (readings - readings[0]) / span, 1
    tolerance = 2e-15 * float(readings[-1]) / span
    while cells <= 10**6:
        steps = np.rint(shares * cells)
        off = np.flatnonzero(np.abs(shares - steps / cells) > tolerance)
        if not len(off):
            return Lattice(float(readings[0]), span / cells, steps.astype(np.int64))
        denominator = Fraction(shares[off[0]]).limit_denominator(10**6).denominator
        if cells % denominator == 0:
            return None
        cells = math.lcm(cells, denominator)
    return None


def sum_of_answers(law: AnswerLaw, readings: Floats, prior: Floats, count: int, changes: int = 0) -> Sums:
    # Keyed on bytes, so that states with the same readings and prior share the work.
    return _sum_of_answers(law, readings.tobytes(), prior.tobytes(), count, changes)


@lru_cache(maxsize=8)
def _sum_of_answers(
    law: AnswerLaw, reading_bytes: bytes, prior_bytes: bytes, count: int, changes: int
) -> Sums:
    readings = np.frombuffer(reading_bytes)
    prior = np.frombuffer(prior_bytes)
    possible = np.flatnonzero(prior)
    distinct, starts = np.unique(readings, return_index=True)
    chances = np.add.reduceat(law.matrix[possible], starts, axis=1)
    weights = np.array([prior, prior * law.theta])[:, possible]
    lattice = find_lattice(distinct)
    if lattice is not None:
        size = count * int(lattice.steps[-1]) + 1
        work = size * (len(possible) * (1 + count // 2 * bool(changes)) + changes * count**2 // 8)
        if size * (changes + 1) <= LONGEST_TRANSFORM and work <= _MOST_TRANSFORM_WORK:
            return _by_transform(lattice, chances, weights, count, changes)
    return _by_enumeration(distinct, chances, weights, count, changes)


def _by_transform(lattice: Lattice, chances: Floats, weights: Floats, count: int, changes: int) -> Sums:
    size = count * int(lattice.steps[-1]) + 1
    length = max(1 << (size - 1).bit_length(), 2)
    # The transform of the sum of one investor's answers, for runs of each length that can occur.
    runs = np.zeros((count if changes else 1, 2, length // 2 + 1), dtype=complex)
    rows = max(_CHUNK // length, 1)
    for first in range(0, len(chances), rows):
        chunk = slice(first, first + rows)
        one_answer = np.zeros((len(chances[chunk]), length))
        one_answer[:, lattice.steps] = chances[chunk]
        one = np.fft.rfft(one_answer)
        power = one if changes else _power(one, count)
        for run in runs:
            run += weights[:, chunk] @ power
            power = power * one
    mass, moment = np.fft.irfft(_joined(runs, changes), length)[:, :, :size].swapaxes(0, 1)
    return Sums(count * lattice.origin + lattice.unit * np.arange(size, dtype=float), mass, moment)


def _joined(runs: Spectra, changes: int) -> Spectra:
    """Return the transforms by number of changes, from those of the runs of 1, 2, ... answers.

    The shape is (changes + 1, 2, frequencies).
    """
    joined, ending = [runs[-1]], runs
    for done in range(changes):
        # ending[n]: `done` changes among n + done + 1 answers. One more run goes in front.
        ending = np.array(
            [np.einsum("kf,kmf->mf", runs[n::-1, 0], ending[: n + 1]) for n in range(len(runs) - done - 1)]
        )
        joined.append(ending[-1])
    return np.array(joined)


def _power(base: Spectra, exponent: int) -> Spectra:
    if exponent == 1:
        return base
    half = _power(base * base, exponent // 2)
    return half * base if exponent % 2 else half


def _by_enumeration(readings: Floats, chances: Floats, weights: Floats, count: int, changes: int) -> Sums:
    """Return the law of the sum by listing every distinct sum, for an irregular Θ."""
    values, mass = readings, np.zeros((changes + 1, *chances.shape))  # given her last profile
    mass[0] = chances
    work = 0
    for _ in range(count - 1):
        work += mass.size * len(readings) + 1000
        if work > _MOST_ENUMERATED:
            raise NoExactValueError(
                f"the distribution of {count:,} answers on this Θ is too large to compute"
            )
        mass[1:] += np.einsum("t,cts->cs", weights[0], mass[:-1])[:, None]
        sums = np.add.outer(values, readings).ravel()
        order = np.argsort(sums, kind="stable")
        starts = np.flatnonzero(np.diff(sums[order], prepend=-np.inf) > 1e-14 * sums.max())
        joint = (mass[..., None] * chances[:, None, :]).reshape(*mass.shape[:2], -1)
        values = sums[order][starts]
        mass = np.add.reduceat(joint[..., order], starts, axis=2)
    return Sums(values, *np.einsum("mt,cts->mcs", weights, mass))

"""The law of the sum of C answers, by convolution."""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roboadvise_cli.model.mistakes import MistakeLaw
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.errors import NoExactValueError

LONGEST_TRANSFORM = 2**24
_MOST_TRANSFORM_WORK = 3e8
_MOST_ENUMERATED = 4e7
_CHUNK = 2**21


class Lattice(NamedTuple):
    """Readings as `origin + unit * steps`, with whole steps."""

    origin: float
    unit: float
    steps: Ints


class Sums(NamedTuple):
    values: Floats
    mass: Floats  # the probability of each sum
    moment: Floats  # that probability times the mean of θ given the sum


def find_lattice(readings: Floats) -> Lattice | None:
    """None where the readings have no common step, or too fine a one."""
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


def sum_of_answers(law: MistakeLaw, readings: Floats, prior: Floats, count: int) -> Sums:
    # Keyed on bytes, so that states with the same readings and prior share the work.
    return _sum_of_answers(law, readings.tobytes(), prior.tobytes(), count)


@lru_cache(maxsize=16)
def _sum_of_answers(law: MistakeLaw, reading_bytes: bytes, prior_bytes: bytes, count: int) -> Sums:
    readings, prior = np.frombuffer(reading_bytes), np.frombuffer(prior_bytes)
    possible = np.flatnonzero(prior)
    distinct, starts = np.unique(readings, return_index=True)
    chances = np.add.reduceat(law.matrix[possible], starts, axis=1)
    weights = np.array([prior, prior * law.theta])[:, possible]
    lattice = find_lattice(distinct)
    if lattice is not None:
        size = count * int(lattice.steps[-1]) + 1
        if size <= LONGEST_TRANSFORM and size * len(possible) <= _MOST_TRANSFORM_WORK:
            return _by_transform(lattice, chances, weights, count, size)
    return _by_enumeration(distinct, chances, weights, count)


def _by_transform(lattice: Lattice, chances: Floats, weights: Floats, count: int, size: int) -> Sums:
    length = 1 << (size - 1).bit_length()
    spectrum = np.zeros((2, length // 2 + 1), dtype=complex)
    rows = max(_CHUNK // length, 1)
    for first in range(0, len(chances), rows):
        chunk = slice(first, first + rows)
        one_answer = np.zeros((len(chances[chunk]), length))
        one_answer[:, lattice.steps] = chances[chunk]
        spectrum += np.einsum("mt,tf->mf", weights[:, chunk], np.fft.rfft(one_answer) ** count)
    mass, moment = np.fft.irfft(spectrum, length)[:, :size] if length > 1 else spectrum.real
    return Sums(count * lattice.origin + lattice.unit * np.arange(size, dtype=float), mass, moment)


def _by_enumeration(readings: Floats, chances: Floats, weights: Floats, count: int) -> Sums:
    """For an irregular Θ: list every distinct sum."""
    values, mass = readings, chances
    work = 0
    for _ in range(count - 1):
        work += mass.size * len(readings) + 1000
        if work > _MOST_ENUMERATED:
            raise NoExactValueError(f"the law of {count:,} answers on this Θ is too large to compute")
        sums = np.add.outer(values, readings).ravel()
        order = np.argsort(sums)
        starts = np.flatnonzero(np.diff(sums[order], prepend=-np.inf) > 1e-14 * sums.max())
        joint = (mass[:, :, None] * chances[:, None, :]).reshape(len(mass), -1)
        values, mass = sums[order][starts], np.add.reduceat(joint[:, order], starts, axis=1)
    return Sums(values, *np.einsum("mt,ts->ms", weights, mass))

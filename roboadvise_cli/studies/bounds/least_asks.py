"""Compute the sample complexity function itself: the chance that n answers round to a wrong θ,
by convolution.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property, lru_cache
from statistics import NormalDist

import numpy as np
from scipy import fft

from roboadvise_cli.model.answer_sums import LONGEST_TRANSFORM, find_lattice
from roboadvise_cli.model.grids import rounding_edges
from roboadvise_cli.model.problem import Problem
from roboadvise_cli.model.window import Window
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import NoExactValueError

_LEAST_DELTA = 1e-10  # the transform's rounding error is some 1e-13
_BERRY_ESSEEN = 0.4748  # Shevtsova's constant


@dataclass(frozen=True, eq=False)
class _Answers:
    """Holds, for one true θ, an answer's law on whole steps and the averages that round to that θ."""

    chances: Floats
    low: float  # the average is right from `low`, up to but not at `high`
    high: float

    @cached_property
    def mean(self) -> float:
        return float(self.chances @ np.arange(len(self.chances)))

    def moment(self, order: int) -> float:
        return float(self.chances @ np.abs(np.arange(len(self.chances)) - self.mean) ** order)

    @cached_property
    def difficulty(self) -> float:
        """Return the variance, in squared distances to the nearer edge."""
        return self.moment(2) / min(self.mean - self.low, self.high - self.mean) ** 2

    def failure_at_most(self, count: int) -> float:
        """Return a bound on the probability of failure, by Chebyshev, Hoeffding, and Berry and Esseen.

        It spares the transform for most θ.
        """
        margin = min(self.mean - self.low, self.high - self.mean)
        spread = math.sqrt(self.moment(2))
        if spread < 1e-50:
            return 0.0
        slack = _BERRY_ESSEEN * self.moment(3) / spread**3 / math.sqrt(count)
        normal = 2 * (NormalDist().cdf(-margin * math.sqrt(count) / spread) + slack)
        hoeffding = 2 * math.exp(-2 * count * (margin / (len(self.chances) - 1)) ** 2)
        return min(self.difficulty / count, hoeffding, normal)

    def failure(self, count: int) -> float:
        # The sum is taken on a circle. By Bernstein's bound, less than 1e-17 of it wraps around.
        reach = math.ceil(9 * math.sqrt(count * self.moment(2)) + 27 * len(self.chances))
        first = max(round(count * self.mean) - reach, 0)
        size = min(round(count * self.mean) + reach, count * (len(self.chances) - 1)) - first + 1
        if size > LONGEST_TRANSFORM:
            raise NoExactValueError(f"the distribution of {count:,} answers is too large to compute")
        length = fft.next_fast_len(max(size, len(self.chances), 2), real=True)
        spectrum = fft.rfft(self.chances, length)
        felt = np.abs(spectrum) > math.exp(-50 / count)
        spectrum[felt] **= count
        mass = np.roll(fft.irfft(spectrum * felt, length), -first % length)[:size]
        averages = (first + np.arange(size)) / count
        return max(float(mass[(averages < self.low) | (averages >= self.high)].sum()), 0.0)

    def fails(self, count: int, delta: float) -> bool:
        return self.failure_at_most(count) > delta and self.failure(count) > delta + 1e-13


@dataclass(frozen=True, eq=False)
class Identification:
    cases: tuple[_Answers, ...]  # the hardest θ first

    def worst_failure(self, count: int) -> float:
        return _worst_failure(self, count)

    def least_asks(self, delta: float) -> int:
        """Return the least n from which on every θ is found, but for a chance of `delta`."""
        if delta < _LEAST_DELTA:
            raise NoExactValueError(f"a chance below {_LEAST_DELTA:g} is lost in rounding")
        return _least_asks(self, delta)


def identification(problem: Problem, state: int, correction: float) -> Identification:
    """Return the problem of identifying θ in one state, or raise `NoExactValueError` if no number of asks is
    enough.
    """
    if problem.population.theta.continuous:
        raise NoExactValueError("no number of asks finds a continuous θ exactly")
    return _identification(
        problem.mistakes[state].window, problem.choices.reading[state].tobytes(), correction
    )


@lru_cache(maxsize=8)
def _identification(law: Window, reading_bytes: bytes, correction: float) -> Identification:
    readings = np.frombuffer(reading_bytes)
    edges = rounding_edges(law.theta) + correction
    cases = []
    for true, chances in enumerate(law.matrix):
        if not edges[true] <= (mean := chances @ readings) < edges[true + 1]:
            raise NoExactValueError(
                f"no number of asks is enough: at θ = {law.theta[true]:g} the estimate tends to "
                f"{mean - correction:.4g}, so the lemmas' premise fails too"
            )
        window = slice(law.first[true], law.last[true] + 1)
        if (lattice := find_lattice(readings[window])) is None:
            raise NoExactValueError("the values of Θ have no common step")
        low, high = (edges[true : true + 2] - lattice.origin) / lattice.unit
        cases.append(_Answers(np.bincount(lattice.steps, chances[window]).astype(float), low, high))
    distinct = {
        (case.chances.round(14).tobytes(), round(case.low, 7), round(case.high, 7)): case for case in cases
    }
    return Identification(tuple(sorted(distinct.values(), key=lambda case: -case.difficulty)))


@lru_cache(maxsize=8)
def _worst_failure(task: Identification, count: int) -> float:
    worst = 0.0
    for case in task.cases:
        if case.failure_at_most(count) > worst:
            worst = max(worst, case.failure(count))
    return worst


@lru_cache(maxsize=8)
def _least_asks(task: Identification, delta: float) -> int:
    def enough(count: int) -> bool:
        return not any(case.fails(count, delta) for case in task.cases)

    # Start from the normal approximation, and widen a bracket around it.
    low = high = max(round(task.cases[0].difficulty * NormalDist().inv_cdf(delta / 2) ** 2), 1)
    step = 1
    while low > 0 and enough(low):
        high, low, step = low, max(low - step, 0), 4 * step
    while not enough(high):
        low, high, step = high, high + step, 4 * step
    least = low + 1 + bisect_left(range(low + 1, high), True, key=enough)
    # The chance falls in a sawtooth, so look on for a relapse. Its teeth shrink as the count grows.
    count = least + 1
    while count <= least + (100 if least < 2000 else 4):
        least = least if enough(count) else count + 1
        count += 1
    return least

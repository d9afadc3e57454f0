"""Mistakes in θ, as in the paper: the θ that she acts on lies in a window around her true θ."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from roboadvise_cli.model.grids import nearest, noise_level
from roboadvise_cli.model.investor import ThetaSet
from roboadvise_cli.support.arithmetic import exp, product
from roboadvise_cli.support.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Window:
    """With true θ number i, she acts on one of the values `first[i]` to `last[i]` of Θ."""

    theta: Floats
    centre: Ints  # the value that she is right about on average
    first: Ints
    last: Ints
    lopsided: Flags  # windows whose values are not symmetric about the centre
    sd: float | None  # None for uniform mistakes

    @property
    def width(self) -> Ints:
        return self.last - self.first + 1

    @property
    def flat(self) -> bool:
        """Whether all values in a window are equally likely."""
        return not self.lopsided.any() and (self.sd is None or int(self.width.max()) == 1)

    @property
    def matrix(self) -> Floats:
        """(true θ, θ acted on): the probabilities."""
        return _matrix(self)


@lru_cache(maxsize=256)
def build_window(theta_set: ThetaSet, r: float, bias: float, sd: float | None) -> Window:
    theta, noise = theta_set.values, noise_level(theta_set.values)
    centre = nearest(theta, theta + bias)
    middle = theta[centre]
    reach = np.minimum(r, np.minimum(middle - theta[0], theta[-1] - middle)) + noise
    first = np.searchsorted(theta, middle - reach, side="left")
    last = np.searchsorted(theta, middle + reach, side="right") - 1
    # With no neighbour on one side, only the centre itself has the right mean.
    alone = (first == centre) | (last == centre)
    first = np.where(alone, centre, first)
    last = np.where(alone, centre, last)
    lopsided = np.zeros(len(theta), dtype=bool)
    if len(theta) > 2 and np.ptp(np.diff(theta)) > noise:
        for index in range(len(theta)):
            offsets = theta[first[index] : last[index] + 1] - middle[index]
            lopsided[index] = np.abs(offsets + offsets[::-1]).max() > noise
    return Window(theta, centre, first, last, lopsided, sd)


@lru_cache(maxsize=4)  # few, as each holds the square of the size of Θ
def _matrix(law: Window) -> Floats:
    matrix = np.zeros((len(law.theta), len(law.theta)))
    for index, row in enumerate(matrix):
        window = slice(law.first[index], law.last[index] + 1)
        offsets = law.theta[window] - law.theta[law.centre[index]]
        scores = np.zeros(len(offsets)) if law.sd is None else -0.5 * (offsets / max(law.sd, 1e-100)) ** 2
        if law.sd is None and not law.lopsided[index]:
            row[window] = 1 / len(offsets)
            continue
        row[window] = _tilted(scores, offsets) if law.lopsided[index] else _normalised(scores)
    return matrix


def _normalised(log_weights: Floats) -> Floats:
    weights = exp(log_weights - log_weights.max())
    return weights / float(weights.sum())


def _tilted(log_weights: Floats, offsets: Floats) -> Floats:
    """The weights times exp(λ·offset), with the λ that makes the mean offset zero."""
    from scipy.optimize import brentq

    offsets = offsets / np.abs(offsets).max()

    def mean(tilt: float) -> float:
        return float(product(_normalised(log_weights + tilt * offsets), offsets))

    if abs(mean(0.0)) < 1e-16:
        return _normalised(log_weights)
    bound = 1.0
    while mean(-bound) > 0 or mean(bound) < 0:
        bound *= 4
    return _normalised(log_weights + brentq(mean, -bound, bound, xtol=1e-15, maxiter=500) * offsets)

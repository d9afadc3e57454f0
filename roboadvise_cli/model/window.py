"""The paper's mistakes: the θ that she acts on lies in a window of radius r around her true θ.

The paper asks that her mistakes have a mean of zero. So near an end of Θ the window shrinks on both sides,
and where Θ is uneven its probabilities are tilted until the mean is right.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from roboadvise_cli.model.grids import nearest, noise_level
from roboadvise_cli.model.investor import ThetaSet
from roboadvise_cli.support.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Window:
    """The values of θ that she may act on.

    With true θ number i, she acts on one of the values `first[i]` to `last[i]` of Θ.
    """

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
        """Return whether all values in a window are equally likely."""
        return not self.lopsided.any() and (self.sd is None or int(self.width.max()) == 1)

    @property
    def matrix(self) -> Floats:
        """Return the probability of each θ that she acts on (columns), given her true θ (rows)."""
        return _window_matrix(self)


@lru_cache(maxsize=256)
def build_window(theta_set: ThetaSet, r: float, bias: float, sd: float | None) -> Window:
    theta = theta_set.values
    rounding = noise_level(theta)
    centre = nearest(theta, theta + bias)
    middle = theta[centre]
    to_nearer_end = np.minimum(middle - theta[0], theta[-1] - middle)
    radius = np.minimum(r, to_nearer_end) + rounding
    first = np.searchsorted(theta, middle - radius, side="left")
    last = np.searchsorted(theta, middle + radius, side="right") - 1
    # With no neighbour on one side, only the centre itself has the right mean.
    alone = (first == centre) | (last == centre)
    first = np.where(alone, centre, first)
    last = np.where(alone, centre, last)
    return _shared_window(theta_set, centre.tobytes(), first.tobytes(), last.tobytes(), sd)


@lru_cache(maxsize=256)
def _shared_window(
    theta_set: ThetaSet, centres: bytes, firsts: bytes, lasts: bytes, sd: float | None
) -> Window:
    """Return one object for all radii that reach the same values, so that its tables are made once."""
    theta = theta_set.values
    centre, first, last = (np.frombuffer(one, np.intp).copy() for one in (centres, firsts, lasts))
    rounding, middle = noise_level(theta), theta[centre]
    lopsided = np.zeros(len(theta), dtype=bool)
    is_uneven = len(theta) > 2 and np.ptp(np.diff(theta)) > rounding
    if is_uneven:
        for true in range(len(theta)):
            offsets = theta[first[true] : last[true] + 1] - middle[true]
            lopsided[true] = np.abs(offsets + offsets[::-1]).max() > rounding
    return Window(theta, centre, first, last, lopsided, sd)


@lru_cache(maxsize=4)  # few, as each holds the square of the size of Θ
def _window_matrix(window: Window) -> Floats:
    theta = window.theta
    if window.sd is None and not window.lopsided.any():
        columns = np.arange(len(theta))
        inside = (window.first[:, None] <= columns) & (columns <= window.last[:, None])
        return inside / window.width[:, None]
    matrix = np.zeros((len(theta), len(theta)))
    for true, row in enumerate(matrix):
        acted_on = slice(window.first[true], window.last[true] + 1)
        offsets = theta[acted_on] - theta[window.centre[true]]
        if window.sd is None:
            log_weights = np.zeros(len(offsets))
        else:
            log_weights = -0.5 * (offsets / max(window.sd, 1e-100)) ** 2
        row[acted_on] = _tilted(log_weights, offsets) if window.lopsided[true] else _normalised(log_weights)
    return matrix


def _normalised(log_weights: Floats) -> Floats:
    weights: Floats = np.exp(log_weights - log_weights.max())
    return weights / float(weights.sum())


def _tilted(log_weights: Floats, offsets: Floats) -> Floats:
    """Return the weights times exp(λ·offset), with the λ that makes the mean offset zero."""
    from scipy.optimize import brentq

    offsets = offsets / np.abs(offsets).max()

    def mean(tilt: float) -> float:
        return float(_normalised(log_weights + tilt * offsets) @ offsets)

    if abs(mean(0.0)) < 1e-16:
        return _normalised(log_weights)
    bound = 1.0
    while mean(-bound) > 0 or mean(bound) < 0:
        bound *= 4
    return _normalised(log_weights + brentq(mean, -bound, bound, xtol=1e-15, maxiter=500) * offsets)

"""Means and variances over trials, kept without keeping the trials."""

from dataclasses import dataclass

import numpy as np
from numba.extending import register_jitable

from roboadvise_cli.arrays import Floats
from roboadvise_cli.jit import summing


@dataclass(frozen=True)
class Moments:
    trials: int
    values: Floats  # (models, quantities, 2): the mean, and the sum of squared deviations from it

    @property
    def mean(self) -> Floats:
        return self.values[..., 0]

    @property
    def std_error(self) -> Floats:
        """Not a number after a single trial."""
        if self.trials < 2:
            return np.full_like(self.mean, np.nan)
        return np.sqrt(self.values[..., 1] / (self.trials - 1) / self.trials)

    def merged(self, later: "Moments") -> "Moments":
        values = np.empty_like(self.values)
        values[..., 0], values[..., 1] = pooled(
            self.trials, self.mean, self.values[..., 1], later.trials, later.mean, later.values[..., 1]
        )
        return Moments(self.trials + later.trials, values)


@register_jitable(_nrt=False)  # type: ignore[untyped-decorator]
def pooled(
    count: int, mean: Floats, squares: Floats, new_count: int, new_mean: Floats, new_squares: Floats
) -> tuple[Floats, Floats]:
    """Chan, Golub and LeVeque's update, which stays accurate however many batches are merged."""
    shift, share = new_mean - mean, new_count / (count + new_count)
    return mean + shift * share, squares + new_squares + shift * shift * (count * share)


@summing
def record(moments: Floats, slot: int, earlier: int, values: Floats, count: int) -> None:
    """Fold the first `count` values into one quantity's moments, which cover `earlier` trials."""
    # Measured from one of the values, the squares do not cancel, and a constant has no variance at all.
    origin = values[0]
    total = squares = 0.0
    for index in range(count):
        deviation = values[index] - origin
        total += deviation
        squares += deviation * deviation
    shift = total / count
    squares -= total * shift
    moments[slot, 0], moments[slot, 1] = pooled(
        earlier, moments[slot, 0], moments[slot, 1], count, origin + shift, squares if squares > 0 else 0.0
    )

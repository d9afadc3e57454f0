"""Means and variances over trials, kept without keeping the trials."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np

from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.jit import helper

Values = TypeVar("Values", float, Floats)


@dataclass(frozen=True)
class Moments:
    trials: int
    values: Floats  # (models, quantities, 2): the mean, and the sum of squared deviations from it
    tallies: Floats = field(default_factory=lambda: np.empty(0))  # see `by_investor`

    @property
    def mean(self) -> Floats:
        return self.values[..., 0]

    @cached_property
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
        return Moments(self.trials + later.trials, values, self.tallies + later.tallies)


@helper
def pooled(
    count: int, mean: Values, squares: Values, new_count: int, new_mean: Values, new_squares: Values
) -> tuple[Values, Values]:
    """Chan, Golub and LeVeque's update, which stays accurate however many batches are merged."""
    shift, share = new_mean - mean, new_count / (count + new_count)
    return mean + shift * share, squares + new_squares + shift * shift * (count * share)

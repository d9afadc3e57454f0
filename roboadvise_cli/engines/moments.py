"""Means and variances over trials, kept without keeping the trials."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from roboadvise_cli.engines.layout import REGRET
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.jit import compile_inline

Values = TypeVar("Values", float, Floats)


@dataclass(frozen=True)
class Moments:
    trials: int
    values: Floats  # (models, quantities, 2): the mean, and the sum of squared deviations from it
    tallies: Floats = field(default_factory=lambda: np.empty(0))  # sums over trials, of a job's own choice
    # (models, models): the sums of products of deviations in total regret, if the models were played together
    products: Floats = field(default_factory=lambda: np.empty((0, 0)))
    by_trial: Floats = field(default_factory=lambda: np.empty((0, 3)))  # each one's reward, regret and asks
    # (places in a cohort, 3): the count, the sum and the sum of squares of total regret
    by_place: Floats = field(default_factory=lambda: np.empty((0, 3)))
    cluster: int = 1  # trials that depend on each other; the deviations are then those of the clusters' means

    @property
    def mean(self) -> Floats:
        return self.values[..., 0]

    @property
    def clusters(self) -> int:
        return math.ceil(self.trials / self.cluster)

    def as_one_cluster(self, size: int) -> "Moments":
        """Return the moments without the variation between these trials, which says nothing of the error."""
        return replace(self, values=self.values * [1, 0], products=0 * self.products, cluster=size)

    @cached_property
    def std_error(self) -> Floats:
        """Return the standard error of each mean. It is NaN after a single trial."""
        if self.clusters < 2:
            return np.full_like(self.mean, np.nan)
        return np.sqrt(self.values[..., 1] / (self.clusters - 1) / self.trials)

    @property
    def difference_errors(self) -> Floats:
        """Return the standard error of the difference in total regret, for each pair of models."""
        squares = (self.products.diagonal()[:, None] + self.products.diagonal() - 2 * self.products).clip(0)
        return np.asarray(np.sqrt(squares / max(self.clusters - 1, 1) / self.trials))

    def merged(self, later: "Moments") -> "Moments":
        values = np.empty_like(self.values)
        values[..., 0], values[..., 1] = pooled(
            self.trials, self.mean, self.values[..., 1], later.trials, later.mean, later.values[..., 1]
        )
        trials = self.trials + later.trials
        shift = (later.mean - self.mean)[:, REGRET] if len(self.products) else np.empty(0)
        products = (
            self.products + later.products + np.outer(shift, shift) * (self.trials * later.trials / trials)
        )
        return Moments(
            trials,
            values,
            self.tallies + later.tallies,
            products,
            np.concatenate([self.by_trial, later.by_trial]),
            self.by_place + later.by_place,
            self.cluster,
        )


@compile_inline
def pooled(
    count: int, mean: Values, squares: Values, new_count: int, new_mean: Values, new_squares: Values
) -> tuple[Values, Values]:
    """Return the pooled mean and sum of squares, by the stable update of Chan, Golub and LeVeque."""
    shift, share = new_mean - mean, new_count / (count + new_count)
    return mean + shift * share, squares + new_squares + shift * shift * (count * share)

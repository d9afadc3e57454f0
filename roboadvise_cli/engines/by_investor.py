"""Measure how regret is spread over investors, in memory that does not grow with them."""

import numpy as np

from roboadvise_cli.support.arrays import Floats, Ints

QUANTILES = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
# A histogram with so many bins to each doubling, from 2⁻³⁰ to 2¹⁴. Its first bin is for all below that.
_BINS_PER_DOUBLING, _LEAST_POWER, _DOUBLINGS = 128, -29, 44
_BINS = 1 + _BINS_PER_DOUBLING * _DOUBLINGS


def tally(regrets: Floats, true: Ints, weights: Floats, size: int) -> Floats:
    """Return counts and sums that can be added over batches. The first two are (trials, periods)."""
    mantissa, power = np.frexp(regrets.sum(axis=1).clip(1e-300))
    bins = (
        1
        + (power - _LEAST_POWER) * _BINS_PER_DOUBLING
        + ((2 * mantissa - 1) * _BINS_PER_DOUBLING).astype(int)
    )
    cells = (np.arange(len(true))[:, None] * size + true).ravel()
    lost, time = (
        np.bincount(cells, values.ravel(), len(true) * size).reshape(-1, size)
        for values in (regrets, np.broadcast_to(weights / weights.sum(), true.shape))
    )
    by_theta = [values.sum(axis=0) for values in (lost, time, lost * lost, lost * time, time * time)]
    return np.concatenate([np.bincount(bins.clip(0, _BINS - 1), minlength=_BINS), *by_theta])


def quantiles(tallies: Floats) -> tuple[Floats, Floats]:
    """Return the regret at each of `QUANTILES`, and the mean regret of those above it."""
    counts = tallies[:_BINS]
    power, step = np.divmod(np.arange(_BINS - 1), _BINS_PER_DOUBLING)
    middles = np.r_[0, np.ldexp(1 + (step + 0.5) / _BINS_PER_DOUBLING, power + _LEAST_POWER - 1)]
    below = np.cumsum(counts)
    ranks = np.multiply(QUANTILES, counts.sum())
    above = np.minimum(counts, (below - ranks[:, None]).clip(0))
    return middles[np.searchsorted(below, ranks - 1e-6)], (above * middles).sum(axis=1) / above.sum(axis=1)


def by_theta(tallies: Floats) -> tuple[Floats, Floats, Floats]:
    """Return for each θ its share of all time, the regret of a horizon spent at it, and that regret's
    standard error.
    """
    lost, time, lost_squares, products, time_squares = tallies[_BINS:].reshape(5, -1)
    with np.errstate(invalid="ignore"):
        regret = lost / time
        error = np.sqrt((lost_squares - 2 * regret * products + regret**2 * time_squares).clip(0)) / time
    return time / time.sum(), regret, error

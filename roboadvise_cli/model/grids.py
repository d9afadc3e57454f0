"""Grids of values, and rounding onto them."""

import numpy as np

from roboadvise_cli.config.values import range_decimals, range_size
from roboadvise_cli.support.arrays import Floats, Ints


def even_grid(low: float, high: float, step: float) -> Floats:
    """low, low + step, ... up to high, free of float noise."""
    values: Floats = low + step * np.arange(range_size(low, high, step), dtype=float)
    decimals = range_decimals(low, step)
    return np.minimum(np.round(values, decimals) if decimals <= 12 else values, high)


def noise_level(grid: Floats) -> float:
    """A distance far above rounding error, and far below any real difference on this grid."""
    return 1e-12 * float(grid[-1]) + 1e-300


def rounding_edges(grid: Floats) -> Floats:
    """Value i of the grid is nearest on [edges[i], edges[i + 1]). The outer edges are infinite.

    Each edge lies just below its half-way point, so a tie goes to the larger value whatever the noise.
    """
    return np.concatenate(([-np.inf], (grid[:-1] + grid[1:]) / 2 - noise_level(grid), [np.inf]))


def nearest(grid: Floats, values: Floats | float) -> Ints:
    """The index of the grid value that each value rounds to."""
    return np.asarray(np.searchsorted(rounding_edges(grid), values, side="right") - 1)

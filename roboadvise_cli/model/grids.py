"""Build grids of values, and round onto them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from roboadvise_cli.config.market import WeightRange
from roboadvise_cli.config.values import range_decimals, range_size
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.jit import compile_inline


def even_grid(low: float, high: float, step: float) -> Floats:
    """Return low, low + step, ... up to high, free of float noise."""
    values: Floats = low + step * np.arange(range_size(low, high, step), dtype=float)
    decimals = range_decimals(low, step)
    return np.minimum(np.round(values, decimals) if decimals <= 12 else values, high)


def weights_of(given: WeightRange | Sequence[float]) -> Floats:
    """Return the weights of a range or a list, in the order given."""
    if isinstance(given, WeightRange):
        return even_grid(given.min, given.max, given.step)
    return np.array(given, dtype=float)


def noise_level(grid: Floats) -> float:
    """Return a distance far above rounding error, and far below any real difference on this grid."""
    return 1e-12 * float(grid[-1]) + 1e-300


def rounding_edges(grid: Floats) -> Floats:
    """Return the edges between the grid's values.

    Value i of the grid is nearest on [edges[i], edges[i + 1]). The outer edges are infinite.

    Each edge lies just below its half-way point, so a tie goes to the larger value whatever the noise.
    """
    return np.concatenate(([-np.inf], (grid[:-1] + grid[1:]) / 2 - noise_level(grid), [np.inf]))


def nearest(grid: Floats, values: Floats | float) -> Ints:
    """Return the index of the grid value that each value rounds to."""
    return np.asarray(np.searchsorted(rounding_edges(grid), values, side="right") - 1)


class Rounding(NamedTuple):
    """A grid, laid out for `round_to_grid`."""

    edges: Floats
    low: float
    scale: float  # grid steps per unit, on average


def build_rounding(grid: Floats) -> Rounding:
    span = float(grid[-1] - grid[0])
    return Rounding(rounding_edges(grid), float(grid[0]), (len(grid) - 1) / span if span else 0.0)


@compile_inline
def round_to_grid(rounding: Rounding, value: float) -> int:
    """Return the index of the nearest grid value, in compiled code. `value` must be finite."""
    guess = (value - rounding.low) * rounding.scale + 0.5
    last = len(rounding.edges) - 2.0
    return locate(rounding.edges, value, int(0.0 if guess < 0 else last if guess > last else guess))


@compile_inline
def locate(edges: Floats, value: float, guess: int) -> int:
    """Return the i with edges[i] <= value < edges[i + 1], by walking from a good guess."""
    while value < edges[np.uint64(guess)]:
        guess -= 1
    while value >= edges[np.uint64(guess + 1)]:
        guess += 1
    return guess

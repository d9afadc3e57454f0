"""Rounding onto a grid in compiled code, by the edges that `model.grids` lays down."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roboadvise_cli.model.grids import rounding_edges
from roboadvise_cli.model.portfolios import Choices
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.jit import helper


class Rounding(NamedTuple):
    edges: Floats
    low: float
    scale: float  # grid steps per unit of θ, on average


@lru_cache(maxsize=64)
def build_rounding(grid: Choices) -> Rounding:
    span = float(grid.theta[-1] - grid.theta[0])
    return Rounding(
        rounding_edges(grid.theta), float(grid.theta[0]), (len(grid.theta) - 1) / span if span else 0.0
    )


@helper
def round_to_grid(rounding: Rounding, value: float) -> int:
    """The index of the nearest grid value. `value` must be finite."""
    guess = (value - rounding.low) * rounding.scale + 0.5
    last = len(rounding.edges) - 2.0
    return locate(rounding.edges, value, int(0.0 if guess < 0 else last if guess > last else guess))


@helper
def locate(edges: Floats, value: float, guess: int) -> int:
    """The i with edges[i] <= value < edges[i + 1], by walking from a good guess."""
    while value < edges[np.uint64(guess)]:
        guess -= 1
    while value >= edges[np.uint64(guess + 1)]:
        guess += 1
    return guess

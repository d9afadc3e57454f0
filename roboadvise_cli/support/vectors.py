"""This module lets compiled code work on `WIDTH` numbers at once, with the same last digit on every
processor.

A *vector* is `WIDTH` floats. Arithmetic and comparisons treat each alike, and take a plain number on either
side, so a rule that is written for numbers serves vectors too. In plain Python a vector is a row of an array.
"""

from typing import Any

import numpy as np

from roboadvise_cli.support.arrays import Floats, aligned_zeros
from roboadvise_cli.support.jit import compile_inline, indices, instruction

WIDTH = 8


def padded(values: Floats) -> Floats:
    """Return the values with zeros added along the last axis, up to a whole number of vectors."""
    found: Floats = aligned_zeros((*values.shape[:-1], values.shape[-1] + -values.shape[-1] % WIDTH))
    found[..., : values.shape[-1]] = values
    return found


@instruction
def vectors(values: Floats) -> Any:
    """Return a view of a contiguous array as a sequence of vectors. Values past the last whole one are left
    out.
    """
    return values.reshape(-1)[: values.size // WIDTH * WIDTH].reshape(-1, WIDTH)


@instruction
def packed(numbers: tuple[float, ...]) -> Any:
    """Return `WIDTH` numbers as a vector, or a single one as it is."""
    return numbers[0] if len(numbers) == 1 else np.array(numbers)


@instruction
def rows_like(table: Floats, example: Any) -> Any:
    """Return a view of a contiguous table as vectors if the example is a vector, or else as numbers."""
    return vectors(table) if np.ndim(example) else table.reshape(-1)


@instruction
def zeros() -> Any:
    """Return a vector of zeros."""
    return np.zeros(WIDTH)


@instruction
def total(vector: Any) -> float:
    """Return the sum of a vector's values, added in pairs.

    Plain Python takes all of a loop's `indices` in one step, so it may have several vectors to add first.
    """
    parts = vector.reshape(-1, WIDTH).sum(axis=0)
    while len(parts) > 1:
        parts = parts[::2] + parts[1::2]
    return float(parts[0])


@instruction
def lesser(first: Any, second: Any) -> Any:
    """Return the lesser of two numbers, or of each pair in two vectors."""
    return np.minimum(first, second)


@compile_inline
def expectation(belief: Floats, values: Floats) -> float:
    """Return the mean of the values under the belief. Both must be `padded`."""
    probabilities, outcomes, sums = vectors(belief), vectors(values), zeros()
    for index in indices(len(probabilities)):
        sums = sums + probabilities[index] * outcomes[index]
    return total(sums)

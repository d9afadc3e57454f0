"""Operations on `WIDTH` numbers at once, and on bit masks, which only compiled code can call.

A *vector* is `WIDTH` floats. Arithmetic and `>` treat each alike, and take a plain number on either side, so
a rule that is written for numbers serves vectors too. `instructions` has the code of each operation.

Without vectors, the first `advise --accounts` with a config takes over twice as long.
"""

from typing import Any

from roboadvise_cli.support.arrays import Floats, aligned_zeros

WIDTH = 8


def padded(values: Floats) -> Floats:
    """Return the values with zeros added along the last axis, up to a whole number of vectors. For Python."""
    longer: Floats = aligned_zeros((*values.shape[:-1], values.shape[-1] + -values.shape[-1] % WIDTH))
    longer[..., : values.shape[-1]] = values
    return longer


def vectors(values: Floats) -> Any:
    """Return a view of a contiguous array as vectors. Values past the last whole one are left out."""
    raise NotImplementedError


def packed(numbers: tuple[float, ...]) -> Any:
    """Return `WIDTH` numbers as a vector, or a single one as it is."""
    raise NotImplementedError


def rows_like(table: Floats, example: Any) -> Any:
    """Return a view of a contiguous table as vectors if the example is a vector, or else as numbers."""
    raise NotImplementedError


def zeros() -> Any:
    """Return a vector of zeros."""
    raise NotImplementedError


def total(vector: Any) -> float:
    """Return the sum of a vector's values, added in pairs."""
    raise NotImplementedError


def lesser(first: Any, second: Any) -> Any:
    """Return the lesser of two numbers, or of each pair in two vectors."""
    raise NotImplementedError


def lowest_bit(bits: Any) -> Any:
    """Return the place of the lowest bit that is set. There must be one."""
    raise NotImplementedError

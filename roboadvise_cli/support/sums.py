"""Sums in compiled code, with the same last digit on every processor."""

from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.instructions import WIDTH, block_sums
from roboadvise_cli.support.jit import helper


@helper
def sums_from(origin: float, first: Floats, second: Floats, count: int) -> tuple[float, float]:
    """Σ(first − origin) and Σ(first − origin)(second − origin), over the first `count` values."""
    total, products = block_sums(first, second, origin, count // WIDTH)
    for index in range(count // WIDTH * WIDTH, count):
        total += first[index] - origin
        products += (first[index] - origin) * (second[index] - origin)
    return total, products


@helper
def expectation(belief: Floats, values: Floats) -> float:
    return sums_from(0.0, belief, values, len(belief))[1]

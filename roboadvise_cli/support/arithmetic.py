"""NumPy work whose last digit is the same on every processor.

`@` goes through BLAS, and `np.exp` and `**` through vector code, both of which are chosen by processor.
"""

import math

import numpy as np

from roboadvise_cli.support.arrays import Floats


def product(left: Floats, right: Floats) -> Floats:
    """`left @ right`, for a vector or a matrix on the right."""
    return np.asarray(np.einsum("...a,a->..." if right.ndim == 1 else "...a,ab->...b", left, right))


def exp(values: Floats) -> Floats:
    return np.fromiter(map(math.exp, values.tolist()), float, len(values))


def powers(base: float, count: int) -> Floats:
    """1, base, base², ..."""
    return np.fromiter((base**power for power in range(count)), float, count)

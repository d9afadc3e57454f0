"""Array types, and NumPy work whose last digit is the same on every processor.

`@` goes through BLAS, and `np.exp` and `**` through vector code, both of which are chosen by processor.
"""

import math
import threading
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]
Function = TypeVar("Function", bound=Callable[..., Any])
_MOST_BYTES = 2**26
_MOST_ENTRIES = 1024


def product(left: Floats, right: Floats) -> Floats:
    """`left @ right`, for a vector or a matrix on the right."""
    return np.asarray(np.einsum("...a,a->..." if right.ndim == 1 else "...a,ab->...b", left, right))


def exp(values: Floats) -> Floats:
    return np.fromiter(map(math.exp, values.tolist()), float, len(values))


def powers(base: float, count: int) -> Floats:
    """1, base, base², ..."""
    return np.fromiter((base**power for power in range(count)), float, count)


def cached_arrays(function: Function) -> Function:
    """Like `lru_cache` for a function that gives an array, which may be tiny or as long as the horizon."""
    kept: dict[Hashable, Any] = {}
    lock, size = threading.Lock(), 0

    @wraps(function)
    def remembering(*arguments: Hashable) -> Any:
        nonlocal size
        if (found := kept.get(arguments)) is not None:
            return found
        found = function(*arguments)
        with lock:
            size += found.nbytes * (arguments not in kept)
            kept[arguments] = found
            while len(kept) > 1 and (size > _MOST_BYTES or len(kept) > _MOST_ENTRIES):
                size -= kept.pop(next(iter(kept))).nbytes
        return found

    return cast(Function, remembering)

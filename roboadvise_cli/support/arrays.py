"""This module holds array types, and NumPy work whose last digit is the same on every processor.

`@` goes through BLAS, and `np.exp` and `**` through vector code, both of which are chosen by processor.
"""

import math
import threading
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]
Function = TypeVar("Function", bound=Callable[..., Any])
_MOST_BYTES = 2**26
_MOST_ENTRIES = 1024


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = float) -> Any:
    """Return an array of zeros that starts on a cache line, so that no vector of it lies across two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, dtype=np.uint8)
    return memory[-memory.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def product(left: Floats, right: Floats) -> Floats:
    """Return `left @ right`, for a vector or a matrix on the right."""
    return np.asarray(np.einsum("...a,a->..." if right.ndim == 1 else "...a,ab->...b", left, right))


def exp(values: Floats) -> Floats:
    return np.fromiter(map(math.exp, values.tolist()), float, len(values))


def powers(base: float, count: int) -> Floats:
    """Return 1, base, base², and so on."""
    return np.fromiter((base**power for power in range(count)), float, count)


def cached_arrays(function: Function) -> Function:
    """Cache a function that returns an array, as `lru_cache` does, within a limit on the total size."""
    cache: dict[Hashable, Any] = {}
    lock, size = threading.Lock(), 0

    @wraps(function)
    def remembering(*arguments: Hashable) -> Any:
        nonlocal size
        if (found := cache.get(arguments)) is not None:
            return found
        found = function(*arguments)
        with lock:
            size += found.nbytes * (arguments not in cache)
            cache[arguments] = found
            while len(cache) > 1 and (size > _MOST_BYTES or len(cache) > _MOST_ENTRIES):
                size -= cache.pop(next(iter(cache))).nbytes
        return found

    return cast(Function, remembering)

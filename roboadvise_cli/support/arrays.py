"""Array types, and helpers that bound the memory which arrays take."""

import math
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]
Function = TypeVar("Function", bound=Callable[..., Any])
Found = TypeVar("Found")
ROWS_AT_ONCE = 2**15
_MOST_BYTES = 2**26
_MOST_ENTRIES = 1024


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = float) -> Any:
    """Return an array of zeros that starts on a cache line, so that no vector of it lies across two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, dtype=np.uint8)
    return np.ndarray(shape, dtype, memory, offset=-memory.__array_interface__["data"][0] % 64)


def in_parts(function: Callable[[slice], Found], rows: int) -> Found:
    """Return what the function gives for all the rows, by calling it on some at a time.

    Its temporary arrays then fit the processor's cache. It may return arrays with an entry for each row, in
    tuples, lists and dicts, beside values that are the same for all parts.
    """
    if rows <= ROWS_AT_ONCE:
        return function(slice(None))
    first, *rest = (slice(start, start + ROWS_AT_ONCE) for start in range(0, rows, ROWS_AT_ONCE))
    whole: Found = _stored(None, function(first), first, rows)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda part: _stored(whole, function(part), part, rows), rest))
    return whole


def _stored(whole: Any, found: Any, part: slice, rows: int) -> Any:
    """Return the whole with this part of it filled in. A whole that is None is made first."""
    if isinstance(found, np.ndarray):
        whole = np.empty((rows, *found.shape[1:]), found.dtype) if whole is None else whole
        whole[part] = found
        return whole
    if not isinstance(found, dict | tuple | list):
        return found
    keys = found if isinstance(found, dict) else range(len(found))
    items = [_stored(whole[key] if whole else None, found[key], part, rows) for key in keys]
    return (
        dict(zip(keys, items, strict=True))
        if isinstance(found, dict)
        else getattr(found, "_make", type(found))(items)
    )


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

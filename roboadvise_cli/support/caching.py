"""Remembering results, within a bound on their size."""

import threading
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_MOST_BYTES = 2**26
_MOST_ENTRIES = 1024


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

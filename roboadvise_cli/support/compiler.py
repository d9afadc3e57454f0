"""Hand marked functions to numba, and keep its cache on disk sound."""

import logging
import pickle
import shutil
import threading
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any

from roboadvise_cli.support.disk_cache import cache_folder
from roboadvise_cli.support.errors import RunError
from roboadvise_cli.support.files import locked
from roboadvise_cli.support.host import GLOBAL_STATE

# Compiled code gets its arrays from Python and allocates none. So `_nrt` turns off the counting of
# references, as in numba's own example of `register_jitable`. With it, the loop takes several times as long.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

_pending: list[tuple[Callable[..., Any], Callable[..., Any], bool]] = []


def declare(function: Callable[..., Any], choose: Callable[..., Any], inline: bool) -> None:
    """Let compiled code call the function. `choose` gives what to compile, from the arguments' types."""
    _pending.append((function, choose, inline))


def ready_numba() -> Any:
    """Return the module numba, once it has been told of all that is declared."""
    import numba

    import roboadvise_cli.support.instructions  # noqa: F401 (it declares the vectors)

    if numba.config.DISABLE_JIT:
        raise RunError("NUMBA_DISABLE_JIT is set, and this needs compiled code; unset it")
    with GLOBAL_STATE:
        while _pending:
            function, choose, inline = _pending.pop()
            options = _OPTIONS | {"forceinline": inline}
            numba.extending.overload(function, jit_options=options, strict=False)(wraps(function)(choose))
    return numba


def dispatcher_for(function: Callable[..., Any], cached: bool) -> Any:
    """Return the function, compiled on first use for each combination of types."""
    numba, parent = ready_numba(), cache_folder()
    if not cached or parent is None:
        return numba.njit(**_OPTIONS)(function)
    # numba's cache does not tell code that checks its indices from code that does not.
    folder = parent / (function.__name__ + ("-checked" if numba.config.BOUNDSCHECK else ""))
    with GLOBAL_STATE:
        users_own, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = users_own
    dispatcher.compile = _one_process_at_a_time(dispatcher.compile, folder)
    return dispatcher


def _one_process_at_a_time(compile_or_load: Callable[[Any], Any], folder: Path) -> Callable[[Any], Any]:
    """Return a dispatcher's `compile`, under a lock.

    Without it a result is wrong: two processes can give one file of the cache to two combinations of types.
    """

    in_this_process = threading.Lock()

    def in_turn(types: Any) -> Any:
        with in_this_process, locked(folder.with_name(f"{folder.name}.lock"), "Another command is compiling"):
            if not any(folder.rglob("*.nbi")):
                _announce()
            try:
                return compile_or_load(types)
            except (OSError, EOFError, pickle.UnpicklingError):  # a full disk, or a damaged file
                shutil.rmtree(folder, ignore_errors=True)
                return compile_or_load(types)

    return in_turn


@cache
def _announce() -> None:
    logging.getLogger(__name__).info("Compiling the kernel, which takes a few seconds on first use.")

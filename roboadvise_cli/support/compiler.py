"""numba as we use it: no GIL, and a cache on disk that is never stale."""

import logging
import os
import pickle
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba as numba
from numba.core import caching, event

from roboadvise_cli.support.host import GLOBAL_STATE
from roboadvise_cli.support.identity import PACKAGE, source_digest

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# Compiled code gets its arrays from Python and allocates none, so it can skip reference counting.
# The counts are atomic: on tables that threads share they cost more than the work itself.
_OPTIONS["_nrt"] = False

log = logging.getLogger(__name__)


class _ForgivingCache(caching.FunctionCache):  # type: ignore[misc]
    """A full disk or a damaged file costs a compilation, not the run."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except (OSError, EOFError, pickle.UnpicklingError):
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


def dispatcher_for(function: Callable[..., Any], cached: bool, options: dict[str, Any]) -> Any:
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    dispatcher.announced = cached
    if cached and (folder := _cache_folder()) is not None:
        with GLOBAL_STATE:
            usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                dispatcher._cache = _ForgivingCache(function)
            except RuntimeError:
                pass  # numba found nowhere to write, so it compiles in each process
            finally:
                numba.config.CACHE_DIR = usual
    return dispatcher


@cache
def _cache_folder() -> Path | None:
    # numba only notices edits to a function's own file, so the folder is named after all of them.
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    chosen = [Path(numba.config.CACHE_DIR)] if numba.config.CACHE_DIR else []
    for parent in (*chosen, PACKAGE / "__pycache__", home / "roboadvise"):
        folder = parent / f"kernels-{source_digest()}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


class _CompileNotice(event.Listener):  # type: ignore[misc]
    given = False

    def on_start(self, compiling: Any) -> None:
        # A helper alone is compiled for a user's own advisor, which happens on every run.
        if getattr(compiling.data["dispatcher"], "announced", False) and not self.given:
            self.given = True
            log.info("Compiling the kernel, which takes a few seconds on first use.")

    def on_end(self, compiling: Any) -> None:
        """Nothing to add."""


event.register("numba:compile", _CompileNotice())

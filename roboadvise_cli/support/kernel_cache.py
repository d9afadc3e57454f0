"""This module keeps compiled code on disk, and never serves a stale copy.

It is used only if numba has the private parts that it needs.
"""

import hashlib
import logging
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event, serialize
from numba.core.compiler import CompileResult

from roboadvise_cli.support.disk_cache import cache_folder, read_intact, write_with_hash

log = logging.getLogger(__name__)


class _Cache(caching.NullCache):  # type: ignore[misc]
    """Keeps one file for each function and signature, in place of numba's index, which two processes can
    tangle.

    Running damaged code, or code for other types, would crash the process. So a file holds its own hash and
    key, and any fault in it, like a full disk, costs a compilation and not the run.
    """

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._function, self._folder = function, folder
        self._rebuild = CompileResult._rebuild

    def _place(self, signature: Any, codegen: Any) -> tuple[Path, Any]:
        function = self._function
        key = (
            f"{function.__module__}.{function.__qualname__}:{function.__code__.co_firstlineno}",
            signature,
            codegen.magic_tuple(),
            numba.__version__,
            sys.version,
        )
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:12]
        return self._folder / f"{function.__name__[:20]}.{digest}.nbc", key

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's cache would first load all that it needs to compile, which is a quarter of a short run.
        with suppress(Exception):
            path, key = self._place(signature, context.codegen())
            if stored := read_intact(path):
                own_key, code = pickle.loads(stored)
                return self._rebuild(context, *code) if own_key == key else None
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            if not compiled.lifted and not compiled.library.has_dynamic_globals:
                path, key = self._place(signature, compiled.codegen)
                write_with_hash(path, serialize.dumps((key, compiled._reduce())))


def keep_on_disk(dispatcher: Any) -> None:
    dispatcher.announced = True
    if (folder := cache_folder()) is not None:
        dispatcher._cache = _Cache(dispatcher.py_func, folder)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    given = False

    def on_start(self, compiling: Any) -> None:
        # A helper alone is compiled for a user's own advisor, which happens on every run.
        if getattr(compiling.data["dispatcher"], "announced", False) and not self.given:
            self.given = True
            log.info("Compiling the kernel, which takes a few seconds on first use.")

    def on_end(self, compiling: Any) -> None:
        """Do nothing, as the notice is given at the start."""


event.register("numba:compile", _CompileNotice())

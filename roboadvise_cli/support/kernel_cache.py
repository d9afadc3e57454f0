"""This module keeps compiled code on disk, and never serves a stale copy.

It is used only if numba has the private parts that it needs.
"""

import hashlib
import logging
import os
import pickle
import re
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event, serialize
from numba.core.compiler import CompileResult

from roboadvise_cli.support.files import try_writing, write_atomically
from roboadvise_cli.support.identity import PACKAGE, source_digest

_KEPT_VERSIONS = 3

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
            stored = path.read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                own_key, code = pickle.loads(stored[32:])
                return self._rebuild(context, *code) if own_key == key else None
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            if not compiled.lifted and not compiled.library.has_dynamic_globals:
                path, key = self._place(signature, compiled.codegen)
                content = serialize.dumps((key, compiled._reduce()))
                write_atomically(path, hashlib.sha256(content).digest() + content)


def keep_on_disk(dispatcher: Any) -> None:
    dispatcher.announced = True
    if (folder := _cache_folder()) is not None:
        dispatcher._cache = _Cache(dispatcher.py_func, folder)


@cache
def _cache_folder() -> Path | None:
    # numba only notices edits to a function's own file, so the folder is named after all of them.
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    chosen = [Path(numba.config.CACHE_DIR)] if numba.config.CACHE_DIR else []
    for parent in (*chosen, PACKAGE / "__pycache__", home / "roboadvise"):
        folder = parent / f"kernels-{source_digest()}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            try_writing(folder)
        except OSError:
            continue
        _prune(folder)
        return folder
    return None


def _prune(current: Path) -> None:
    """Remove the folders of other versions of the code, but for the few that were used last."""
    with suppress(OSError):
        os.utime(current)
        folders = [
            path for path in current.parent.iterdir() if re.fullmatch("kernels-[0-9a-f]{16}", path.name)
        ]
        for old in sorted(folders, key=lambda path: path.stat().st_mtime)[:-_KEPT_VERSIONS]:
            shutil.rmtree(old, ignore_errors=True)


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

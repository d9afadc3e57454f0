"""Compiled code on disk, never stale. It is used only if numba has the private parts that it needs."""

import hashlib
import logging
import os
import pickle
import re
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event

from roboadvise_cli.support.host import GLOBAL_STATE
from roboadvise_cli.support.identity import PACKAGE, source_digest

_KEPT_VERSIONS = 3

log = logging.getLogger(__name__)


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Machine code is stored with its hash, since running a damaged copy would crash the process."""

    def _save_data(self, name: str, data: Any) -> None:
        content = self._dump(data)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(hashlib.sha256(content).digest() + content)

    def _load_data(self, name: str) -> Any:
        stored = Path(self._data_path(name)).read_bytes()
        if hashlib.sha256(stored[32:]).digest() != stored[:32]:
            raise ValueError(f"{name} is damaged")
        return pickle.loads(stored[32:])


class _ForgivingCache(caching.FunctionCache):  # type: ignore[misc]
    """A full disk or a damaged file costs a compilation, not the run."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # numba would first load all that it needs to compile, which is a quarter of a short run.
            return self._load_overload(signature, context)
        except Exception:  # a damaged index can raise anything as it is unpickled
            with suppress(Exception):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def keep_on_disk(dispatcher: Any) -> None:
    dispatcher.announced = True
    if (folder := _cache_folder()) is not None:
        with GLOBAL_STATE:
            usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                dispatcher._cache = _ForgivingCache(dispatcher.py_func)
            except RuntimeError:
                pass  # numba found nowhere to write, so it compiles in each process
            finally:
                numba.config.CACHE_DIR = usual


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
        """Nothing to add."""


event.register("numba:compile", _CompileNotice())

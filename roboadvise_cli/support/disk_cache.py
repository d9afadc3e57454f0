"""Keep work on disk between commands: compiled code, and tables that take long to make."""

import os
import re
import shutil
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from roboadvise_cli.support.files import try_writing
from roboadvise_cli.support.identity import PACKAGE, source_digest

_KEPT_VERSIONS = 3
_MOST_BYTES = 2**27  # of all tables together

Arrays = list[NDArray[Any]]


def kept_tables(inputs: Any, make: Callable[[], Arrays]) -> Arrays:
    """Return the tables that were kept for these inputs, or else make them and keep them.

    `inputs` must hold all that the tables depend on, as plain values and arrays.
    """
    from joblib import Memory

    memory = Memory(cache_folder(), compress=1, verbose=0)
    tables: Arrays = memory.cache(_made, ignore=["make"])(inputs, make)
    memory.reduce_size(bytes_limit=_MOST_BYTES)
    return tables


def _made(inputs: Any, make: Callable[[], Arrays]) -> Arrays:
    return make()


@cache
def cache_folder() -> Path | None:
    """Return the folder for this version of the code, or None if none can be written.

    It is named after all of the source. Otherwise a result is wrong after an edit to a helper, since numba
    and joblib only notice edits to the function that they cache.
    """
    home = Path(os.environ.get("XDG_CACHE_HOME", ""))
    if not home.is_absolute():
        home = Path(os.path.expanduser("~/.cache"))  # noqa: PTH111 (`Path.home` raises if there is none)
    chosen = [Path(given).absolute()] if (given := os.environ.get("NUMBA_CACHE_DIR")) else []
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

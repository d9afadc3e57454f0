"""This module keeps work on disk between commands: compiled code, and tables that take long to make.

Each file is written whole, under a name of its own, and starts with a hash of the rest. So two processes
cannot tangle one, and damage costs only the work of making it again.
"""

import hashlib
import io
import os
import pickle
import re
import shutil
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roboadvise_cli.support.files import try_writing, write_atomically
from roboadvise_cli.support.identity import PACKAGE, source_digest

_KEPT_VERSIONS = 3
_MOST_BYTES = 2**27  # of all tables together

Tables = list[NDArray[Any]]


def read_intact(path: Path) -> bytes | None:
    """Return what `write_with_hash` wrote, or None if the file is missing or damaged."""
    with suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[32:]).digest() == stored[:32]:
            return stored[32:]
    return None


def write_with_hash(path: Path, content: bytes) -> None:
    """Write the content if the disk allows."""
    with suppress(OSError):
        write_atomically(path, hashlib.sha256(content).digest() + content)


def kept_tables(inputs: Any, make: Callable[[], Tables]) -> Tables:
    """Return the tables that were kept for these inputs, or else make them and keep them.

    `inputs` must hold all that the tables depend on, as plain values and arrays.
    """
    if (folder := cache_folder()) is None:
        return make()
    digest = hashlib.sha256()
    digest.update(pickle.dumps(inputs, 5, buffer_callback=lambda buffer: digest.update(buffer.raw())))
    key, path = digest.digest(), folder / f"{digest.hexdigest()[:24]}.table"
    if (stored := read_intact(path)) and stored.startswith(key):
        with suppress(OSError):
            os.utime(path)
        with np.load(io.BytesIO(stored[len(key) :])) as archive:
            return list(archive.values())
    tables, content = make(), io.BytesIO()
    # NumPy's own archive, but at the quickest level of compression.
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for number, table in enumerate(tables):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as file:
                np.save(file, table)
    write_with_hash(path, key + content.getvalue())
    _remove_least_used(folder)
    return tables


def _remove_least_used(folder: Path) -> None:
    """Remove tables, those used longest ago first, until the rest fit in `_MOST_BYTES`."""
    with suppress(OSError):  # another process may be doing the same
        paths = sorted(folder.glob("*.table"), key=lambda path: path.stat().st_mtime, reverse=True)
        for path, size in zip(paths, accumulate([path.stat().st_size for path in paths]), strict=True):
            if size > _MOST_BYTES:
                path.unlink()


@cache
def cache_folder() -> Path | None:
    """Return the folder for this version of the code, or None if none can be written."""
    # numba only notices edits to a function's own file, so the folder is named after all of them.
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    chosen = [Path(given)] if (given := os.environ.get("NUMBA_CACHE_DIR")) else []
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

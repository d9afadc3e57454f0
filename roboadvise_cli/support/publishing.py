"""The one way in which a command writes its files: together or not at all, and with nothing lost."""

import filecmp
import itertools
import json
import logging
import os
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from roboadvise_cli.support.errors import listed
from roboadvise_cli.support.files import SWAPPING, locked, write_durably

Files = Mapping[Path, Iterable[bytes]]
"""The content of each file, in pieces."""

_NO_PART_OF_A_RESULT = ("command", "files")  # keys of a record or a manifest

log = logging.getLogger(__name__)


def publish(files: Files, derived: Iterable[Path] = ()) -> None:
    """Put the files of one result, which share a folder, in place of the earlier ones.

    The last file says which result this is, as a manifest or a record does. If that changes, all of the
    earlier result goes to `previous/`, with what was `derived` from it. Otherwise only files that differ do.
    `derived` is gone through under the lock.
    """
    streams = [path for path in files if path.exists() and not path.is_file()]
    for path in streams:  # a pipe or a device, such as /dev/stdout
        path.write_bytes(b"".join(files[path]))
    paths = [path for path in files if path not in streams]
    if not paths:
        return
    folder = paths[0].parent
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with locked(folder / ".roboadvise.lock", f"Another command is writing to {folder}"):
            _replace({path: files[path] for path in paths}, derived, folder)
    except BaseException:
        with suppress(OSError):
            if is_new:
                folder.rmdir()
        raise


def _replace(files: Files, derived: Iterable[Path], folder: Path) -> None:
    staging = folder / ".roboadvise.staging"
    shutil.rmtree(staging, ignore_errors=True)
    try:
        # All that can fail for want of space happens before any earlier file is touched.
        staging.mkdir(mode=0o700)
        for path, pieces in files.items():
            write_durably(staging / path.name, pieces)
            if path.exists():
                shutil.copymode(path, staging / path.name)
        earlier = [path for path in reversed(list(files)) if path.exists()]
        kept = [path for path in earlier if _differ(path, staging / path.name)]
        if list(files)[-1] in kept:
            kept = list(dict.fromkeys([*earlier, *filter(Path.is_file, derived)]))
        archive = _next_archive(folder)
        (staging / ".same").mkdir()
        # The last file leaves first and arrives last, so that it never describes another result.
        moves = [(path.resolve(), archive / path.name) for path in kept]
        moves += [(path.resolve(), staging / ".same" / path.name) for path in earlier if path not in kept]
        moves += [(staging / path.name, path.resolve()) for path in files]
        if kept:
            archive.mkdir(parents=True)
        _move_all(moves)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    if kept:
        log.info("Kept the earlier %s in %s", listed(sorted(path.name for path in kept), 4), archive)


def _differ(old: Path, new: Path) -> bool:
    if old.suffix == ".json":
        with suppress(ValueError, TypeError, RecursionError):
            before, after = (
                json.dumps(
                    json.loads(path.read_bytes()) | dict.fromkeys(_NO_PART_OF_A_RESULT), sort_keys=True
                )
                for path in (old, new)
            )
            return before != after
    filecmp.clear_cache()
    return not filecmp.cmp(old, new, shallow=False)


def _next_archive(folder: Path) -> Path:
    places = (folder / "previous" / str(number) for number in itertools.count(1))
    return next(place for place in places if not place.exists())


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Make all of the moves or, after an error or an interrupt, none."""
    begun = []
    with SWAPPING:
        try:
            for source, target in moves:
                begun.append((source, target))
                shutil.move(source, target)
        except BaseException:
            for source, target in reversed(begun):
                if not os.path.lexists(source):
                    shutil.move(target, source)
            raise

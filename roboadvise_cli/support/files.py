"""Check, write and lock single files."""

import errno
import logging
import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from roboadvise_cli.support.errors import InputError, note

MARK = "drawn-by-roboadvise"  # in the metadata of each figure and report, to tell ours from a user's own

SWAPPING = threading.Lock()  # held while a result is half in place, when the process must not be ended

log = logging.getLogger(__name__)


def try_writing(folder: Path) -> None:
    """Raise `OSError` if the folder cannot be written.

    On Windows, `tempfile` would go on trying other names in a folder that it may not write.
    """
    probe = folder / f".{os.urandom(6).hex()}"
    probe.touch(exist_ok=False)
    probe.unlink(missing_ok=True)


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be written or made. Leaves nothing behind."""
    try:
        existing = next(place for place in (folder, *folder.parents) if place.exists() or place.is_symlink())
        if not existing.is_dir():
            raise InputError(
                f"{existing}: this is a file, so results cannot go inside it; choose another --out"
            )
        try_writing(existing)
    except OSError as error:
        raise InputError(f"{folder}: cannot write here ({error.strerror}); choose another --out") from None


def check_output_file(path: Path, *inputs: Path | None) -> None:
    if path.exists() and not (path.is_file() or path.is_dir()):
        return  # a pipe or a device
    check_writable(path.parent)
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; give a file name")
    if any(path.exists() and given.exists() and path.samefile(given) for given in filter(None, inputs)):
        raise InputError(f"{path}: this is one of the input files; choose another --out")


def write_durably(path: Path, pieces: Iterable[bytes]) -> None:
    with path.open("wb") as file:
        file.writelines(pieces)
        file.flush()
        os.fsync(file.fileno())


def write_atomically(path: Path, content: bytes) -> None:
    """Write work in progress, such as a checkpoint. Results go through `publishing.publish`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name[:100]}.{os.getpid()}.partial")
    try:
        write_durably(partial, [content])
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def is_our_drawing(path: Path) -> bool:
    return path.is_file() and MARK.encode() in path.read_bytes()


@contextmanager
def locked(lock_file: Path, why_wait: str) -> Iterator[None]:
    """Hold a lock against other processes, and say why if that takes a wait."""
    from filelock import FileLock, Timeout

    lock = FileLock(lock_file)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        log.info("%s; waiting for it to finish.", why_wait)
        lock.acquire()
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in (errno.ENOLCK, errno.EOPNOTSUPP):
            raise
        note(f"{lock_file.parent}: this file system has no locks, so run one command at a time here")
    try:
        yield
    finally:
        with suppress(OSError):
            lock_file.unlink()  # whoever waits sees that it has gone, and makes another
        lock.release()

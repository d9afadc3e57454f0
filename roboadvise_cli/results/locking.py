"""One writer at a time, where the file system allows it."""

import errno
import logging
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from roboadvise_cli.support.errors import warn

log = logging.getLogger(__name__)


@contextmanager
def locked(lock_file: Path, folder: Path) -> Iterator[None]:
    if not _has_locks(lock_file.parent):
        warn(
            f"{folder}: this file system has no locks, "
            "so do not start a second run into this folder meanwhile"
        )
        yield
        return
    lock = FileLock(lock_file)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        log.info("Another run is writing %s; waiting for it to finish.", folder)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _has_locks(folder: Path) -> bool:
    """Tried on a file of our own, since a refusal on the real one looks like another run."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL)
    return True

"""Keep the work done so far on disk, so that an unfinished run can carry on.

Batches are merged in a fixed order, so the moments of the first so many are all there is to keep.
"""

import io
import logging
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

import numpy as np

from roboadvise_cli.engines.moments import Moments
from roboadvise_cli.engines.monte_carlo import Job
from roboadvise_cli.support.errors import note
from roboadvise_cli.support.files import write_atomically

SECONDS_BETWEEN = 2.0
_PARTS = ("values", "tallies", "by_trial", "by_place")

log = logging.getLogger(__name__)


class Checkpoint:
    def __init__(self, path: Path | None = None, identity: str = "") -> None:
        """Load any saved work.

        `identity` stands for everything that the results depend on. With no path, nothing is saved.
        """
        self.moments: list[Moments] = []  # by job; only the last may be unfinished
        self._path, self._identity = path, identity
        self._due = time.monotonic() + SECONDS_BETWEEN
        self._unsaved = self._warned = False
        if path is not None and path.exists():
            self._load(path)

    def batches_done(self, number: int, job: Job) -> int:
        return -(-self.moments[number].trials // job.batch_size) if number < len(self.moments) else 0

    def add(self, number: int, batch: Moments) -> None:
        # One assignment, so that an interrupt cannot leave a batch half counted.
        self.moments[number:] = [self.moments[number].merged(batch) if number < len(self.moments) else batch]
        self._unsaved = True
        if time.monotonic() > self._due:
            self.save()

    @contextmanager
    def keeping(self) -> Iterator[None]:
        """Save the work if the block is interrupted or the machine fails it."""
        try:
            yield
        except (KeyboardInterrupt, GeneratorExit, OSError, RuntimeError):
            self.save()
            raise

    def save(self) -> None:
        if self._path is None or not self._unsaved:
            return
        started = time.monotonic()
        arrays = {"identity": self._identity, "trials": [moments.trials for moments in self.moments]}
        arrays["clusters"] = [moments.cluster for moments in self.moments]
        for number, moments in enumerate(self.moments):
            arrays |= {f"{part} {number}": getattr(moments, part) for part in _PARTS}
        content = io.BytesIO()
        np.savez(content, **cast(Any, arrays))
        try:
            write_atomically(self._path, content.getvalue())
            self._unsaved = False
        except OSError as error:
            # The last good checkpoint stands, and there may be room again by the end.
            if not self._warned:
                note(f"cannot save a checkpoint ({error.strerror}); carrying on without")
            self._warned = True
        finished = time.monotonic()
        self._due = finished + max(SECONDS_BETWEEN, 10 * (finished - started))

    def discard(self) -> None:
        if self._path is not None:
            with suppress(OSError):
                self._path.unlink()

    def _load(self, path: Path) -> None:
        try:
            with path.open("rb") as file, np.load(file) as saved:
                if saved["identity"] != self._identity:
                    note(
                        "the checkpoint is from other settings or another version of the code; starting again"
                    )
                    return
                self.moments = [
                    Moments(
                        trials,
                        cluster=int(saved["clusters"][number]),
                        **{part: saved[f"{part} {number}"] for part in _PARTS},
                    )
                    for number, trials in enumerate(saved["trials"].tolist())
                ]
        except (zipfile.BadZipFile, EOFError, KeyError, ValueError):
            note(f"the checkpoint {path} is damaged; starting again")
            return
        log.info("Resuming from the checkpoint of an unfinished run.")

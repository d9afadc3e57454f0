"""Let long work report its progress. Nothing is shown unless the command line asks for it."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from roboadvise_cli.support.errors import printable
from roboadvise_cli.support.host import setting

Progress = Callable[[int, int], None]
"""Told the amount of work done so far, and its total."""

QUIET_SECONDS = 2.0
_SECONDS_BETWEEN_LINES = 15.0  # in a log, which wants lines, and few of them
_BAR = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"

_stages = ContextVar[list[Any] | None]("stages", default=None)  # their bars, the outermost first


@contextmanager
def showing() -> Iterator[None]:
    """Show the outermost stage, once the block has lasted a while.

    A thread does the showing, so that even work which cannot report gives a sign of life.
    """
    stages: list[Any] = []
    ended = threading.Event()
    thread = threading.Thread(target=_watch, args=(stages, ended), daemon=True)
    thread.start()
    try:
        with setting(_stages, stages):
            yield
    finally:
        ended.set()
        thread.join()


@contextmanager
def reporting(title: str) -> Iterator[Progress]:
    """Make the block a stage of the work."""
    stages = _stages.get()
    if stages is None or stages:
        yield lambda done, total: None
        return
    from tqdm import tqdm

    with tqdm(desc=title, total=1, leave=False, delay=sys.maxsize, bar_format=_BAR) as bar:
        stages.append(bar)
        try:
            yield lambda done, total: setattr(bar, "n", done / total)
        finally:
            stages.clear()


def tell(message: str) -> None:
    """Write a line to standard error, above any bar that is showing."""
    showing_bar = next((bar for bar in _stages.get() or () if not bar.delay), None)
    (showing_bar.write if showing_bar is not None else print)(printable(message), file=sys.stderr)


def _watch(stages: list[Any], ended: threading.Event) -> None:
    said, line_due = "", 0.0
    ended.wait(min(QUIET_SECONDS, threading.TIMEOUT_MAX))
    while not ended.is_set():
        bar = next(iter(stages), None)
        line = "Working..." if bar is None else f"{bar.desc}: {bar.n:.0%} done"
        if bar is not None and sys.stderr.isatty():
            bar.delay, bar.miniters = 0, 0
            bar.update(0)
        elif line != said and time.monotonic() > line_due:
            print(line, file=sys.stderr, flush=True)
            said, line_due = line, time.monotonic() + _SECONDS_BETWEEN_LINES
        ended.wait(0.2)

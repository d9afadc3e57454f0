"""This module lets long work report its progress.

Nothing is shown unless the command line has set a display.
"""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

Progress = Callable[[int, int], None]
"""Told the amount of work done so far, and its total."""

display = ContextVar[Callable[[str], AbstractContextManager[Progress]] | None]("display", default=None)
_QUIET_SECONDS = 2.0
_SECONDS_BETWEEN_LOOKS = 0.2
_SECONDS_BETWEEN_LINES = 15.0


def reporting(title: str) -> AbstractContextManager[Progress]:
    show = display.get()
    return nullcontext(lambda done, total: None) if show is None else show(title)


def tell(message: str) -> None:
    if "tqdm" in sys.modules:
        sys.modules["tqdm"].tqdm.write(message, file=sys.stderr)  # above any bar
    else:
        print(message, file=sys.stderr, flush=True)


class Display:
    """Shows the progress of whatever work is under way, once the command has lasted a while.

    A thread of its own does the showing, so that even work which cannot report gives a sign of life.
    """

    def __init__(self) -> None:
        self._stages: list[_Stage] = []
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._bar: Any = None
        self._said: set[str] = set()
        self._started, self._lock = time.monotonic(), threading.Lock()
        self._due = self._started + _QUIET_SECONDS

    def __enter__(self) -> "Display":
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._ended.set()
        self._thread.join()
        self._close_bar()

    @contextmanager
    def stage(self, title: str) -> Iterator[Progress]:
        stage = _Stage(title)

        def update(done: int, total: int) -> None:
            stage.share = done / total

        self._stages.append(stage)
        try:
            yield update
        finally:
            self._stages.remove(stage)
            if not self._stages:
                self._close_bar()

    def _watch(self) -> None:
        while not self._ended.wait(_SECONDS_BETWEEN_LOOKS):
            self._show()

    def _show(self) -> None:
        stages, now = self._stages[:], time.monotonic()
        if stages and sys.stderr.isatty() and now > self._started + _QUIET_SECONDS:
            from tqdm import tqdm

            with self._lock:
                if self._stages and self._bar is None:
                    layout = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
                    self._bar = tqdm(
                        desc=stages[0].title, total=1, initial=stages[0].share, leave=False, bar_format=layout
                    )
                if self._bar is not None:
                    self._bar.update(stages[0].share - self._bar.n)
        elif now > self._due:  # a log wants lines, and few of them
            share = f": {stages[0].share:.0%} done" if stages and stages[0].share >= 0.005 else "..."
            line = f"{stages[0].title}{share}" if stages else "Working..."
            if line not in self._said:
                tell(line)
                self._said.add(line)
                self._due = now + _SECONDS_BETWEEN_LINES

    def _close_bar(self) -> None:
        with self._lock:
            if self._bar is not None:
                self._bar.close()
                self._bar = None


@dataclass(eq=False)
class _Stage:
    title: str
    share: float = 0.0

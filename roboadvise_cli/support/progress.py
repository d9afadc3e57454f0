"""How long work reports on itself. Nothing is shown unless the command line has set a display."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar

Progress = Callable[[int, int], None]
"""Told the amount of work done so far, and its total."""

display = ContextVar[Callable[[str], AbstractContextManager[Progress]] | None]("display", default=None)


def reporting(title: str) -> AbstractContextManager[Progress]:
    show = display.get()
    return nullcontext(lambda done, total: None) if show is None else show(title)

"""How long work reports on itself."""

from collections.abc import Callable

Progress = Callable[[int, int], None]
"""Told the amount of work done so far, and its total."""


def no_progress(done: int, total: int) -> None:
    """For callers who do not want to know."""

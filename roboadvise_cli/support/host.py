"""This module changes the state of the host's process, and puts back whatever it changed."""

import logging
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Value = TypeVar("Value")

# Warning filters, rcParams and the like are saved and restored whole, so two threads must take turns.
GLOBAL_STATE = threading.RLock()

command = ContextVar("command", default="roboadvise_cli, called from Python")
"""How we were started, for manifests. Never `sys.argv`, which may be the host's and hold its secrets."""


@contextmanager
def setting(variable: ContextVar[Value], value: Value) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextmanager
def held_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Collect a library's warnings in place of showing them."""
    with GLOBAL_STATE, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield caught


@contextmanager
def quiet_logger(name: str) -> Iterator[None]:
    logger = logging.getLogger(name)
    previous = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(previous)


class _QuickSwitching:
    """Shortens Python's interval between thread switches while it is entered.

    A thread needs the GIL between batches. Python's usual 5 ms wait is longer than a small batch.
    """

    _SECONDS = 2e-4

    def __init__(self) -> None:
        self._users, self._previous = 0, 0.0

    def __enter__(self) -> None:
        with GLOBAL_STATE:
            if not self._users:
                self._previous = sys.getswitchinterval()
                sys.setswitchinterval(self._SECONDS)
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with GLOBAL_STATE:
            self._users -= 1
            if not self._users:
                sys.setswitchinterval(self._previous + 1e-7)  # it is cut down to whole microseconds


quick_switching = _QuickSwitching()

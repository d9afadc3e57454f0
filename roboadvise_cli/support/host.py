"""Change the state of the host's process, and put back whatever it changed."""

import logging
import re
import shlex
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import PurePosixPath, PureWindowsPath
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


def without_private_parts(typed: str) -> str:
    """Return a command line as it may be shared: with no absolute path, and no value that may be an id."""
    words = shlex.split(typed)
    for place, word in enumerate(words):
        flag, equals, value = word.partition("=") if re.match("--[^=]*=", word) else ("", "", word)
        if "--where" in (flag, words[place - 1]):
            value = value.partition("=")[0] + "=…"
        elif any(part.is_absolute() for part in (PurePosixPath(value), PureWindowsPath(value))):
            value = PureWindowsPath(value).name
        words[place] = flag + equals + value
    return shlex.join(words)

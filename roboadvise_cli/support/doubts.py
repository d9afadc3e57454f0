"""Deal with input that may not mean what it says. It is mended or refused, and never just warned of.

`mended` records a reading that is the only sensible one. `doubt` refuses, unless the user accepts that check.
`errors.note` is for what leaves the result right whether or not anyone reads it.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from enum import StrEnum
from functools import wraps
from typing import Any, TypeVar, cast

from roboadvise_cli.support.errors import InputError, check_choice
from roboadvise_cli.support.host import setting

Accept = str | Iterable[str] | None
Function = TypeVar("Function", bound=Callable[..., Any])


class Check(StrEnum):
    """The checks that `--accept` can lift. docs/reference/input-files.md says what each one doubts."""

    BORROWING = "borrowing"
    CODES = "codes"
    CONFIG_FIT = "config-fit"
    COPIES = "copies"
    DATES = "dates"
    FLOWS = "flows"
    GAPS = "gaps"
    IDS = "ids"
    JUMPS = "jumps"
    NO_EFFECT = "no-effect"
    ORDER = "order"
    SCALE = "scale"
    SOURCE = "source"
    STATUS = "status"
    UNITS = "units"
    VIEWS = "views"


_accepted = ContextVar("accepted", default=frozenset[str]())
_mends = ContextVar[list[str] | None]("mends", default=None)

log = logging.getLogger(__name__)


def doubt(check: Check, message: str) -> None:
    """Refuse the input, unless this check is accepted. The message has the cause, the lines and a remedy."""
    if not is_accepted(check):
        raise InputError(refusal(check, message))
    log.info("Accepted (%s): %s", check, message)


def is_accepted(check: Check) -> bool:
    return check in _accepted.get()


def refusal(check: Check, message: str) -> str:
    stop = "" if message.endswith("?") else "."
    return f"{message}{stop} If it is right as it is, give --accept {check}"


def accepting(checks: Accept) -> AbstractContextManager[None]:
    """Return a context in which these checks are accepted too."""
    names = [checks] if isinstance(checks, str) else list(checks or ())
    for name in names:
        check_choice("--accept", name, list(Check))
    return setting(_accepted, _accepted.get() | set(names))


def takes_accept(function: Function) -> Function:
    """Put a function's argument `accept` in force while it runs."""

    @wraps(function)
    def call(*arguments: Any, accept: Accept = None, **keywords: Any) -> Any:
        with accepting(accept):
            return function(*arguments, **keywords)

    return cast(Function, call)


def mended(sentence: str) -> None:
    """Add to the line that says what was read."""
    if (mends := _mends.get()) is None:
        log.info(sentence)
    elif sentence not in mends:
        mends.append(sentence)


@contextmanager
def collecting_mends() -> Iterator[list[str]]:
    mends: list[str] = []
    with setting(_mends, mends):
        yield mends

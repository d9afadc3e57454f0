"""The product's own errors and warnings, and helpers for wording them."""

import difflib
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

from roboadvise_cli.support.host import GLOBAL_STATE, setting

KeyPath = tuple[str | int, ...]

_muted = ContextVar("muted", default=False)


class InputError(ValueError):
    """Something that you gave is wrong. The message names the cause and what to do.

    Examples
    --------
    >>> import roboadvise_cli as ra
    >>> try:
    ...     ra.load_config({"advisor": {"C": -1}})
    ... except ra.InputError as error:
    ...     print("advisor.C" in str(error))
    True
    """


class SettingError(InputError):
    """One setting is wrong, and perhaps `others` too. Whoever knows the file adds its name and lines."""

    def __init__(self, key: KeyPath | str, text: str, others: Sequence["SettingError"] = ()) -> None:
        super().__init__(key, text, others)
        self.key: KeyPath = tuple(key.split(".")) if isinstance(key, str) else key
        self.text = text
        self.others = tuple(others)

    def __str__(self) -> str:
        return f"{dotted(self.key)}: {self.text}" if self.key else self.text


def raise_together(errors: Iterable[SettingError]) -> None:
    """Raise these errors as one, if there are any."""
    distinct = {str(one): one for error in errors for one in (error, *error.others)}
    if distinct:
        first, *others = (SettingError(one.key, one.text) for one in distinct.values())
        raise SettingError(first.key, first.text, others)


def errors_of(*checks: Callable[[], object]) -> Iterator[SettingError]:
    """Yield the error of each check that fails."""
    for check in checks:
        try:
            check()
        except SettingError as error:
            yield error


class MissingColumnError(InputError):
    """A table lacks a column that is needed."""


class UnclearTableError(InputError):
    """A table can be read in more than one way, and a flag would settle which."""


class RunError(RuntimeError):
    """The input is sound but the work could not be done, such as on a lost cluster."""


class NoExactValueError(Exception):
    """The exact engine does not reach this case. The message says why."""


class InputWarning(UserWarning):
    """A note on a result, which is right whether or not you read it.

    Examples
    --------
    >>> import warnings
    >>> import roboadvise_cli as ra
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     config = ra.load_config({"sweep": {"advisor.C": [1, 2]}}, {"advisor.C": 3})
    >>> caught[0].category is ra.InputWarning
    True
    """


def note(message: str) -> None:
    """Tell the user something that leaves the result right, whether or not it is read. See `doubts`."""
    if not _muted.get():
        with GLOBAL_STATE:  # or another thread's `held_warnings` would swallow it
            warnings.warn(message, InputWarning, stacklevel=2)


def without_notes() -> AbstractContextManager[None]:
    """Return a context that hides our notes, where the user has had them already."""
    return setting(_muted, True)


def printable(text: str) -> str:
    """Return the text with each control character spelt out, so that no terminal or program obeys it."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: ascii(found[0])[1:-1], text)


def dotted(key: KeyPath) -> str:
    return ".".join(map(str, key))


def quoted(value: object) -> str:
    """Return a user's value, cut short enough for a one-line message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def listed(names: Iterable[object], most: int = 12) -> str:
    texts = [str(name)[:60] for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def closest(word: str, allowed: Iterable[str]) -> str | None:
    by_lower_case = {name.lower(): name for name in allowed}
    matches = difflib.get_close_matches(word[:200].lower(), by_lower_case, n=1)
    return by_lower_case[matches[0]] if matches else None


def suggest(word: str, allowed: Iterable[str]) -> str:
    names = list(allowed)
    match = closest(word, names)
    return f"did you mean {match}?" if match else f"use one of: {listed(names)}"


def check_choice(name: str, given: str | None, allowed: Collection[str]) -> None:
    if given is not None and given not in allowed:
        raise InputError(f"unknown {name} {quoted(given)}; {suggest(str(given), allowed)}")


@contextmanager
def needing(library: str, extra: str, purpose: str) -> Iterator[None]:
    """Turn a failed import into an error that says what to install, however the product was installed."""
    try:
        yield
    except ImportError:
        raise InputError(
            f"{purpose} needs the extra [{extra}]; install it with: pip install {library}"
        ) from None

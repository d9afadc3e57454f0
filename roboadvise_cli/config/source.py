"""Record where each setting was written, so that a message can point to it."""

import copy
import itertools
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from roboadvise_cli.support.errors import InputError, KeyPath, SettingError

_MOST_SHOWN = 20


@dataclass
class Source:
    path: Path | None = None
    lines: dict[KeyPath, int] = field(default_factory=dict)
    overridden: set[KeyPath] = field(default_factory=set)
    functions: dict[str, Callable[..., Any]] = field(default_factory=dict)  # users' code, given in Python
    document: Any = None  # the settings as they were given
    told: set[str] = field(
        default_factory=set
    )  # the doubts that were accepted, and the notes that were given

    def copy(self) -> "Source":
        return Source(*map(copy.copy, vars(self).values()))

    def __str__(self) -> str:
        return "config" if self.path is None else str(self.path)

    def name_of(self, function: Callable[..., Any]) -> str:
        """Return a name that stands for this function, in this config."""
        named = function.func if isinstance(function, partial) else function
        parts = str(getattr(named, "__module__", "")).split("."), [getattr(named, "__name__", "advisor")]
        module, own = (".".join(re.sub(r"\W|^(?=\d)", "", part) or "python" for part in one) for one in parts)
        names = (f"{module}:{own}" + (f"_{number}" if number > 1 else "") for number in itertools.count(1))
        return next(name for name in names if self.functions.setdefault(name, function) is function)

    def describe(self, error: SettingError) -> str:
        prefixes = [error.key[:length] for length in range(len(error.key), 0, -1)]
        if any(prefix in self.overridden for prefix in prefixes):
            return f"{self}, --set {error}"
        for prefix in prefixes:
            if prefix in self.lines:
                return f"{self}, line {self.lines[prefix]}: {error}"
        return f"{self}: {error}"

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Add the file and line to an error about a setting."""
        try:
            yield
        except SettingError as error:
            every = list(map(self.describe, (error, *error.others)))
            more = [f"and {len(every) - _MOST_SHOWN:,} more"] if len(every) > _MOST_SHOWN else []
            raise InputError("\n".join([*every[:_MOST_SHOWN], *more])) from None

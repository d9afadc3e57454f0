"""Where each setting was written, so that a message can point to it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from roboadvise_cli.support.errors import InputError, KeyPath, SettingError


@dataclass
class Source:
    path: Path | None = None
    lines: dict[KeyPath, int] = field(default_factory=dict)
    overridden: set[KeyPath] = field(default_factory=set)

    def __str__(self) -> str:
        return "config" if self.path is None else str(self.path)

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
            raise InputError(self.describe(error)) from None

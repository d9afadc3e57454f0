"""Rows of text cells, as every kind of table file is read into."""

import itertools
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path

from roboadvise_cli import limits
from roboadvise_cli.errors import InputError

Row = tuple[int, list[str]]
Recogniser = Callable[[list[str]], bool]

SAMPLE_ROWS = 300  # looked at to recognise a table
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")


class Typed(str):
    """A workbook's number or date. Its spelling is ours, so it is never ambiguous."""


def plain(name: str) -> str:
    """A heading without case, accents or punctuation, to compare by."""
    letters = unicodedata.normalize("NFKD", name[:200].casefold())
    bare = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    return " ".join(re.findall(r"[^\W_]+", bare))


def cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def filled_width(cells: list[str]) -> int:
    return next((index + 1 for index in reversed(range(len(cells))) if cells[index]), 0)


def visible(text: str) -> str:
    """Without the characters that make two names differ although they look the same."""
    return text if text.isascii() else _INVISIBLE.sub("", text).replace("\u00a0", " ")


def check_width(cells: list[str], path: Path, line: int) -> None:
    if any(itertools.islice(cells, limits.TABLE_COLUMNS, None)):
        raise InputError(f"{path}, line {line}: past the limit of {limits.TABLE_COLUMNS:,} columns")


def too_long(path: Path) -> InputError:
    return InputError(f"{path}: the table is past the limit of {limits.TABLE_ROWS:,} rows")

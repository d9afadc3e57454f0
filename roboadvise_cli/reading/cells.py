"""The rows of text cells into which every kind of table file is read."""

import datetime
import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from numbers import Real

from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import InputError

Row = tuple[int, list[str]]
Recogniser = Callable[[list[str]], bool]

UNSAVED = "=(no saved value)"  # stands for a formula that no spreadsheet has worked out yet
UNSAVED_FAULT = "a formula has no saved value; open the workbook in a spreadsheet and save it"
OTHER_HEADING = "the heading comes again with other columns; give every part of the table the same ones"
SAMPLE_ROWS = 300  # looked at to recognise a table
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")


class Typed(str):
    """A workbook's number or date. Its spelling is ours, so it is never ambiguous."""


class Typed1904(Typed):
    """A number in a workbook that counts its days from 1904."""


@lru_cache(maxsize=1024)
def plain(name: str) -> str:
    """Return a heading without case, accents or punctuation, to compare by."""
    letters = unicodedata.normalize("NFKD", name[:200].casefold())
    bare = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    return " ".join(re.findall(r"[^\W_]+", bare))


def cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def filled_width(cells: list[str]) -> int:
    return next((index + 1 for index in reversed(range(len(cells))) if cells[index]), 0)


def visible(text: str) -> str:
    """Return the text without the characters that make two names differ although they look the same."""
    return text if text.isascii() else _INVISIBLE.sub("", text).replace("\u00a0", " ")


def value_text(value: object) -> str:
    """Return as text a cell that came with its type, from a workbook or a DataFrame."""
    if isinstance(value, datetime.datetime) and (value.time() != datetime.time() or value.utcoffset()):
        zone = f"{value:%z}" if value.utcoffset() else ""  # with none, it may be midnight elsewhere
        return Typed(f"{value_text(value.date())} {value.time()}{zone}")
    if isinstance(value, datetime.date):
        return Typed(f"{value.year:04}-{value.month:02}-{value.day:02}")
    if isinstance(value, Decimal) and value.is_finite():
        return Typed(f"{value:f}")
    if isinstance(value, Real) and not isinstance(value, bool):
        return Typed(str(value).removesuffix(".0"))
    return "" if value is None else unicodedata.normalize("NFC", visible(str(value))).strip()


def stripped(text: str) -> str:
    """Return the text without spaces around it. `str.strip` would make plain text of a workbook's number."""
    return text if isinstance(text, Typed) else text.strip()


def check_size(rows: int, columns: int, name: str, most_cells: int = limits.TABLE_CELLS) -> None:
    for size, limit, what in (
        (rows, limits.TABLE_ROWS, "rows"),
        (columns, limits.TABLE_COLUMNS, "columns"),
        (rows * columns, most_cells, "cells, counted as rows times columns"),
    ):
        if size > limit:
            raise InputError(f"{name}: the table is too large, as it is past the limit of {limit:,} {what}")

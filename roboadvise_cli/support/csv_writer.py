"""Write a DataFrame as CSV that a spreadsheet will not run."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from roboadvise_cli.support.wording import cell_text

_ROWS_AT_ONCE = 2**16
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')  # a spreadsheet may split at a semicolon or a tab too
_PLAIN_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?(e[+-]?[0-9]+)?")


def guarded(text: str) -> str:
    """Return the text with a leading apostrophe if a spreadsheet would take it for a formula."""
    return "'" + text if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_pieces(table: pd.DataFrame) -> Iterator[bytes]:
    """Yield the table as CSV, in pieces.

    Each distinct value is worded once. With `DataFrame.to_csv`, `advise` on a million clients takes over
    1.5 times as long.
    """
    yield ",".join(map(_field, table.columns)).encode() + b"\n"
    for first in range(0, len(table), _ROWS_AT_ONCE):
        columns = (_fields(column) for _, column in table.iloc[first : first + _ROWS_AT_ONCE].items())
        yield "\n".join([*map(",".join, zip(*columns, strict=True)), ""]).encode()


def _fields(column: pd.Series) -> list[str]:
    codes, distinct = pd.factorize(np.asarray(column))
    texts = np.array([*map(_field, distinct.tolist()), ""], object)  # an empty cell has the code -1
    return list(texts[codes].tolist())


def _field(value: Any) -> str:
    if not isinstance(value, str):
        return cell_text(value)
    if value.isalnum():
        return value
    text = guarded(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

"""A table of a million rows, whose columns are `Coded`: as CSV, and as plain columns."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from roboadvise_cli.support.arrays import Ints
from roboadvise_cli.support.jit import kernel
from roboadvise_cli.support.tabular import Coded, csv_text

CodedTable = dict[str, Coded]

_BYTES_AT_ONCE = 2**21
_COMMA, _NEW_LINE = b",\n"
_HARMLESS = bytes(code for code in range(256) if code > 127 or chr(code).isalnum() or chr(code) in " ._")
_END = "\udcff"  # of a cell. It stands for the byte 255, which no UTF-8 text has


def coded(values: Any, empty: Any = False) -> Coded:
    """From an array of numbers. NaN, and the rows that are `empty`, become empty cells."""
    empty = empty | (values != values)
    if values.dtype.kind in "iu":
        least = values.min(initial=0)
        used = np.bincount(values - least) > 0
        distinct, codes = np.flatnonzero(used) + least, (np.cumsum(used) - 1)[values - least]
    else:
        distinct = np.unique(values[~empty])
        codes = np.searchsorted(distinct, np.where(empty, 0, values))
    return Coded([*distinct.tolist(), None], np.where(empty, len(distinct), codes))


def as_columns(table: CodedTable, rows: slice = slice(None)) -> dict[str, list[Any]]:
    return {
        name: np.array(values, dtype=object)[codes[rows]].tolist() for name, (values, codes) in table.items()
    }


def coded_csv(table: CodedTable) -> Iterator[bytes]:
    """The same bytes as `csv_pieces` gives. Each distinct value is worded once."""
    yield ",".join(map(csv_text, table)).encode() + b"\n"
    columns = list(table.values())
    words = np.frombuffer(b"".join(_words(values) for values, _ in columns), np.uint8)
    starts = np.pad(np.flatnonzero(words == 255) + 1, (1, 0)).astype(np.uint64)
    firsts = np.cumsum([0, *(len(values) for values, _ in columns)])
    widest = sum(np.maximum.reduceat(np.diff(starts), firsts[:-1]).tolist())
    size = max(_BYTES_AT_ONCE // widest, 1)
    text = np.empty(size * widest, np.uint8)
    for row in range(0, len(columns[0].codes), size):
        cells = np.array(
            [codes[row : row + size] + first for (_, codes), first in zip(columns, firsts, strict=False)]
        )
        yield text[: _join(words, starts, cells.astype(np.uint32), text)].tobytes()


def _words(values: list[Any]) -> bytes:
    """One search of all the clients' ids together mostly shows that none needs quoting."""
    with suppress(TypeError):
        joined = _END.join([*values, ""]).encode(errors="surrogateescape")
        if not joined.translate(None, _HARMLESS):
            return joined
    return _END.join([*map(csv_text, values), ""]).encode(errors="surrogateescape")


@kernel
def _join(words: Ints, starts: Ints, cells: Ints, text: Ints) -> int:
    """`cells` is (columns, rows), and numbers the words. Gives the length of the text."""
    size = np.uint64(0)
    for row in range(cells.shape[1]):
        for column in range(len(cells)):
            for place in range(starts[cells[column, row]], starts[cells[column, row] + 1]):
                text[size] = words[place]
                size += np.uint64(1)
            text[size - np.uint64(1)] = _COMMA if column + 1 < len(cells) else _NEW_LINE
    return int(size)

"""A table of a million rows, whose columns are `Coded`: as CSV, and as plain columns."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from roboadvise_cli.support.tabular import Coded, csv_text

CodedTable = dict[str, Coded]

_ROWS_AT_ONCE = 2**14
_MOST_JOINED = 2**14  # distinct values of neighbouring columns that are written as one


def coded(values: Any, empty: Any = False) -> Coded:
    """From an array of numbers. NaN, and the rows that are `empty`, become empty cells."""
    empty = empty | (values != values)
    distinct = np.unique(values[~empty])
    return Coded(
        [*distinct.tolist(), None], np.where(empty, len(distinct), np.searchsorted(distinct, values))
    )


def as_columns(table: CodedTable, rows: slice = slice(None)) -> dict[str, list[Any]]:
    return {
        name: np.array(values, dtype=object)[codes[rows]].tolist() for name, (values, codes) in table.items()
    }


def coded_csv(table: CodedTable) -> Iterator[bytes]:
    """The same bytes as `csv_pieces` gives. Each distinct value is worded once."""
    yield ",".join(map(csv_text, table)).encode() + b"\n"
    columns: list[Coded] = []
    for values, codes in table.values():
        texts = _texts(values)
        if columns and len(columns[-1].values) * len(texts) <= _MOST_JOINED:
            before = columns.pop()
            texts, codes = (
                [f"{one},{other}" for one in before.values for other in texts],
                before.codes * len(texts) + codes,
            )
        columns.append(Coded(texts, codes))
    arrays = [(np.array(texts, dtype=object), codes) for texts, codes in columns]
    for first in range(0, len(columns[0].codes), _ROWS_AT_ONCE):
        cells = (texts[codes[first : first + _ROWS_AT_ONCE]].tolist() for texts, codes in arrays)
        yield "\n".join([*map(",".join, zip(*cells, strict=True)), ""]).encode()


def _texts(values: list[Any]) -> list[str]:
    """One search of all the clients' ids together mostly shows that none needs quoting."""
    if set(map(type, values)) == {str} and not re.search(r"[^\w .]", "".join(values)):
        return values
    return list(map(csv_text, values))

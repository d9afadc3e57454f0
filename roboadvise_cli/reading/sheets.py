"""Turn a path or a DataFrame into a table of cells with their lines. Every reader starts here."""

import numbers
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from roboadvise_cli.reading.archives import ZIP, unpacked
from roboadvise_cli.reading.cells import (
    Recogniser,
    Row,
    Typed,
    check_size,
    filled_width,
    stripped,
    value_text,
    visible,
)
from roboadvise_cli.reading.delimited import split_text
from roboadvise_cli.reading.workbook import OLD_WORKBOOK, read_workbook
from roboadvise_cli.support import limits
from roboadvise_cli.support.arrays import Ints
from roboadvise_cli.support.errors import InputError
from roboadvise_cli.support.text import decode, read_bytes

TableSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | pd.Series"

_MARKUP = re.compile(r'(?i)\s*(<(\?xml|!doctype|html|table|head|body|meta)|\{\s*"|\[\s*[\[{]|%PDF)')


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str  # of the file, for messages
    cells: pd.DataFrame  # text, with a row for each line of the file and columns numbered from 0
    widths: Ints  # how many cells each row was written with, the empty ones too
    separator: str | None = None  # None unless the file is text
    text: str = ""  # of a text file, as written
    title: str = ""  # of a workbook's sheet
    row_name: str = "line"

    def __post_init__(self) -> None:
        for _, column in self.cells.items():
            if len(longest := max(column.tolist(), key=len, default="")) > limits.CELL_CHARACTERS:
                text = f"a cell is past the limit of {limits.CELL_CHARACTERS:,} characters"
                raise self.error(column.index[column == longest][0], text)

    def rows(self) -> Iterator[Row]:
        """Yield the line and the cells of each row that is not empty."""
        for (line, *written), width in zip(self.cells.itertuples(name=None), self.widths, strict=True):
            cells = list(map(stripped, written))
            if filled := filled_width(cells):
                yield line, cells[: max(width, filled)]

    def line(self, number: int) -> str:
        return self.text.split("\n", number)[number - 1]

    def error(self, line: int, text: str, kind: type[InputError] = InputError) -> InputError:
        return kind(f"{self.name}, {self.row_name} {line}: {text}")


def path_of(source: "TableSource | None") -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) else None


def read_sheet(
    source: TableSource, recognise: Recogniser, encoding: str | None = None, title: str | None = None
) -> Sheet:
    """Return the cells of a table.

    `recognise` tells a row of the wanted table. It picks the separator, or the sheet of a workbook unless its
    `title` is given.
    """
    path = path_of(source)
    if path is None:
        name = f"the {type(source).__name__}"
        cells = _cells_of_frame(source, name)
        return Sheet(name, cells, np.full(len(cells), cells.shape[1]))
    name = str(path)
    content = unpacked(read_bytes(path, limits.TABLE_BYTES), name)
    if content.startswith((ZIP, OLD_WORKBOOK)):
        title, cells = read_workbook(content, name, recognise, title)
        return Sheet(name, cells, np.zeros(len(cells), int), title=title)
    if title is not None:
        raise InputError(f"{name}: --sheet applies to a workbook, and this file is text")
    if b"\0\0\0\0" in content:
        raise _other_format(name)
    text = visible(decode(content, name, encoding)).rstrip("\x1a\n")  # DOS ended its files with Ctrl-Z
    if "\0" in text or _MARKUP.match(text):
        raise _other_format(name)
    return Sheet(name, *split_text(text, name, recognise), text)


def _other_format(name: str) -> InputError:
    return InputError(f"{name}: a file of this format is not read; save its table as CSV or xlsx")


def _cells_of_frame(given: Any, name: str) -> pd.DataFrame:
    """Return a DataFrame or a Series as the cells of the CSV file that it would give."""
    if not isinstance(given, pd.DataFrame | pd.Series):
        raise TypeError(f"expected a path, a DataFrame or a Series, found {type(given).__name__}")
    frame = pd.DataFrame(given)
    check_size(len(frame), frame.shape[1], name)
    # The labels that pandas makes up head nothing in a Series, or above a first row of headings.
    if frame.columns.equals(pd.RangeIndex(frame.shape[1])) and (
        frame.shape[1] == 1 or all(isinstance(value, str) for value in frame[:1].to_numpy().flat)
    ):
        frame = frame.set_axis([""] * frame.shape[1], axis=1)
    depth = frame.columns.nlevels
    columns = []
    for level in range(0 if _only_counts_rows(frame.index) else frame.index.nlevels):
        index = frame.index.get_level_values(level)
        heading = "" if isinstance(index.name, numbers.Integral) else value_text(index.name)
        columns.append([heading] * depth + _texts(index))
    headings = zip(*(_texts(frame.columns.get_level_values(level)) for level in range(depth)), strict=True)
    for above, (_, values) in zip(headings, frame.items(), strict=True):
        columns.append([*above, *_texts(values)])
    return pd.DataFrame(dict(enumerate(columns)), pd.RangeIndex(1, depth + len(frame) + 1), dtype=object)


def _only_counts_rows(index: Any) -> bool:
    """Return whether the index only numbers the rows.

    Unless they are months such as 202001, whole numbers with no name are what is left of row numbers.
    """
    if index.name is not None or index.dtype.kind not in "iu":
        return False
    return not (len(index) and index.min() > 160_000 and 1 <= min(index % 100) <= max(index % 100) <= 31)


def _texts(values: Any) -> list[str]:
    if values.dtype == object and pd.api.types.infer_dtype(values) != "string":
        # Lists cannot be factorised, and True would pass for 1.
        return ["" if empty else _text(value) for value, empty in zip(values, pd.isna(values), strict=True)]
    codes, distinct = pd.factorize(values)
    texts = [*map(_text, distinct.tolist()), ""]  # a missing value has the code -1
    return [texts[code] for code in codes.tolist()]


def _text(value: Any) -> str:
    if not isinstance(value, pd.Period):
        return value_text(value)
    if value.start_time.date() == value.end_time.date():
        return value_text(value.start_time)
    return Typed(str(value)) if value.freqstr.startswith("M") else value_text(value.end_time.date())

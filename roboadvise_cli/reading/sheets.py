"""The one reader of people's tables: CSV, TSV or xlsx to rows of trimmed text, with their line numbers."""

import csv
import itertools
import operator
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from roboadvise_cli.reading.cells import (
    SAMPLE_ROWS,
    Recogniser,
    Row,
    check_width,
    too_long,
    visible,
)
from roboadvise_cli.reading.frames import frame_rows
from roboadvise_cli.reading.workbook import workbook_rows
from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import InputError
from roboadvise_cli.support.text import IfUnclear, decode, read_bytes

_SEPARATORS = "\t;|, "  # a tie goes to the earlier, since a comma may also be a decimal mark
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\n"])"?.?\n', re.IGNORECASE)
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"

if TYPE_CHECKING:
    import pandas as pd

TableSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | pd.Series"


@dataclass(frozen=True)
class Sheet:
    name: str  # of the file, for messages
    separator: str | None  # None for a workbook
    rows: Iterator[Row]  # without the empty ones

    def error(self, line: int, text: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {text}")


def path_of(source: "TableSource | None") -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) else None


def open_sheet(
    source: TableSource,
    recognise: Recogniser,
    unclear: IfUnclear,
    encoding: str | None = None,
    name: str | None = None,
) -> Sheet:
    """`recognise` tells a row of the wanted table. It picks the separator, or the sheet of a workbook."""
    if (file := path_of(source)) is None:
        kind = f"the {type(source).__name__}"
        return Sheet(kind, None, frame_rows(source, kind))
    path, content = str(file), read_bytes(file, limits.TABLE_BYTES)
    if content.startswith(_OLD_WORKBOOK):
        raise InputError(f"{path}: this is an old or protected workbook; save it as xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        return Sheet(path, None, workbook_rows(content, path, recognise, name))
    if name is not None:
        raise InputError(f"{path}: --sheet applies to an xlsx workbook, and this file is text")
    text = visible(decode(content, path, encoding, unclear))
    if text.count("\n") > limits.TABLE_ROWS:
        raise too_long(path)
    separator = _separator(text[:200_000], recognise)
    return Sheet(path, separator, _text_rows(text, separator, path))


def _separator(sample: str, recognise: Recogniser) -> str:
    if declared := _DECLARED_SEPARATOR.match(sample):
        return declared[1]

    def score(separator: str) -> tuple[int, int]:
        lines = [line[:20_000] for line in sample.split("\n") if separator in line][:SAMPLE_ROWS]
        rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
        known = sum(len(row) > 1 and recognise([text.strip() for text in row[:200]]) for row in rows)
        return known, 0 if known or separator == " " else len(rows)

    scores = {separator: score(separator) for separator in _SEPARATORS[:-1]}
    best = max(scores, key=scores.__getitem__)
    known, lines = scores[best]
    # Prose has spaces too, so they part the cells only where most lines have nothing else.
    return " " if not known and 2 * lines < min(sample.count("\n"), SAMPLE_ROWS) and score(" ")[0] else best


def _text_rows(text: str, separator: str, path: str) -> Iterator[Row]:
    lines = text.split("\n")
    if _DECLARED_SEPARATOR.match(text):
        lines[0] = ""
    form: dict[str, Any] = {"delimiter": separator, "skipinitialspace": True}
    reader = csv.reader(map(operator.add, lines, itertools.repeat("\n")), **form)
    line = 0
    try:
        for cells in reader:
            if reader.line_num > line + 1:
                # Only a sound quotation may span lines. A stray one would swallow the rows after it.
                list(csv.reader(["\n".join(lines[line : reader.line_num])], strict=True, **form))
            if len(cells) > limits.TABLE_COLUMNS:
                check_width(cells, path, line + 1)
            if any(cells := list(map(str.strip, cells))):
                yield line + 1, cells
            line = reader.line_num
    except csv.Error:
        text = "a quotation mark is never closed, or a cell is far too long; mend this line"
        raise InputError(f"{path}, line {line + 1}: {text}") from None

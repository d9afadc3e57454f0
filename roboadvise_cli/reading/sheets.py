"""The one reader of people's tables: text, a workbook or a DataFrame to rows of trimmed text."""

import csv
import itertools
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from roboadvise_cli.reading.cells import SAMPLE_ROWS, Recogniser, Row, check_width, too_long, visible
from roboadvise_cli.reading.formats import OLD_WORKBOOK, ZIP, refuse_other_formats, unpacked
from roboadvise_cli.reading.frames import frame_rows
from roboadvise_cli.reading.workbook import workbook_rows
from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import InputError
from roboadvise_cli.support.text import IfUnclear, decode, read_bytes

_SEPARATORS = "\t;|, "
_LINE = re.compile("^.*", re.MULTILINE)
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\n"])"?.?\n', re.IGNORECASE)

if TYPE_CHECKING:
    import pandas as pd

TableSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | pd.Series"


@dataclass(frozen=True)
class Sheet:
    name: str  # of the file, for messages
    separator: str | None  # None for a workbook
    rows: Iterator[Row]  # without the empty ones
    text: str = ""  # of a text file, as written
    title: str = ""  # of a workbook's sheet
    row_name: str = "line"

    def line(self, number: int) -> str:
        return self.text.split("\n", number)[number - 1]

    def error(self, line: int, text: str) -> InputError:
        return InputError(f"{self.name}, {self.row_name} {line}: {text}")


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
    path = str(file)
    content = unpacked(read_bytes(file, limits.TABLE_BYTES), path)
    if content.startswith((ZIP, OLD_WORKBOOK)):
        title, rows = workbook_rows(content, path, recognise, name)
        return Sheet(path, None, rows, title=title)
    refuse_other_formats(content, path)
    if name is not None:
        raise InputError(f"{path}: --sheet applies to a workbook, and this file is text")
    text = _without_text_formulas(visible(decode(content, path, encoding, unclear)))
    if text.count("\n") > limits.TABLE_ROWS:
        raise too_long(path)
    if declared := _DECLARED_SEPARATOR.match(text):
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else _separator(text, recognise)
    return Sheet(path, separator, _text_rows(text, separator, path), text)


def _without_text_formulas(text: str) -> str:
    """Exports write ="007", or the same in quotes, to keep a spreadsheet from reading a cell as a number."""
    if "=" not in text or '="' not in text:  # one letter is found far faster than two
        return text
    text = re.sub(r'(?<![^\n,;\t|])"=""([^"\n]*)"""', r'"\1"', text)
    return re.sub(r'(?<![^\n,;\t|])=("[^"\n]*")', r"\1", text)


def _separator(text: str, recognise: Recogniser) -> str:
    """By the top of the file, where the headings are, and by lines from all the rest."""
    top = [line.start() for line in itertools.islice(_LINE.finditer(text), SAMPLE_ROWS)]
    rest = {
        text.rfind("\n", 0, place) + 1 for place in range(top[-1], len(text), len(text) // SAMPLE_ROWS + 1)
    }
    lines = (text[start : start + 20_000].partition("\n")[0] for start in sorted({*top, *rest}))
    sample = [line for line in lines if line.strip()]
    holding = {separator: [line for line in sample if separator in line] for separator in _SEPARATORS}

    def recognised(separator: str) -> int:
        rows = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            for line in holding[separator]
        )
        return sum(len(row) > 1 and recognise([one.strip() for one in row[:200]]) for row in rows)

    known = {separator: recognised(separator) for separator in _SEPARATORS[:-1]}
    most = max(known.values())
    # A comma also stands inside numbers and dates, so it has to do clearly better than the others.
    if most:
        best = next(separator for separator, count in known.items() if count >= 0.8 * most)
    else:
        best = max(known, key=lambda separator: len(holding[separator]))
    # Prose has spaces too, so they part the cells only where nothing else makes sense of most lines.
    needed = 2 * most if 2 * len(holding[best]) < len(sample) else max(2 * most, len(sample) / 2)
    return " " if most < len(sample) / 2 and recognised(" ") > needed else best


def _text_rows(text: str, separator: str, path: str) -> Iterator[Row]:
    form: dict[str, Any] = {"delimiter": separator, "skipinitialspace": True}
    read: list[str] = []  # the lines of the row at hand

    def lines() -> Iterator[str]:
        for found in _LINE.finditer(text):
            read.append(found[0])
            yield found[0] + "\n"

    reader, line = csv.reader(lines(), **form), 0
    try:
        for cells in reader:
            if len(read) > 1:
                # Only a sound quotation may span lines. A stray one would swallow the rows after it.
                list(csv.reader(["\n".join(read)], strict=True, **form))
            read.clear()
            if len(cells) > limits.TABLE_COLUMNS:
                check_width(cells, path, line + 1)
            if any(cells := list(map(str.strip, cells))):
                yield line + 1, cells
            line = reader.line_num
    except csv.Error:
        fault = "a quotation mark is never closed, or a cell is far too long; mend this line"
        raise InputError(f"{path}, line {line + 1}: {fault}") from None

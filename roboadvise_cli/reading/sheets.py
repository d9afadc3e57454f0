"""This module is the one reader of people's tables.

It turns text, a workbook or a DataFrame into rows of text.
"""

import csv
import itertools
import numbers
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
    Typed,
    check_width,
    too_long,
    value_text,
    visible,
)
from roboadvise_cli.reading.formats import OLD_WORKBOOK, ZIP, refuse_other_formats, unpacked
from roboadvise_cli.reading.workbook import workbook_rows
from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import InputError
from roboadvise_cli.support.text import IfUnclear, decode, read_bytes

if TYPE_CHECKING:
    import pandas as pd


_SEPARATORS = "\t;|, "
UNCLOSED = "a quotation mark is never closed, or a cell is far too long; mend this line"
_FIGURES = re.compile(r" *-?[0-9][-0-9 .,:/%T]*")
_LINE = re.compile("^.*", re.MULTILINE)
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\n"])"?.?\n', re.IGNORECASE)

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

    def error(self, line: int, text: str, kind: type[InputError] = InputError) -> InputError:
        return kind(f"{self.name}, {self.row_name} {line}: {text}")


def path_of(source: "TableSource | None") -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) else None


def open_sheet(
    source: TableSource,
    recognise: Recogniser,
    unclear: IfUnclear,
    encoding: str | None = None,
    name: str | None = None,
) -> Sheet:
    """Return the rows of a table.

    `recognise` tells a row of the wanted table. It picks the separator, or the sheet of a workbook.
    """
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
    if (
        content[-8:].rstrip().endswith(b"\x1a") and b"\0" not in content[:200]
    ):  # DOS ended its files with Ctrl-Z
        content = content.rstrip().rstrip(b"\x1a")
    text = _without_text_formulas(visible(decode(content, path, encoding, unclear)))
    if text.count("\n") > limits.TABLE_ROWS:
        raise too_long(path)
    if declared := _DECLARED_SEPARATOR.match(text):
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else _separator(text, recognise)
    return Sheet(path, separator, (row for row in records(text, separator, path) if any(row[1])), text)


def _without_text_formulas(text: str) -> str:
    """Return the text with each cell such as ="007" as plain text.

    Exports write ="007", or the same in quotes, to keep a spreadsheet from reading a cell as a number.
    """
    if "=" not in text or '="' not in text:  # one letter is found far faster than two
        return text
    text = re.sub(r'(?<![^\n,;\t|])"=""([^"\n]*)"""', r'"\1"', text)
    return re.sub(r'(?<![^\n,;\t|])=("[^"\n]*")', r"\1", text)


def _separator(text: str, recognise: Recogniser) -> str:
    """Return the separator of cells, judged by the top of the file and by lines from all the rest."""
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


def records(text: str, separator: str, path: str, first_line: int = 1) -> Iterator[Row]:
    """Yield every row of the text, also the empty ones."""
    form: dict[str, Any] = {"delimiter": separator, "skipinitialspace": True}
    read: list[str] = []  # the lines of the row at hand

    def lines() -> Iterator[str]:
        for found in _LINE.finditer(text):
            read.append(found[0])
            yield found[0] + "\n"

    reader, line = csv.reader(lines(), **form), first_line
    try:
        for cells in reader:
            if len(read) > 1:
                # Only a sound quotation may span lines. A stray one would swallow the rows after it.
                list(csv.reader(["\n".join(read)], strict=True, **form))
                _check_holds_no_rows(read, separator, len(cells), f"{path}, line {line}")
            read.clear()
            if len(cells) > limits.TABLE_COLUMNS:
                check_width(cells, path, line)
            yield line, list(map(str.strip, cells))
            line = first_line + reader.line_num
    except csv.Error:
        raise InputError(f"{path}, line {line}: {UNCLOSED}") from None


def _check_holds_no_rows(lines: list[str], separator: str, width: int, where: str) -> None:
    """Refuse a quoted cell that holds whole rows.

    Two ditto marks make a sound quotation of all that lies between them.
    """
    rows = [cells for line in lines if len(cells := line.split(separator)) == width]
    if any(sum(bool(_FIGURES.fullmatch(text)) for text in column) > 1 for column in zip(*rows, strict=True)):
        raise InputError(
            f"{where}: a quoted cell holds lines that look like rows; "
            'if its " stands for the same as above, write that out'
        )


def frame_rows(given: Any, name: str) -> Iterator[Row]:
    """Return the rows of a DataFrame or a Series as text.

    Rows are numbered as in the CSV that it would give.
    """
    import pandas as pd

    if not isinstance(given, pd.DataFrame | pd.Series):
        raise TypeError(f"expected a path, a DataFrame or a Series, found {type(given).__name__}")
    frame = pd.DataFrame(given)
    if len(frame) > limits.TABLE_ROWS:
        raise too_long(name)
    index = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    if _only_counts_rows(frame.index):
        index = []
    # The labels that pandas makes up head nothing in a Series, or above a first row of headings.
    if frame.columns.equals(pd.RangeIndex(frame.shape[1])) and (
        frame.shape[1] == 1 or all(isinstance(value, str) for value in frame[:1].to_numpy().flat)
    ):
        frame = frame.set_axis([""] * frame.shape[1], axis=1)
    headings = [
        ["" if isinstance(part.name, numbers.Integral) else value_text(part.name) for part in index]
        + _texts(frame.columns.get_level_values(level))
        for level in range(frame.columns.nlevels)
    ]
    check_width(headings[0], name, 1)
    columns = [_texts(values) for values in (*index, *(values for _, values in frame.items()))]
    rows = itertools.chain(headings, map(list, zip(*columns, strict=True)))
    return ((line, cells) for line, cells in enumerate(rows, start=1) if any(cells))


def _only_counts_rows(index: Any) -> bool:
    """Return whether the index only numbers the rows.

    Unless they are months such as 202001, whole numbers with no name are what is left of row numbers.
    """
    if index.name is not None or index.dtype.kind not in "iu":
        return False
    return not (len(index) and index.min() > 160_000 and 1 <= min(index % 100) <= max(index % 100) <= 31)


def _texts(values: Any) -> list[str]:
    import pandas as pd

    if values.dtype == object and pd.api.types.infer_dtype(values) != "string":
        # Lists cannot be factorised, and True would pass for 1.
        return ["" if empty else _text(value) for value, empty in zip(values, pd.isna(values), strict=True)]
    codes, distinct = pd.factorize(values)
    texts = [*(_text(value) for value in distinct.tolist()), ""]  # a missing value has the code -1
    return [texts[code] for code in codes.tolist()]


def _text(value: Any) -> str:
    if not hasattr(value, "end_time"):
        return value_text(value)
    # A Period.
    if value.start_time.date() == value.end_time.date():
        return value_text(value.start_time)
    return Typed(str(value)) if value.freqstr.startswith("M") else value_text(value.end_time.date())

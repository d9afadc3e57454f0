"""The one reader of people's tables: CSV, TSV or xlsx to rows of trimmed text, with their line numbers."""

import csv
import datetime
import io
import itertools
import operator
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from roboadvise_cli import limits
from roboadvise_cli.errors import InputError, listed, quoted, suggest
from roboadvise_cli.text import decode, read_bytes

Row = tuple[int, list[str]]
Recogniser = Callable[[list[str]], bool]

_SEPARATORS = "\t;|, "  # a tie goes to the earlier, since a comma may also be a decimal mark
_SAMPLE_ROWS = 300
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\n"])"?.?\n', re.IGNORECASE)
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


class Typed(str):
    """A workbook's number or date. Its spelling is ours, so it is never ambiguous."""


@dataclass(frozen=True)
class Sheet:
    path: Path
    separator: str | None  # None for a workbook
    rows: Iterator[Row]  # without the empty ones

    def error(self, line: int, text: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {text}")


def open_sheet(
    path: Path, recognise: Recogniser, encoding: str | None = None, name: str | None = None
) -> Sheet:
    """`recognise` tells a row of the wanted table. It picks the separator, or the sheet of a workbook."""
    content = read_bytes(path, limits.TABLE_BYTES)
    if content.startswith(_OLD_WORKBOOK):
        raise InputError(f"{path}: this is an old or protected workbook; save it as xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        return Sheet(path, None, _workbook_rows(content, path, recognise, name))
    if name is not None:
        raise InputError(f"{path}: --sheet applies to an xlsx workbook, and this file is text")
    text = _visible(decode(content, path, encoding, has_flag=True))
    if text.count("\n") > limits.TABLE_ROWS:
        raise _too_long(path)
    separator = _separator(text[:200_000], recognise)
    return Sheet(path, separator, _text_rows(text, separator, path))


def plain(name: str) -> str:
    """A heading without case, accents or punctuation, to compare by."""
    letters = unicodedata.normalize("NFKD", name[:200].casefold())
    bare = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    return " ".join(re.findall(r"[^\W_]+", bare))


def cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def filled_width(cells: list[str]) -> int:
    return next((index + 1 for index in reversed(range(len(cells))) if cells[index]), 0)


def _visible(text: str) -> str:
    """Without the characters that make two names differ although they look the same."""
    return text if text.isascii() else _INVISIBLE.sub("", text).replace("\u00a0", " ")


def _separator(sample: str, recognise: Recogniser) -> str:
    if declared := _DECLARED_SEPARATOR.match(sample):
        return declared[1]

    def score(separator: str) -> tuple[int, int]:
        lines = [line[:20_000] for line in sample.split("\n") if separator in line][:_SAMPLE_ROWS]
        rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
        known = sum(len(row) > 1 and recognise([text.strip() for text in row[:200]]) for row in rows)
        return known, 0 if known or separator == " " else len(rows)

    scores = {separator: score(separator) for separator in _SEPARATORS[:-1]}
    best = max(scores, key=scores.__getitem__)
    return " " if not scores[best][0] and score(" ")[0] else best


def _text_rows(text: str, separator: str, path: Path) -> Iterator[Row]:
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
                _check_width(cells, path, line + 1)
            if any(cells := list(map(str.strip, cells))):
                yield line + 1, cells
            line = reader.line_num
    except csv.Error:
        text = "a quotation mark is never closed, or a cell is far too long; mend this line"
        raise InputError(f"{path}, line {line + 1}: {text}") from None


def _workbook_rows(content: bytes, path: Path, recognise: Recogniser, name: str | None) -> Iterator[Row]:
    import openpyxl

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > limits.TABLE_BYTES
        ):
            raise InputError(
                f"{path}: unpacked, it is past the size limit of {limits.TABLE_BYTES // 10**6} MB"
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not use
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        yield from _sheet_rows(_choose_sheet(book.worksheets, path, recognise, name), path)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        text = (
            f"this is not a readable xlsx workbook ({str(error)[:80]}); unpack it if it is a zip, "
            "or save it again"
        )
        raise InputError(f"{path}: {text}") from None


def _choose_sheet(sheets: list[Any], path: Path, recognise: Recogniser, name: str | None) -> Any:
    if name is not None:
        for sheet in sheets:
            if sheet.title.casefold() == name.casefold():
                return sheet
        raise InputError(
            f"{path}: no sheet {quoted(name)}; {suggest(name, [sheet.title for sheet in sheets])}"
        )
    fitting = [
        sheet
        for sheet in sheets
        if any(recognise(cells) for _, cells in itertools.islice(_sheet_rows(sheet, path), _SAMPLE_ROWS))
    ]
    if len(fitting) > 1:
        titles = listed(sheet.title for sheet in fitting)
        raise InputError(f"{path}: several sheets hold such a table ({titles}); choose one with --sheet")
    return (fitting or sheets)[0]


def _sheet_rows(sheet: Any, path: Path) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs write a size that is too small
    for line, row in enumerate(sheet.iter_rows(), start=1):
        texts = [_cell_text(each.value, each.number_format or "") for each in row]
        _check_width(texts, path, line)
        if line > limits.TABLE_ROWS:
            raise _too_long(path)
        if any(texts):
            yield line, texts[: filled_width(texts)]


def _cell_text(value: Any, number_format: str) -> str:
    if isinstance(value, datetime.date):
        return Typed(f"{value.year:04}-{value.month:02}-{value.day:02}")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else unicodedata.normalize("NFC", _visible(str(value))).strip()
    if re.fullmatch("00+", number_format) and value == int(value):
        return Typed(str(int(value)).zfill(len(number_format)))  # an id, shown with its leading zeros
    if "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        return Typed(f"{Decimal(repr(value)).scaleb(2):f}%")
    return Typed(repr(value).removesuffix(".0"))


def _check_width(cells: list[str], path: Path, line: int) -> None:
    if any(itertools.islice(cells, limits.TABLE_COLUMNS, None)):
        raise InputError(f"{path}, line {line}: past the limit of {limits.TABLE_COLUMNS:,} columns")


def _too_long(path: Path) -> InputError:
    return InputError(f"{path}: the table is past the limit of {limits.TABLE_ROWS:,} rows")

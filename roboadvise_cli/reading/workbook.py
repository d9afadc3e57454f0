"""The rows of an xlsx workbook."""

import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from roboadvise_cli.reading.cells import (
    SAMPLE_ROWS,
    Recogniser,
    Row,
    Typed,
    check_width,
    filled_width,
    too_long,
    value_text,
)
from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import InputError, listed, quoted, suggest
from roboadvise_cli.support.host import held_warnings


def workbook_rows(content: bytes, path: str, recognise: Recogniser, name: str | None) -> Iterator[Row]:
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > limits.TABLE_BYTES:
            megabytes = limits.TABLE_BYTES // 10**6
            raise InputError(f"{path}: unpacked, it is past the size limit of {megabytes} MB")
        with held_warnings():  # about styles and extensions, which we do not use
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


def _choose_sheet(sheets: list[Any], path: str, recognise: Recogniser, name: str | None) -> Any:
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
        if any(recognise(cells) for _, cells in itertools.islice(_sheet_rows(sheet, path), SAMPLE_ROWS))
    ]
    if len(fitting) > 1:
        titles = listed(sheet.title for sheet in fitting)
        raise InputError(f"{path}: several sheets hold such a table ({titles}); choose one with --sheet")
    return (fitting or sheets)[0]


def _sheet_rows(sheet: Any, path: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs write a size that is too small
    for line, row in enumerate(sheet.iter_rows(), start=1):
        texts = [_cell_text(each.value, each.number_format or "") for each in row]
        check_width(texts, path, line)
        if line > limits.TABLE_ROWS:
            raise too_long(path)
        if any(texts):
            yield line, texts[: filled_width(texts)]


def _cell_text(value: Any, number_format: str) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value_text(value)
    if re.fullmatch("00+", number_format) and value == int(value):
        return Typed(str(int(value)).zfill(len(number_format)))  # an id, shown with its leading zeros
    if "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        return Typed(f"{Decimal(repr(value)).scaleb(2):f}%")
    return value_text(value)

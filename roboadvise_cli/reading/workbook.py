"""Read the cells of a workbook: xlsx, or the old xls.

python-calamine is quicker than openpyxl and xlrd, but with it a result is wrong. It gives no number formats,
so 0.5% and an id that is shown as 007 are misread, and it reads a formula with no saved value as blank.
"""

import datetime
import io
import itertools
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from roboadvise_cli.reading.cells import (
    SAMPLE_ROWS,
    UNSAVED,
    Recogniser,
    Row,
    Typed,
    Typed1904,
    cell,
    check_size,
    filled_width,
    value_text,
)
from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import InputError, UnclearTableError, listed, quoted, suggest
from roboadvise_cli.support.host import held_warnings

OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_FORMULA = re.compile(rb"<(\w+:)?f[ >]")
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"')
_LAST_DAY = 150_000  # a larger number in a date format, such as 200501, is no count of days


class _Page(NamedTuple):
    title: str
    visible: bool
    cells: Callable[[], Iterable[list[str]]]


def read_workbook(
    content: bytes, path: str, recognise: Recogniser, name: str | None
) -> tuple[str, pd.DataFrame]:
    """Return the title of the sheet that holds the table, and its cells by their lines."""
    try:
        with held_warnings():  # about styles, footers and extensions, which we do not use
            pages = _old_pages(content) if content.startswith(OLD_WORKBOOK) else _pages(content)
            page = _choose(pages, path, recognise, name)
            rows = dict(_rows(page, path))
            return page.title, pd.DataFrame(rows.values(), list(rows), dtype=object).fillna("")
    except InputError:
        raise
    except Exception as error:  # both libraries let through whatever their parsers raise
        text = (
            f"this is not a readable workbook ({str(error)[:80]}); remove any password, and save it as xlsx"
        )
        raise InputError(f"{path}: {text}") from None


def _choose(pages: list[_Page], path: str, recognise: Recogniser, name: str | None) -> _Page:
    if name is not None:
        for page in pages:
            if page.title.casefold() == name.casefold():
                return page
        raise InputError(f"{path}: no sheet {quoted(name)}; {suggest(name, [page.title for page in pages])}")
    fitting = [
        page
        for page in pages
        if any(recognise(cells) for _, cells in itertools.islice(_rows(page, path), SAMPLE_ROWS))
    ]
    fitting = [page for page in fitting if page.visible] or fitting
    if len(fitting) > 1:
        titles = listed(page.title for page in fitting)
        raise UnclearTableError(
            f"{path}: several sheets hold such a table ({titles}); choose one with --sheet"
        )
    return (fitting or pages)[0]


def _rows(page: _Page, path: str) -> Iterator[Row]:
    width = 0
    for line, texts in enumerate(page.cells(), start=1):
        filled = filled_width(texts)
        width = max(width, filled)
        check_size(line, width, path, limits.WORKBOOK_CELLS)
        if filled:
            yield line, texts[:filled]


def _pages(content: bytes) -> list[_Page]:
    import openpyxl

    def sheets(values: bool) -> list[Any]:
        found: list[Any] = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=values
        ).worksheets
        for sheet in found:
            sheet.reset_dimensions()  # some programs write a size that is too small
        return found

    # Formulas take a second pass, which is only worth it where there are some.
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = [part for part in archive.namelist() if part.endswith(".xml")]
    doubtful = any(_FORMULA.search(archive.read(part)) for part in parts if "sheets/" in part)
    # XlsxWriter stores 0 for every formula, and asks the spreadsheet to work them out.
    unworked = any(
        _NEVER_CALCULATED.search(archive.read(part)) for part in parts if part.endswith("workbook.xml")
    )

    def cells(sheet: Any, formulas: Any) -> Iterator[list[str]]:
        # openpyxl tells of merged cells only if it loads all of a workbook at once.
        ranges = _MERGED.findall(archive.read(sheet._worksheet_path))
        bounds = (openpyxl.utils.range_boundaries(cells.decode()) for cells in ranges)
        merged = [(top - 1, bottom, left - 1) for left, top, _, bottom in bounds]
        return _filled_down(_cells(sheet, formulas, unworked), merged)

    pairs = itertools.zip_longest(sheets(values=True), sheets(values=False) if doubtful else [])
    return [
        _Page(sheet.title, sheet.sheet_state == "visible", partial(cells, sheet, formulas))
        for sheet, formulas in pairs
    ]


def _cells(sheet: Any, formulas: Any, unworked: bool) -> Iterator[list[str]]:
    from_1904 = sheet.parent.epoch.year == 1904
    for row, written in itertools.zip_longest(sheet.iter_rows(), formulas.iter_rows() if formulas else ()):
        texts = [
            "" if each.value is None else _cell_text(each.value, each.number_format or "", from_1904)
            for each in row
        ]
        for column, (each, formula) in enumerate(zip(row, written or (), strict=False)):
            empty = each.value is None and each.data_type == "n"
            is_zero = each.value in (0, datetime.time())  # the second is 0 in a date format
            if formula.data_type == "f" and (empty or (unworked and is_zero)):
                texts[column] = UNSAVED
        yield texts


def _old_pages(content: bytes) -> list[_Page]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def text_of(each: Any) -> str:
        if each.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(each.value))
        if each.ctype == xlrd.XL_CELL_DATE and 0 <= each.value < _LAST_DAY:
            return value_text(xlrd.xldate_as_datetime(each.value, book.datemode))
        if each.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return "#N/A" if each.ctype == xlrd.XL_CELL_ERROR else value_text(str(each.value))
        shown = book.format_map.get(book.xf_list[each.xf_index].format_key)
        return _cell_text(each.value, shown.format_str or "" if shown else "", bool(book.datemode))

    def cells(sheet: Any) -> Iterator[list[str]]:
        rows = (list(map(text_of, row)) for row in sheet.get_rows())
        return _filled_down(rows, [bounds[:3] for bounds in sheet.merged_cells])

    return [_Page(sheet.name, not sheet.visibility, partial(cells, sheet)) for sheet in book.sheets()]


def _filled_down(rows: Iterable[list[str]], merged: list[tuple[int, int, int]]) -> Iterator[list[str]]:
    """Yield the rows with each merged cell copied into every row that it spans.

    `merged` has its first row, its end and its column.
    """
    waiting, spanning = sorted(merged, reverse=True), list[tuple[int, int, str]]()
    for number, cells in enumerate(rows):
        spanning = [one for one in spanning if one[0] > number]
        for _, column, text in spanning if any(cells) else ():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text
        while waiting and waiting[-1][0] <= number:
            _, end, column = waiting.pop()
            spanning.append((end, column, cell(cells, column)))
        yield cells


def _cell_text(value: Any, number_format: str, from_1904: bool) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value_text(value)
    if re.fullmatch("00+", number_format) and value == int(value):
        return Typed(str(int(value)).zfill(len(number_format)))  # an id, shown with its leading zeros
    if "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format):
        return Typed(f"{Decimal(repr(value)).scaleb(2):f}%")
    return Typed1904(value_text(value)) if from_1904 else value_text(value)

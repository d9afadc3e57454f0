"""Find the table of dated rows in a sheet, among titles, headings, notes and further tables."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from roboadvise_cli.reading.cells import OTHER_HEADING, UNSAVED, UNSAVED_FAULT, Row, cell, filled_width, plain
from roboadvise_cli.reading.dates import is_date
from roboadvise_cli.reading.headings import WordClass, is_total, meaning
from roboadvise_cli.reading.numbers import is_missing, is_number
from roboadvise_cli.reading.sheets import Sheet
from roboadvise_cli.support.errors import quoted

SAMPLE = 400
_HEADING_ROWS = 4
_FEW = 6
_SURE_DATE_WORDS = {"date", "dates", "datum", "fecha", "timestamp"}


@dataclass(frozen=True, eq=False)
class DatedTable:
    sheet: Sheet
    date_column: int
    headings: list[Row]  # the rows just above the data
    rows: list[Row]
    skipped: int  # rows that are neither the first heading nor data
    caption: str  # the sheet's title, and the text above the headings
    again: list[Row]  # headings among the data
    symbol: str = ""  # of these rows, in a long table

    def names(self, column: int) -> list[str]:
        """Return a column's headings, nearest the data first."""
        return list(
            filter(None, [*(cell(cells, column) for _, cells in reversed(self.headings)), self.symbol])
        )

    def name(self, column: int) -> str:
        return " ".join(dict.fromkeys(reversed(self.names(column)))) or f"number {column + 1}"

    @cached_property
    def sample(self) -> list[Row]:
        """Return rows from all over the table, and some of each column that is too sparse to show
        in those.
        """
        chosen = set(range(0, len(self.rows), max(len(self.rows) // SAMPLE, 1)))
        for column in (
            range(max(len(cells) for _, cells in self.rows)) if len(chosen) < len(self.rows) else ()
        ):
            if sum(not is_missing(cell(self.rows[row][1], column)) for row in chosen) < _FEW:
                filled = [
                    row for row, (_, cells) in enumerate(self.rows) if not is_missing(cell(cells, column))
                ]
                chosen.update(filled[:: len(filled) // SAMPLE + 1] if len(filled) >= _FEW else ())
        return [self.rows[row] for row in sorted(chosen)]

    @cached_property
    def numeric_columns(self) -> list[int]:
        counts = Counter(
            column for _, cells in self.sample for column, text in enumerate(cells) if _holds_number(text)
        )
        texts = Counter(
            column for _, cells in self.sample for column, text in enumerate(cells) if not is_missing(text)
        )
        return [
            column
            for column in sorted(counts)
            if column != self.date_column and 2 * counts[column] > texts[column]
        ]


def find_table(sheet: Sheet, rows: list[Row], column: int) -> DatedTable:
    """Return the first table whose dates are in this column."""
    dated = [is_date(cell(cells, column)) for _, cells in rows]
    first, last = _extent(rows, dated, column)
    top, bottom = rows[first][0], rows[last][0]
    for (line, cells), has_date in zip(rows, dated, strict=True):
        if has_date or not top - 1 <= line <= bottom + 1 or any(map(is_total, cells)):
            continue
        if (label := cell(cells, column)) == UNSAVED and line > top:
            raise sheet.error(line, UNSAVED_FAULT)
        # Just outside the table, only what was meant as a date is an error.
        if has_number(cells, column) and (top < line < bottom or len(re.findall("[0-9]", label)) >= 4):
            raise sheet.error(line, f"expected a date, found {quoted(label)}; mend or remove the row")
    data = [rows[index] for index in range(first, last + 1) if dated[index]]
    width = max(filled_width(cells) for _, cells in data)
    above = [_fitted(sheet, row, data, width, column) for row in rows[:first][-_HEADING_ROWS:]]
    headings = _headings(above, width, column)
    _check_widths(sheet, headings, data)
    caption = " ".join(
        [sheet.title, *(" ".join(cells) for _, cells in rows[: first - bool(headings)][-SAMPLE:])]
    )
    skipped = len(rows) - len(data) - bool(headings)
    names = {plain(text) for _, cells in headings for text in cells} - {""}
    again = [
        _fitted(sheet, row, data, width, column)
        for row, has_date in zip(rows[first : last + 4], dated[first:], strict=False)
        if not has_date and names.intersection(map(plain, row[1]))
    ]
    for line, cells in again:  # with its dates in another column, the rest would be lost
        if set(map(plain, cells)) == names and plain(cell(cells, column)) != plain(
            cell(headings[-1][1], column)
        ):
            raise sheet.error(line, OTHER_HEADING)
    return DatedTable(sheet, column, headings, data, skipped, caption, again)


def _extent(rows: list[Row], dated: list[bool], column: int) -> tuple[int, int]:
    """Return the first and the last row of the first table."""
    candidates = [index for index, has_date in enumerate(dated) if has_date]
    first = next(index for index in candidates if has_number(rows[index][1], column))
    while first and dated[first - 1]:
        first -= 1
    # A further table starts, under its own heading, with the same date again.
    restarts = (
        i
        for i in candidates
        if i > first and not dated[i - 1] and rows[i][1][column] == rows[first][1][column]
    )
    stop = next(restarts, len(rows))
    last = next(
        (i for i in reversed(candidates) if first < i < stop and has_number(rows[i][1], column)), first
    )
    while last + 1 < stop and dated[last + 1] and rows[last + 1][0] == rows[last][0] + 1:
        last += 1
    return first, last


def _others(cells: list[str], column: int) -> list[str]:
    return cells[:column] + cells[column + 1 :]


def has_number(cells: list[str], date_column: int) -> bool:
    return any(map(_holds_number, _others(cells, date_column)))


def _holds_number(text: str) -> bool:
    return is_number(text) or text == UNSAVED


def _fitted(sheet: Sheet, heading: Row, data: list[Row], width: int, date_column: int) -> Row:
    """Return a heading row with each heading over its column. R and French put none over the dates."""
    line, cells = heading
    if sheet.separator == " " and filled_width(cells) not in (width - 1, width):
        cells = re.split(" {2,}", sheet.line(line).strip())  # its headings have spaces in them
    if sheet.separator is None or date_column or len(cells) != width - 1 or not all(cells):
        return line, cells
    first, *others = map(meaning, cells)
    tickers = others and not any(one.sense for one in others)
    if (
        first.has(WordClass.DATE)
        and tickers
        and len(cells[0]) <= 5
        and cells[0].lower() not in _SURE_DATE_WORDS
    ):
        text = f"the headings are one cell short, and {quoted(cells[0])} may head the dates or name an asset"
        raise sheet.error(line, f"{text}; give every column a heading")
    # An unknown word beside Close is more likely to say Date than to name an asset.
    heads_dates = first.has(WordClass.DATE) or (
        not first.sense and any(one.quote_rank is not None for one in others)
    )
    if heads_dates or (sheet.separator == "," and _splits_a_number(data, width)):
        return line, cells
    return line, ["", *cells]


def _splits_a_number(data: list[Row], width: int) -> bool:
    """Return whether the extra cell may come from a comma inside a number."""
    full = [cells for _, cells in data[:SAMPLE] if filled_width(cells) == width]
    shape = re.compile(r"-?[0-9]+,([0-9]+ ?%?|[0-9]{3}\.[0-9]*)")
    pairs = ([",".join(cells[column : column + 2]) for cells in full] for column in range(1, width - 1))
    return 2 * len(full) < len(data[:SAMPLE]) or any(all(map(shape.fullmatch, texts)) for texts in pairs)


def _headings(above: list[Row], width: int, date_column: int) -> list[Row]:
    """Return the rows above the data that reach across it. A gap or a line of prose ends them."""
    headings: list[Row] = []
    for line, cells in reversed(above):
        across = 2 * sum(map(bool, _others(cells, date_column))) >= width - 1
        if headings and (
            line + 1 < headings[0][0] or not across or len(cells) < min(len(headings[0][1]), width)
        ):
            break
        if any(_others(cells, date_column)) and not all(re.fullmatch("[-:=]*", text) for text in cells):
            headings.insert(0, (line, cells))
    return headings


def _check_widths(sheet: Sheet, headings: list[Row], data: list[Row]) -> None:
    """Refuse rows with more cells than headings.

    An unquoted 1,234.5 in a file split at commas would shift every cell after it.
    """
    if sheet.separator not in (",", " "):
        return
    if (
        sheet.separator == " "
        and headings
        and filled_width(headings[-1][1]) > max(len(cells) for _, cells in data)
    ):
        text = (
            "more headings than columns, so it is unclear which is which; put headings with spaces in quotes"
        )
        raise sheet.error(headings[-1][0], text)
    named = max((len(cells) for _, cells in headings), default=min(len(cells) for _, cells in data))
    for line, cells in data:
        if filled_width(cells) > named and (
            is_number(cells[named]) or is_number(cells[filled_width(cells) - 1])
        ):
            text = (
                f"{filled_width(cells)} cells under {named} headings; put a number or name with a "
                f"{'comma' if sheet.separator == ',' else 'space'} in quotes"
            )
            raise sheet.error(line, text)

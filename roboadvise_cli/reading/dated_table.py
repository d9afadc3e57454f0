"""Finding the table of dated rows in a sheet, among titles, headings, notes and further tables."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from roboadvise_cli.reading.cells import Row, cell, filled_width, plain
from roboadvise_cli.reading.dates import ORDERS, Date, readings
from roboadvise_cli.reading.numbers import is_missing, is_number
from roboadvise_cli.reading.sheets import Sheet
from roboadvise_cli.support.errors import InputError, quoted

_DATE_WORDS = re.compile(
    r"\b(date|datum|data|fecha|month|monat|mois|mes|day|time|timestamp|period|dato|дата)\b|日|날짜"
)
_TOTALS = re.compile(r"((grand|sub) ?)?(total|totals|sum|summe|gesamt|average|mean)\b.*")
_SAMPLE = 400
_HEADING_ROWS = 4


@dataclass(frozen=True)
class DatedTable:
    sheet: Sheet
    date_column: int
    headings: list[Row]  # the rows just above the data
    rows: list[Row]
    skipped: int  # rows that are neither the first heading nor data

    def names(self, column: int) -> list[str]:
        """A column's headings, nearest the data first."""
        return [name for _, cells in reversed(self.headings) if (name := cell(cells, column))]

    def name(self, column: int) -> str:
        return " ".join(dict.fromkeys(reversed(self.names(column)))) or f"number {column + 1}"

    @cached_property
    def sample(self) -> list[Row]:
        return self.rows[:: max(len(self.rows) // _SAMPLE, 1)]

    @cached_property
    def numeric_columns(self) -> list[int]:
        counts = Counter(
            column for _, cells in self.sample for column, text in enumerate(cells) if is_number(text)
        )
        texts = Counter(
            column for _, cells in self.sample for column, text in enumerate(cells) if not is_missing(text)
        )
        return [
            column
            for column in sorted(counts)
            if column != self.date_column and 2 * counts[column] > texts[column]
        ]

    def dates(self, order: str | None) -> tuple[list[Date], str | None]:
        """Each row's date, and the order of day and month if that had to be worked out."""
        options = [readings(cells[self.date_column]) for _, cells in self.rows]
        orders = [order] if order else list(ORDERS)
        for (line, cells), found in zip(self.rows, options, strict=True):
            if not (left := [name for name in orders if name in found]):
                text = f"{quoted(cells[self.date_column])} is not a date with the {ORDERS[orders[-1]]}"
                raise self.sheet.error(
                    line, text + ("; check --date-order" if order else ", as those above are; mend it")
                )
            orders = left
        series = {tuple(found[name] for found in options): name for name in orders}
        if len(series) > 1:
            # The wrong order leaves most months of its span empty.
            series = {dates: name for dates, name in series.items() if _coverage(dates) > 0.75}
        if len(series) != 1:
            line, cells = self.rows[0]
            flags = " or ".join(f"--date-order {name}" for name in orders)
            text = (
                f"cannot tell if the day or the month is first in {quoted(cells[self.date_column])}; "
                f"give {flags}"
            )
            raise self.sheet.error(line, text)
        ((dates, name),) = series.items()
        spelled_out = all(len(found) == len(ORDERS) and len(set(found.values())) == 1 for found in options)
        return list(dates), None if spelled_out else ORDERS[name]


def looks_dated(cells: list[str]) -> bool:
    """Whether a row has a date and, beside it, a number."""
    for column, text in enumerate(cells[:12]):
        if readings(text):
            return _has_number(cells, column)
    return _year_and_month(cells) is not None


def find_table(sheet: Sheet) -> DatedTable:
    rows = _with_joined_dates(list(sheet.rows))
    column = _date_column(rows, sheet)
    dated = [bool(readings(cell(cells, column))) for _, cells in rows]
    first, last = _extent(rows, dated, column)
    top, bottom = rows[first][0], rows[last][0]
    for (line, cells), has_date in zip(rows, dated, strict=True):
        if has_date or not top - 1 <= line <= bottom + 1 or not _has_number(cells, column):
            continue
        label = cell(cells, column)
        is_total = any(_TOTALS.fullmatch(plain(text)) for text in cells)
        # Just outside the table, only what was meant as a date is an error.
        if not is_total and (top < line < bottom or len(re.findall("[0-9]", label)) >= 4):
            raise sheet.error(line, f"expected a date, found {quoted(label)}; mend or remove the row")
    data = [rows[index] for index in range(first, last + 1) if dated[index]]
    headings = _headings(rows[:first], data, column)
    _check_widths(sheet, headings, data)
    return DatedTable(sheet, column, headings, data, len(rows) - len(data) - bool(headings))


def _extent(rows: list[Row], dated: list[bool], column: int) -> tuple[int, int]:
    """The first and the last row of the first table."""
    candidates = [index for index, has_date in enumerate(dated) if has_date]
    first = next(index for index in candidates if _has_number(rows[index][1], column))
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
        (i for i in reversed(candidates) if first < i < stop and _has_number(rows[i][1], column)), first
    )
    while last + 1 < stop and dated[last + 1] and rows[last + 1][0] == rows[last][0] + 1:
        last += 1
    return first, last


def _others(cells: list[str], column: int) -> list[str]:
    return cells[:column] + cells[column + 1 :]


def _has_number(cells: list[str], date_column: int) -> bool:
    return any(map(is_number, _others(cells, date_column)))


def _date_column(rows: list[Row], sheet: Sheet) -> int:
    sample = rows[:_SAMPLE]
    found = [
        (column, text)
        for _, cells in sample
        for column, text in enumerate(cells)
        if readings(text) and _has_number(cells, column)
    ]
    if not found:
        raise InputError(
            f"{sheet.name}: found no rows with a date, such as 2020-01-31, and a number beside it"
        )
    counts = Counter(column for column, _ in found)
    spelled = Counter(column for column, text in found if not is_number(text))

    def merit(column: int) -> tuple[bool, bool, int]:
        # A volume or a price can look like 202001 or 43861.
        named = any(_DATE_WORDS.search(plain(cell(cells, column))) for _, cells in sample[:30])
        return 2 * spelled[column] > counts[column], named, -column

    return max((column for column in counts if 2 * counts[column] > max(counts.values())), key=merit)


def _year_and_month(cells: list[str]) -> list[int] | None:
    """The columns of a date that is split under the headings year, month and perhaps day."""
    names = [plain(text) for text in cells[:12]]
    if "year" in names and "month" in names and "date" not in names:
        return [names.index(part) for part in ("year", "month", "day") if part in names]
    return None


def _with_joined_dates(rows: list[Row]) -> list[Row]:
    for start, (_, heading) in enumerate(rows[:30]):
        if parts := _year_and_month(heading):
            for _, cells in rows[start:]:
                joined = " ".join(cell(cells, part) for part in parts).strip()
                cells[:] = [joined, *(text for column, text in enumerate(cells) if column not in parts)]
            break
    return rows


def _headings(above: list[Row], data: list[Row], date_column: int) -> list[Row]:
    """The rows above the data that reach across it. A gap or a line of prose ends them."""
    width = max(filled_width(cells) for _, cells in data[:_SAMPLE])
    headings: list[Row] = []
    for line, cells in reversed(above[-_HEADING_ROWS:]):
        across = 2 * sum(map(bool, _others(cells, date_column))) >= width - 1
        if headings and (
            line + 1 < headings[0][0] or not across or len(cells) < min(len(headings[0][1]), width)
        ):
            break
        if any(_others(cells, date_column)) and not all(re.fullmatch("[-:=]*", text) for text in cells):
            headings.insert(0, (line, cells))
    return headings


def _check_widths(sheet: Sheet, headings: list[Row], data: list[Row]) -> None:
    """An unquoted 1,234.5 in a file split at commas would shift every cell after it."""
    if sheet.separator not in (",", " "):
        return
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


def _coverage(dates: tuple[Date, ...]) -> float:
    months = {date.month for date in dates}
    return len(months) / (max(months) - min(months) + 1) if len(months) > 1 else 0.0

"""Turn a table's dated values into whole months."""

import calendar
import datetime
import itertools
from typing import NamedTuple

import numpy as np

from roboadvise_cli.reading.cells import OTHER_HEADING, UNSAVED, UNSAVED_FAULT, cell, plain
from roboadvise_cli.reading.clocks import minutes_in_utc
from roboadvise_cli.reading.columns import Column
from roboadvise_cli.reading.dated_table import DatedTable
from roboadvise_cli.reading.dates import ORDERS, check_spreadsheet_dates, month_text, months_of, read_days
from roboadvise_cli.reading.headings import WordClass
from roboadvise_cli.reading.infer_units import LARGEST_RETURN
from roboadvise_cli.reading.layouts import too_coarse
from roboadvise_cli.reading.numbers import Number, is_missing, read_number
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.doubts import Check, doubt
from roboadvise_cli.support.errors import InputError, UnclearTableError, quoted

PER_MONTH = {"daily": 21.0, "weekly": 4.3, "monthly": 1.0}
# How many days may lie between a month's edge and its nearest quote.
_SLACK = {"daily": 3, "weekly": 6, "monthly": 6}
_COARSE = {3: "quarterly", 6: "half-yearly", 12: "yearly"}
_MISSING_CODES = (-99.99, -999.0)  # Fama and French's
_EARLIEST_MIDNIGHT = 10 * 60  # in UTC, of the day that begins furthest east


class Date(NamedTuple):
    month: int
    day: int

    @property
    def days_left(self) -> int:
        return calendar.monthrange(self.month // 12, self.month % 12 + 1)[1] - self.day

    @property
    def next_day(self) -> "Date":
        return Date(self.month, self.day + 1) if self.days_left else Date(self.month + 1, 1)

    @property
    def on_weekend(self) -> bool:
        return calendar.weekday(self.month // 12, self.month % 12 + 1, self.day) > 4


class Quote(NamedTuple):
    date: Date
    line: int
    number: Number


def quotes_of(column: Column, dates: list[Date], rows: list[int], mark: str) -> list[Quote]:
    """Return the quotes in date order, without rows that have no value or repeat another."""
    table, found = column.table, dict[Date, Quote]()
    names = {"", *map(plain, table.names(column.index))}
    for line, cells in table.again:
        if plain(cell(cells, column.index)) not in names and rows and table.rows[rows[-1]][0] > line:
            raise table.sheet.error(line, OTHER_HEADING)
    for index in rows:
        line, cells = table.rows[index]
        number = read_number(text := cell(cells, column.index), mark)
        if number is None and not is_missing(text):
            fault = f"{quoted(text)} in the column {column.name} is not a number"
            fault += f" with {quoted(mark)} as its decimal mark"
            raise table.sheet.error(
                line, UNSAVED_FAULT if text == UNSAVED else f"{fault}; mend it, or empty the cell"
            )
        if number is None or number.value in _MISSING_CODES:
            continue
        if (twin := found.setdefault(dates[index], Quote(dates[index], line, number))).number != number:
            fault = (
                f"the same date has another value on line {twin.line}; keep one series, with one row a date"
            )
            raise table.sheet.error(line, fault)
    return sorted(found.values())


def spacing_of(table: DatedTable, quotes: list[Quote]) -> str:
    usual = np.median(np.diff([30.44 * quote.date.month + quote.date.day for quote in quotes]))
    if len(quotes) > 2 and (months := round(usual / 30.44)) in _COARSE:
        raise too_coarse(table.sheet.name, _COARSE[months])
    return "daily" if usual < 5 else "weekly" if usual < 20 else "monthly"


def whole_months(table: DatedTable, quotes: list[Quote], spacing: str, are_levels: bool) -> list[Quote]:
    """Return the quotes without a month that the file covers only in part.

    A month with no value at all is an error.
    """
    _check_gaps(table, quotes, spacing, are_levels)
    partial = set()
    if quotes and _ends_early(table, quotes, spacing):
        partial.add(quotes[-1].date.month)
    if quotes and spacing != "monthly" and not are_levels and quotes[0].date.day - 1 > _SLACK[spacing]:
        partial.add(quotes[0].date.month)
    if not (whole := [quote for quote in quotes if quote.date.month not in partial]):
        raise InputError(f"{table.sheet.name}: holds no whole month")
    return whole


def from_prices(column: Column, quotes: list[Quote], prices: Floats) -> Floats:
    closing = list({quote.date.month: index for index, quote in enumerate(quotes)}.values())
    prices = np.abs(prices[closing]) if column.meaning.has(WordClass.SIGNED) else prices[closing]
    for index in np.flatnonzero((prices <= 1e-100) | (prices >= 1e100)):
        remedy = "mend it, keep to one side of it with --since or --until, or give --kind returns"
        raise column.table.sheet.error(
            quotes[closing[index]].line, f"{prices[index]:g} cannot be a price; {remedy}", UnclearTableError
        )
    return prices[1:] / prices[:-1] - 1


def compounded(table: DatedTable, quotes: list[Quote], returns: Floats) -> Floats:
    for index in np.flatnonzero((returns < -1) | (returns > LARGEST_RETURN)):
        text = f"a return of {returns[index]:.1%} is not possible; mend it, or check --kind and --units"
        raise table.sheet.error(quotes[index].line, text, UnclearTableError)
    starts = np.unique([quote.date.month for quote in quotes], return_index=True)[1]
    return returns if len(starts) == len(returns) else np.multiply.reduceat(1 + returns, starts) - 1


def _check_gaps(table: DatedTable, quotes: list[Quote], spacing: str, are_levels: bool) -> None:
    for earlier, later in itertools.pairwise(quotes):
        gap = later.date.month - earlier.date.month
        if gap > 1:
            raise table.sheet.error(
                later.line,
                f"the month {month_text(earlier.date.month + 1)} is missing, and returns must be for single "
                "months; fill the gap, or keep to one side of it with --since or --until",
            )
        if gap == 0 and spacing == "monthly" and not are_levels:
            raise table.sheet.error(
                later.line, f"a second return for {month_text(later.date.month)}; keep one"
            )
        if gap == 1 and spacing != "monthly" and earlier.date.days_left > 14:
            text = f"the quotes of {month_text(earlier.date.month)} stop on day {earlier.date.day}"
            remedy = "fill the gap, or keep to one side of it with --since or --until"
            doubt(Check.GAPS, f"{table.sheet.name}, line {earlier.line}: {text}; {remedy}")


def _ends_early(table: DatedTable, quotes: list[Quote], spacing: str) -> bool:
    last, today = quotes[-1].date, datetime.date.today()
    if spacing != "monthly" or last.days_left <= _SLACK[spacing]:
        return last.days_left > _SLACK[spacing]
    at_month_ends = (
        np.mean([quote.date.days_left <= _SLACK[spacing] for quote in quotes[:-1] or quotes]) > 0.9
    )
    out_of_step = last.day > _SLACK[spacing] and {quote.date.day for quote in quotes[:-1]} == {1}
    return bool(at_month_ends or out_of_step or last.month == 12 * today.year + today.month - 1)


def dates_of(table: DatedTable, order: str | None) -> tuple[list[Date], list[str]]:
    """Return each row's date, and what had to be worked out for it."""
    check_spreadsheet_dates(table.sheet.name, [cells[table.date_column] for _, cells in table.rows])
    dates, worked_out = _in_one_order(table, order)
    notes = [f"dates with the {worked_out}"] if worked_out is not None else []
    clocks = [minutes_in_utc(cells[table.date_column]) for _, cells in table.rows]
    late = [clock >= _EARLIEST_MIDNIGHT and clock % 15 == 0 for clock in clocks]
    if not any(late):
        return dates, notes
    local = [date.next_day if is_late else date for date, is_late in zip(dates, late, strict=True)]
    if _are_local_midnights(dates, local, set(clocks)):
        return local, [*notes, "times in UTC taken as midnight in the market's time zone"]
    if min(clocks) >= 22 * 60:
        return dates, [*notes, "late evening times taken on the day as written"]
    return dates, notes


def _are_local_midnights(written: list[Date], local: list[Date], clocks: set[int]) -> bool:
    """Return whether the times are local midnights.

    East of Greenwich, a day that is stamped with its start shows in UTC as the evening before.
    """
    weekends, local_weekends = (sum(date.on_weekend for date in dates) for dates in (written, local))
    month_starts = all(date.day == 1 for date in local) and weekends > 0
    return clocks == {0, 23 * 60} or month_starts or 4 * local_weekends < weekends


def _in_one_order(table: DatedTable, order: str | None) -> tuple[list[Date], str | None]:
    """Return each row's date, and the order of day and month if that had to be worked out."""
    days = read_days([cells[table.date_column] for _, cells in table.rows])
    fits = days[[order] if order else list(ORDERS)].notna().cummin()
    orders = list(fits.columns[fits.iloc[-1]])
    if not orders:
        longest = fits.sum()[::-1].idxmax()
        line, cells = table.rows[fits[longest].sum()]
        text = f"{quoted(cells[table.date_column])} is not a date with the {ORDERS[longest]}"
        raise table.sheet.error(
            line, text + ("; check --date-order" if order else ", as those above are; mend it")
        )
    series = {tuple(map(Date, months_of(days[name]).tolist(), days[name].dt.day)): name for name in orders}
    if len(series) > 1:
        # The wrong order leaves most months of its span empty.
        series = {dates: name for dates, name in series.items() if _coverage(dates) > 0.75}
    if len(series) != 1:
        line, cells = table.rows[0]
        flags = " or ".join(f"--date-order {name}" for name in orders)
        text = (
            f"cannot tell if the day or the month is first in {quoted(cells[table.date_column])}; "
            f"give {flags}"
        )
        raise table.sheet.error(line, text, UnclearTableError)
    ((dates, name),) = series.items()
    spelled_out = days.eq(days["ymd"], axis=0).all(axis=None)
    return list(dates), None if spelled_out else ORDERS[name]


def _coverage(dates: tuple[Date, ...]) -> float:
    months = {date.month for date in dates}
    return len(months) / (max(months) - min(months) + 1) if len(months) > 1 else 0.0

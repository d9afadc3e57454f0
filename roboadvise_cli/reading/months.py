"""From a column's dated values to whole months."""

import datetime
import itertools
from typing import NamedTuple

import numpy as np

from roboadvise_cli.reading.cells import UNSAVED, UNSAVED_FAULT, cell
from roboadvise_cli.reading.columns import Column
from roboadvise_cli.reading.dated_table import DatedTable
from roboadvise_cli.reading.dates import Date, month_text
from roboadvise_cli.reading.headings import Sense
from roboadvise_cli.reading.judging import LARGEST_RETURN
from roboadvise_cli.reading.layouts import too_coarse
from roboadvise_cli.reading.numbers import Number, is_missing, read_number
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import InputError, quoted, warn

PER_MONTH = {"daily": 21.0, "weekly": 4.3, "monthly": 1.0}
# How many days may lie between a month's edge and its nearest quote.
_SLACK = {"daily": 3, "weekly": 6, "monthly": 6}
_COARSE = {3: "quarterly", 6: "half-yearly", 12: "yearly"}
_MISSING_CODES = (-99.99, -999.0)  # Fama and French's


class Quote(NamedTuple):
    date: Date
    line: int
    number: Number


def quotes_of(column: Column, dates: list[Date], rows: list[int], mark: str) -> list[Quote]:
    """In date order, without the rows that have no value and those that repeat another."""
    table, found = column.table, dict[Date, Quote]()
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
    """Without a month that the file only covers in part. A month with no value at all is an error."""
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
    prices = np.abs(prices[closing]) if column.meaning.has(Sense.SIGNED) else prices[closing]
    for index in np.flatnonzero((prices <= 1e-100) | (prices >= 1e100)):
        mend = "mend it, keep to one side of it with --since or --until, or give --kind returns"
        raise column.table.sheet.error(
            quotes[closing[index]].line, f"{prices[index]:g} cannot be a price; {mend}"
        )
    return prices[1:] / prices[:-1] - 1


def compounded(table: DatedTable, quotes: list[Quote], returns: Floats) -> Floats:
    for index in np.flatnonzero((returns < -1) | (returns > LARGEST_RETURN)):
        text = f"a return of {returns[index]:.1%} is not possible; mend it, or check --kind and --units"
        raise table.sheet.error(quotes[index].line, text)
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
            warn(
                f"{table.sheet.name}, line {earlier.line}: the quotes of "
                f"{month_text(earlier.date.month)} stop on day {earlier.date.day}"
            )


def _ends_early(table: DatedTable, quotes: list[Quote], spacing: str) -> bool:
    last, today = quotes[-1].date, datetime.date.today()
    if spacing != "monthly" or last.days_left <= _SLACK[spacing]:
        return last.days_left > _SLACK[spacing]
    at_month_ends = (
        np.mean([quote.date.days_left <= _SLACK[spacing] for quote in quotes[:-1] or quotes]) > 0.9
    )
    out_of_step = last.day > _SLACK[spacing] and {quote.date.day for quote in quotes[:-1]} == {1}
    if at_month_ends or out_of_step or last.month == 12 * today.year + today.month - 1:
        fate = "is a partial last month, and is dropped"
        fate = fate if at_month_ends else "may be a partial last month; if so, leave it out with --until"
        warn(f"{table.sheet.name}: {month_text(last.month)} {fate}")
    return bool(at_month_ends)

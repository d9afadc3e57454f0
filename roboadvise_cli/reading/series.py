"""From a file of prices or returns to monthly simple returns."""

import itertools
from dataclasses import dataclass, replace
from typing import NamedTuple, TypedDict

import numpy as np

from roboadvise_cli.reading.cells import cell
from roboadvise_cli.reading.dated_table import DatedTable, find_table, looks_dated
from roboadvise_cli.reading.dates import ORDERS, Date, month_text, parse_month
from roboadvise_cli.reading.meaning import (
    choose_columns,
    choose_kind,
    choose_mark,
    choose_units,
    named_column,
)
from roboadvise_cli.reading.numbers import MARKS, UNITS, Number, is_missing, read_number
from roboadvise_cli.reading.sheets import TableSource, open_sheet
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import InputError, check_choice, quoted, warn
from roboadvise_cli.support.text import IfUnclear

# How many days may lie between a month's edge and its nearest quote.
_SLACK = {"daily": 3, "weekly": 6}
_PER_MONTH = {"daily": 21.0, "weekly": 4.3, "monthly": 1.0}
_MISSING_CODES = (-99.99, -999.0)  # Fama and French's
_LARGEST_RETURN = 100.0


class ReadingOptions(TypedDict, total=False):
    """`Hints`, as keyword arguments."""

    column: str | None
    kind: str | None
    units: str | None
    date_order: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None
    since: str | None
    until: str | None


@dataclass(frozen=True)
class Hints:
    """The flags that settle what a file leaves open."""

    column: str | None = None
    kind: str | None = None
    units: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    since: str | None = None
    until: str | None = None

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, ("prices", "returns", "log-returns"))
        check_choice("units", self.units, UNITS)
        check_choice("date_order", self.date_order, ORDERS)
        check_choice("decimal", self.decimal, MARKS)


@dataclass(frozen=True)
class Series:
    name: str
    first_month: int
    returns: Floats  # fractions, one for every month from the first
    risk_free: Floats | None
    understood: str  # one line on how the file was read

    @property
    def last_month(self) -> int:
        return self.first_month + len(self.returns) - 1


class _Quote(NamedTuple):
    date: Date
    line: int
    numbers: tuple[Number, ...]


def read_series(source: TableSource, hints: Hints) -> Series:
    since = parse_month(hints.since, "--since") if hints.since else 0
    until = parse_month(hints.until, "--until") if hints.until else 10**6
    if since > until:
        raise InputError("--since is after --until; swap them")
    table = find_table(open_sheet(source, looks_dated, IfUnclear.CARRY_ON, hints.encoding, hints.sheet))
    path = table.sheet.name
    market = choose_columns(table, hints.column)
    safe = named_column(table, "rf")
    columns = market if safe is None or safe in market else [*market, safe]
    dates, order = table.dates(hints.date_order)
    mark = MARKS[hints.decimal] if hints.decimal else choose_mark(table, columns)
    # The month before the first is kept for now: its last price is where the first return starts.
    wanted = [index for index, date in enumerate(dates) if since - 1 <= date.month <= until]
    quotes = _quotes(table, dates, wanted, columns, mark)
    if len(quotes) < 2:
        held = f"{month_text(min(dates).month)} to {month_text(max(dates).month)}"
        raise InputError(
            f"{path}: too few values in {table.name(market[0])} to give returns; the dates run from {held}"
        )
    skipped = table.skipped + len(wanted) - len(quotes)
    kind = hints.kind or choose_kind(table, market[0], [quote.numbers[0] for quote in quotes])
    spacing = _spacing(quotes)
    whole = _whole_months(table, quotes, spacing, kind, since)
    risk_free = None
    if kind == "prices":
        first, returns, what = whole[0].date.month + 1, _from_prices(table, whole), "prices"
    else:
        units = hints.units or _units(table, market[0], quotes, spacing)
        values = np.array([[_fraction(number, units) for number in quote.numbers] for quote in whole])
        total = values[:, : len(market)].sum(axis=1)
        simple = np.expm1(np.minimum(total, 50)) if kind == "log-returns" else total
        first, returns = whole[0].date.month, _compounded(table, whole, simple)
        risk_free = None if safe is None else _compounded(table, whole, values[:, columns.index(safe)])
        what = f"{kind.replace('-', ' ')} {'in percent' if units == 'percent' else 'as fractions'}"
    if len(returns) < 2:
        raise InputError(f"{path}: gives {len(returns)} whole month(s) of returns, and at least 2 are needed")
    _check_sizes(path, first, returns)
    facts = [
        f"column {' + '.join(map(table.name, market))}",
        f"{spacing} {what}",
        *[f"dates with the {order}"] * (order is not None),
        *["decimal comma"] * (mark == ","),
        f"{len(returns):,} monthly returns from {month_text(first)} to "
        f"{month_text(first + len(returns) - 1)}",
        f"{skipped:,} row{'s' * (skipped != 1)} skipped",
        *["a partial last month dropped"] * (whole[-1] != quotes[-1]),
    ]
    return Series(path, first, returns, risk_free, f"Read {path}: {', '.join(facts)}.")


def returns_before(source: TableSource, series: Series, hints: Hints) -> Floats:
    """The file's returns before `--since`. None of them if that part of the file cannot be read."""
    if hints.since is None:
        return np.empty(0)
    try:
        whole = read_series(source, replace(hints, since=None))
    except InputError as error:
        warn(f"the months before --since do not inform the first states, as they cannot be read: {error}")
        return np.empty(0)
    return whole.returns[: series.first_month - whole.first_month]


def _quotes(
    table: DatedTable, dates: list[Date], wanted: list[int], columns: list[int], mark: str
) -> list[_Quote]:
    """In date order, without the rows that have no value and those that repeat another."""
    found: dict[Date, _Quote] = {}
    for index in wanted:
        line, cells = table.rows[index]
        texts = [cell(cells, column) for column in columns]
        numbers = [read_number(text, mark) for text in texts]
        if any(map(is_missing, texts)) or any(
            number and number.value in _MISSING_CODES for number in numbers
        ):
            continue
        if None in numbers:
            bad = numbers.index(None)
            text = f"{quoted(texts[bad])} in the column {table.name(columns[bad])} is not a number"
            raise table.sheet.error(
                line, f"{text} with {quoted(mark)} as its decimal mark; mend it, or empty the cell"
            )
        quote = _Quote(dates[index], line, tuple(filter(None, numbers)))
        if (twin := found.setdefault(quote.date, quote)).numbers != quote.numbers:
            text = (
                f"the same date has another value on line {twin.line}; keep one series, with one row a date"
            )
            raise table.sheet.error(line, text)
    return sorted(found.values())


def _spacing(quotes: list[_Quote]) -> str:
    days = [30.44 * quote.date.month + quote.date.day for quote in quotes]
    usual = np.median(np.diff(days))
    return "daily" if usual < 5 else "weekly" if usual < 20 else "monthly"


def _whole_months(
    table: DatedTable, quotes: list[_Quote], spacing: str, kind: str, since: int
) -> list[_Quote]:
    """Without a month that the file only covers in part. A month with no value at all is an error."""
    if kind != "prices":
        quotes = [quote for quote in quotes if quote.date.month >= since]
    for earlier, later in itertools.pairwise(quotes):
        gap = later.date.month - earlier.date.month
        if gap > 1:
            raise table.sheet.error(
                later.line,
                f"the month {month_text(earlier.date.month + 1)} is missing, and returns must be for single "
                "months; fill the gap, or keep to one side of it with --since or --until",
            )
        if gap == 0 and spacing == "monthly" and kind != "prices":
            raise table.sheet.error(
                later.line, f"a second return for {month_text(later.date.month)}; keep one"
            )
        if gap == 1 and spacing != "monthly" and earlier.date.days_left > 14:
            warn(
                f"{table.sheet.name}, line {earlier.line}: the quotes of "
                f"{month_text(earlier.date.month)} stop on day {earlier.date.day}"
            )
    partial = set()
    if spacing != "monthly" and quotes:
        if quotes[-1].date.days_left > _SLACK[spacing]:
            partial.add(quotes[-1].date.month)
        if kind != "prices" and quotes[0].date.day - 1 > _SLACK[spacing]:
            partial.add(quotes[0].date.month)
    if not (whole := [quote for quote in quotes if quote.date.month not in partial]):
        raise InputError(f"{table.sheet.name}: holds no whole month")
    return whole


def _from_prices(table: DatedTable, quotes: list[_Quote]) -> Floats:
    closing = {quote.date.month: quote for quote in quotes}.values()
    for quote in closing:
        if not 1e-100 < (price := quote.numbers[0].value) < 1e100:
            text = (
                f"{price:g} cannot be a price; mend it, stop before it with --until, or give --kind returns"
            )
            raise table.sheet.error(quote.line, text)
    prices = np.array([quote.numbers[0].value for quote in closing])
    return np.asarray(prices[1:] / prices[:-1] - 1)


def _units(table: DatedTable, column: int, quotes: list[_Quote], spacing: str) -> str:
    bare = [quote for quote in quotes if not quote.numbers[0].percent and quote.numbers[0].value != 0]
    if not any(quote.numbers[0].percent for quote in quotes):
        values = np.array([quote.numbers[0].value for quote in quotes]).clip(-1e9, 1e9)
        return choose_units(table, column, values, _PER_MONTH[spacing])
    if bare:
        text = "this return has no percent sign, though others do; add it, or give --units for such cells"
        raise table.sheet.error(bare[0].line, text)
    return "percent"


def _fraction(number: Number, units: str) -> float:
    return number.value / 100 if units == "percent" else number.fraction


def _compounded(table: DatedTable, quotes: list[_Quote], returns: Floats) -> Floats:
    for index in np.flatnonzero((returns < -1) | (returns > _LARGEST_RETURN)):
        text = f"a return of {returns[index]:.1%} is not possible; mend it, or check --kind and --units"
        raise table.sheet.error(quotes[index].line, text)
    starts = np.unique([quote.date.month for quote in quotes], return_index=True)[1]
    return returns if len(starts) == len(returns) else np.multiply.reduceat(1 + returns, starts) - 1


def _check_sizes(path: str, first: int, returns: Floats) -> None:
    growth = np.abs(np.log(np.maximum(1 + returns, 1e-12)))
    wildest = int(growth.argmax())
    text = f"{path}: the return of {month_text(first + wildest)} is {returns[wildest]:+,.1%}"
    if returns.max() > _LARGEST_RETURN:
        raise InputError(
            f"{text}, past the limit of {_LARGEST_RETURN:,.0%}; check the values around it, and --decimal"
        )
    if growth[wildest] > np.log(1.9):
        warn(f"{text}; check for a typing error or a share split")

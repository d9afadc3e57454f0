"""Turn quotes of any kind and units into monthly simple returns, with the safe rate
beside them.
"""

from typing import NamedTuple

import numpy as np

from roboadvise_cli.reading.columns import Column, choose_mark, safe_column
from roboadvise_cli.reading.headings import WordClass, says_yearly
from roboadvise_cli.reading.hints import Hints
from roboadvise_cli.reading.infer_units import (
    LARGEST_SAFE_RATE,
    check_believable,
    check_units,
    choose_kind,
    choose_units,
    is_safe_rate,
)
from roboadvise_cli.reading.months import (
    PER_MONTH,
    Date,
    Quote,
    compounded,
    from_prices,
    quotes_of,
    spacing_of,
    whole_months,
)
from roboadvise_cli.reading.numbers import MARKS
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.doubts import Check, doubt, mended
from roboadvise_cli.support.errors import UnclearTableError


class Monthly(NamedTuple):
    first: int
    returns: Floats
    quotes: list[Quote]  # of whole months
    steps: Floats  # the simple return at each quote; empty for levels
    kind: str
    units: str | None
    spacing: str


def to_monthly(column: Column, quotes: list[Quote], hints: Hints, from_the_start: bool) -> Monthly:
    table = column.table
    written = np.array([quote.number.value for quote in quotes]).clip(-1e150, 1e150)
    spacing = spacing_of(table, quotes)
    has_signs = any(quote.number.percent for quote in quotes)
    kind = hints.kind or choose_kind(column, written, has_signs)
    units = None if kind == "prices" else hints.units or _units(column, quotes, written, spacing)
    are_levels = kind in ("prices", "cumulative")
    whole = [quote for quote in quotes if are_levels or quote.date.month >= hints.span[0]]
    whole = whole_months(table, whole, spacing, are_levels)
    values = fractions(whole, units)
    first = whole[0].date.month
    steps = np.empty(0)
    if are_levels:
        returns = from_prices(column, whole, values + (kind == "cumulative"))
        first = first + 1
        # A gain since the start begins at 0, or else with the first month's return.
        if kind == "cumulative" and from_the_start and values[0] and spacing == "monthly":
            returns, first = np.r_[values[0], returns], first - 1
    else:
        steps = np.expm1(np.minimum(values, 50)) if kind == "log-returns" else values
        if hints.kind is None:
            check_believable(column, kind, steps * PER_MONTH[spacing] ** 0.5, written)
        returns = compounded(table, whole, steps)
    if kind == "prices" and hints.kind is None:
        check_believable(column, kind, returns, written)
    if units == "fraction" and hints.units is None:
        check_units(column, returns, written[0])
    return Monthly(first, returns, whole, steps, kind, units, spacing)


def _units(column: Column, quotes: list[Quote], written: Floats, spacing: str) -> str:
    if not any(quote.number.percent for quote in quotes):
        return choose_units(column, written.clip(-1e9, 1e9), PER_MONTH[spacing])
    for quote in quotes:
        if not quote.number.percent and quote.number.value != 0:
            text = "this return has no percent sign, though others do; add it, or give --units for such cells"
            raise column.table.sheet.error(quote.line, text, UnclearTableError)
    return "percent"


def fractions(quotes: list[Quote], units: str | None) -> Floats:
    if units is None:
        return np.array([quote.number.value for quote in quotes])
    return np.array(
        [quote.number.value / 100 if units == "percent" else quote.number.fraction for quote in quotes]
    )


class SafeRates(NamedTuple):
    name: str
    quotes: list[Quote]
    rates: Floats


def safe_rates(market: Column, found: Monthly, dates: list[Date], decimal: str | None) -> SafeRates | None:
    """Return the column of safe rates beside the market's, if there is one and it looks like one."""
    if (column := safe_column(market)) is None:
        return None
    mark = MARKS[decimal] if decimal else choose_mark(column)
    wanted = {quote.line for quote in found.quotes if quote.date.month >= found.first}
    quotes = quotes_of(
        column, dates, [row for row, (line, _) in enumerate(market.table.rows) if line in wanted], mark
    )
    if quotes and len({quote.date.month for quote in quotes}) == len(found.returns):
        # In the market's units, unless those were written out or are those of prices.
        bare = found.units is not None and not found.quotes[0].number.percent
        # No fraction is written with so few decimals.
        coarse = all(round(quote.number.value, 2) == quote.number.value for quote in quotes)
        options = (
            ["percent"]
            if coarse or (says_yearly(column.name) and "%" in column.name)
            else ["fraction", "percent"]
        )
        yearly = says_yearly(column.name) and column != market
        beside_excess = market.meaning.has(WordClass.EXCESS)  # a table of factors has one period
        if yearly:
            mended(f"The column {column.name} is a yearly rate, so a twelfth of it is used.")
        for units in [found.units] if bare and not yearly else options:
            rates = fractions(quotes, units) / (12 * PER_MONTH[found.spacing] if yearly else 1)
            if np.abs(rates).max() < 1 and is_safe_rate(monthly := compounded(market.table, quotes, rates)):
                if monthly.mean() > LARGEST_SAFE_RATE / 12 and not yearly and not beside_excess:
                    text = f"the column {column.name} is read as {monthly.mean():.2%} a month"
                    doubt(
                        Check.UNITS,
                        f"{market.table.sheet.name}: {text}; if it is a yearly rate, "
                        "put annual in its heading",
                    )
                return SafeRates(column.name, quotes, rates)
    if column != market:
        mended(f"The column {column.name} is not a safe rate for each month, and is not used.")
    return None


def with_safe_rate(
    column: Column, found: Monthly, safe: SafeRates | None, usual_rate: float
) -> tuple[str, Floats]:
    """Return an excess return as a plain one, with its label."""
    if safe is not None and len(safe.rates) == len(found.steps):
        return f"{column.name} + {safe.name}", compounded(
            column.table, found.quotes, found.steps + safe.rates
        )
    return f"{column.name} + a safe rate of {usual_rate:.3%}", found.returns + usual_rate

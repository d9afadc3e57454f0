"""The safe rate that stands beside a market's column."""

from typing import NamedTuple

import numpy as np

from roboadvise_cli.reading.columns import Column, choose_mark, safe_column
from roboadvise_cli.reading.conversion import Monthly, fractions
from roboadvise_cli.reading.dates import Date
from roboadvise_cli.reading.headings import says_yearly
from roboadvise_cli.reading.judging import LARGEST_SAFE_RATE, is_safe_rate
from roboadvise_cli.reading.months import PER_MONTH, Quote, compounded, quotes_of
from roboadvise_cli.reading.numbers import MARKS
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import warn


class SafeRates(NamedTuple):
    name: str
    quotes: list[Quote]
    rates: Floats


def safe_rates(market: Column, found: Monthly, dates: list[Date], decimal: str | None) -> SafeRates | None:
    """The column of safe rates beside the market's, if there is one and it looks like one."""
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
        if yearly:
            warn(
                f"{market.table.sheet.name}: the column {column.name} is a yearly rate, "
                "so a twelfth of it is used"
            )
        for units in [found.units] if bare and not yearly else options:
            rates = fractions(quotes, units) / (12 * PER_MONTH[found.spacing] if yearly else 1)
            if np.abs(rates).max() < 1 and is_safe_rate(monthly := compounded(market.table, quotes, rates)):
                if monthly.mean() > LARGEST_SAFE_RATE / 12 and not yearly:
                    text = f"the column {column.name} is read as {monthly.mean():.2%} a month"
                    warn(
                        f"{market.table.sheet.name}: {text}; if it is a yearly rate, "
                        "put annual in its heading"
                    )
                return SafeRates(column.name, quotes, rates)
    if column != market:
        text = (
            f"the column {column.name} is not a safe rate for each month (is it a yearly rate?), "
            "so it is left aside"
        )
        warn(f"{market.table.sheet.name}: {text}; give the rate with --risk-free, or in the config")
    return None


def with_safe_rate(column: Column, found: Monthly, safe: SafeRates | None) -> tuple[str, Floats]:
    """An excess return as a plain one, with its label."""
    if safe is not None and len(safe.rates) == len(found.steps):
        return f"{column.name} + {safe.name}", compounded(
            column.table, found.quotes, found.steps + safe.rates
        )
    text = f"the column {column.name} is an excess return, and the file has no safe rate to add to it"
    warn(f"{column.table.sheet.name}: {text}; so that none is taken off again, give --risk-free 0")
    return column.name, found.returns

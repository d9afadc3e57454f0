"""From quotes of any kind and units to monthly simple returns."""

from typing import NamedTuple

import numpy as np

from roboadvise_cli.reading.columns import Column
from roboadvise_cli.reading.hints import Hints
from roboadvise_cli.reading.judging import check_believable, check_units, choose_kind, choose_units
from roboadvise_cli.reading.months import PER_MONTH, Quote, compounded, from_prices, spacing_of, whole_months
from roboadvise_cli.support.arrays import Floats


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
            raise column.table.sheet.error(quote.line, text)
    return "percent"


def fractions(quotes: list[Quote], units: str | None) -> Floats:
    if units is None:
        return np.array([quote.number.value for quote in quotes])
    return np.array(
        [quote.number.value / 100 if units == "percent" else quote.number.fraction for quote in quotes]
    )

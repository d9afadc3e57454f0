"""Infer the kind and the units of a column's numbers.

Where they are unclear, it names the flag.
"""

import math
import re

import numpy as np

from roboadvise_cli.reading.columns import Column
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.reading.headings import WordClass, says_flows, says_yearly, says_yield
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.doubts import Check, doubt
from roboadvise_cli.support.errors import InputError, UnclearTableError, listed

LARGEST_RETURN = 100.0
LARGEST_SAFE_RATE = 0.1  # a year; a monthly rate that comes to more may itself be a yearly one
_WILDEST_MONTH = 0.16  # a standard deviation above this may as well be a calm asset's, in percent
_CASH_LIKE = 0.025  # returns that stay below this may be all alike, as a safe asset's are
_STALE_MONTHS = 4
_STALE_SHARE = 0.005  # of the months. Fewer hardly move an estimate, as when an exchange was closed
_LEAST_SPLIT = math.log(1.4)
_LEAST_JUMP = math.log(1.8)
_JUMP_FACTOR = 6  # times the size of a usual month
_NEIGHBOURS = 6  # months on each side


def choose_kind(column: Column, values: Floats, has_percent_signs: bool) -> str:
    """Return whether the column holds prices, returns or log-returns. `values` are in date order."""
    said = column.meaning
    named_price = said.quote_rank is not None
    named_return = said.has(WordClass.RETURN) and not said.has(WordClass.LEVEL | WordClass.CLOSE)
    if said.has(WordClass.CUMULATIVE) and not named_price:
        raise _cumulative(column, "is cumulative, by its heading")
    if said.has(WordClass.LOG) and not said.has(WordClass.RETURN) and values.min() > 0:
        raise column.error(
            f"the column {column.name} seems to hold logarithms of prices; give the prices, or --kind",
            UnclearTableError,
        )
    if (
        says_yield(column.name)
        and not (named_price or named_return or said.has(WordClass.SAFE))
        and _could_be_yields(values)
    ):
        raise column.error(
            f"the column {column.name} may hold yields, which are neither prices nor monthly returns; give "
            "--kind returns or --kind prices, and first divide any yearly yields by 12",
            UnclearTableError,
        )
    if has_percent_signs or (said.has(WordClass.SAFE) and not said.unknown and np.abs(values).max() < 2):
        is_return = True
    elif named_price or named_return:
        is_return = named_return and bool((values <= 0).any())
    else:
        is_return = bool((values < 0).mean() >= 0.1)
    if is_return:
        return "log-returns" if said.has(WordClass.LOG) else "returns"
    if named_price or not (named_return or said.has(WordClass.PERCENT) or _too_small_or_jumpy(values)):
        return "prices"
    raise _unclear_kind(column)


def choose_units(column: Column, values: Floats, per_month: float) -> str:
    """Return whether returns that were written without a percent sign are in percent or fractions."""
    said, own = column.meaning, _units_by_size(values, per_month)
    large = _are_large(values, per_month)
    # A table of factors, or of like columns, has one unit, which its liveliest columns show best.
    factors = any(one.meaning.has(WordClass.EXCESS) for one in (column, *column.neighbours))
    alike = [
        one.sample
        for one in column.neighbours
        if (factors or said.has(WordClass.SAFE) or one.meaning.sense == said.sense)
        and (one.sample < 0).sum() > len(one.sample) / 10
    ]
    votes = [_units_by_size(sample, per_month) for sample in alike]
    theirs = "percent" if votes.count("percent") > votes.count("fraction") else None
    if said.has(WordClass.PERCENT):  # which is no proof: it may stand over fractions
        found = "percent" if large or theirs else None
    elif said.has(WordClass.FRACTION):
        found = "fraction"
    elif theirs and own == "fraction":
        found = theirs if factors or said.has(WordClass.SAFE) else None
    else:
        found = own or theirs or ("percent" if large and factors else None)
    if found is None:
        if values.min() < 0:  # else it may be a safe rate, which stays put too
            _check_not_a_level(column, values)
        raise _unclear_units(column, values[0])
    return found


def is_safe_rate(monthly: Floats) -> bool:
    return bool(monthly.min() >= -0.002 and monthly.max() <= _CASH_LIKE and monthly.mean() <= _CASH_LIKE / 2)


def check_believable(column: Column, kind: str, returns: Floats, values: Floats) -> None:
    """Refuse the column if its `values` are far more likely to be of another kind, whatever the
    heading said.
    """
    if len(returns) < 12:
        return
    if kind == "prices":
        # Prices stay near the one before. Returns, and growth factors such as 1.02, do not.
        ranks = np.abs(values).argsort(kind="stable").argsort().astype(float)
        if len(values) >= 24 and _jumpiness(ranks) > 1.4 and np.median(np.abs(returns)) > 0.005:
            raise _unclear_kind(column)
    elif np.abs(returns).max() > _CASH_LIKE:
        _check_not_a_level(column, values)


def _check_not_a_level(column: Column, values: Floats) -> None:
    if _jumpiness(values) < min(0.8, 2 - 7 / math.sqrt(len(values))):
        raise _cumulative(column, "stays near its last value, as prices and cumulative returns do")


def check_units(column: Column, returns: Floats, example: float) -> None:
    """Refuse returns that are too large and too steady for fractions."""
    if len(returns) >= 6 and returns.mean() > max(_CASH_LIKE, returns.std()):
        raise _unclear_units(column, example)


def check_returns(column: Column, kind: str, first: int, returns: Floats) -> None:
    """Doubt a month that looks like a share split or a slip, and prices that stand still."""
    where = f"{column.table.sheet.name}, column {column.name}"
    growth = np.abs(np.log(np.maximum(1 + returns, 1e-12)))
    may_be_split = (returns < 0) & (kind == "prices")
    for month in np.flatnonzero(growth > np.where(may_be_split, _LEAST_SPLIT, _LEAST_JUMP)).tolist():
        text = f"{where}: the return of {month_text(first + month)} is {returns[month]:+,.1%}"
        if returns[month] > LARGEST_RETURN:
            raise UnclearTableError(
                f"{text}, past the limit of {LARGEST_RETURN:,.0%}; check the values around it, and --decimal"
            )
        # Real crashes and rallies come in wild times.
        around = np.r_[growth[max(month - _NEIGHBOURS, 0) : month], growth[month + 1 :][:_NEIGHBOURS]]
        if growth[month] > _JUMP_FACTOR * max(np.median(growth), np.median(around)):
            remedy = "use adjusted prices, or keep to one side of it with --since or --until"
            doubt(Check.JUMPS, f"{text}, which is likely a share split or a typing error; {remedy}")
    moves = np.flatnonzero(np.r_[True, returns != 0, True])
    longest = int(np.diff(moves).argmax())
    start = moves[longest]
    months = moves[longest + 1] - 1 - start
    if months >= max(_STALE_MONTHS, _STALE_SHARE * len(returns)) and np.abs(returns).max() > _CASH_LIKE:
        span = f"after {month_text(first + start - 1)}, for {months} months"
        doubt(Check.GAPS, f"{where}: the price never changes {span}; leave that out with --since or --until")


def check_labels(column: Column, kind: str) -> None:
    """Doubt returns that a title or a heading says are not plain monthly ones."""
    where, said = f"{column.table.sheet.name}, column {column.name}", column.meaning
    flows = [one.name for one in column.neighbours if says_flows(one.name) and one.sample.any()]
    if flows and kind == "prices" and not re.search("(?i)price|share|unit|adj", column.name):
        doubt(
            Check.FLOWS,
            f"{where}: money paid in or out, "
            f"as in the column {listed(flows)}, would be read as gain or loss; "
            "give the price of a unit, or returns without those sums",
        )
    if kind in ("prices", "cumulative") or said.has(WordClass.SAFE):
        return
    if re.search(r"(?i)excess(?![a-z])|excess ?ret", column.table.caption) and not said.has(WordClass.EXCESS):
        remedy = "if they are, put excess in the column's heading, and the safe rate is added"
        doubt(Check.UNITS, f"{where}: the title speaks of excess returns, but the heading does not; {remedy}")
    if says_yearly(column.name):
        doubt(
            Check.UNITS,
            f"{where}: the heading says yearly, "
            "but each return would be read as that of its own period; give those",
        )


def _units_by_size(values: Floats, per_month: float) -> str | None:
    if np.median(np.abs(values)) > 0.1 and values.min() <= -1:
        return "percent"  # as a fraction it would lose more than everything
    calm = np.abs(values).max() < 1 and math.sqrt((values**2).mean() * per_month) < _WILDEST_MONTH
    return "fraction" if calm else None


def _are_large(values: Floats, per_month: float) -> bool:
    return bool(np.abs(values).max() >= 0.5 or np.median(np.abs(values)) * math.sqrt(per_month) > 0.1)


def _jumpiness(values: Floats) -> float:
    """Return von Neumann's ratio, which is near 2 for independent values and near 0 for a level
    that wanders.
    """
    return float((np.diff(values) ** 2).mean() / values.var()) if values.std() > 1e-12 else 1.0


def _too_small_or_jumpy(values: Floats) -> bool:
    """Return whether positive values with no telling heading may as well be the returns of a safe asset."""
    if len(values) < 3 or values.min() <= 0:
        return bool(len(values) >= 3 and values.min() >= 0 and values.max() < 2)
    steps = np.diff(np.log(values))
    return bool(
        np.median(np.abs(steps)) > 0.3
        or (values.max() < 1 and steps.std() > 0.1)
        or values.max() < _CASH_LIKE
    )


def _could_be_yields(values: Floats) -> bool:
    """Return whether the values could be yields.

    A bill's own price or index is larger, or never falls; its returns come with a word for them.
    """
    return bool(values.min() > -1 and values.max() < 25 and (np.diff(values) < 0).any())


def _unclear_kind(column: Column) -> InputError:
    text = f"cannot tell if the column {column.name} holds prices or returns"
    return column.error(f"{text}; give --kind prices or --kind returns", UnclearTableError)


def _unclear_units(column: Column, example: float) -> InputError:
    text = f"cannot tell if returns such as {example:g} in the column {column.name} are percent or fractions"
    return column.error(f"{text}; give --units percent or --units fraction", UnclearTableError)


def _cumulative(column: Column, why: str) -> InputError:
    remedy = (
        "give --kind cumulative for the gain since the start, --kind prices for a level, or --kind returns"
    )
    return column.error(f"the column {column.name} {why}; {remedy}", UnclearTableError)

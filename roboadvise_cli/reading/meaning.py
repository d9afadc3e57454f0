"""Which column of a table is the market, and what its numbers are. Where that is unclear, ask for a flag."""

import math
import re

import numpy as np

from roboadvise_cli.reading.cells import cell, plain
from roboadvise_cli.reading.dated_table import DatedTable
from roboadvise_cli.reading.numbers import Number, decimal_mark, is_number, read_number
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import InputError, listed, quoted, suggest

_CLOSE = (
    "close|closing|schluss|schlusskurs|zuletzt|dernier|cloture|ultimo|cierre|chiusura|fechamento|slot|"
    "slotkoers|laatste|stangningskurs|zamkniecie|ostatnio|simdi|kapanıs|終値|收盘|收盘价|收市|종가"
)
_PRICE = "price|prices|kurs|cours|precio|prezzo|preco|цена|nav"
_ADJUSTED = "adj|adjusted|ajustado|ajuste|bereinigt"
_OTHER_QUOTES = re.compile(r"\b(open|opening|high|low|bid|ask|prev|previous|real|volume|vol|change|trade)\b")
# In order of preference.
_QUOTES = [
    re.compile(rf"(?=.*\b({_ADJUSTED})\b).*\b({_CLOSE}|{_PRICE})\b.*|(.* )?adjusted|adjclose|調整後終値"),
    re.compile(rf"(.* )?({_CLOSE})( .*)?"),
    re.compile(r"last( price)?"),
    re.compile(rf"({_PRICE})( [a-z]{{3}})?"),
]
_LEVEL = re.compile(rf"\b({_CLOSE}|index|level|value)\b")
_RETURN = re.compile(r"\b(returns?|ret|change|chg|rendite|rendement|retorno|rendimento|performance|mkt rf)\b")
_PERCENT = re.compile(r"%|\b(percent|pct|prozent|per cent)\b", re.IGNORECASE)
_FRACTION = re.compile(r"\b(fraction|decimal)s?\b", re.IGNORECASE)
_WILDEST_MONTH = 0.16  # a standard deviation above this may as well be a calm asset's, in percent


def named_column(table: DatedTable, name: str) -> int | None:
    return next((column for column in table.numeric_columns if name in map(plain, table.names(column))), None)


def choose_columns(table: DatedTable, wanted: str | None) -> list[int]:
    """The columns whose sum is the market: one, or Fama and French's excess return and safe rate."""
    candidates = [column for column in table.numeric_columns if not _counts_rows(table, column)]
    excess, safe = named_column(table, "mkt rf"), named_column(table, "rf")
    if wanted is not None:
        candidates = _matching(table, wanted)
    elif excess is not None and safe is not None:
        return [excess, safe]
    if len(candidates) > 1:
        for pattern in _QUOTES:
            if preferred := [column for column in candidates if _is_quote(table, column, pattern)]:
                candidates = preferred
                break
    if wanted is None:
        candidates = [c for c in candidates if plain(table.name(c)) not in ("volume", "vol")]
    if len(candidates) == 1:
        return candidates
    if not candidates:
        raise InputError(f"{table.sheet.name}: found no column of prices or returns beside the dates")
    names = listed(map(table.name, candidates))
    raise InputError(
        f"{table.sheet.name}: several columns could be the market ({names}); choose one with --column"
    )


def choose_mark(table: DatedTable, columns: list[int]) -> str:
    texts = [cell(cells, column) for _, cells in table.rows for column in columns]
    elsewhere = (cell(cells, column) for _, cells in table.sample for column in table.numeric_columns)
    if mark := decimal_mark(texts[:: max(len(texts) // 5000, 1)]) or decimal_mark(elsewhere):
        return mark
    doubtful = [text for text in texts if read_number(text, ".") != read_number(text, ",")]
    # Where commas part the cells, a point is the decimal mark.
    if not doubtful or (table.sheet.separator == "," and not any("," in text for text in doubtful)):
        return "."
    # If every price is a thousand times larger, the returns are the same.
    if len(doubtful) == sum(map(is_number, texts)) and _is_any_quote(table, columns[0]):
        return "."
    line = next(line for line, cells in table.rows if doubtful[0] in cells)
    text = (
        f"{doubtful[0]} may have a decimal mark or a thousands mark; give --decimal point or --decimal comma"
    )
    raise table.sheet.error(line, text)


def choose_kind(table: DatedTable, column: int, numbers: list[Number]) -> str:
    """`numbers` are in date order."""
    name, values = plain(table.name(column)), np.array([number.value for number in numbers])
    named_return = _RETURN.search(name) and not _LEVEL.search(name)
    returns = "log-returns" if re.search(r"\b(log|ln)\b", name) else "returns"
    if any(number.percent for number in numbers) or name == "rf":
        return returns
    if named_return and (values <= 0).any():
        return returns
    named_price = _is_any_quote(table, column)
    if not named_return and not named_price and (values < 0).mean() >= 0.1:
        return returns
    if named_price or not (named_return or _PERCENT.search(table.name(column)) or _jumps_about(values)):
        return "prices"
    raise InputError(
        f"{table.sheet.name}: cannot tell if the column {table.name(column)} holds prices or returns; "
        "give --kind prices or --kind returns"
    )


def choose_units(table: DatedTable, column: int, values: Floats, per_month: float) -> str:
    """For returns written without a percent sign."""
    sizes = np.abs(values)
    large = sizes.max() >= 0.5 or np.median(sizes) * math.sqrt(per_month) > 0.1
    # Neither is proof: a % heading may stand over fractions, and so may Fama and French's names.
    marked = _PERCENT.search(table.name(column))
    if large and (marked or named_column(table, "mkt rf") is not None):
        return "percent"
    if marked:
        raise _unclear_units(table, column, values)
    if _FRACTION.search(table.name(column)):
        return "fraction"
    if np.median(sizes) > 0.1 and values.min() <= -1:
        return "percent"  # as a fraction it would lose more than everything
    if sizes.max() < 1 and math.sqrt((values**2).mean() * per_month) < _WILDEST_MONTH:
        return "fraction"
    raise _unclear_units(table, column, values)


def _unclear_units(table: DatedTable, column: int, values: Floats) -> InputError:
    return InputError(
        f"{table.sheet.name}: cannot tell if returns such as {values[0]:g} in the column "
        f"{table.name(column)} "
        "are percent or fractions; give --units percent or --units fraction"
    )


def _is_any_quote(table: DatedTable, column: int) -> bool:
    return any(_is_quote(table, column, pattern) for pattern in _QUOTES)


def _is_quote(table: DatedTable, column: int, pattern: re.Pattern[str]) -> bool:
    names = [plain(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)) for name in table.names(column)]
    return any(
        pattern.fullmatch(name) and not _OTHER_QUOTES.search(name) and not _RETURN.search(name)
        for name in names
    )


def _matching(table: DatedTable, wanted: str) -> list[int]:
    columns = [c for c in range(max(len(cells) for _, cells in table.sample)) if c != table.date_column]
    for same in (str.strip, plain):
        if found := [c for c in columns if same(wanted) in map(same, [table.name(c), *table.names(c)])]:
            return found
    if re.fullmatch("[0-9]{1,5}", wanted) and int(wanted) - 1 in columns:
        return [int(wanted) - 1]
    mend = suggest(wanted, map(table.name, table.numeric_columns))
    raise InputError(f"{table.sheet.name}: no column {quoted(wanted)}; {mend}")


def _counts_rows(table: DatedTable, column: int) -> bool:
    """Whether a column is the row number that pandas and R write."""
    texts = [cell(cells, column) for _, cells in table.rows[:50]]
    if column != 0 or not all(re.fullmatch("[0-9]{1,9}", text) for text in texts):
        return False
    return bool((np.abs(np.diff([int(text) for text in texts])) == 1).all())


def _jumps_about(values: Floats) -> bool:
    """Prices stay near the one before. Positive returns, and growth factors such as 1.02, do not."""
    if len(values) < 3 or values.min() <= 0:
        return False
    steps = np.diff(np.log(values))
    forgetful = (
        len(values) >= 24 and steps.var() > 1.5 * np.log(values).var() and 0.8 < np.median(values) < 1.2
    )
    return bool(np.median(np.abs(steps)) > 0.3 or forgetful)

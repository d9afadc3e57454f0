"""Find which column of a file is the market. Where that is unclear, ask for a flag."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roboadvise_cli.reading.cells import cell, plain
from roboadvise_cli.reading.dated_table import DatedTable
from roboadvise_cli.reading.headings import Meaning, WordClass, meaning, words_of
from roboadvise_cli.reading.numbers import decimal_mark, is_number, read_number
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import InputError, UnclearTableError, listed, quoted, suggest

_TICKER = re.compile("[A-Z]{1,4}")


@dataclass(frozen=True)
class Column:
    table: DatedTable
    index: int

    @cached_property
    def name(self) -> str:
        return self.table.name(self.index)

    @cached_property
    def meaning(self) -> Meaning:
        """Return the meaning of its headings together.

        A ticker in a row or a column of tickers is only a name.
        """
        own = [
            cell(cells, self.index)
            for _, cells in self.table.headings
            if not meaning(cell(cells, self.table.date_column)).has(WordClass.SYMBOL)
        ]
        found = meaning(" ".join(own))
        names = [word for name in self.table.names(self.index) if name not in own for word in words_of(name)]
        return Meaning(found.sense, (*names, *found.unknown))

    @cached_property
    def sample(self) -> Floats:
        """Return some of its numbers, as written."""
        texts = [cell(cells, self.index) for _, cells in self.table.sample]
        mark = decimal_mark(texts) or "."
        return np.array([number.value for text in texts if (number := read_number(text, mark))])

    @property
    def neighbours(self) -> list["Column"]:
        return [Column(self.table, index) for index in self.table.numeric_columns if index != self.index]

    def error(self, text: str, kind: type[InputError] = InputError) -> InputError:
        return kind(f"{self.table.sheet.name}: {text}")


def choose_column(tables: list[DatedTable], wanted: str | None) -> Column:
    path = tables[0].sheet.name
    every = [Column(table, index) for table in tables for index in table.numeric_columns]
    if wanted is not None:
        candidates = _matching(tables, every, wanted)
    else:
        candidates = [
            one for one in every if not one.meaning.has(WordClass.NO_ASSET) and not _counts_rows(one)
        ]
        candidates = _fama_french(candidates) or candidates
    if len(candidates) > 1:
        candidates = _preferred(candidates)
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise InputError(f"{path}: found no column of prices or returns beside the dates")
    by_symbol = len(tables) > 1 and wanted is None
    names = dict.fromkeys((by_symbol and one.table.symbol) or one.name for one in candidates)
    raise InputError(
        f"{path}: several columns could be the market ({listed(names)}); choose one with --column"
    )


def safe_column(market: Column) -> Column | None:
    """Return the column beside it that claims to be the safe rate."""
    return next((one for one in (market, *market.neighbours) if one.meaning.has(WordClass.SAFE)), None)


def choose_mark(column: Column) -> str:
    table = column.table
    texts = [cell(cells, column.index) for _, cells in table.rows]
    elsewhere = (cell(cells, index) for _, cells in table.sample for index in table.numeric_columns)
    if mark := decimal_mark(texts[:: max(len(texts) // 5000, 1)]) or decimal_mark(elsewhere):
        return mark
    doubtful = [text for text in texts if read_number(text, ".") != read_number(text, ",")]
    # Where commas part the cells, a point is the decimal mark.
    if not doubtful or (table.sheet.separator == "," and not any("," in text for text in doubtful)):
        return "."
    # If every price is a thousand times larger, the returns are the same.
    if len(doubtful) == sum(map(is_number, texts)) and column.meaning.quote_rank is not None:
        return "."
    line = next(line for line, cells in table.rows if doubtful[0] in cells)
    text = "may have a decimal mark or a thousands mark; give --decimal point or --decimal comma"
    raise table.sheet.error(line, f"{doubtful[0]} {text}", UnclearTableError)


def _fama_french(candidates: list[Column]) -> list[Column]:
    return [
        one
        for one in candidates
        if WordClass.MARKET | WordClass.EXCESS in one.meaning.sense and safe_column(one)
    ]


def _preferred(candidates: list[Column]) -> list[Column]:
    """Return the best price among one asset's columns, or else the column that is no id or rate."""
    varying = [one for one in candidates if len(set(one.sample)) != 1] or candidates
    tickers = [one for one in varying if _TICKER.fullmatch(one.name)]
    # Among tickers, NAV and RF are tickers too.
    if len(tickers) == len(varying) and 2 * sum(not one.meaning.sense for one in tickers) > len(tickers):
        return varying
    if quotes := [one for one in varying if one.meaning.quote_rank is not None]:
        best = min(one.meaning.quote_rank or 0 for one in quotes)
        first = [one for one in quotes if one.meaning.quote_rank == best]
        bare = [one for one in first if not one.meaning.unknown]
        # Close beats yday_close, but not Close.1, as pandas heads a second asset's.
        if len(bare) == 1 and not any(word.isdigit() for one in first for word in one.meaning.unknown):
            return bare
        if len({one.meaning.unknown for one in quotes if one.meaning.unknown}) > 1 and not _one_asset(quotes):
            return quotes
        return first
    return [one for one in varying if not one.meaning.has(WordClass.SAFE)] or varying


def _one_asset(quotes: list[Column]) -> bool:
    """Return whether these prices belong to one asset.

    Prices with different words in their headings belong to one asset if they are named or end alike.
    """
    names = [set(one.meaning.unknown) for one in quotes if one.meaning.unknown]
    ends = np.array([one.sample[[0, -1]] for one in quotes if len(one.sample)])
    return bool(set.intersection(*names) or (np.ptp(ends, axis=0) <= 0.02 * np.abs(ends).max(axis=0)).any())


def _matching(tables: list[DatedTable], every: list[Column], wanted: str) -> list[Column]:
    """Return the columns that match by a whole heading, by number, or by some of a heading's words."""
    filled = [
        Column(table, index)
        for table in tables
        for index in range(max(len(cells) for _, cells in table.sample))
        if index != table.date_column and any(cell(cells, index) for _, cells in table.sample)
    ]
    for columns in (every, filled):
        for same in (str.strip, plain):
            if found := [
                one for one in columns if same(wanted) in map(same, [one.name, *one.table.names(one.index)])
            ]:
                return found
    words = set(words_of(wanted))
    found = [one for one in filled if wanted == str(one.index + 1)]
    # Leaving out only words such as Close, since those others may name another asset.
    found = found or [
        one for one in every if words and set(one.meaning.unknown) <= words <= set(words_of(one.name))
    ]
    if not found:
        remedy = suggest(wanted, dict.fromkeys(one.table.symbol or one.name for one in every))
        raise InputError(f"{tables[0].sheet.name}: no column {quoted(wanted)}; {remedy}")
    return found


def _counts_rows(column: Column) -> bool:
    """Return whether a column is the row number that pandas and R write."""
    texts = [cell(cells, 0) for _, cells in column.table.rows[:50]]
    if column.index != 0 or not all(re.fullmatch("[0-9]{1,9}", text) for text in texts):
        return False
    steps = np.abs(np.diff([int(text) for text in texts]))
    return bool((steps == 1).all() or (column.table.symbol and (steps > 0).all()))

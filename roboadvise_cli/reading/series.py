"""Turn a file of prices or returns into monthly simple returns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from roboadvise_cli.reading.columns import Column, choose_column, choose_mark, safe_column
from roboadvise_cli.reading.conversion import safe_rates, to_monthly, with_safe_rate
from roboadvise_cli.reading.dates import month_text
from roboadvise_cli.reading.headings import WordClass
from roboadvise_cli.reading.hints import Hints
from roboadvise_cli.reading.infer_units import check_labels, check_returns
from roboadvise_cli.reading.layouts import looks_dated, tables_in
from roboadvise_cli.reading.months import Date, compounded, dates_of, quotes_of
from roboadvise_cli.reading.numbers import MARKS
from roboadvise_cli.reading.sheets import TableSource, read_sheet
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.doubts import collecting_mends, mended
from roboadvise_cli.support.errors import InputError, note


@dataclass(frozen=True)
class Series:
    name: str
    first_month: int
    returns: Floats  # fractions, one for every month from the first
    risk_free: Floats | None
    description: str  # one line on how the file was read
    asset: str = ""
    unusable_rate: str | None = None  # the heading of a column that claims to be the safe rate, and is not

    @property
    def last_month(self) -> int:
        return self.first_month + len(self.returns) - 1


class History(NamedTuple):
    lead: Series  # the first asset
    assets: list[str]
    returns: Floats  # (months, assets)


def read_series(source: TableSource, hints: Hints, usual_rate: float = 0.0) -> Series:
    return read_several(source, hints, [hints.column], usual_rate)[0]


def read_several(
    source: TableSource, hints: Hints, names: Sequence[str | None], usual_rate: float = 0.0
) -> list[Series]:
    """Return the named columns, each over the months that it has. None stands for the market's.

    `usual_rate` is added to an excess return, where the file has no safe rate of its own.
    """
    since, until = hints.span
    if since > until:
        raise InputError("--since is after --until; swap them")
    tables = tables_in(read_sheet(source, looks_dated, hints.encoding, hints.sheet))
    columns = [choose_column(tables, name) for name in names]
    for index, column in enumerate(columns):
        if column in columns[:index]:
            raise column.error(f"the column {column.name} is asked for twice")
    return [
        replace(
            _described(column, hints, usual_rate),
            asset=name if name and not name.isdigit() else column.table.symbol or column.name,
        )
        for name, column in zip(names, columns, strict=True)
    ]


def read_history(
    source: TableSource, hints: Hints, names: Sequence[str | None], usual_rate: float
) -> History:
    """Return the named columns over the months that all of them have."""
    each = read_several(source, hints, names, usual_rate)
    late = max(each, key=lambda one: one.first_month)
    early = min(each, key=lambda one: one.last_month)
    first, stop = late.first_month, early.last_month + 1
    cuts = []
    if any(one.first_month < first for one in each):
        cuts.append(f"{late.asset} starts last, in {month_text(first)}")
    if any(one.last_month >= stop for one in each):
        cuts.append(f"{early.asset} ends first, in {month_text(stop - 1)}")
    if stop - first < 2:
        raise InputError(f"{late.name}: the columns have under two months in common: {' and '.join(cuts)}")
    lead = each[0]
    spans = [slice(first - one.first_month, stop - one.first_month) for one in each]
    returns = np.column_stack([one.returns[span] for one, span in zip(each, spans, strict=True)])
    safe = None if lead.risk_free is None else lead.risk_free[spans[0]]
    description = "\n".join(one.description for one in each)
    if cuts:
        description += f"\nAs {' and '.join(cuts)}, the sample has {stop - first:,} months."
    cut_lead = replace(
        lead, first_month=first, returns=returns[:, 0].copy(), risk_free=safe, description=description
    )
    return History(cut_lead, [one.asset for one in each], returns)


def returns_before(source: TableSource, series: Series, hints: Hints, usual_rate: float) -> Floats:
    """Return the file's returns before `--since`. None of them if that part of the file cannot be read."""
    if hints.since is None:
        return np.empty(0)
    try:
        whole = read_series(source, replace(hints, since=None), usual_rate)
    except InputError as error:
        note(f"the months before --since do not inform the first states, as they cannot be read: {error}")
        return np.empty(0)
    return whole.returns[: series.first_month - whole.first_month]


def _described(column: Column, hints: Hints, usual_rate: float) -> Series:
    with collecting_mends() as mends:
        series = _read_column(column, hints, usual_rate)
    return replace(series, description=" ".join([series.description, *mends]))


def _read_column(column: Column, hints: Hints, usual_rate: float) -> Series:
    table, (since, until) = column.table, hints.span
    dates, notes = dates_of(table, hints.date_order)
    mark = MARKS[hints.decimal] if hints.decimal else choose_mark(column)
    # The month before the first is kept for now: its last price is where the first return starts.
    rows = [index for index, date in enumerate(dates) if since - 1 <= date.month <= until]
    quotes = quotes_of(column, dates, rows, mark)
    if len(quotes) < 2:
        held = f"{month_text(min(dates).month)} to {month_text(max(dates).month)}"
        raise column.error(f"too few values in {column.name} to give returns; the dates run from {held}")
    found = to_monthly(column, quotes, hints, from_the_start=min(dates).month >= since)
    safe = safe_rates(column, found, dates, hints.decimal)
    label = column.name
    returns = found.returns
    if column.meaning.has(WordClass.EXCESS) and found.kind != "prices":
        label, returns = with_safe_rate(column, found, safe, usual_rate)
    if len(returns) < 2:
        raise column.error(f"gives {len(returns)} whole month(s) of returns, and at least 2 are needed")
    check_returns(column, found.kind, found.first, returns)
    check_labels(column, found.kind)
    _tell_of_empty_end(column, [dates[row] for row in rows], quotes[-1].date)
    skipped = table.skipped + len(rows) - len(quotes)
    last = found.first + len(returns) - 1
    units = {"percent": " in percent", "fraction": " as fractions", None: ""}[found.units]
    facts = [
        f"column {label}",
        f"{found.spacing} {found.kind.replace('-', ' ')}{units}",
        *notes,
        *(["decimal comma"] if mark == "," else []),
        f"{len(returns):,} monthly returns from {month_text(found.first)} to {month_text(last)}",
        f"{skipped:,} row{'s' * (skipped != 1)} skipped",
        *(["a partial last month dropped"] if found.quotes[-1] != quotes[-1] else []),
    ]
    risk_free = None if safe is None else compounded(table, safe.quotes, safe.rates)
    unusable = (
        claimed.name if safe is None and (claimed := safe_column(column)) and claimed != column else None
    )
    description = f"Read {table.sheet.name}: {', '.join(facts)}."
    return Series(table.sheet.name, found.first, returns, risk_free, description, unusable_rate=unusable)


def _tell_of_empty_end(column: Column, dates: list[Date], last_quoted: Date) -> None:
    """Say if a workbook's column ends in empty rows.

    In an xls, a formula that was never worked out looks just like an empty cell.
    """
    sheet, empty = column.table.sheet, sum(date.month > last_quoted.month for date in dates)
    if sheet.title and sheet.separator is None and empty > 1:
        end = month_text(last_quoted.month)
        mended(
            f"It ends in {end}, as its last {empty:,} rows are empty or hold formulas with no saved value."
        )

"""Turn any layout into plain dated tables: side by side, long, a grid of years, or dates in
several cells.
"""

import itertools
import re
from collections import Counter
from dataclasses import replace

from roboadvise_cli.reading.cells import Row, cell, plain
from roboadvise_cli.reading.dated_table import SAMPLE, DatedTable, find_table, has_number
from roboadvise_cli.reading.dates import is_date, month_named, months_of, read_days
from roboadvise_cli.reading.headings import WordClass, meaning
from roboadvise_cli.reading.numbers import is_number
from roboadvise_cli.reading.sheets import Sheet
from roboadvise_cli.support.errors import InputError

_YEAR = re.compile(r"(1[6-9]|2[01])[0-9]{2}")
_QUARTER = re.compile(r"(?i)[0-9]{4} ?[-/:]? ?Q[1-4]|Q[1-4] ?[-/]? ?[0-9]{2,4}|[1-4]Q ?[0-9]{2,4}")
_MOST_DATE_WORDS = 4
_LEAST_ACROSS = 3


def looks_dated(cells: list[str]) -> bool:
    """Return whether a row has a date and, beside it, a number; or heads a table whose dates are in parts."""
    for column, text in enumerate(cells[:12]):
        if is_date(text):
            return has_number(cells, column) or _are_dates_across(cells)
    in_words = any(is_date(" ".join(cells[:count])) for count in (2, 3)) and is_number(cells[-1])
    return bool(in_words and not cells[0].isdigit()) or bool(_year_and_month(cells) or _month_columns(cells))


def tables_in(sheet: Sheet) -> list[DatedTable]:
    """Return one table for each column of dates, and for each symbol of a long table."""
    sheet, rows = _with_dates_down(sheet, list(sheet.rows()))
    rows = _from_grid(_with_joined_dates(rows))
    if sheet.separator == " ":
        _join_date_words(rows)
    columns = _date_columns(rows, sheet)
    blocks = [rows] if len(columns) == 1 else _side_by_side(rows, columns)
    tables = [
        find_table(sheet, block, column)
        for block, column in zip(blocks, columns, strict=True)
        if any(is_date(cell(cells, column)) and has_number(cells, column) for _, cells in block)
    ]
    if not tables:
        raise _no_dates(rows[:SAMPLE], sheet.name)
    return [part for table in tables for part in _by_symbol(table)]


def _are_dates_across(cells: list[str]) -> bool:
    dates = [text for text in cells if is_date(text)]
    spelled = not all(map(is_number, dates)) or (len(dates) >= 12 and _in_order(dates))
    return len(set(dates)) >= max(_LEAST_ACROSS, 0.8 * sum(map(bool, cells))) and spelled


def _with_dates_down(sheet: Sheet, rows: list[Row]) -> tuple[Sheet, list[Row]]:
    """Return the sheet and its rows, turned if the dates run across the top."""
    start = next((index for index, (_, cells) in enumerate(rows[:30]) if _are_dates_across(cells)), None)
    if start is None or any(is_date(cells[0]) for _, cells in rows[start + 1 :]):
        return sheet, rows
    table = [cells for _, cells in rows[start:] if cells is rows[start][1] or any(map(is_number, cells))]
    turned = map(list, itertools.zip_longest(*table, fillvalue=""))
    title = " ".join([sheet.title, *(" ".join(cells) for _, cells in rows[:start])])
    sheet = replace(sheet, separator=None, title=title, row_name="column")
    return sheet, [row for row in enumerate(turned, start=1) if any(row[1])]


def _in_order(texts: list[str]) -> bool:
    """Return whether numbers run one way, as dates do and prices do not."""
    days = read_days(texts).max(axis=1)
    rises = int((days.diff().dt.days > 0).sum())
    return not 0.05 < rises / max(len(days) - 1, 1) < 0.95


def too_coarse(name: str, spacing: str) -> InputError:
    return InputError(f"{name}: the data are {spacing}, and monthly or finer ones are needed")


def _date_columns(rows: list[Row], sheet: Sheet) -> list[int]:
    sample = rows[:SAMPLE]
    found: dict[int, list[str]] = {}
    for _, cells in sample:
        for column, text in enumerate(cells):
            if is_date(text) and has_number(cells, column):
                found.setdefault(column, []).append(text)
    if not found:
        raise _no_dates(sample, sheet.name)

    def merit(column: int) -> tuple[bool, bool, bool]:
        # A volume or a price can look like 202001 or 43861.
        spelled = 2 * sum(map(is_number, found[column])) < len(found[column])
        headed = any(meaning(cell(cells, column)).has(WordClass.DATE) for _, cells in sample[:30])
        return spelled, headed, _in_order(found[column])

    most = max(map(len, found.values()))
    main = max((column for column in sorted(found) if 2 * len(found[column]) > most), key=merit)
    columns = [main]
    for column in sorted(found, key=lambda column: abs(column - main)):
        nearest = min(columns, key=lambda other: abs(other - column))
        between = range(min(column, nearest) + 1, max(column, nearest))
        has_values = any(is_number(cell(cells, place)) for place in between for _, cells in sample)
        # Dates of dividends or of expiry repeat, and date nothing but themselves.
        spelled, headed, in_order = merit(column)
        if (
            has_values
            and (spelled or (headed and in_order))
            and len(set(found[column])) > max(2, 0.9 * len(found[column]))
        ):
            columns.append(column)
    return sorted(columns)


def _no_dates(rows: list[Row], name: str) -> InputError:
    labels = [re.split(r"[,;\t|]", cells[0])[0] for _, cells in rows]
    for spacing, pattern in (("quarterly", _QUARTER), ("yearly", _YEAR)):
        if len(set(filter(pattern.fullmatch, labels))) > len(labels) / 2:
            return too_coarse(name, spacing)
    return InputError(f"{name}: found no rows with a date, such as 2020-01-31, and a number beside it")


def _side_by_side(rows: list[Row], columns: list[int]) -> list[list[Row]]:
    """Return each column of dates with its own values.

    Cells keep their places, so columns keep their numbers.
    """
    width = max(len(cells) for _, cells in rows)
    before, after = (
        any(any(map(is_number, cells[side])) for _, cells in rows[:SAMPLE])
        for side in (slice(columns[0]), slice(columns[-1] + 1, None))
    )
    dates_last = before and not after
    edges = [0, *(column + 1 for column in columns[:-1])] if dates_last else [0, *columns[1:]]
    return [
        [(line, [""] * first + cells[first:stop]) for line, cells in rows if any(cells[first:stop])]
        for first, stop in itertools.pairwise([*edges, width])
    ]


def _by_symbol(table: DatedTable) -> list[DatedTable]:
    """Return one table for each symbol, if a column tells apart the rows of one date."""
    dates = [cells[table.date_column] for _, cells in table.rows]
    repeats = len(dates) - len(set(dates))
    columns = [column for column in range(len(table.rows[0][1])) if column != table.date_column]
    # Under a heading such as Fund, the only numbers, or numbers with decimals, are prices and not ids.
    prices = {
        column
        for column in table.numeric_columns
        if len(table.numeric_columns) == 1
        or any(re.search("[.,][0-9]*[1-9]", cell(cells, column)) for _, cells in table.sample)
    }
    named = [one for one in columns if meaning(table.name(one)).has(WordClass.SYMBOL) and one not in prices]
    for column in named + [column for column in columns if repeats and column not in table.numeric_columns]:
        symbols = [cell(cells, column) for _, cells in table.rows]
        if not 1 < len(set(symbols)) <= len(symbols) / 3:
            continue
        left = len(dates) - len(set(zip(symbols, dates, strict=True)))
        if 10 * left < repeats or (column in named and not left and _overlap(symbols, dates)):
            groups: dict[str, list[Row]] = {}
            for symbol, (line, cells) in zip(symbols, table.rows, strict=True):
                groups.setdefault(symbol, []).append((line, [*cells[:column], "", *cells[column + 1 :]]))
            return [replace(table, rows=rows, symbol=symbol) for symbol, rows in groups.items()]
    return [table]


def _overlap(symbols: list[str], dates: list[str]) -> bool:
    """Return whether symbols share months. If not, they are one asset that was renamed."""
    months = set(zip(symbols, months_of(read_days(dates).max(axis=1)).tolist(), strict=True))
    return len(months) > 1.2 * len({month for _, month in months})


def _year_and_month(cells: list[str]) -> list[int] | None:
    """Return the columns of a date that is split under the headings year, month and perhaps day."""
    names = [plain(text) for text in cells[:12]]
    if "year" in names and "month" in names and "date" not in names:
        return [names.index(part) for part in ("year", "month", "day") if part in names]
    return None


def _with_joined_dates(rows: list[Row]) -> list[Row]:
    for start, (_, heading) in enumerate(rows[:30]):
        if parts := _year_and_month(heading):
            for _, cells in rows[start:]:
                joined = " ".join(cell(cells, part) for part in parts).strip()
                cells[:] = [joined, *(text for column, text in enumerate(cells) if column not in parts)]
            break
    return rows


def _join_date_words(rows: list[Row]) -> None:
    """Join the words of a date such as Dec 2018, in a file whose cells are parted by spaces."""
    counts = Counter(
        count
        for _, cells in rows[:SAMPLE]
        for count in range(1, min(_MOST_DATE_WORDS + 1, len(cells)))
        if is_date(" ".join(cells[:count]))
    )
    count = max((count for count in counts if counts[count] > 0.9 * max(counts.values())), default=1)
    for _, cells in rows:
        if is_date(date := " ".join(cells[:count])):
            cells[:count] = [date]


def _month_columns(cells: list[str]) -> list[int] | None:
    """Return the columns of January to December, in the heading of a grid."""
    if len(cells) < 12:
        return None
    months = [month_named(text) for text in cells[:20]]
    return [months.index(month) for month in range(1, 13)] if set(months) >= set(range(1, 13)) else None


def _from_grid(rows: list[Row]) -> list[Row]:
    """Return a grid of years and months as a row for each month."""
    for start, (_, heading) in enumerate(rows[:30]):
        if columns := _month_columns(heading):
            years = itertools.takewhile(lambda row: _YEAR.fullmatch(row[1][0]), rows[start + 1 :])
            return [
                (line, [f"{cells[0]}-{month:02}", cell(cells, column + (columns[0] == 0))])
                for line, cells in years
                for month, column in enumerate(columns, start=1)
            ]
    return rows

"""The date of each row of a table: the order of day and month, and the time zone."""

from functools import lru_cache

from roboadvise_cli.reading.dated_table import DatedTable
from roboadvise_cli.reading.dates import ORDERS, Date, clock_of, readings, warn_of_early_day_numbers
from roboadvise_cli.support.errors import quoted, warn

_EARLIEST_MIDNIGHT = 10 * 60  # in UTC, of the day that begins furthest east


@lru_cache(maxsize=4)
def dates_of(table: DatedTable, order: str | None) -> tuple[list[Date], list[str]]:
    """Each row's date, and what had to be worked out for it."""
    warn_of_early_day_numbers(table.sheet.name, [cells[table.date_column] for _, cells in table.rows])
    dates, worked_out = _in_one_order(table, order)
    notes = [f"dates with the {worked_out}"] if worked_out is not None else []
    clocks = [clock_of(cells[table.date_column]) or 0 for _, cells in table.rows]
    late = [clock >= _EARLIEST_MIDNIGHT and clock % 15 == 0 for clock in clocks]
    if not any(late):
        return dates, notes
    local = [date.next_day if is_late else date for date, is_late in zip(dates, late, strict=True)]
    if _are_local_midnights(dates, local, set(clocks)):
        return local, [*notes, "times in UTC taken as midnight in the market's time zone"]
    if min(clocks) >= 22 * 60:
        text = "its times may be midnight of the next day in the market's time zone"
        warn(f"{table.sheet.name}: {text}, but the dates are taken as written; if so, save local dates")
    return dates, notes


def _are_local_midnights(written: list[Date], local: list[Date], clocks: set[int]) -> bool:
    """East of Greenwich, a day that is stamped with its start shows in UTC as the evening before."""
    weekends, local_weekends = (sum(date.on_weekend for date in dates) for dates in (written, local))
    month_starts = all(date.day == 1 for date in local) and weekends > 0
    return clocks == {0, 23 * 60} or month_starts or 4 * local_weekends < weekends


def _in_one_order(table: DatedTable, order: str | None) -> tuple[list[Date], str | None]:
    """Each row's date, and the order of day and month if that had to be worked out."""
    options = [readings(cells[table.date_column]) for _, cells in table.rows]
    orders = [order] if order else list(ORDERS)
    for (line, cells), found in zip(table.rows, options, strict=True):
        if not (left := [name for name in orders if name in found]):
            text = f"{quoted(cells[table.date_column])} is not a date with the {ORDERS[orders[-1]]}"
            raise table.sheet.error(
                line, text + ("; check --date-order" if order else ", as those above are; mend it")
            )
        orders = left
    series = {tuple(found[name] for found in options): name for name in orders}
    if len(series) > 1:
        # The wrong order leaves most months of its span empty.
        series = {dates: name for dates, name in series.items() if _coverage(dates) > 0.75}
    if len(series) != 1:
        line, cells = table.rows[0]
        flags = " or ".join(f"--date-order {name}" for name in orders)
        text = (
            f"cannot tell if the day or the month is first in {quoted(cells[table.date_column])}; "
            f"give {flags}"
        )
        raise table.sheet.error(line, text)
    ((dates, name),) = series.items()
    spelled_out = all(len(found) == len(ORDERS) and len(set(found.values())) == 1 for found in options)
    return list(dates), None if spelled_out else ORDERS[name]


def _coverage(dates: tuple[Date, ...]) -> float:
    months = {date.month for date in dates}
    return len(months) / (max(months) - min(months) + 1) if len(months) > 1 else 0.0

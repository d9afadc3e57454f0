"""Read when each row of a log was given: its month, and its place in the order of time."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from roboadvise_cli.reading.body import categorical, texts_of
from roboadvise_cli.reading.clocks import day_and_clock, seconds_of
from roboadvise_cli.reading.dates import ORDERS, is_date, months_of, read_days
from roboadvise_cli.reading.numbers import is_missing
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.errors import quoted

_MIXED = "its dates put the day first in some rows and the month in others; write them one way"
# The years from which programs count days, and those that people type when they do not know.
_EPOCHS = (1753, 1800, 1900, 1901, 1904, 1960, 1970, 1980, 2000)


class Times(NamedTuple):
    month: Ints  # -1 where there is none
    instant: Floats  # in seconds


def is_log_date(text: str) -> bool:
    return is_date(_with_month(text))


def read_date(text: str) -> float | str:
    """Return 0 for a date or a blank, and else the fault. `times_of` settles what the dates mean."""
    return 0 if is_log_date(text) or is_missing(text) else f"{quoted(text)} is not a date"


def wave_date(heading: str) -> str:
    """Return the date in a heading such as risk_2019 or risk 2019-06. Empty if it has none."""
    date = re.search(
        r"(?<![0-9])((?:19|20)[0-9]{2})(?:[-_./ m]?(0[1-9]|1[0-2])(?:[-_./]?[0-3][0-9])?)?(?![0-9])",
        heading.lower(),
    )
    return f"{date[1]}-{date[2] or '01'}" if date else ""


def days_and_seconds(column: pd.Categorical, name: str) -> tuple[pd.Categorical, Floats]:
    """Return each row's day, and its seconds since that day began in UTC.

    A million times of day then leave only a few days to be read.
    """
    parts = list(map(day_and_clock, texts_of(column)))
    days = np.array([day for day, _ in parts], object)
    seconds = seconds_of([clock for _, clock in parts], name)
    days[np.isnan(seconds)] += " at no known time"  # which is then named as no date
    return categorical(days)[column.codes], np.nan_to_num(seconds)[column.codes]


def times_of(texts: list[str], order: str | None) -> tuple[list[Times], str | None]:
    """Return when the days begin, under each order of day and month that fits them all.

    Unless just one does, also return the ambiguity in words.
    """
    days = read_days(list(map(_with_month, texts)))
    dated = days.notna().any(axis=1)
    orders = [name for name in ([order] if order else ORDERS) if days[name][dated].notna().all()]
    if not orders:
        return [], f"not every date has the {ORDERS[order]}; check --date-order" if order else _MIXED
    distinct = {days[name].to_numpy().tobytes(): days[name] for name in orders}
    epoch = pd.Timestamp("1970-01-01").as_unit("s")
    times = [
        Times(months_of(column), (column - epoch).dt.total_seconds().fillna(-1e11).to_numpy())
        for column in distinct.values()
    ]
    flags = " or ".join(f"--date-order {name}" for name in orders)
    ambiguity = f"cannot tell if the day or the month is first in its dates; give {flags}"
    return times, ambiguity if len(times) > 1 else None


def placeholders(texts: list[str]) -> dict[str, str]:
    """Return a fault for each date, such as 1970-01-01 or 1899-12-30, that lies long before all others."""
    days = read_days(list(map(_with_month, texts))).max(axis=1).dropna()
    epochs = [pd.Timestamp(year, 1, 1) - pd.Timedelta(days=back) for year in _EPOCHS for back in range(3)]
    others = months_of(days[~days.isin(epochs)])
    if not len(others):
        return {}
    bound = others.min() - min(max(60, np.ptp(others)), 120)
    fault = "lies years before all others, so it is likely a placeholder for a date that is not known"
    return {texts[place]: f"the date {texts[place]} {fault}" for place in days.index[months_of(days) < bound]}


def _with_month(text: str) -> str:
    """Return a bare year as its January."""
    return f"{text}-01" if re.fullmatch("(19|20)[0-9]{2}", text) else text

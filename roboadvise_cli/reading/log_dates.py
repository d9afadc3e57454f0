"""This module reads when each row of a log was given: its month, and its place in the order of time."""

import datetime
import re
from typing import NamedTuple

import numpy as np

from roboadvise_cli.reading.dates import CLOCK, ORDERS, SECONDS_A_DAY, Date, readings, unix_seconds
from roboadvise_cli.reading.factorised import Factor, factor_of
from roboadvise_cli.reading.numbers import is_missing
from roboadvise_cli.support.arrays import Floats, Ints, factorised
from roboadvise_cli.support.errors import listed, quoted, warn

_MIXED = "its dates put the day first in some rows and the month in others; write them one way"
# The years from which programs count days, and those that people type when they do not know.
_EPOCHS = (1601, 1753, 1800, 1900, 1901, 1904, 1960, 1970, 1980, 2000)
_ZONE = re.compile(r"(?<=[0-9M]) ([A-Z]{2,3}T|UTC)(?= *$| [0-9]{4}$)")
_OFFSETS = {
    "UTC": 0,
    "GMT": 0,
    "WET": 0,
    "BST": 1,
    "CET": 1,
    "CEST": 2,
    "EET": 2,
    "EEST": 3,
    "HKT": 8,
    "SGT": 8,
    "JST": 9,
}
_OFFSETS |= {
    "EDT": -4,
    "EST": -5,
    "CDT": -5,
    "MDT": -6,
    "MST": -7,
    "PDT": -7,
    "PST": -8,
    "AEST": 10,
    "AEDT": 11,
}
_LONGEST = 61  # letters: no date has so many


class Stamps(NamedTuple):
    """Holds a column of dates, parted so that a million times of day leave only a few days to be read."""

    days: Factor
    seconds: Floats  # for each row, since that day began in UTC


class Times(NamedTuple):
    month: Ints  # -1 where there is none
    instant: Floats  # in seconds


def date_readings(text: str) -> dict[str, Date]:
    """Return the dates that the text may mean, as `readings` does.

    A log may also give a bare year, which is read as its January.
    """
    if re.fullmatch("(19|20)[0-9]{2}", text):
        return readings(f"{text}-01")
    try:
        return readings(text) or readings(datetime.datetime.fromisoformat(text).date().isoformat())
    except ValueError:
        return {}


def read_date(text: str) -> float | str:
    """Return 0 for a date or a blank, and else the fault.

    What dates mean is settled by `times_of`, once all have been seen.
    """
    return 0 if date_readings(text) or is_missing(text) else f"{quoted(text)} is not a date"


def wave_date(heading: str) -> str:
    """Return the date in a heading such as risk_2019 or risk 2019-06. Empty if it has none."""
    found = re.search(
        r"(?<![0-9])((?:19|20)[0-9]{2})(?:[-_./ m]?(0[1-9]|1[0-2])(?:[-_./]?[0-3][0-9])?)?(?![0-9])",
        heading.lower(),
    )
    return f"{found[1]}-{found[2] or '01'}" if found else ""


def with_offsets(column: Factor, name: str) -> Factor:
    """Return the dates with each time zone's name as its offset from UTC, where they name several zones."""
    if not any(_ZONE.search(text) for text in column.texts[:: len(column.texts) // 200 + 1]):
        return column
    zones = {found[1] for text in column.texts if (found := _ZONE.search(text))}
    if len(zones) < 2:
        return column
    if unknown := sorted(zones - _OFFSETS.keys()):
        warn(
            f"{name}: the time zones {listed(unknown)} are unknown or ambiguous, so all times are "
            "read as if in one; write offsets such as +05:30"
        )
        return column
    return column._replace(
        texts=[_ZONE.sub(lambda found: f" {_OFFSETS[found[1]]:+03}:00", text) for text in column.texts]
    )


def stamps_of(column: Factor) -> Stamps:
    """Return the column as days and times of day.

    Texts with their digits in the same places are parted together.
    """
    texts, seconds = np.array(column.texts, object), np.zeros(len(column.texts))
    longest = min(max(map(len, column.texts), default=1), _LONGEST) or 1
    letters = texts.astype(f"U{longest}").view(np.uint32).reshape(len(texts), longest)
    is_digit = letters - np.uint32(ord("0")) < 10
    for rows in _alike(np.where(is_digit, np.uint32(0), letters)):
        example = texts[rows[0]].strip()
        digits = letters[rows, texts[rows[0]].index(example) :]
        if len(example) < _LONGEST and (clock := CLOCK.search(example)):
            seconds[rows] = _on_the_clock(clock, digits)
            digits[:, clock.start() : clock.end()] = 0
            for same_day in _alike(digits):
                text = texts[rows[same_day[0]]].strip()
                if date_readings(day := text[: clock.start()] + text[clock.end() :]):
                    texts[rows[same_day]] = day
        elif re.fullmatch("[0-9]{9,13}", example):
            days, seconds[rows] = np.divmod(unix_seconds(_number(digits, 0, len(example))), SECONDS_A_DAY)
            texts[rows] = np.datetime_as_string(days.astype(int).astype("M8[D]"))
        elif re.fullmatch("[0-9]{5}[.,][0-9]+", example):  # a spreadsheet's count of days
            seconds[rows] = SECONDS_A_DAY * _number(digits, 6, len(example)) / 10.0 ** (len(example) - 6)
            texts[rows] = [type(text)(text.strip()[:5]) for text in texts[rows]]
    days = factor_of(texts)
    return Stamps(Factor(days.texts, days.codes[column.codes]), seconds[column.codes])


def times_of(days: list[str], order: str | None) -> tuple[list[Times], str | None]:
    """Return when the days begin, under each order of day and month that fits them all.

    Unless just one does, also return the ambiguity in words.
    """
    options = [date_readings(text) or dict.fromkeys(ORDERS, Date(-1, 0)) for text in days]
    orders = [name for name in ([order] if order else ORDERS) if all(name in found for found in options)]
    if not orders:
        return [], f"not every date has the {ORDERS[order]}; check --date-order" if order else _MIXED
    times = []
    for dates in dict.fromkeys(tuple(found[name] for found in options) for name in orders):
        month, day = np.array(dates).T
        first_day = (month - 12 * 1970).astype("M8[M]").astype("M8[D]").astype(float)
        times.append(Times(month, (first_day + day - 1) * SECONDS_A_DAY))
    flags = " or ".join(f"--date-order {name}" for name in orders)
    ambiguity = f"cannot tell if the day or the month is first in its dates; give {flags}"
    return times, ambiguity if len(times) > 1 else None


def placeholders(days: list[str]) -> dict[int, str]:
    """Return a fault for each date, such as 1970-01-01 or 1899-12-30, that lies long before all others."""
    dates = {place: max(found.values()) for place, text in enumerate(days) if (found := date_readings(text))}
    epochs = {Date(12 * year - (day > 1), day) for year in _EPOCHS for day in (30, 31, 1)}
    others = [date.month for date in dates.values() if date not in epochs] or [0]
    bound = min(others) - min(max(60, max(others) - min(others)), 120)
    fault = "lies years before all others, so it is likely a placeholder for a date that is not known"
    return {place: f"the date {days[place]} {fault}" for place, date in dates.items() if date.month < bound}


def _alike(letters: Ints) -> list[Ints]:
    """Return the rows of each distinct text."""
    weights = np.random.default_rng(0).integers(2**64, size=letters.shape[1], dtype=np.uint64)
    codes, distinct = factorised(np.einsum("tl,l->t", letters, weights))
    order = np.argsort(codes.astype(np.min_scalar_type(len(distinct))), kind="stable")
    return np.split(order, np.cumsum(np.bincount(codes))[:-1]) if len(codes) else []


def _number(letters: Ints, start: int, stop: int) -> Floats:
    places = 10.0 ** np.arange(stop - start)[::-1]
    return np.asarray(np.einsum("tl,l->t", letters[:, start:stop] - ord("0"), places))


def _on_the_clock(clock: re.Match[str], letters: Ints) -> Floats:
    hour, minute, second, part, ahead, more = (
        _number(letters, *clock.span(name)) if clock[name] else 0.0
        for name in ("hour", "minute", "second", "part", "ahead", "more")
    )
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].upper() == "P")
    offset = (60 * ahead + more) * (-1 if clock["sign"] == "-" else 1)
    return np.asarray(60 * (60 * hour + minute - offset) + second + part / 10 ** len(clock["part"] or ""))

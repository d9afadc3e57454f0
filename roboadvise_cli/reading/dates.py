"""Read dates as tables spell them.

Each spelling is reduced to its numbers and a format for each order of day, month and year. `pandas` then
reads all that have one format at a time, so it cannot swap day and month within a column.

A month is a whole number: twelve times the year, plus 0 for January.
"""

import datetime
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from roboadvise_cli.reading.cells import plain
from roboadvise_cli.reading.clocks import day_and_clock
from roboadvise_cli.support.arrays import Ints
from roboadvise_cli.support.doubts import Check, doubt
from roboadvise_cli.support.errors import InputError, quoted

ORDERS = {"ymd": "year first", "dmy": "day first", "mdy": "month first"}
_FILLERS = set(re.findall(r"\S+", "st nd rd th er de del of m г r 年 月 日 년 월 일"))
_LANGUAGES = ("en", "de", "de_AT", "fr", "es", "pt", "it", "nl", "sv", "da", "nb", "pl", "tr", "ru", "id")
_ENGLISH = re.findall(
    r"\S+", "january february march april may june july august september october november december"
)
_WEEKDAY = 0
_DAY_COUNT = "a spreadsheet's days"  # in place of a format
_SPREADSHEET_EPOCH = "1899-12-30"
_YEARS = range(1700, 2201)


class _Spelling(NamedTuple):
    numbers: str  # joined by a bar
    formats: tuple[str | None, ...]  # for each of `ORDERS`; None where that order cannot be meant


def month_text(month: int) -> str:
    return f"{month // 12:04}-{month % 12 + 1:02}"


def parse_month(text: str, flag: str = "month") -> int:
    parts = re.fullmatch(r"([0-9]{4})-(0?[1-9]|1[0-2])", text.strip())
    if not parts:
        raise InputError(f"{flag}: expected a month such as 2020-01, found {quoted(text)}")
    return 12 * int(parts[1]) + int(parts[2]) - 1


def months_of(days: pd.Series) -> Ints:
    """Return the month of each of these timestamps, or -1 where there is none."""
    return np.asarray((12 * days.dt.year + days.dt.month - 1).fillna(-1), np.int64)


def is_date(text: str) -> bool:
    """Return whether the text is a date in some order."""
    return len(text) <= 60 and _is_day(day_and_clock(text)[0])


def read_days(texts: Sequence[str]) -> pd.DataFrame:
    """Return the day that each text means, with a column for each order. It is NaT where there is none."""
    alike: defaultdict[tuple[str | None, ...], dict[int, str]] = defaultdict(dict)
    for row, text in enumerate(texts):
        if spelling := _spelling(day_and_clock(text)[0]):
            alike[spelling.formats][row] = spelling.numbers
    days = np.full((len(texts), len(ORDERS)), np.datetime64("NaT"), "M8[s]")
    for formats, numbers in alike.items():
        for order, form in enumerate(formats):
            if form is not None:
                days[list(numbers), order] = _parsed(pd.Series(list(numbers.values())), form)
    return pd.DataFrame(days, columns=list(ORDERS))


def month_named(word: str) -> int | None:
    return _word(word) or None if word.rstrip(".").isalpha() else None


def check_spreadsheet_dates(name: str, texts: list[str]) -> None:
    """Doubt dates that are each sound, but together show that a spreadsheet has misread them."""
    filled = pd.Series(list(filter(is_date, texts)), dtype=object)
    days = read_days(filled.tolist())
    # Stata and SAS count days from 1960, and a spreadsheet from 1900. The numbers do not say which.
    if len(filled) and filled.str.fullmatch("[0-9]{5}").all() and days["ymd"].max().year < 1970:
        doubt(
            Check.DATES,
            f"{name}: the dates are bare numbers, which as a spreadsheet's days end in "
            f"{days['ymd'].max():%Y-%m}; if they are Stata's or SAS's days since 1960, that is 60 years "
            "early, so export them as 2020-01-31",
        )
    # Expecting the other order, it swaps what it can into date cells, and leaves the rest as text.
    left_as_text = days["dmy"].isna() | days["mdy"].isna()
    in_date_cells = days["ymd"][filled.str.match("[0-9]{4}").astype(bool)].dt.day
    swapped = in_date_cells.nunique() > 1 and in_date_cells.max() <= 12
    if swapped and left_as_text.any() and left_as_text.sum() + len(in_date_cells) == len(filled):
        doubt(
            Check.DATES,
            f"{name}: every date cell has a day of 12 or less, and every date in text, such as "
            f"{filled[left_as_text].iloc[0]}, one above 12. A spreadsheet has probably swapped day and month "
            "in the first; export the dates as 2020-01-31",
        )


def _parsed(numbers: pd.Series, form: str) -> pd.Series:
    if form == _DAY_COUNT:
        return pd.to_datetime(numbers.astype(int), unit="D", origin=_SPREADSHEET_EPOCH)
    days = pd.to_datetime(numbers, format=form, errors="coerce")
    if "%y" not in form:
        return days
    # A year of two digits is the latest such that is not in the future.
    return days.where(days.dt.year <= datetime.date.today().year, days - pd.DateOffset(years=100))


@lru_cache(maxsize=50_000)
def _is_day(text: str) -> bool:
    spelling = _spelling(text)
    for form in set(spelling.formats) - {None} if spelling else ():
        assert spelling and form
        with suppress(ValueError):
            return form == _DAY_COUNT or bool(datetime.datetime.strptime(spelling.numbers, form))
    return False


@lru_cache(maxsize=50_000)
def _spelling(text: str) -> _Spelling | None:
    if re.fullmatch("[0-9]{5}", text):
        return _Spelling(text, (_DAY_COUNT,) * len(ORDERS))
    if compact := re.fullmatch(r"([0-9]{4})([0-9]{2})([0-9]{2})?(?:[.,][0-9]*)?", text):
        return _in_order(list(filter(None, compact.groups())), "ymd")
    if re.fullmatch(r"[0-9]{4}\.1", text):
        text += "0"  # October, in a column of numbers such as 1871.09
    if len(text) > 60 or not re.fullmatch(r"\w[\w .,/'-]*", text):
        return None
    parts = [part for part in re.findall(r"[0-9]+|[^\W0-9_]+", text) if part.lower() not in _FILLERS]
    numbers = [part for part in parts if part.isdigit()]
    words = [_word(part) for part in parts if not part.isdigit()]
    if len(words) > 2 or None in words:
        return None
    starts_with_year = bool(numbers) and len(numbers[0]) == 4
    # Of two words the first is a weekday, although Spanish "mar" is also a month.
    if words and words[-1] != _WEEKDAY and 1 <= len(numbers) <= 2:
        year, *day = numbers if starts_with_year else numbers[::-1]
        return _in_order([year, str(words[-1]), *day], "ymd")
    if len(numbers) == 3 and words in ([], [_WEEKDAY]):
        return _in_order(numbers, "ymd" if starts_with_year else None)
    if len(numbers) == 2 and not words and "," not in text and 4 in map(len, numbers):
        return _in_order(numbers, "ym" if starts_with_year else "my")
    return None


def _in_order(numbers: list[str], known: str | None) -> _Spelling:
    """Return the spelling of these numbers. If their order is `known`, it holds whatever the column's is."""

    def format_in(order: str) -> str | None:
        year = numbers[order.index("y")]
        if len(year) != 2 and not (len(year) == 4 and int(year) in _YEARS):
            return None
        codes = {"y": "%y" if len(year) == 2 else "%Y", "m": "%m", "d": "%d"}
        return "|".join(codes[part] for part in order[: len(numbers)])

    return _Spelling("|".join(numbers), tuple(format_in(known or order) for order in ORDERS))


def _word(word: str) -> int | None:
    """Return a month's number, `_WEEKDAY` for a weekday, and None for any other word."""
    word = plain(word)
    english = [number for number, name in enumerate(_ENGLISH, start=1) if word in (name, name[:3], name[:4])]
    return english[0] if english else _calendar_words().get(word)


@cache
def _calendar_words() -> dict[str, int]:
    from babel.dates import get_day_names, get_month_names

    words: dict[str, int] = {"mrz": 3, "maerz": 3}  # as German spreadsheets write March
    for names, is_month in ((get_month_names, True), (get_day_names, False)):
        for language in _LANGUAGES:
            for width in ("wide", "abbreviated"):
                for context in ("format", "stand-alone"):
                    for number, name in names(width, context, language).items():
                        words.setdefault(plain(name), number if is_month else _WEEKDAY)
    return words

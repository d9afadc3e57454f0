"""This module reads dates as tables spell them.

A month is a whole number: twelve times the year, plus 0 for January.
"""

import calendar
import datetime
import re
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.reading.cells import Typed1904, plain
from roboadvise_cli.reading.numbers import ascii_digits
from roboadvise_cli.support.errors import InputError, quoted, warn

ORDERS = {"ymd": "year first", "dmy": "day first", "mdy": "month first"}

CLOCK = re.compile(
    r"(?:T|,? +(?:at )?|(?<=[0-9]{4}):(?=[0-9]{2}:[0-9]{2}:))"
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2}))?(?:[.,](?P<part>[0-9]*))?[0-9.,]*"
    r" ?(?:(?P<half>[AP])\.?M\.?)? ?(?P<zone>[A-Z]{1,4})? ?"
    r"(?:(?P<sign>[+-])(?P<ahead>[0-9]{1,2}):?(?P<more>[0-9]{2})?)?(?=$| [0-9]{4}$)",
    re.IGNORECASE,
)
_FILLERS = set(re.findall(r"\S+", "st nd rd th er de del of m г r 年 月 日 년 월 일"))
_LANGUAGES = ("en", "de", "de_AT", "fr", "es", "pt", "it", "nl", "sv", "da", "nb", "pl", "tr", "ru", "id")
_ENGLISH = re.findall(
    r"\S+", "january february march april may june july august september october november december"
)
SECONDS_A_DAY = 86400
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)
_DAYS_TO_1904, _DAYS_TO_1970 = 1462, 25569
_SPSS_SECONDS = range(12 * 10**9, 15 * 10**9)  # from 1582, these give 1963 to 2058
_SPSS_TO_UNIX = 12_219_379_200


class Date(NamedTuple):
    month: int
    day: int  # 0 where only the month is given

    @property
    def days_left(self) -> int:
        year, month = divmod(self.month, 12)
        return calendar.monthrange(year, month + 1)[1] - self.day

    @property
    def next_day(self) -> "Date":
        return Date(self.month, self.day + 1) if self.days_left else Date(self.month + 1, 1)

    @property
    def on_weekend(self) -> bool:
        return calendar.weekday(self.month // 12, self.month % 12 + 1, self.day or 1) > 4


def month_text(month: int) -> str:
    return f"{month // 12:04}-{month % 12 + 1:02}"


def parse_month(text: str, flag: str = "month") -> int:
    found = re.fullmatch(r"([0-9]{4})-(0?[1-9]|1[0-2])", text.strip())
    if not found:
        raise InputError(f"{flag}: expected a month such as 2020-01, found {quoted(text)}")
    return 12 * int(found[1]) + int(found[2]) - 1


def readings(text: str) -> dict[str, Date]:
    """Return what the text means under each order of day, month and year. Empty if it is no date."""
    if len(text) > 60:
        return {}
    if isinstance(text, Typed1904) and re.fullmatch(r"[0-9]{5}(\.[0-9]*)?", text):
        text = str(float(text) + _DAYS_TO_1904)
    text = ascii_digits(text).removeprefix("'")
    return _readings(CLOCK.sub("", text) if ":" in text else text)


def clock_of(text: str) -> int | None:
    """Return the minutes since midnight, if the text has a time that is not marked as local."""
    if re.fullmatch("[0-9]{9,13}", text):
        return int(unix_seconds(int(text))) % SECONDS_A_DAY // 60
    found = re.search(r"[T ]([0-9]{2}):([0-9]{2})[0-9:.]* ?(?:Z|UTC|GMT)?(?:\+00:?(?:00)?)?$", text.upper())
    return 60 * int(found[1]) + int(found[2]) if found else None


def warn_of_spreadsheet_dates(name: str, texts: list[str]) -> None:
    """Warn of dates that are each sound, but together show that a spreadsheet has misread them."""
    filled = list(filter(None, texts))
    # Stata and SAS count days from 1960, and a spreadsheet from 1900. The numbers do not say which.
    if filled and all(re.fullmatch("[0-9]{5}", text) and int(text) < _DAYS_TO_1970 for text in filled):
        last = month_text(readings(max(filled))["ymd"].month)
        warn(
            f"{name}: the dates are bare numbers, which as a spreadsheet's days end in {last}; if they are "
            "Stata's or SAS's days since 1960, that is 60 years early, so export them as 2020-01-31"
        )
    # Expecting the other order, it swaps what it can into date cells, and leaves the rest as text.
    dated = {text: found for text in filled if (found := readings(text))}
    left = [text for text, found in dated.items() if not {"dmy", "mdy"} <= found.keys()]
    cells = [found["ymd"] for text, found in dated.items() if re.match("[0-9]{4}", text)]
    days = {date.day for date in cells}
    if left and len(left) + len(cells) == len(dated) and len(days) > 1 and max(days) <= 12:
        warn(
            f"{name}: every date cell has a day of 12 or less, and every date in text, "
            f"such as {left[0]}, one above "
            "12. A spreadsheet has probably swapped day and month in the first; "
            "export the dates as 2020-01-31"
        )


def unix_seconds(number: Any) -> Any:
    """Return Unix seconds, from Unix time in seconds or milliseconds, or from SPSS's time.

    It takes an array too.
    """
    in_spss = (number >= _SPSS_SECONDS.start) & (number < _SPSS_SECONDS.stop)
    return np.where(in_spss, number - _SPSS_TO_UNIX, number / np.where(number >= 10**10, 1000, 1))


def month_named(word: str) -> int | None:
    return _word(word) or None if word.rstrip(".").isalpha() else None


@lru_cache(maxsize=50_000)
def _readings(text: str) -> dict[str, Date]:
    if bare := re.fullmatch(r"([0-9]{5,13})(?:[.,][0-9]*)?", text):
        return _in_any_order(_from_digits(bare[1]))
    if re.fullmatch(r"[0-9]{4}\.1", text):
        text += "0"  # October, in a column of numbers such as 1871.09
    if not re.fullmatch(r"\w[\w .,/'-]*", text):
        return {}
    parts = [part for part in re.findall(r"[0-9]+|[^\W0-9_]+", text) if part.lower() not in _FILLERS]
    numbers = [part for part in parts if part.isdigit()]
    words = [part for part in parts if not part.isdigit()]
    if not words:
        return _from_numbers(numbers) if len(numbers) > 2 or "," not in text else {}
    if len(numbers) == 3 and len(words) == 1 and _word(words[0]) == 0:
        return _from_numbers(numbers)
    if not 1 <= len(numbers) <= 2 or len(words) > 2:
        return {}
    # Of two words the first is a weekday, although Spanish "mar" is also a month.
    if not (month := _word(words[-1])) or _word(words[0]) is None:
        return {}
    if len(numbers) == 1:
        return _in_any_order(_date(numbers[0], str(month), None))
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return _in_any_order(_date(year, str(month), day))


def _from_digits(digits: str) -> Date | None:
    if len(digits) in (6, 8):
        return _date(digits[:4], digits[4:6], digits[6:] or None)
    if len(digits) == 7:
        return None
    days = (
        int(digits) if len(digits) == 5 else int(unix_seconds(int(digits))) // SECONDS_A_DAY + _DAYS_TO_1970
    )
    day = _SPREADSHEET_EPOCH + datetime.timedelta(days)
    return _date(str(day.year), str(day.month), str(day.day))


def _from_numbers(numbers: list[str]) -> dict[str, Date]:
    if len(numbers) == 2 and 4 in map(len, numbers):
        year, month = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return _in_any_order(_date(year, month, None))
    if len(numbers) != 3:
        return {}
    if len(numbers[0]) == 4:
        return _in_any_order(_date(*numbers))
    found = {order: _date(*(numbers[order.index(part)] for part in "ymd")) for order in ORDERS}
    return {order: date for order, date in found.items() if date}


def _in_any_order(date: Date | None) -> dict[str, Date]:
    return dict.fromkeys(ORDERS, date) if date else {}


def _date(year: str, month: str, day: str | None) -> Date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day or "") > 2:
        return None
    full = int(year)
    if len(year) == 2:  # the latest such year that is not in the future
        this_year = datetime.date.today().year
        full = this_year - (this_year - full) % 100
    if not (1600 <= full <= 2200 and 1 <= int(month) <= 12):
        return None
    date = Date(12 * full + int(month) - 1, int(day or 0))
    return date if day is None or (date.day >= 1 and date.days_left >= 0) else None


def _word(word: str) -> int | None:
    """Return a month's number, 0 for a weekday, and None for any other word."""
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
                        words.setdefault(plain(name), number if is_month else 0)
    return words

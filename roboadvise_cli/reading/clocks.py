"""Part the time of day from a date, and read it."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from roboadvise_cli.reading.cells import Typed1904
from roboadvise_cli.reading.numbers import ascii_digits
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import InputError, listed

SECONDS_A_DAY = 86400
_DAYS_TO_1904, _DAYS_TO_1970 = 1462, 25569  # as a spreadsheet counts
_SPSS_SECONDS = range(12 * 10**9, 15 * 10**9)  # from 1582, these give 1963 to 2058
_SPSS_TO_UNIX = 12_219_379_200
_STAMP = re.compile(r"(.+?)(?:T|,? +(?:at )?|:)([0-9]{1,2}:[0-9]{2}.*?)( [0-9]{4})?")
_CLOCK = re.compile(
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2}))?(?:[.,](?P<part>[0-9]{0,6}))?[0-9.,]*"
    r" ?(?:(?P<half>[AP])\.?M\.?)? ?(?P<zone>[A-Z]{1,4})? ?"
    r"(?:(?P<sign>[+-])(?P<hours>[0-9]{1,2}):?(?P<minutes>[0-9]{2})?)?"
)
# Hours ahead of UTC. Names with several meanings, such as CST and IST, are left out.
_ZONES = {"": 0, "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_ZONES |= {"MSK": 3, "HKT": 8, "SGT": 8, "JST": 9, "AEST": 10, "AEDT": 11}
_ZONES |= {"EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}

Clock = str | float
"""A time of day: as it is written, or in seconds."""


def day_and_clock(text: str) -> tuple[str, Clock]:
    """Return the text without its time of day, and that time.

    A count of seconds, from Unix or SPSS, becomes a spreadsheet's count of days.
    """
    offset = _DAYS_TO_1904 if isinstance(text, Typed1904) else 0
    text = ascii_digits(text).removeprefix("'")
    if text[8:9] == "T":  # as in 20200131T1430
        with suppress(ValueError):
            text = datetime.datetime.fromisoformat(text).isoformat()
    if ":" in text:
        stamp = _STAMP.fullmatch(text)
        return (stamp[1] + (stamp[3] or ""), stamp[2]) if stamp else (text, 0.0)
    if count := re.fullmatch(r"([0-9]{5})(?:[.,]([0-9]*))?", text):
        return f"{int(count[1]) + offset:05}", SECONDS_A_DAY * float(f"0.{count[2] or 0}")
    if count := re.fullmatch(r"([0-9]{9,13})(?:[.,][0-9]*)?", text):
        days, seconds = divmod(_unix_seconds(int(count[1])), SECONDS_A_DAY)
        if _DAYS_TO_1970 + days < 10**5:
            return str(_DAYS_TO_1970 + int(days)), seconds
    return text, 0.0


def seconds_of(clocks: Sequence[Clock], name: str) -> Floats:
    """Return each time in seconds since its day began in UTC. It is NaN for what is no time."""
    codes, distinct = pd.factorize(np.array(clocks, object))
    seconds = np.array([np.nan if isinstance(clock, str) else clock for clock in distinct], float)
    parts = {
        place: parsed
        for place, clock in enumerate(distinct)
        if isinstance(clock, str) and (parsed := _CLOCK.fullmatch(clock.upper()))
    }
    zones = {clock["sign"] or clock["zone"] or "" for clock in parts.values()}
    if len(zones) > 1 and (unknown := zones - _ZONES.keys() - {"+", "-"}):
        raise InputError(
            f"{name}: its times are in several zones, and {listed(sorted(unknown))} may mean more than one "
            "offset from UTC; write offsets such as +05:30"
        )
    texts = pd.Series({place: _in_full(clock) for place, clock in parts.items()}, dtype=object)
    for form in ("%H:%M:%S.%f %z", "%I:%M:%S.%f%p %z"):
        times = pd.to_datetime(texts, format=form, utc=True, errors="coerce").dropna()
        seconds[times.index] = (times - pd.Timestamp("1900-01-01", tz="UTC")).dt.total_seconds()
        texts = texts.drop(times.index)
    return np.asarray(seconds[codes])


def minutes_in_utc(text: str) -> int:
    """Return the minutes since midnight, if the text has a time that is not marked as local; and else 0."""
    clock = day_and_clock(text)[1]
    if not isinstance(clock, str):
        return int(clock) // 60 if len(text) >= 9 and text.isdigit() else 0
    parts = re.fullmatch(r"([0-9]{2}):([0-9]{2})[0-9:.]* ?(?:Z|UTC|GMT)?(?:\+00:?(?:00)?)?", clock.upper())
    return 60 * int(parts[1]) + int(parts[2]) if parts else 0


def _unix_seconds(number: int) -> float:
    """Return Unix seconds, from Unix time in seconds or milliseconds, or from SPSS's time."""
    if number in _SPSS_SECONDS:
        return number - _SPSS_TO_UNIX
    return number / 1000 if number >= 10**10 else number


def _in_full(clock: re.Match[str]) -> str:
    """Return the time with its seconds and its offset written out."""
    half = f"{clock['half']}M" if clock["half"] and 1 <= int(clock["hour"]) <= 12 else ""
    if clock["sign"]:
        offset = f"{clock['sign']}{clock['hours']:0>2}{clock['minutes'] or '00'}"
    else:
        offset = f"{_ZONES.get(clock['zone'] or '', 0):+03}00"
    return f"{clock['hour']}:{clock['minute']}:{clock['second'] or 0}.{clock['part'] or 0}{half} {offset}"

"""Reading single cells of a log of choices."""

import datetime
import unicodedata
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from roboadvise_cli.reading.dates import ORDERS, Date, readings
from roboadvise_cli.reading.numbers import is_missing, read_number
from roboadvise_cli.support.arrays import Ints
from roboadvise_cli.support.errors import quoted, suggest

CellReader = Callable[[str], float | str]
"""Gives the cell's value, or as text what is wrong with it."""

_MOST_REMEMBERED = 2**15
_MIXED = "its dates put the day first in some rows and the month in others; write them one way"
_remembered = lru_cache(maxsize=_MOST_REMEMBERED)


def find_name(text: str, names: tuple[str, ...]) -> int | None:
    """Letter case and spacing count only where they tell two names apart."""
    if text in names:
        return names.index(text)
    given, *known = (
        unicodedata.normalize("NFKC", " ".join(name.split())).casefold() for name in (text, *names)
    )
    return known.index(given) if known.count(given) == 1 else None


def name_reader(names: tuple[str, ...], what: str) -> CellReader:
    def number_of(text: str) -> float | str:
        number = find_name(text, names)
        return (
            f"the config has no {what} {quoted(text)}; {suggest(text, names)}" if number is None else number
        )

    return _remembered(number_of)


def weight_reader(in_percent: bool, units_given: bool) -> CellReader:
    def weight_of(text: str) -> float | str:
        # A share has no thousands, so either mark is a decimal one.
        number = read_number(text, "," if "," in text else ".")
        if number is None:
            return f"the weight {quoted(text)} is not a number such as 0.6 or 60%"
        if in_percent and not units_given and not number.percent and 0 < number.value < 1:
            return f"the weight {text} stands under a heading in percent; give --units percent or fraction"
        weight = number.value / 100 if in_percent else number.fraction
        if 0 <= weight <= 1:
            return weight
        mend = f"; write {text}%, or give --units percent" if 1 < weight <= 100 and not number.percent else ""
        return f"the weight {text} is not between 0 and 100%{mend}"

    return _remembered(weight_of)


def read_client(text: str) -> float | str:
    return 0 if text else "the client is empty"


class DateReader:
    """Numbers each spelling of a date as it is met. What they mean is settled once all have been seen."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._meanings: dict[tuple[tuple[str, Date], ...], int] = {(): 0}

    def __call__(self, text: str) -> float | str:
        if (number := self._numbers.get(text)) is None:
            if not (found := readings(text) or _iso_readings(text)) and not is_missing(text):
                return f"{quoted(text)} is not a date"
            number = self._meanings.setdefault(tuple(found.items()), len(self._meanings))
            if len(self._numbers) < _MOST_REMEMBERED:
                self._numbers[text] = number
        return number

    def dates(self, numbers: Ints, order: str | None) -> tuple[Ints, Ints] | str:
        """Each row's month (-1 for none) and day, or as text why they cannot be told."""
        used, places = np.unique(numbers, return_inverse=True)
        meanings = list(self._meanings)
        options = [dict(meanings[number]) or dict.fromkeys(ORDERS, Date(-1, 0)) for number in used]
        orders = [name for name in ([order] if order else ORDERS) if all(name in found for found in options)]
        if not orders:
            return f"not every date has the {ORDERS[order]}; check --date-order" if order else _MIXED
        if len({tuple(found[name].month for found in options) for name in orders}) > 1:
            flags = " or ".join(f"--date-order {name}" for name in orders)
            return f"cannot tell if the day or the month is first in its dates; give {flags}"
        months, days = np.array([found[orders[0]] for found in options]).T
        return months[places], days[places]


def _iso_readings(text: str) -> dict[str, Date]:
    try:
        return readings(datetime.datetime.fromisoformat(text).date().isoformat())
    except ValueError:
        return {}

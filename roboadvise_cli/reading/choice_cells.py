"""Reading single cells of a log of choices."""

import datetime
import unicodedata
from collections.abc import Callable
from functools import lru_cache

from roboadvise_cli.reading.dates import readings
from roboadvise_cli.reading.numbers import is_missing, read_number
from roboadvise_cli.support.errors import quoted, suggest

CellReader = Callable[[str], float | str]
"""Gives the cell's value, or as text what is wrong with it."""

_remembered = lru_cache(maxsize=2**15)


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


def read_date(text: str) -> float | str:
    """No rule uses the date, but one that is no date shows that the row's cells have slipped."""
    try:
        datetime.datetime.fromisoformat(text)
    except ValueError:
        if not readings(text) and not is_missing(text):
            return f"{quoted(text)} is not a date"
    return 0

"""Reading single cells of a log of choices."""

import datetime
import math
import re
import unicodedata
from collections.abc import Callable

import numpy as np

from roboadvise_cli.reading.dates import ORDERS, SECONDS_A_DAY, Date, readings, seconds_of
from roboadvise_cli.reading.numbers import Number, is_missing, read_number
from roboadvise_cli.support.arrays import Ints
from roboadvise_cli.support.errors import quoted, suggest

CellReader = Callable[[str], float | str]
"""Gives the cell's value, NaN for no answer, or as text what is wrong with it."""

_NO_ANSWER_CODE = re.compile(r"-[1-9]|-?(9{2,}[6-9]|[78]{3,})|-(9[6-9]|88|77)")
_MIXED = "its dates put the day first in some rows and the month in others; write them one way"


def find_name(text: str, names: tuple[str, ...]) -> int | None:
    """Letter case and spacing count only where they tell two names apart."""
    if text in names:
        return names.index(text)
    given, *known = (
        unicodedata.normalize("NFKC", " ".join(name.split())).casefold() for name in (text, *names)
    )
    return known.index(given) if known.count(given) == 1 else None


def name_reader(names: tuple[str, ...], what: str, may_be_blank: bool) -> CellReader:
    def number_of(text: str) -> float | str:
        if (number := find_name(text, names)) is not None:
            return number
        if may_be_blank and _is_blank(text):
            return math.nan
        return f"the config has no {what} {quoted(text)}; {suggest(text, names)}"

    return number_of


def share_in(text: str) -> Number | None:
    # A share has no thousands, so either mark is a decimal one.
    return read_number(text, "," if "," in text else ".")


def weight_reader(in_percent: bool, units_given: bool) -> CellReader:
    def weight_of(text: str) -> float | str:
        if (number := share_in(text)) is None:
            return (
                math.nan
                if _is_blank(text)
                else f"the weight {quoted(text)} is not a number such as 0.6 or 60%"
            )
        if in_percent and not units_given and not number.percent and 0 < number.value < 1:
            return f"the weight {text} stands under a heading in percent; give --units percent or fraction"
        weight = number.value / 100 if in_percent else number.fraction
        if 0 <= weight <= 1:
            return weight
        mend = f"; write {text}%, or give --units percent" if 1 < weight <= 100 and not number.percent else ""
        if _NO_ANSWER_CODE.fullmatch(f"{number.value:g}") or weight == 99:
            mend += "; if it is a code for no answer, empty the cell"
        return f"the weight {text} is not between 0 and 100%{mend}"

    return weight_of


def _is_blank(text: str) -> bool:
    """A lone letter marks a missing price, but in a log it is more likely a grade."""
    return is_missing(text) and not (len(text) == 1 and text.isalpha())


def date_readings(text: str) -> dict[str, Date]:
    """As `readings`. A log may also give a bare year, which is read as its January."""
    if re.fullmatch("(19|20)[0-9]{2}", text):
        return readings(f"{text}-01")
    try:
        return readings(text) or readings(datetime.datetime.fromisoformat(text).date().isoformat())
    except ValueError:
        return {}


def read_date(text: str) -> float | str:
    """Only whether it is one. What dates mean is settled by `settle_dates`, once all have been seen."""
    return 0 if date_readings(text) or is_missing(text) else f"{quoted(text)} is not a date"


def settle_dates(texts: list[str], order: str | None) -> tuple[Ints, Ints] | str:
    """Each text's month (-1 for none) and the seconds into it; or as text, why they cannot be told."""
    options = [date_readings(text) or dict.fromkeys(ORDERS, Date(-1, 0)) for text in texts]
    orders = [name for name in ([order] if order else ORDERS) if all(name in found for found in options)]
    if not orders:
        return f"not every date has the {ORDERS[order]}; check --date-order" if order else _MIXED
    if len({tuple(found[name].month for found in options) for name in orders}) > 1:
        flags = " or ".join(f"--date-order {name}" for name in orders)
        return f"cannot tell if the day or the month is first in its dates; give {flags}"
    months, days = np.array([found[orders[0]] for found in options]).T
    return months, days * SECONDS_A_DAY + [seconds_of(text) for text in texts]


def wave_date(heading: str) -> str:
    """The date in a heading such as risk_2019 or risk 2019-06. Empty if it has none."""
    found = re.search(
        r"(?<![0-9])((?:19|20)[0-9]{2})(?:[-_./ m]?(0[1-9]|1[0-2])(?:[-_./]?[0-3][0-9])?)?(?![0-9])",
        heading.lower(),
    )
    return f"{found[1]}-{found[2] or '01'}" if found else ""

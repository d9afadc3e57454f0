"""Read single cells of a log of choices."""

import math
import re
import unicodedata
from collections.abc import Callable

from roboadvise_cli.reading.cells import plain
from roboadvise_cli.reading.numbers import Number, is_missing, read_number
from roboadvise_cli.support.errors import quoted, suggest

CellReader = Callable[[str], float | str]
"""Gives the cell's value, NaN for no answer, or as text what is wrong with it."""

_NO_ANSWER_CODE = re.compile(r"-[1-9]|-?(9{2,}[6-9]|[78]{3,})|-(9[6-9]|88|77)")
_FIRM = (
    "firm|advis[eo]r|robo( "
    "advis[eo]r)?|company|bank|us|we|staff|agent|planner|manager|provider|platform|system|"
    "outbound|outgoing|outreach|ask(ed)?|request(ed)?|(annual "
    ")?review|prompt(ed)?|solicited|scheduled|campaign"
)
_CLIENT = (
    "client|customer|investor|member|user|saver|self( service|serve)?|her|him|them|inbound|incoming|"
    "un(asked|prompted|solicited)|volunt(ary|eered)|spontaneous"
)


def find_name(text: str, names: tuple[str, ...]) -> int | None:
    """Return the index of the name that the text spells, or None.

    Letter case and spacing count only where they tell two names apart.
    """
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
            return abs(weight)  # rounding can leave -0%
        remedy = (
            f"; write {text}%, or give --units percent" if 1 < weight <= 100 and not number.percent else ""
        )
        if _NO_ANSWER_CODE.fullmatch(f"{number.value:g}") or weight == 99:
            remedy += "; if it is a code for no answer, empty the cell"
        return f"the weight {text} is not between 0 and 100%{remedy}"

    return weight_of


def read_source(text: str) -> float | str:
    """Return 1 for a row that the firm started, and 0 for one that she did."""
    who = re.sub(
        r"\b(initiated|initiative|started|led|driven|by|from|the|our)\b|(?<=\w) request$", "", plain(text)
    ).strip()
    if re.fullmatch(f"{_FIRM}|{_CLIENT}", who):
        return float(bool(re.fullmatch(_FIRM, who)))
    return f"the source {quoted(text)} is neither firm nor client"


def _is_blank(text: str) -> bool:
    """Return whether the cell has no answer.

    A lone letter marks a missing price, but in a log it is more likely a grade.
    """
    return is_missing(text) and not (len(text) == 1 and text.isalpha())

"""The types of single settings: numbers as people write them, names, and ranges."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, Discriminator, Field, Tag, WithJsonSchema, WrapValidator

from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import InputError, quoted

_NUMBER = r"[+-]?(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})? ?%?"
DECIMAL_COMMA = "write numbers with a decimal point, not a decimal comma, and no thousands commas"
ROUNDING = 0.002 + 1e-12  # how far typed probabilities may miss a sum of 1


def parse_decimal(value: object) -> Decimal:
    """Return the number as an exact decimal, so that `0.08%` and `8e-4` become the same float."""
    if isinstance(value, bool) or not isinstance(value, str | Real | Decimal):
        found = "no value" if value is None else quoted(value)
        raise ValueError(f"expected a number, found {found}")
    text = unicodedata.normalize("NFKC", str(value)).strip().replace("−", "-")
    if re.fullmatch(r"[+-]?\.?(nan|inf|infinity)", text, re.IGNORECASE):
        raise ValueError(f"{text} is not a finite number; give an ordinary one")
    if ".." in text:
        raise ValueError("dots do not fill in a list; for evenly spaced values write {min, max, step}")
    if re.fullmatch(r"[+-]?[0-9.]+,[0-9,.]+ ?%?", text[:100]):
        raise ValueError(f"{quoted(text)} has a comma; {DECIMAL_COMMA}")
    if len(text) > 100 or not re.fullmatch(_NUMBER, text):
        raise ValueError(f"expected a number such as 5, 0.0008, 8e-4 or 0.08%, found {quoted(text)}")
    number = Decimal(text.rstrip(" %"))
    return number / 100 if text.endswith("%") else number


def parse_number(value: object) -> float:
    number = value if type(value) is float and math.isfinite(value) else float(parse_decimal(value))
    if abs(number) > limits.MAGNITUDE:
        raise ValueError(f"{quoted(value)} is past the limit of {limits.MAGNITUDE:,.0f} in size")
    return number + 0.0  # no negative zero


def parse_share(given: object, flag: str) -> float:
    """Return the value of a flag that lies between 0 and 100%."""
    try:
        share = parse_number(given)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
    if not 0 <= share <= 1:
        raise InputError(f"{flag} must be from 0 to 100%, found {given}; write a percentage with its sign")
    return share


def parse_whole(value: object) -> int:
    if type(value) is int:
        return value
    number = parse_decimal(value)
    if number != number.to_integral_value():
        raise ValueError(f"expected a whole number, found {quoted(value)}")
    return int(number)


def parse_text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or not str(value).strip():
        raise ValueError(f"expected a name, found {'no value' if value is None else quoted(value)}")
    text = unicodedata.normalize("NFC", str(value)).strip()
    if len(text) > 200 or any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text):
        raise ValueError(f"{quoted(text)} must be one line of at most 200 printable characters")
    return text


def parse_flag(value: object) -> bool:
    if str(value).lower() not in ("true", "false"):
        raise ValueError(f"expected true or false, found {quoted(value)}")
    return str(value).lower() == "true"


def range_size(low: float, high: float, step: float) -> int:
    """Return how many of low, low + step, ... do not pass high."""
    steps = (Decimal(repr(high)) - Decimal(repr(low))) / Decimal(repr(step))
    return int(steps + Decimal("1e-9")) + 1


def limited_size(low: float, high: float, step: float) -> int:
    """Return the size of a range, kept within what `len` can return."""
    return min(max(range_size(low, high, step), 1), 2**62)


def range_decimals(low: float, step: float) -> int:
    """Return the decimals to which a range's values are rounded, to take out float noise."""
    return max(-int(Decimal(repr(number)).as_tuple().exponent) for number in (low, step, 1.0))


def _in_editors(kind: str, pattern: str = _NUMBER) -> WithJsonSchema:
    return WithJsonSchema({"type": [kind, "string"], "pattern": f"^(?:{pattern})$"})


def _step(value: object) -> float | str:
    if value == "continuous":
        return "continuous"
    if (step := parse_number(value)) <= 0:
        raise ValueError(f"must be above 0, or the word continuous; found {step:g}")
    return step


def _share(value: object) -> float:
    if (share := parse_number(value)) > 1:
        hint = f"; did you mean {share:g}%?" if share <= 100 and "%" not in str(value) else ""
        raise ValueError(f"a chance or a share must be at most 1 (100%), found {quoted(value)}{hint}")
    return share


def _periods(value: object) -> int | str:
    if value == "infinite":
        return "infinite"
    if isinstance(value, str) and "inf" in value.lower():
        raise ValueError(f"found {quoted(value)}; for an endless horizon write the word infinite")
    if not 1 <= (periods := parse_whole(value)) <= limits.PERIODS:
        raise ValueError(f"must be from 1 to the limit of {limits.PERIODS:,} periods, found {quoted(value)}")
    return periods


def _option(value: object, nested: bool = False) -> Any:
    """Return any YAML value, with text that spells a number or a flag read as one."""
    if isinstance(value, dict):
        return {key: _option(item, True) for key, item in value.items()}
    if isinstance(value, list):
        return [_option(item, True) for item in value]
    if str(value).lower() in ("true", "false"):
        return parse_flag(value)
    if value is None or (isinstance(value, str) and not re.fullmatch(_NUMBER, value.strip())):
        return value
    number = parse_number(value)
    return int(number) if nested and re.fullmatch("-?[0-9]+", str(value)) else number


_READ_NUMBER = BeforeValidator(parse_number), _in_editors("number")
_READ_WHOLE = BeforeValidator(parse_whole), _in_editors("integer")

Number = Annotated[float, *_READ_NUMBER]
NonNegative = Annotated[float, Field(ge=0), *_READ_NUMBER]
Positive = Annotated[float, Field(gt=0), *_READ_NUMBER]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_share), _in_editors("number")]
Whole = Annotated[int, *_READ_WHOLE]
Count = Annotated[int, Field(ge=0, le=10**12), *_READ_WHOLE]
Interval = Annotated[int, Field(ge=1, le=limits.PERIODS), *_READ_WHOLE]
Text = Annotated[str, BeforeValidator(parse_text), WithJsonSchema({"type": ["string", "number"]})]
Title = Annotated[Text, WrapValidator(lambda value, parse: value if value == "" else parse(value))]
Flag = Annotated[bool, BeforeValidator(parse_flag)]
Option = Annotated[Any, BeforeValidator(lambda value: _option(value))]
Step = Annotated[float | str, BeforeValidator(_step), _in_editors("number", f"continuous|{_NUMBER}")]
Periods = Annotated[int | str, BeforeValidator(_periods), _in_editors("integer", f"infinite|{_NUMBER}")]

# A setting with several forms is told apart by its shape, so that an error speaks of one form only.
ONE, LIST, MAPPING = "<one value>", "<a list>", "<a mapping>"
OTHER = "<another mapping>"


def _shape(value: Any) -> str:
    if isinstance(value, Mapping | BaseModel):
        return MAPPING
    return LIST if isinstance(value, list | tuple) else ONE


T = TypeVar("T")
U = TypeVar("U")
ByState = Annotated[Annotated[T, Tag(ONE)] | Annotated[dict[Text, T], Tag(MAPPING)], Discriminator(_shape)]
OneOrList = Annotated[Annotated[T, Tag(ONE)] | Annotated[list[U], Tag(LIST)], Discriminator(_shape)]
MappingOrList = Annotated[Annotated[T, Tag(MAPPING)] | Annotated[list[U], Tag(LIST)], Discriminator(_shape)]


def per_state(value: T | dict[str, T], states: tuple[str, ...]) -> tuple[T, ...]:
    """Return one entry for each state, in the market's order."""
    return tuple(value[name] for name in states) if isinstance(value, dict) else (value,) * len(states)


def either(is_other: Callable[[Any], bool]) -> Discriminator:
    """Return a discriminator that tells apart two kinds of mapping, tagged `MAPPING` and `OTHER`."""
    return Discriminator(lambda value: OTHER if is_other(value) else MAPPING)

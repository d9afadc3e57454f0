"""Read numbers as tables write them: either decimal mark, thousands marks, currency and percent
signs.
"""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from roboadvise_cli.reading.cells import Typed

UNITS = ("percent", "fraction")
MARKS = {"point": ".", "comma": ","}

# The capital letters are CRSP's marks.
_MISSING = re.compile(
    r"[-–—.?:]*|#?n[./]?[ad]\.?|nan|null|none|nil|<na>|#nv|k\.a\.|missing|(?-i:\.?[A-E])", re.IGNORECASE
)
CURRENCY = r"(?:[A-Z]{0,3}[$€£¥₹₩₽₺₪₫฿]|[A-Z]{3}|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?|Rp|円|元|원|руб\.?)"
_PLAIN = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{1,30})?")
_DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[+-]?) ?{CURRENCY}? ?(?P<inner>[+-]?)(?P<early>%?)"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?P<exponent>[eE][+-]?[0-9]{1,3})?"
    rf"(?P<late>-?) ?(?:(?P<percent>%)|{CURRENCY})?(?(open)\))(?P<outer>%?)"
)
# Groups of three, or of two as in India, then the decimals.
_SHAPES = {
    mark: re.compile(
        rf"(?:[1-9][0-9]{{0,2}}(?:[{other}' ][0-9]{{2,3}})*[{other}' ][0-9]{{3}}|[0-9]*)(?:[{mark}][0-9]*)?"
    )
    for mark, other in ((".", ","), (",", "."))
}
_LOOK_ALIKES = str.maketrans({"−": "-", "–": "-", "‐": "-", "’": "'", "٫": ".", "٬": ",", "٪": "%"})


class Number(NamedTuple):
    value: float  # as written: 5% gives 5
    percent: bool

    @property
    def fraction(self) -> float:
        return self.value / 100 if self.percent else self.value


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(text) is not None


def ascii_digits(text: str) -> str:
    """Return the text with full-width and other scripts' digits, spaces and signs in their plain form."""
    if text.isascii():
        return text
    text = unicodedata.normalize("NFKC", text).translate(_LOOK_ALIKES)
    return re.sub(r"\d", lambda digit: str(int(digit[0])), text)


def read_number(text: str, mark: str) -> Number | None:
    """Return the finite number that the text spells with this decimal mark, or None."""
    mark = "." if isinstance(text, Typed) else mark
    if mark == "." and _PLAIN.fullmatch(text):
        return Number(float(text), False)
    found = _DRESSED.fullmatch(ascii_digits(text).removeprefix("'")) if len(text) <= 60 else None
    if not found or not _SHAPES[mark].fullmatch(digits := found["digits"]) or not digits.strip(".,"):
        return None
    minus = [part for part in ("open", "sign", "inner", "late") if found[part] in ("(", "-")]
    value = float(re.sub(f"[^0-9{mark}]", "", digits).replace(",", ".") + (found["exponent"] or ""))
    if len(minus) > 1 or not math.isfinite(value):
        return None
    return Number(-value if minus else value, bool(found["percent"] or found["early"] or found["outer"]))


def is_number(text: str) -> bool:
    return any(read_number(text, mark) for mark in ".,")


def decimal_mark(texts: Iterable[str]) -> str | None:
    """Return the mark that most of the telling cells have. None if no cell tells, as 1.234 does not."""
    lead = sum(bool(read_number(text, ".")) - bool(read_number(text, ",")) for text in texts)
    return "." if lead > 0 else "," if lead < 0 else None

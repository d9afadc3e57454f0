"""Read sums of money, in one currency and on one scale."""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from roboadvise_cli.reading.body import texts_of
from roboadvise_cli.reading.cells import Typed
from roboadvise_cli.reading.numbers import CURRENCY, decimal_mark, is_missing, read_number
from roboadvise_cli.reading.rows import Cells, read_cells
from roboadvise_cli.support.errors import InputError, listed, quoted, warn

_SAMPLE = 2000
_ACCOUNTING_ZERO = re.compile(rf"{CURRENCY} *[-–—]+|[-–—]+ *{CURRENCY}")
_NO_CENTS = re.compile(r"(?<=[0-9])([.,])[-–—]{1,2}(?![0-9])")  # as in 48.200,-
_CODES_OF_SIGNS = {
    "$": r"\w\wD|MXN|\w+\$",
    "€": "EUR",
    "£": "GBP",
    "¥": "JPY|CNY",
    "₹": "INR",
    "₩": "KRW",
    "US$": "USD",
}
_SIGN = r"(?:[$€£¥]|usd|eur|gbp|chf) ?"
_SCALES = {
    1e3: (
        r"thousands?|tausend|tsd|milliers|\b[tk](?:eur|usd|chf|gbp)\b|"
        rf"(?<![0-9,.])['’]?000['’]?s?(?![0-9])|\b[x×] ?1[,.]?000(?![0-9,.])|{_SIGN}k\b|\bk ?[$€£]|"
        r"\(k\)"
    ),
    1e6: rf"millions?|millionen|\bmio\b|\bm(?:eur|usd|chf|gbp)\b|{_SIGN}m[mn]?\b|\(m[mn]?\)",
    1e9: rf"billions?|{_SIGN}bn\b",
}


def read_money(text: str, mark: str | None = None) -> float | str:
    """Return a sum of money, or as text what is wrong with it.

    Money seldom has a third decimal, so with no known `mark` both 25,000 and 25.000 are thousands.
    """
    if _ACCOUNTING_ZERO.fullmatch(text):
        return 0.0
    if whole := _NO_CENTS.search(text):
        text, mark = _NO_CENTS.sub("", text), whole[1]
    found = [number for one in mark or ".," if (number := read_number(text, one))]
    if not found or found[0].percent:
        return "the balance is empty" if is_missing(text) else f"{quoted(text)} is not a sum of money"
    if found[0].value < 0:
        return f"{text} is negative; write 0 for an account with nothing to invest"
    return max(number.value for number in found)


def read_balances(column: pd.Categorical, name: str, separator: str | None, is_scaled: bool) -> Cells:
    """Return the column's balances.

    Texts that differ only in their digits are read alike, so a million of them take no longer than a few.
    """
    texts = texts_of(column)
    sample, joined = texts[:: len(texts) // _SAMPLE + 1], "\n".join(texts)
    mark = decimal_mark(sample)
    dotted = [
        text for text in sample if re.search(r"[0-9]\.[0-9]{3}\b", text) and not isinstance(text, Typed)
    ]
    if mark is None and dotted and (separator == "," or is_scaled) and not _NO_CENTS.search(joined):
        mark = "."
        warn(
            f"{name}: the point in {dotted[0]} is taken as the decimal mark; if it marks thousands, remove it"
        )
    reader = partial(read_money, mark=mark)
    if len(texts) > _SAMPLE and not isinstance(texts[0], Typed) and joined.count("\n") + 1 == len(texts):
        shapes = set(joined.translate(str.maketrans("012345678", "9" * 9)).split("\n"))
        kept = dict.fromkeys(set("".join(shapes)) - set("9\n")) | ({mark: "."} if mark else {})
        plain = str.maketrans(kept)
        with suppress(ValueError):
            if all(reader(shape) == float(shape.translate(plain)) for shape in shapes):
                return Cells(column, np.array(joined.translate(plain).split("\n"), float)[column.codes], {})
    return read_cells(column, reader)


def check_one_currency(name: str, balances: list[str], stated: Iterable[str]) -> None:
    """Refuse a table whose balances, and whatever else states a currency, name more than one."""
    words = set(" ".join(balances).translate(dict.fromkeys(map(ord, "0123456789,'()+-"), " ")).split())
    found = {match[0] for word in words if (match := re.search(CURRENCY, word))}
    found |= {text.strip().upper() for text in stated if not is_missing(text.strip())}
    # A sign and its code are one currency.
    found -= {
        sign
        for sign, codes in _CODES_OF_SIGNS.items()
        if any(re.fullmatch(codes, one) for one in found - {sign})
    }
    if len(found) > 1:
        raise InputError(
            f"{name}: the balances are in several currencies ({listed(sorted(found))}); convert them to one"
        )


def scale_in(texts: Iterable[str], name: str) -> float:
    """Return the factor that these titles, headings and notes put on the balances, such as 1,000."""
    joined = "\n".join(texts).casefold().replace("_", " ")
    # A sum, as in "accounts over 1 million", states no scale.
    joined = re.sub(r"[0-9] ?(thousand|million|billion|mio)\w*", "", joined)
    found = [factor for factor, words in _SCALES.items() if re.search(words, joined)]
    if len(found) > 1:
        raise InputError(
            f"{name}: states several scales, such as thousands and millions; write the balances in full"
        )
    return found[0] if found else 1.0

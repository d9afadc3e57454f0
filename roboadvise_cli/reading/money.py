"""Read sums of money. `money_units` tells their currency and their scale."""

import re
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from roboadvise_cli.reading.body import texts_of
from roboadvise_cli.reading.cells import Typed
from roboadvise_cli.reading.numbers import CURRENCY, decimal_mark, is_missing, read_number
from roboadvise_cli.reading.rows import Cells, read_cells
from roboadvise_cli.support import limits
from roboadvise_cli.support.doubts import Check, doubt, mended
from roboadvise_cli.support.errors import quoted

_SAMPLE = 2000
_ACCOUNTING_ZERO = re.compile(rf"{CURRENCY} *[-–—]+|[-–—]+ *{CURRENCY}")
_NO_CENTS = re.compile(r"(?<=[0-9])([.,])[-–—]{1,2}(?![0-9])")  # as in 48.200,-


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
    value = max(number.value for number in found)
    return value if value <= limits.MONEY else f"{text} is past the limit of {limits.MONEY:,.0f}"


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
        if separator == "," and is_scaled:
            mended(f"The point in {dotted[0]} is taken as the decimal mark.")
        else:
            text = f"the point in {dotted[0]} may mark thousands, and would be read as the decimal mark"
            doubt(Check.SCALE, f"{name}: {text}; write the balances without thousands marks")
    reader = partial(read_money, mark=mark)
    if len(texts) > _SAMPLE and not isinstance(texts[0], Typed) and joined.count("\n") + 1 == len(texts):
        shapes = set(joined.translate(str.maketrans("012345678", "9" * 9)).split("\n"))
        kept = dict.fromkeys(set("".join(shapes)) - set("9\n")) | ({mark: "."} if mark else {})
        plain = str.maketrans(kept)
        with suppress(ValueError):
            if all(reader(shape) == float(shape.translate(plain)) for shape in shapes):
                return Cells(column, np.array(joined.translate(plain).split("\n"), float)[column.codes], {})
    return read_cells(column, reader)

"""Part a log's requests into quarters, or into groups of clients by a column."""

import math
import re

import numpy as np
import pandas as pd

from roboadvise_cli.reading.headings import words_of
from roboadvise_cli.reading.numbers import decimal_mark, is_missing, read_number
from roboadvise_cli.studies.validate.alarms import LEAST_ANSWERS
from roboadvise_cli.studies.validate.walk import Requests
from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.errors import InputError

_MOST_GROUPS = 100
_FEW_NUMBERS = 10
_LARGE = 1000  # such a number may be someone's balance
_NO_LABEL = "(none)"
_SINGLE = "(groups of one client)"
_AMOUNTS = re.compile("age|years?|tenure|balance|wealth|income|salary|assets|aum|amount|value|score")
_CODES = re.compile("code|id|no|nr|number|branch|office|region|zip|postcode|advis[eo]r|team|segment|product")


def quarters_of(requests: Requests) -> pd.Categorical:
    """Return each request's quarter, such as 2024-Q3."""
    quarters, codes = np.unique(requests.month // 3, return_inverse=True)
    return pd.Categorical.from_codes(
        codes, [f"{quarter // 4}-Q{quarter % 4 + 1}" for quarter in quarters.tolist()]
    )


def groups_of(labels: pd.Series, heading: str, requests: Requests) -> pd.Categorical:
    """Return each request's group, in order of label. Amounts are cut into bands, and codes are not."""
    codes, distinct = pd.factorize(labels)
    texts = distinct.tolist()
    mark = decimal_mark(texts[:2000]) or "."
    numbers = [read_number(text, mark) for text in texts]
    if any(numbers) and all(number or is_missing(text) for number, text in zip(numbers, texts, strict=True)):
        values = np.array([number.value if number else np.nan for number in numbers])[codes]
        if _are_amounts(values, heading, requests):
            return _in_bands(values)
    # A label that only one client has may be her name.
    clients = pd.Series(requests.client).groupby(codes).nunique().to_numpy()
    if (clients == 1).all():
        raise InputError(f"--by {heading}: each group would be one client; name a column such as a region")
    if (clients > 1).sum() > _MOST_GROUPS:
        raise InputError(
            f"--by {heading}: has {len(texts):,} different texts, and at most {_MOST_GROUPS} groups can be "
            "tested; name a column such as a region or an age"
        )
    names = np.where(clients > 1, [text or _NO_LABEL for text in texts], _SINGLE)
    order = sorted(range(len(texts)), key=lambda one: (numbers[one] or (np.inf, False), names[one]))
    return pd.Categorical(names[codes].tolist(), list(dict.fromkeys(names[order].tolist())))


def _are_amounts(values: Floats, heading: str, requests: Requests) -> bool:
    """Return whether the numbers measure something. The heading says, or else whether each can be tested."""
    words = words_of(heading)
    known = np.isfinite(values)
    distinct, answers = np.unique(values[known & requests.answered], return_counts=True)
    are_many = len(distinct) > _FEW_NUMBERS
    if any(map(_CODES.fullmatch, words)):
        return False
    if any(map(_AMOUNTS.fullmatch, words)):
        return are_many or bool(np.nanmax(values) >= _LARGE)
    may_be_codes = len(distinct) <= _MOST_GROUPS and not (distinct % 1).any()
    return are_many and not (may_be_codes and np.median(answers) >= LEAST_ANSWERS)


def _in_bands(values: Floats) -> pd.Categorical:
    """Return fifths. A value that a fifth of the rows share is a band of its own."""
    known = values[np.isfinite(values)]
    distinct, counts = np.unique(known, return_counts=True)
    heaps = distinct[5 * counts >= len(known)]
    ends = np.r_[np.quantile(known, [0.2, 0.4, 0.6, 0.8], method="lower"), heaps]
    above = np.asarray(np.searchsorted(distinct, ends, side="right"))
    starts = np.r_[distinct[above[above < len(distinct)]], heaps]
    exact = np.abs(distinct).max() < _LARGE and not (distinct % 1).any()
    starts = np.unique(starts if exact else list(map(_rounded_down, starts)))
    starts = starts[starts > distinct[0]]
    band = np.asarray(np.searchsorted(starts, values, side="right"))

    def label(index: int) -> str:
        if exact:
            inside = values[np.isfinite(values) & (band == index)]
            return " to ".join(dict.fromkeys(f"{end:g}" for end in (inside.min(), inside.max())))
        if index == 0:
            return f"under {starts[0]:,.12g}" if len(starts) else "all"
        upper = f"to {starts[index]:,.12g}" if index < len(starts) else "or more"
        return f"{starts[index - 1]:,.12g} {upper}"

    names = {index: label(index) for index in np.unique(band[np.isfinite(values)]).tolist()}
    labels = pd.Series(band).map(names).where(np.isfinite(values), _NO_LABEL)
    return pd.Categorical(labels, [*names.values(), _NO_LABEL]).remove_unused_categories()


def _rounded_down(value: float) -> float:
    """Return the value to two digits, so that no band shows a client's own figure."""
    unit = 10.0 ** (math.floor(math.log10(abs(value))) - 1) if value else 1.0
    return math.floor(value / unit + 1e-9) * unit

"""The rows of a pandas DataFrame or Series, as a sheet would show them."""

import itertools
import numbers
from collections.abc import Iterator
from typing import Any

from roboadvise_cli.reading.cells import Row, Typed, check_width, too_long, value_text
from roboadvise_cli.support import limits


def frame_rows(given: Any, name: str) -> Iterator[Row]:
    """Rows are numbered as in the CSV that it would give."""
    import pandas as pd

    if not isinstance(given, pd.DataFrame | pd.Series):
        raise TypeError(f"expected a path, a DataFrame or a Series, found {type(given).__name__}")
    frame = pd.DataFrame(given)
    if len(frame) > limits.TABLE_ROWS:
        raise too_long(name)
    index = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    if _only_counts_rows(frame.index):
        index = []
    headings = [
        [_label(part.name) for part in index] + list(map(_label, frame.columns.get_level_values(level)))
        for level in range(frame.columns.nlevels)
    ]
    check_width(headings[0], name, 1)
    columns = [_texts(values) for values in (*index, *(values for _, values in frame.items()))]
    rows = itertools.chain(headings, map(list, zip(*columns, strict=True)))
    return ((line, cells) for line, cells in enumerate(rows, start=1) if any(cells))


def _only_counts_rows(index: Any) -> bool:
    """Unless they are months such as 202001, whole numbers with no name are what is left of row numbers."""
    if index.name is not None or index.dtype.kind not in "iu":
        return False
    return not (len(index) and index.min() > 160_000 and 1 <= min(index % 100) <= max(index % 100) <= 31)


def _label(name: Any) -> str:
    return "" if name is None or isinstance(name, numbers.Integral) else value_text(name)


def _texts(values: Any) -> list[str]:
    import pandas as pd

    codes, distinct = pd.factorize(values)
    texts = [*(_text(value) for value in distinct.tolist()), ""]  # a missing value has the code -1
    return [texts[code] for code in codes.tolist()]


def _text(value: Any) -> str:
    if hasattr(value, "end_time"):  # a Period
        return Typed(str(value)) if value.freqstr.startswith("M") else value_text(value.end_time.date())
    return value_text(value)

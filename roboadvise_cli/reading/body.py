"""Take the rows under a heading as categorical columns, so that each distinct text is interpreted once."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from roboadvise_cli.reading.cells import Row, Typed
from roboadvise_cli.reading.sheets import Sheet
from roboadvise_cli.support.arrays import Flags, Ints


@dataclass(frozen=True, eq=False)
class Body:
    name: str
    heading: list[str]
    cells: pd.DataFrame  # by line, with a categorical column for each place that is wanted
    too_wide: Flags  # the rows with more cells than there are headings

    @property
    def lines(self) -> Ints:
        return np.asarray(self.cells.index)

    def __getitem__(self, place: int) -> pd.Categorical:
        return self.cells[place].array

    def only(self, rows: Flags) -> "Body":
        """Return these rows, without the texts that only other rows have."""
        columns = {place: categorical(self[place][rows]) for place in self.cells}
        return replace(self, cells=pd.DataFrame(columns, self.lines[rows]), too_wide=self.too_wide[rows])


def body_of(sheet: Sheet, heading: Row, wanted: Iterable[int]) -> Body:
    """Return the wanted columns of the rows under this heading. Rows with nothing in any are left out."""
    line, names = heading
    below = sheet.cells.loc[line + 1 :]
    too_wide = np.zeros(len(below), bool)
    for place in below.columns[len(names) :]:
        too_wide |= _column(sheet, below[place]) != ""
    columns = {place: _column(sheet, below[place]) for place in wanted}
    body = Body(sheet.name, names, pd.DataFrame(columns, below.index), too_wide)
    filled = np.logical_or.reduce([too_wide, *(column != "" for column in columns.values())])
    return body if filled.all() else body.only(filled)


def _column(sheet: Sheet, cells: pd.Series) -> pd.Categorical:
    texts = cells.tolist()
    if sheet.separator is not None:
        return categorical(list(map(str.strip, texts)))
    typed = {text: text for text in texts if isinstance(text, Typed)}
    return categorical([typed.get(text, text) for text in texts])  # a text spelt like a number is that number


def categorical(texts: Any) -> pd.Categorical:
    """Return the texts as a column whose categories are in order of first appearance."""
    codes, distinct = pd.factorize(np.asarray(texts, object))
    return pd.Categorical.from_codes(codes, pd.Index(distinct, dtype=object))


def texts_of(column: pd.Categorical) -> list[str]:
    """Return the column's distinct texts."""
    return list(column.categories.tolist())


def renamed(column: pd.Categorical, texts: Iterable[str]) -> pd.Categorical:
    """Return the column with these texts in place of its categories. Those that are now alike become one."""
    return categorical(list(texts))[column.codes]


def rows_where(column: pd.Categorical, holds: Callable[[str], object]) -> Flags:
    """Return for each row whether this holds of its text."""
    return np.array([bool(holds(text)) for text in texts_of(column)], bool).take(np.asarray(column.codes))

"""Read any one further column of a table, such as a region or an age, by its heading."""

import itertools

import pandas as pd

from roboadvise_cli.reading.cells import SAMPLE_ROWS, plain, stripped
from roboadvise_cli.reading.sheets import TableSource, read_sheet
from roboadvise_cli.support.arrays import Ints


def labels_at(
    table: TableSource, heading: str, lines: Ints, encoding: str | None = None, title: str | None = None
) -> pd.Series | None:
    """Return the column's texts on these lines of the table, or None if it has no such column."""

    def has_column(cells: list[str]) -> bool:
        return plain(heading) in map(plain, filter(None, cells))

    sheet = read_sheet(table, has_column, encoding, title)
    for line, cells in itertools.islice(sheet.rows(), SAMPLE_ROWS):
        if line < lines.min() and has_column(cells):
            column = sheet.cells.loc[lines, list(map(plain, cells)).index(plain(heading))]
            return pd.Series(list(map(stripped, column)), dtype=object)
    return None

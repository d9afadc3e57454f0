"""This module reads any one further column of a table, such as a region or an age, by its heading."""

import itertools

import numpy as np

from roboadvise_cli.reading.cells import SAMPLE_ROWS, plain
from roboadvise_cli.reading.factorised import Factor, read_body, renamed
from roboadvise_cli.reading.sheets import TableSource, open_sheet
from roboadvise_cli.support.arrays import Ints
from roboadvise_cli.support.errors import without_warnings
from roboadvise_cli.support.text import IfUnclear


def labels_at(
    table: TableSource, heading: str, lines: Ints, encoding: str | None = None, sheet_name: str | None = None
) -> Factor | None:
    """Return the column's texts on these lines of the table, or None if it has no such column."""

    def has_column(cells: list[str]) -> bool:
        return plain(heading) in map(plain, filter(None, cells))

    with without_warnings():  # they were given when the table was first read
        sheet = open_sheet(table, has_column, IfUnclear.OFFER_FLAG, encoding, sheet_name)
    above = itertools.takewhile(lambda row: row[0] < lines.min(), itertools.islice(sheet.rows, SAMPLE_ROWS))
    row = next((row for row in above if has_column(row[1])), None)
    if row is None:
        return None
    column = list(map(plain, row[1])).index(plain(heading))
    body = read_body(sheet, sheet.rows, row, [column])
    texts, codes = body.columns[column]
    by_line = np.full(max(lines.max(), body.lines.max(initial=0)) + 1, len(texts))
    by_line[body.lines] = codes
    return renamed(Factor([*texts, ""], by_line[lines]), map(str.strip, [*texts, ""]))

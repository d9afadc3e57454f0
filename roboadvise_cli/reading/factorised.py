"""This module reads some columns of a long table, each as its distinct texts, so that every text is
interpreted only once.
"""

import io
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from roboadvise_cli.reading.cells import Row, Typed, cell, filled_width
from roboadvise_cli.reading.sheets import UNCLOSED, Sheet, records
from roboadvise_cli.support import limits
from roboadvise_cli.support.arrays import Flags, Ints, Texts

_PEEKED = 2000  # rows that show whether a column repeats its texts, which pandas then reads faster


class Factor(NamedTuple):
    texts: list[str]  # in order of first appearance. Those of a text file may still have spaces around them
    codes: Ints  # for each row, the place of its text


class Body(NamedTuple):
    name: str
    heading: list[str]
    lines: Ints
    columns: dict[int, Factor]
    too_wide: list[int]  # the lines with more cells than there are headings

    def only(self, rows: Flags) -> "Body":
        """Return these rows, without the texts that only other rows have."""
        columns = {
            place: factor_of(np.array(one.texts, object)[one.codes[rows]])
            for place, one in self.columns.items()
        }
        lines = self.lines[rows]
        return self._replace(
            lines=lines, columns=columns, too_wide=np.intersect1d(self.too_wide, lines).astype(int).tolist()
        )


def read_body(sheet: Sheet, rows: Iterator[Row], heading: Row, wanted: list[int]) -> Body:
    """Return the wanted columns of the rows.

    `rows` are those under the heading. The first wanted column has the ids. Rows with nothing in any are left
    out.
    """
    if sheet.separator is None or not sheet.separator.isascii():
        lines, wide, columns = _row_by_row(list(rows), len(heading[1]), wanted)
    else:
        top = [cells for _, cells in itertools.islice(rows, _PEEKED)]
        repeating = [
            one
            for one in wanted
            if len({cell(cells, one) for cells in top}) < 0.9 * _PEEKED == 0.9 * len(top)
        ]
        lines, wide, columns = _parsed(sheet, heading, wanted, [one for one in repeating if one != wanted[0]])
    factors = list(map(factor_of, columns))
    filled = wide.copy()
    for texts, codes in sorted(factors, key=lambda factor: len(factor.texts)):
        if not filled.all():
            filled |= np.fromiter(map(bool, map(str.strip, texts)), bool, len(texts))[codes]
    if not filled.all():
        factors = [factor_of(column[filled]) for column in columns]
    return Body(
        sheet.name, heading[1], lines[filled], dict(zip(wanted, factors, strict=True)), lines[wide].tolist()
    )


def _row_by_row(table: list[Row], width: int, wanted: list[int]) -> tuple[Ints, Flags, list[Texts]]:
    """Return what `_parsed` does, from rows that are already split into cells."""
    columns = []
    for place in wanted:
        texts = [cell(cells, place) for _, cells in table]
        if len(set(map(type, texts))) > 1:  # a text that is spelt like a number of the column is that number
            typed: dict[str, str] = {text: text for text in texts if isinstance(text, Typed)}
            texts = [typed.get(text, text) for text in texts]
        columns.append(np.array(texts, object))
    wide = np.array([filled_width(cells) > width for _, cells in table], bool)
    return np.array([line for line, _ in table], np.int32), wide, columns


def factor_of(cells: Texts) -> Factor:
    import pandas as pd

    codes, texts = pd.factorize(cells)
    return Factor(texts.tolist(), codes)


def _parsed(
    sheet: Sheet, heading: Row, wanted: list[int], repeating: list[int]
) -> tuple[Ints, Flags, list[Texts]]:
    """Return each row's line, whether it has more cells than there are headings, and the wanted columns."""
    import pandas as pd

    separator, width = str(sheet.separator), len(heading[1])
    content = _from_line(sheet, heading[0]).encode(errors="replace")
    content += b"" if content.endswith(b"\n") else b"\n"
    ends = _line_ends(content, separator)
    lines, widths = heading[0] + np.arange(len(ends)), np.diff(ends, prepend=-1)

    def rows() -> Iterator[Row]:
        return records(_from_line(sheet, heading[0]).removesuffix("\n"), separator, sheet.name, heading[0])

    def read(most: int) -> Any:
        if most > limits.TABLE_COLUMNS:
            list(rows())  # which refuses them, unless they are empty
        columns = range(min(max(most, width), limits.TABLE_COLUMNS))
        return pd.read_csv(
            io.BytesIO(separator.join(map(str, columns)).encode() + b"\n" + content),
            sep=separator,
            usecols=[*wanted, *columns[width:]],
            dtype={str(one): "category" if one in repeating or one >= width else object for one in columns},
            na_filter=False,
            index_col=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )[1:]

    try:
        frame = read(int(widths.max()))
        if len(frame) < len(lines) - 1:  # a cell runs over several lines
            lines, widths = np.array([(line, len(cells)) for line, cells in rows()]).T
            frame = read(int(widths.max()))
    except pd.errors.ParserError:
        if content.count(b'"') % 2 == 0:  # some versions of pandas overflow a buffer on many empty lines
            return _row_by_row(list(rows())[1:], width, wanted)
        raise sheet.error(max(line for line, _ in rows()), UNCLOSED) from None
    wide = np.zeros(len(frame), bool)
    for column in frame.columns[len(wanted) :]:
        texts, codes = factor_of(frame[column].array)
        wide |= np.array([bool(text.strip()) for text in texts], bool)[codes]
    return (
        lines[1:],
        wide,
        [frame[str(one)].array if one in repeating else frame[str(one)].to_numpy() for one in wanted],
    )


def _from_line(sheet: Sheet, line: int) -> str:
    return sheet.text.split("\n", line - 1)[-1]


def _line_ends(content: bytes, separator: str) -> Ints:
    """Return the place of each line's end, among the separators and line ends alone."""
    marks = content.translate(None, bytes({*range(256)} - {ord(separator), ord("\n")}))
    return np.flatnonzero(np.frombuffer(marks, np.uint8) == ord("\n"))


def renamed(factor: Factor, texts: Iterable[str]) -> Factor:
    """Return the factor with these texts in place of its own. Those that are now alike become one."""
    places: dict[str, int] = {}
    codes = np.array([places.setdefault(text, len(places)) for text in texts], np.int32)
    return Factor(list(places), codes[factor.codes])

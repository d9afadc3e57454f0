"""Some columns of a long table, each as its distinct texts, so that every text is interpreted only once."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter, methodcaller
from typing import NamedTuple

import numpy as np

from roboadvise_cli.reading.cells import Row, filled_width
from roboadvise_cli.reading.sheets import Sheet
from roboadvise_cli.support.arrays import Ints

_BLOCK = 2048  # rows at a time, which fit the processor's cache


class Factor(NamedTuple):
    texts: list[str]  # in order of first appearance. Those of a text file may still have spaces around them
    codes: Ints  # for each row, the place of its text


class Body(NamedTuple):
    lines: Ints
    columns: dict[int, Factor]
    too_wide: list[int]  # the lines with more cells than there are headings


_Block = tuple[Sequence[int], list[list[str]]]  # its lines, and the cells of each wanted column


def read_body(sheet: Sheet, rows: Iterator[Row], heading: Row, wanted: list[int]) -> Body:
    """`rows` are those under the heading."""
    too_wide: list[int] = []
    width, below = len(heading[1]), sheet.lines[heading[0] :]
    if sheet.separator in (None, " ") or any(
        map(str.__contains__, sheet.lines[heading[0] - 1 :], itertools.repeat('"'))
    ):
        blocks = _padded(rows, width, wanted, too_wide)
    else:
        blocks = _split(below, heading[0] + 1, sheet.separator or "", width, wanted, too_wide)
    first_rows: list[dict[str, int]] = [{} for _ in wanted]
    parts, done = [np.empty((1 + len(wanted), 0), np.int32)], 0
    for lines, columns in blocks:
        parts.append(np.empty((1 + len(wanted), len(lines)), np.int32))
        parts[-1][0] = np.arange(lines.start, lines.stop) if isinstance(lines, range) else lines
        for row, seen, cells in zip(parts[-1][1:], first_rows, columns, strict=True):
            row[:] = np.fromiter(map(seen.setdefault, cells, itertools.count(done)), np.int32, len(cells))
        done += len(lines)
    line_numbers, *firsts = np.concatenate(parts, axis=1)
    factors = (Factor(list(seen), _ranks(first)) for seen, first in zip(first_rows, firsts, strict=True))
    return Body(line_numbers.copy(), dict(zip(wanted, factors, strict=True)), too_wide)


def renamed(factor: Factor, texts: Iterable[str]) -> Factor:
    """With these texts in place of its own. Those that are now alike become one."""
    places: dict[str, int] = {}
    codes = np.array([places.setdefault(text, len(places)) for text in texts], np.int32)
    return Factor(list(places), codes[factor.codes])


def _ranks(first_rows: Ints) -> Ints:
    return np.asarray((np.cumsum(first_rows == np.arange(len(first_rows)), dtype=np.int32) - 1)[first_rows])


def _padded(rows: Iterator[Row], width: int, wanted: list[int], too_wide: list[int]) -> Iterator[_Block]:
    while block := list(itertools.islice(rows, _BLOCK)):
        table = list(map(itemgetter(1), block))
        for line, cells in block if set(map(len, table)) != {width} else ():
            too_wide += [line] * (filled_width(cells) > width)
            cells += [""] * (width - len(cells))
        yield list(map(itemgetter(0), block)), [list(map(itemgetter(column), table)) for column in wanted]


def _split(
    lines: Sequence[str], first_line: int, separator: str, width: int, wanted: list[int], too_wide: list[int]
) -> Iterator[_Block]:
    """Without quotation marks, a block of full rows can be split in one go, which is several times faster."""
    for start in range(0, len(lines), _BLOCK):
        block = lines[start : start + _BLOCK]
        numbers = range(first_line + start, first_line + start + len(block))
        if set(map(methodcaller("count", separator), block)) == {width - 1}:
            cells = separator.join(block).split(separator)
            yield numbers, [cells[column::width] for column in wanted]
        else:
            rows = (list(map(str.strip, line.split(separator))) for line in block)
            yield from _padded(
                (row for row in zip(numbers, rows, strict=True) if any(row[1])), width, wanted, too_wide
            )

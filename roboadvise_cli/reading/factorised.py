"""Some columns of a long table, each as its distinct texts, so that every text is interpreted only once."""

import itertools
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from roboadvise_cli.reading.cells import Row, filled_width
from roboadvise_cli.reading.sheets import Sheet
from roboadvise_cli.support.arrays import Flags, Ints
from roboadvise_cli.support.jit import kernel

_BLOCK = 2048  # rows at a time, which fit the processor's cache
_LARGE = 10**6  # letters, from which compiled code is worth its wait
_NEW_LINE, _SPACE, _QUOTE = b'\n "'
_SPREAD = np.uint64(0x9E3779B97F4A7C15)


class Factor(NamedTuple):
    texts: list[str]  # in order of first appearance. Those of a text file may still have spaces around them
    codes: Ints  # for each row, the place of its text


class Body(NamedTuple):
    lines: Ints
    columns: dict[int, Factor]
    too_wide: list[int]  # the lines with more cells than there are headings


def read_body(sheet: Sheet, rows: Iterator[Row], heading: Row, wanted: list[int]) -> Body:
    """`rows` are those under the heading."""
    large = len(sheet.text) > _LARGE and sheet.separator not in (None, " ") and str(sheet.separator).isascii()
    return (large and _from_bytes(sheet, heading, wanted)) or _from_rows(rows, len(heading[1]), wanted)


def renamed(factor: Factor, texts: Iterable[str]) -> Factor:
    """With these texts in place of its own. Those that are now alike become one."""
    places: dict[str, int] = {}
    codes = np.array([places.setdefault(text, len(places)) for text in texts], np.int32)
    return Factor(list(places), codes[factor.codes])


def _from_rows(rows: Iterator[Row], width: int, wanted: list[int]) -> Body:
    too_wide: list[int] = []
    first_rows: list[dict[str, int]] = [{} for _ in wanted]
    parts, done = [np.empty((1 + len(wanted), 0), np.int32)], 0
    while block := list(itertools.islice(rows, _BLOCK)):
        lines, table = zip(*block, strict=True)
        for line, cells in block if set(map(len, table)) != {width} else ():
            too_wide += [line] * (filled_width(cells) > width)
            cells += [""] * (width - len(cells))
        firsts = [
            list(map(seen.setdefault, map(itemgetter(column), table), itertools.count(done)))
            for seen, column in zip(first_rows, wanted, strict=True)
        ]
        parts.append(np.array([lines, *firsts], np.int32))
        done += len(block)
    numbers, *columns = np.concatenate(parts, axis=1)
    factors = (
        Factor(list(seen), (np.cumsum(first == np.arange(done), dtype=np.int32) - 1)[first])
        for seen, first in zip(first_rows, columns, strict=True)
    )
    return Body(numbers.copy(), dict(zip(wanted, factors, strict=True)), too_wide)


def _from_bytes(sheet: Sheet, heading: Row, wanted: list[int]) -> Body | None:
    """The same in compiled code; or None, if quotation marks do more than wrap whole cells."""
    data, most = np.frombuffer((sheet.text + "\n").encode(), np.uint8), sheet.text.count("\n") + 1
    places = np.full(len(heading[1]), -1)
    places[wanted] = range(len(wanted))
    lines, wide, spans = (
        np.empty(most, np.int32),
        np.zeros(most, bool),
        np.zeros((len(wanted), most, 2), np.uint32),
    )
    rows = _cut_into_cells(data, ord(str(sheet.separator)), heading[0], places, lines, wide, spans)
    if rows < 0:
        return None
    columns = {}
    for column, cells in zip(wanted, spans, strict=True):
        codes, joined = np.empty(rows, np.int32), np.empty(len(data) + rows, np.uint8)
        size = _number_cells(data, cells, np.zeros(2 << rows.bit_length(), np.uint32), codes, joined)
        columns[column] = Factor(str(joined[:size].data, "utf-8").split("\n")[:-1], codes)
    return Body(lines[:rows], columns, lines[:rows][wide[:rows]].tolist())


@kernel
def _cut_into_cells(
    data: Ints, separator: int, heading: int, places: Ints, lines: Ints, wide: Flags, spans: Ints
) -> int:
    """Gives the number of filled rows, or -1. `spans` gets the start and the end of each wanted cell."""
    rows = column = start = quotes = 0
    line, filled = 1, False
    for place in range(len(data)):
        letter = data[place]
        quotes += letter == _QUOTE
        if letter != separator and letter != _NEW_LINE:
            continue
        end = place
        while start < end and data[start] == _SPACE:
            start += 1
        if quotes and line >= heading:
            if quotes != 2 or data[start] != _QUOTE or data[end - 1] != _QUOTE:
                return -1
            start, end = start + 1, end - 1
        while start < end and data[end - 1] <= _SPACE:
            end -= 1
        if start < end and line > heading:
            filled = True
            if column >= len(places):
                wide[rows] = True
            elif places[column] >= 0:
                spans[places[column], rows, 0], spans[places[column], rows, 1] = start, end
        column, start, quotes = column + 1, place + 1, 0
        if letter == _NEW_LINE:
            lines[rows] = line
            rows, column, line, filled = rows + filled, 0, line + 1, False
    return rows


@kernel
def _number_cells(data: Ints, spans: Ints, first_rows: Ints, codes: Ints, joined: Ints) -> int:
    """`first_rows` is a hash table. `joined` gets each distinct text on a line; its length is returned."""
    count = size = 0
    last = np.uint64(len(first_rows) - 1)
    for row in range(len(codes)):
        start, length, mixed = spans[row, 0], spans[row, 1] - spans[row, 0], np.uint64(0)
        for place in range(start, spans[row, 1]):
            mixed = (mixed + data[place]) * _SPREAD
        slot, same = (mixed >> np.uint64(32)) & last, False
        while first_rows[slot] and not same:
            other = first_rows[slot] - 1
            same = spans[other, 1] - spans[other, 0] == length
            for offset in range(length if same else np.uint64(0)):
                same &= data[start + offset] == data[spans[other, 0] + offset]
            codes[row], slot = codes[other], (slot + np.uint64(1)) & last
        if not same:
            first_rows[slot], codes[row], count = row + 1, count, count + 1
            for place in range(start, spans[row, 1]):
                joined[size] = data[place]
                size += 1
            joined[size] = _NEW_LINE
            size += 1
    return size

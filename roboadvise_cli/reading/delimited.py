"""Split text into cells, at whichever separator makes sense of it."""

import csv
import io
import itertools
import re

import numpy as np
import pandas as pd

from roboadvise_cli.reading.cells import SAMPLE_ROWS, Recogniser, check_size
from roboadvise_cli.support.arrays import Ints
from roboadvise_cli.support.errors import InputError

_SEPARATORS = "\t;|, "
_FIGURES = re.compile(r" *-?[0-9][-0-9 .,:/%T]*")
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\n"])"?.?\n', re.IGNORECASE)


def split_text(text: str, name: str, recognise: Recogniser) -> tuple[pd.DataFrame, Ints, str]:
    """Return the cells by their lines, how many cells each row was written with, and the separator."""
    text = _without_text_formulas(text).removesuffix("\n")
    check_size(text.count("\n"), 1, name)
    if declared := _DECLARED_SEPARATOR.match(text):
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else _separator(text, recognise)
    widths = _widths(text, separator)
    check_size(len(widths), int(widths.max()), name)
    heading = separator.join(map(str, range(widths.max())))  # so that no row of the file sets the width
    try:
        cells = pd.read_csv(
            io.BytesIO(f"{heading}\n{text}\n".encode(errors="replace")),
            sep=separator,
            engine="c" if separator.isascii() else "python",
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        line = re.search(r"(?:row|line) ([0-9]+)", str(error))
        raise InputError(
            f"{name}{f', line {line[1]}' if line else ''}: a quotation mark is never closed; mend this line"
        ) from None
    cells.columns = range(cells.shape[1])
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    if len(cells) <= text.count("\n"):
        cells.index = _first_lines(cells, text, separator, int(np.median(widths)), name)
    return cells, np.resize(widths, len(cells)), separator


def _without_text_formulas(text: str) -> str:
    """Return the text with each cell such as ="007" as plain text.

    Exports write that, or the same in quotes, to keep a spreadsheet from reading a cell as a number.
    """
    if '="' not in text:
        return text
    text = re.sub(r'(?<![^\n,;\t|])"=""([^"\n]*)"""', r'"\1"', text)
    return re.sub(r'(?<![^\n,;\t|])=("[^"\n]*")', r"\1", text)


def _separator(text: str, recognise: Recogniser) -> str:
    """Return the separator of cells, judged by the top of the file and by lines from all the rest.

    With `csv.Sniffer` a result is wrong: it is misled by a title that has a comma.
    """
    top = [line.start() for line in itertools.islice(re.finditer("(?m)^.*", text), SAMPLE_ROWS)]
    rest = {
        text.rfind("\n", 0, place) + 1 for place in range(top[-1], len(text), len(text) // SAMPLE_ROWS + 1)
    }
    lines = (text[start : start + 20_000].partition("\n")[0] for start in sorted({*top, *rest}))
    sample = [line for line in lines if line.strip()]
    holding = {separator: [line for line in sample if separator in line] for separator in _SEPARATORS}

    def recognised(separator: str) -> int:
        rows = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            for line in holding[separator]
        )
        return sum(len(row) > 1 and recognise([text.strip() for text in row[:200]]) for row in rows)

    known = {separator: recognised(separator) for separator in _SEPARATORS[:-1]}
    most = max(known.values())
    # A comma also stands inside numbers and dates, so it has to do clearly better than the others.
    if most:
        best = next(separator for separator, count in known.items() if count >= 0.8 * most)
    else:
        best = max(known, key=lambda separator: len(holding[separator]))
    # Prose has spaces too, so they part the cells only where nothing else makes sense of most lines.
    needed = 2 * most if 2 * len(holding[best]) < len(sample) else max(2 * most, len(sample) / 2)
    return " " if most < len(sample) / 2 and recognised(" ") > needed else best


def _widths(text: str, separator: str) -> Ints:
    """Return the number of cells in each row."""
    if '"' in text:
        quoted_cell = rf'(?m)(^|{re.escape(separator)}) *(?:"[^"]*")+'
        text = re.sub(quoted_cell, r'\1"', text)
    if separator == " ":
        text = re.sub("(?m)^ +|(?<= ) +", "", text)
    return np.array([line.count(separator) + 1 for line in text.split("\n")])


def _first_lines(cells: pd.DataFrame, text: str, separator: str, usual_width: int, name: str) -> Ints:
    """Return the line on which each row starts, where quoted cells run over several lines.

    A quoted cell that holds whole rows is refused, since two stray marks swallow all that lies between them.
    """
    spans = 1 + np.sum([column.str.count("\n") for _, column in cells.items()], axis=0)
    starts = np.cumsum(spans) - spans
    lines = text.split("\n")
    for start, span in zip(starts[spans > 1], spans[spans > 1], strict=True):
        split = (line.split(separator) for line in lines[start : start + span])
        columns = zip(*(row for row in split if len(row) == usual_width), strict=True)
        if any(sum(bool(_FIGURES.fullmatch(text)) for text in column) > 1 for column in columns):
            raise InputError(
                f"{name}, line {start + 1}: a quoted cell holds lines that look like rows; close its "
                'quotation mark, or if its " stands for the same as above, write that out'
            )
    return np.asarray(starts + 1)

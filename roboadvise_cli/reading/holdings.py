"""Read what each account holds now: a weight, or a portfolio of the catalogue."""

import math

from roboadvise_cli.reading.body import Body, rows_where
from roboadvise_cli.reading.headings import WordClass, meaning
from roboadvise_cli.reading.log_cells import name_reader, share_in
from roboadvise_cli.reading.numbers import is_missing
from roboadvise_cli.reading.rows import Cells, read_cells
from roboadvise_cli.support.doubts import mended
from roboadvise_cli.support.errors import quoted

_MOST = 1.1  # an account whose cash is a little overdrawn holds more than all of it


def read_holdings(body: Body, place: int, catalogue: tuple[str, ...]) -> Cells:
    """Return the column, with NaN where it is empty. Its bare numbers all have one unit."""
    column = body[place]
    heading = body.heading[place]
    if catalogue:
        return read_cells(column, name_reader(catalogue, "portfolio", True))
    large = rows_where(column, lambda text: _bare(text) > _MOST).sum()
    small = rows_where(column, lambda text: 0 < _bare(text) <= _MOST).sum()
    in_percent = large > small
    contradicts_heading = not in_percent and meaning(heading).has(WordClass.PERCENT)
    if in_percent:
        mended(f"The column {heading} is in percent.")

    def weight_of(text: str) -> float | str:
        if (number := share_in(text)) is None:
            return (
                math.nan
                if is_missing(text)
                else f"{quoted(text)} under {heading} is not a weight such as 60%"
            )
        weight = number.value / 100 if in_percent else number.fraction
        if not in_percent and (_bare(text) > _MOST or (contradicts_heading and _bare(text) > 0)):
            return f"the unit of {text} under {heading} is unclear; write that column with percent signs"
        return (
            abs(weight)
            if 0 <= weight <= _MOST
            else f"{text} under {heading} is not between 0 and {_MOST:.0%}"
        )

    return read_cells(column, weight_of)


def _bare(text: str) -> float:
    """Return the number, if the text is one without a percent sign; and else 0."""
    number = share_in(text)
    return number.value if number and not number.percent else 0.0

"""This module words numbers and tables as people read them, in a terminal, on a page or in a paper."""

import html
import itertools
import math
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

Z_90, Z_95 = 1.6448536269514722, 1.959963984540054  # the half-widths of a normal law's central intervals
BASIS_POINTS = ["bp a year", "asking", "portfolio"]
BASIS_POINTS_NOTE = (
    "Regret in basis points (bp) a year is split into the cost of asking and that of the wrong portfolio."
)
Item = TypeVar("Item")
_LINE_WIDTH = 78  # after the indent
_LEAST_WIDTH = 8


def number(value: float | None, decimals: int = 2) -> str:
    """Return the number as text, or a dash where there is no value."""
    return "-" if value is None or not math.isfinite(value) else f"{value:z,.{decimals}f}"


def percent(value: float | None, decimals: int = 3) -> str:
    return "-" if value is None or math.isnan(value) else number(value * 100, decimals) + "%"


def with_interval(value: float, half_width: float, decimals: int = 3) -> str:
    points = max(half_width * 100, 10.0**-decimals)  # ± 0.00 would pass for exact
    margin = f" ± {number(points, decimals)}" if half_width > 0 and math.isfinite(value) else ""
    return percent(value, decimals) + margin


def with_95_percent(value: float, error: float, decimals: int = 3) -> str:
    return with_interval(value, Z_95 * error, decimals)


class OutputFormat(NamedTuple):
    """Describes where a result's tables go. The defaults are a terminal's."""

    most_rows: int = 40
    estimate: Callable[[float, float], str] = with_95_percent  # words a value and its standard error
    whole: bool = False  # a document has room for every table, where a terminal gets the main ones
    by_year: bool = False


def listed_percent(values: Iterable[float], decimals: int = 2) -> str:
    return ", ".join(percent(value, decimals) for value in values)


def in_basis_points(row: Mapping[str, Any]) -> list[str]:
    """Return the cells under `BASIS_POINTS`, from a row's `regret`, `regret_bp_per_year` and `ask_cost`."""
    whole, regret = row.get("regret_bp_per_year", math.nan), row["regret"]
    asking = whole * row.get("ask_cost", math.nan) / regret if regret else whole
    margin = Z_95 * row.get("regret_bp_per_year_std_error", 0)
    return [
        number(whole, 1) + f" ± {number(max(margin, 0.1), 1)}" * (margin > 0),
        number(asking, 1),
        number(whole - asking, 1),
    ]


def period_name(periods_per_year: int) -> str:
    return {1: "year", 4: "quarter", 12: "month", 52: "week"}.get(periods_per_year, "period")


class TextTable(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    text_columns: int = 1  # the first so many name the row and are set left; the rest are numbers
    left_out: int = 0
    note: str = ""
    title: str = ""
    grouped: bool = False  # rows come in groups, which all text columns but the last name

    def text(self) -> str:
        """Return the table as text, within 80 columns."""
        footer = [part for line in self._footer() for part in textwrap.wrap(line, _LINE_WIDTH)]
        lines = [f"  {line}".rstrip() for line in (*self._lines(), *footer)]
        return "\n".join([*textwrap.wrap(self.title, _LINE_WIDTH + 2), *lines])

    def _lines(self) -> list[str]:
        """Return one text for each row. A name too long for its column runs on below."""
        widths = [max(map(len, column)) for column in zip(self.headings, *self.rows, strict=True)]
        if sum(widths) + 2 * len(widths) - 2 > _LINE_WIDTH and self.text_columns > 1 and self.grouped:
            return self._in_groups()
        spare = _LINE_WIDTH - sum(widths)
        gap = 1 if len(widths) - 1 <= spare < 2 * len(widths) - 2 else 2  # rather than a second block
        named = self.text_columns
        available = _LINE_WIDTH - max(
            widths[named:], default=-2
        )  # so that one column of numbers fits beside the names
        while sum(widths[:named]) + gap * named > available and max(widths[:named]) > _LEAST_WIDTH:
            widths[widths.index(max(widths[:named]))] -= 1
        # Columns that do not fit go into a further block, under the same names.
        blocks: list[list[int]] = [[]]
        for column in range(named, len(widths)):
            if (
                blocks[-1]
                and sum(widths[one] + gap for one in (*range(named), *blocks[-1], column)) - gap > _LINE_WIDTH
            ):
                blocks.append([])
            blocks[-1].append(column)
        lines = []
        for block, row in itertools.product(blocks, (self.headings, *self.rows)):
            cells = [_wrapped(row[one], widths[one]) for one in range(named)]
            cells += [[row[one].rjust(widths[one])] for one in block]
            parts = itertools.zip_longest(*cells, fillvalue="")
            sizes = [widths[one] for one in (*range(named), *block)]
            lines.append(
                "\n  ".join((" " * gap).join(map(str.ljust, part, sizes)).rstrip() for part in parts)
            )
        return lines

    def _in_groups(self) -> list[str]:
        """Return the lines with what names a group of rows above that group, in place of columns
        of its own.
        """
        cut = self.text_columns - 1
        lines = TextTable(self.headings[cut:], [row[cut:] for row in self.rows])._lines()
        names = [_group_name(self.headings[:cut], row[:cut]) for row in self.rows]
        found, before = [], ""
        # Each block of columns starts with its headings, which belong to no group.
        for line, name in zip(lines, itertools.cycle(["", *names]), strict=False):
            if name not in ("", before):
                found += textwrap.wrap(f"{name}:", _LINE_WIDTH)
            found.append(line)
            before = name
        return found

    def html(self) -> str:
        def row_of(cells: list[str], tag: str) -> str:
            sides = ["left"] * self.text_columns + ["right"] * len(cells)
            return "".join(
                f'<{tag} style="text-align: {side}">{html.escape(text)}</{tag}>'
                for text, side in zip(cells, sides, strict=False)
            )

        body = "".join(f"<tr>{row_of(cells, 'td')}</tr>" for cells in self.rows)
        table = f"<table><thead><tr>{row_of(self.headings, 'th')}</tr></thead><tbody>{body}</tbody></table>"
        footer = "".join(f"<p>{html.escape(line)}</p>" for line in self._footer())
        # The classes keep a notebook from reading a name with dollar signs as mathematics.
        opening = '<div class="tex2jax_ignore mathjax_ignore">'
        return f"{opening}<b>{html.escape(self.title)}</b>{table}{footer}</div>"

    def _footer(self) -> list[str]:
        return ([f"and {self.left_out:,} more rows"] if self.left_out else []) + self.note.splitlines()


def _group_name(keys: list[str], values: list[str]) -> str:
    return ", ".join(f"{key} = {value}" if key else value for key, value in zip(keys, values, strict=True))


def _wrapped(text: str, width: int) -> list[str]:
    return [text] if len(text) <= width else textwrap.wrap(text, width)


def evenly_spaced(items: Sequence[Item], count: int) -> list[Item]:
    """Return so many of the items, evenly spaced from the first to the last."""
    places = {round(step * (len(items) - 1) / (count - 1)) for step in range(count)}
    return [items[place] for place in sorted(places)]

"""Word numbers and tables as people read them, in a terminal, on a page or in a paper."""

import html
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from roboadvise_cli.support.errors import printable

Z_90, Z_95 = 1.6448536269514722, 1.959963984540054  # the half-widths of a normal law's central intervals
BASIS_POINTS = ["bp a year", "asking", "portfolio"]
BASIS_POINTS_NOTE = (
    "Regret in basis points (bp) a year is split into the cost of asking and that of the wrong portfolio."
)
Item = TypeVar("Item")
_LINE_WIDTH = 78  # after the indent
_NAME_WIDTH = 24  # a name up to this long is not wrapped


def number(value: float | None, decimals: int = 2) -> str:
    """Return the number as text, or a dash where there is no value."""
    return "-" if value is None or not math.isfinite(value) else f"{value:z,.{decimals}f}"


def cell_text(value: Any) -> str:
    """Return a value as a table's file has it."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value + 0.0:.15g}"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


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

    def text(self) -> str:
        """Return the table as text for a terminal."""
        footer = [part for line in self._footer() for part in textwrap.wrap(line, _LINE_WIDTH)]
        lines = [f"  {line}".rstrip() for line in (*self._lines(), *footer)]
        return printable("\n".join([*textwrap.wrap(self.title, _LINE_WIDTH + 2), *lines]))

    def _lines(self) -> list[str]:
        """Return the table's lines. A long name runs on below, and a number is never cut."""
        from rich.cells import cell_len
        from rich.console import Console
        from rich.table import Table
        from rich.text import Text

        widths = [max(map(cell_len, column)) for column in zip(self.headings, *self.rows, strict=True)]
        last_name = self.text_columns - 1
        is_too_wide = sum(widths) + len(widths) - 1 > _LINE_WIDTH
        if (
            is_too_wide
            and last_name > 0
            and self.headings[last_name] == "model"
            and widths[last_name] <= _NAME_WIDTH
        ):
            return self._in_groups(last_name)
        gap = 2 if sum(widths) + 2 * (len(widths) - 1) <= _LINE_WIDTH else 1
        table = Table(box=None, padding=(0, 0, 0, gap), pad_edge=False)
        for place, heading in enumerate(self.headings):
            is_number = place >= self.text_columns
            table.add_column(
                Text(heading), justify="right" if is_number else "left", no_wrap=is_number, overflow="fold"
            )
        for row in self.rows:
            table.add_row(*map(Text, row))
        needed = sum(widths[self.text_columns :]) + sum(
            min(width, _NAME_WIDTH) for width in widths[: self.text_columns]
        )
        console = Console(width=max(needed + gap * len(widths), _LINE_WIDTH), color_system=None)
        return ["".join(part.text for part in line) for line in console.render_lines(table)]

    def _in_groups(self, keys: int) -> list[str]:
        """Return the lines with each point of a sweep named above its models, and not beside them."""
        heading, *lines = TextTable(self.headings[keys:], [row[keys:] for row in self.rows])._lines()
        grouped, previous = [heading], None
        for row, line in zip(self.rows, lines, strict=True):
            if (point := row[:keys]) != previous:
                pairs = zip(self.headings, point, strict=False)
                name = ", ".join(f"{key} = {value}" if key else value for key, value in pairs)
                grouped += textwrap.wrap(f"{name}:", _LINE_WIDTH)
            grouped.append(line)
            previous = point
        return grouped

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


def evenly_spaced(items: Sequence[Item], count: int) -> list[Item]:
    """Return so many of the items, evenly spaced from the first to the last."""
    places = {round(step * (len(items) - 1) / (count - 1)) for step in range(count)}
    return [items[place] for place in sorted(places)]

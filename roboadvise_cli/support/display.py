"""A table ready to be read, in a terminal or a notebook."""

import html
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

Item = TypeVar("Item")


class Digest(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    text_columns: int = 1  # the first so many name the row and are set left; the rest are numbers
    left_out: int = 0
    note: str = ""
    title: str = ""

    def text(self) -> str:
        widths = [max(map(len, column)) for column in zip(self.headings, *self.rows, strict=True)]
        lines = [
            "  ".join(
                text.ljust(width) if index < self.text_columns else text.rjust(width)
                for index, (text, width) in enumerate(zip(row, widths, strict=True))
            ).rstrip()
            for row in (self.headings, *self.rows)
        ]
        indented = [f"  {line}" for line in (*lines, *self._footer())]
        return "\n".join(filter(None, [self.title, *indented]))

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
        return [f"and {self.left_out:,} more rows"] * bool(self.left_out) + self.note.splitlines()


def evenly_spaced(items: Sequence[Item], count: int) -> list[Item]:
    """So many of them, from the first to the last."""
    return [
        items[place]
        for place in sorted({round(step * (len(items) - 1) / (count - 1)) for step in range(count)})
    ]

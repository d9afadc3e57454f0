"""Keep only the rows that `--where` asks for."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from roboadvise_cli.reading.body import Body, texts_of
from roboadvise_cli.reading.cells import plain
from roboadvise_cli.support.errors import InputError, listed, quoted, suggest, warn

Where = str | Sequence[str] | None


class Condition(NamedTuple):
    """One `COLUMN=VALUE,VALUE`, or its negation."""

    column: str
    negated: bool
    values: tuple[str, ...]

    def place_in(self, heading: list[str]) -> int | None:
        """Return the place of its column among these headings, or None."""
        names = list(map(plain, heading))
        return names.index(plain(self.column)) if plain(self.column) in names else None


def conditions_of(where: Where) -> list[Condition]:
    """Return the conditions that these texts spell."""
    conditions = []
    for text in [where] if isinstance(where, str) else where or ():
        found = re.fullmatch(r"(.*?)(!?)==?(.*)", str(text), re.DOTALL)
        if not found or not plain(found[1]):
            raise InputError(
                f"--where {quoted(text)}: expected COLUMN=VALUE, such as status=open or status!=closed,frozen"
            )
        conditions.append(
            Condition(found[1].strip(), bool(found[2]), tuple(one.strip() for one in found[3].split(",")))
        )
    return conditions


def columns_of(conditions: Iterable[Condition], heading: list[str]) -> list[int]:
    """Return the places of the columns that the conditions name, where the table has them."""
    return [place for one in conditions if (place := one.place_in(heading)) is not None]


def filtered(body: Body, conditions: Iterable[Condition]) -> Body:
    """Return the rows that meet every condition whose column the table has. Letter case does not count."""
    for one in conditions:
        if (place := one.place_in(body.heading)) is None:
            continue
        texts, codes = texts_of(body[place]), body[place].codes
        cells, whole = [text.strip().casefold() for text in texts], ",".join(one.values).casefold()
        values = {value.casefold() for value in one.values}
        matches = np.array([text in values or text.replace(", ", ",") == whole for text in cells], bool)
        kept = matches[codes] != one.negated
        if not kept.any():
            raise InputError(
                f"--where leaves no row of {body.name}; its column {one.column} holds "
                f"{listed(map(quoted, texts))}"
            )
        if not matches.any():
            warn(
                f"--where: no row of {body.name} has {one.column} {quoted(one.values[0])}; "
                f"{suggest(one.values[0], texts)}"
            )
        body = body.only(kept)
    return body


def check_columns(where: Where, headings: list[str]) -> None:
    """Refuse a condition whose column is among the headings of no table."""
    for one in conditions_of(where):
        if one.place_in(headings) is None:
            raise InputError(
                f"--where: no table has a column {quoted(one.column)}; "
                f"{suggest(one.column, filter(None, headings))}"
            )

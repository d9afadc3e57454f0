"""Keep only the rows that `--where` asks for. A filter only ever narrows, and applies to the client."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from roboadvise_cli.reading.body import Body, rows_where, texts_of
from roboadvise_cli.reading.cells import plain
from roboadvise_cli.support.errors import InputError, listed, quoted, suggest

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

    def names(self, text: str) -> bool:
        """Return whether the text is one of its values, or all of them with their commas. Case does not
        count.
        """
        return _folded(text) in map(_folded, (*self.values, ",".join(self.values)))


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


class Filtered(NamedTuple):
    """What the conditions met in one table."""

    heading: tuple[str, ...]
    values: dict[Condition, list[str]]  # the texts of its column, for each condition that the table has
    excluded: tuple[str, ...]  # the clients who have no row left


NOT_FILTERED = Filtered((), {}, ())


def filtered(body: Body, conditions: Iterable[Condition], client: int) -> tuple[Body, Filtered]:
    """Return the rows that meet every condition whose column the table has."""
    kept = np.ones(len(body.lines), bool)
    values = {}
    for condition in conditions:
        if (place := condition.place_in(body.heading)) is None:
            continue
        values[condition] = texts_of(body[place])
        kept &= rows_where(body[place], condition.names) != condition.negated
        if not kept.any():
            raise InputError(
                f"--where leaves no row of {body.name}; its column {condition.column} holds "
                f"{listed(map(quoted, values[condition]))}"
            )
    if kept.all():
        return body, Filtered(tuple(body.heading), values, ())
    left = body.only(kept)
    excluded = body[client].categories.difference(left[client].categories)
    return left, Filtered(tuple(body.heading), values, tuple(excluded))


def asked_for(body: Body, place: int, conditions: Iterable[Condition]) -> bool:
    """Return whether the user has named the values of this column that are to be kept."""
    return any(one.place_in(body.heading) == place and not one.negated for one in conditions)


def check_conditions(where: Where, *tables: Filtered) -> None:
    """Refuse a condition whose column no table has, or with a value that no row has."""
    for condition in conditions_of(where):
        met = [table.values[condition] for table in tables if condition in table.values]
        if not met:
            headings = [text for table in tables for text in table.heading if text]
            remedy = suggest(condition.column, headings)
            raise InputError(f"--where: no table has a column {quoted(condition.column)}; {remedy}")
        texts = [text for values in met for text in values]
        known = set(map(_folded, texts))
        for value in () if _folded(",".join(condition.values)) in known else condition.values:
            if _folded(value) not in known:
                raise InputError(
                    f"--where: no row has {condition.column} {quoted(value)}; {suggest(value, texts[:5000])}"
                )


def _folded(text: str) -> str:
    return text.strip().casefold().replace(", ", ",")

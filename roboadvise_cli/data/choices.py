"""Reading a log of clients' choices."""

import itertools
import re
import unicodedata
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from roboadvise_cli.arrays import Floats, Ints
from roboadvise_cli.data.dates import readings
from roboadvise_cli.data.numbers import is_missing, is_number, read_number
from roboadvise_cli.data.sheets import Row, Sheet, cell, filled_width, open_sheet, plain
from roboadvise_cli.errors import InputError, listed, quoted, suggest, warn

_HEADINGS = {
    "client": re.compile(r"(client|customer|investor)( ?(id|name|number))?"),
    "state": re.compile(r"(market )?state"),
    "weight": re.compile(r"(stock )?(weight|share)( (in )?(percent|pct|fraction))?"),
    "portfolio": re.compile(r"portfolio( name)?"),
    "date": re.compile(r"date"),
}
_MOST_SHOWN = 20


@dataclass(frozen=True)
class ChoiceLog:
    clients: list[str]  # in order of first appearance
    client: Ints  # the next three have an entry for each row
    state: Ints
    choice: Floats  # her share in the risky asset, or the number of a portfolio in the catalogue
    understood: str


class _BadCellError(Exception):
    pass


def read_choices(
    path: Path,
    states: tuple[str, ...],
    catalogue: tuple[str, ...],
    *,
    units: str | None = None,
    encoding: str | None = None,
    sheet_name: str | None = None,
    skip_bad_rows: bool = False,
) -> ChoiceLog:
    needed = ("client", "state", "portfolio" if catalogue else "weight")
    sheet = open_sheet(path, lambda cells: len(_columns(cells, needed)) > 1, encoding, sheet_name)
    heading, columns, above = _find_heading(sheet, needed)
    who, where, what = (columns[name] for name in needed)
    when = columns.get("date")
    in_percent = (
        units == "percent" if units else bool(re.search("%|percent|pct", heading[what], re.IGNORECASE))
    )
    state_of = _name_reader(states, "state")
    choice_of = _name_reader(catalogue, "portfolio") if catalogue else _weight_reader(in_percent, bool(units))

    ids: dict[str, int] = {}
    client, state, choice = array("q"), array("q"), array("d")
    bad: list[tuple[int, str]] = []
    asides: list[tuple[int, int]] = []  # rows that look like no choice at all: line, and good rows before it
    width = len(heading)
    for line, cells in sheet.rows:
        try:
            if len(cells) != width:
                if filled_width(cells) > width:
                    raise _BadCellError("more cells than headings; put a value with a comma in quotes")
                cells += [""] * (width - len(cells))
            values = state_of(cells[where]), choice_of(cells[what])
            if not cells[who]:
                raise _BadCellError("the client is empty")
            if when is not None and not readings(cells[when]) and not is_missing(cells[when]):
                raise _BadCellError(f"{quoted(cells[when])} is not a date")
        except _BadCellError as error:
            if cells[:width] == heading:
                above += 1
                continue
            bad.append((line, str(error)))
            if _is_aside(cells, where, what, states):
                asides.append((line, len(client)))
            continue
        client.append(ids.setdefault(cells[who], len(ids)))
        state.append(int(values[0]))
        choice.append(values[1])
    # Only above and below the choices can such a row be a note. Among them it is a bad row.
    notes = {line for line, before in asides if before in (0, len(client))}
    _report(path, [item for item in bad if item[0] not in notes], skip_bad_rows)
    if not client:
        raise InputError(f"{path}: has headings but no choices under them")
    if notes:
        warn(f"{path}: taken as notes, not as choices: line {listed(sorted(notes))}")
    form = (
        "portfolio names"
        if catalogue
        else "weights in percent"
        if in_percent
        else "weights as fractions unless marked %"
    )
    skipped = above + len(bad)
    understood = (
        f"Read {path}: column {heading[what]}, {form}, {len(client):,} choices by {len(ids):,} clients, "
        f"{skipped:,} row{'s' * (skipped != 1)} skipped."
    )
    return ChoiceLog(list(ids), np.array(client), np.array(state), np.array(choice), understood)


def find_name(text: str, names: tuple[str, ...]) -> int | None:
    """Letter case and spacing count only where they tell two names apart."""
    if text in names:
        return names.index(text)
    given, *known = (
        unicodedata.normalize("NFKC", " ".join(name.split())).casefold() for name in (text, *names)
    )
    return known.index(given) if known.count(given) == 1 else None


def _columns(cells: list[str], needed: tuple[str, ...]) -> dict[str, list[int]]:
    names = [plain(text) for text in cells]
    found = {
        name: [column for column, text in enumerate(names) if text == name]
        or [column for column, text in enumerate(names) if _HEADINGS[name].fullmatch(text)]
        for name in (*needed, "date")
    }
    return {name: columns for name, columns in found.items() if columns}


def _find_heading(sheet: Sheet, needed: tuple[str, ...]) -> tuple[list[str], dict[str, int], int]:
    """The heading row, its columns, and the number of rows above it."""
    nearest: Row = (1, [])
    for above, (line, cells) in enumerate(_with_split_headings(itertools.islice(sheet.rows, 300), needed)):
        found = _columns(cells, needed)
        if all(name in found for name in needed):
            for name, columns in found.items():
                if len(columns) > 1:
                    raise sheet.error(line, f"has {len(columns)} columns for {name}; keep one")
            return cells, {name: columns[0] for name, columns in found.items()}, above
        if not above or len(found) > len(_columns(nearest[1], needed)):
            nearest = (line, cells)
    missing = [name for name in needed if name not in _columns(nearest[1], needed)]
    raise sheet.error(
        nearest[0], f"no column named {listed(missing)}; the headings must include {listed(needed)}"
    )


def _with_split_headings(rows: Iterator[Row], needed: tuple[str, ...]) -> Iterator[Row]:
    """Each row, with the headings of the row above it where that completes them."""
    upper: list[str] = []
    for line, cells in rows:
        own, inherited = _columns(cells, needed), _columns(upper, needed)
        merged = list(cells)
        if own:
            for name, (column, *_) in inherited.items():
                if name not in own and column < len(cells) and [column] not in own.values():
                    merged[column] = upper[column]
        yield line, merged
        upper = cells


def _is_aside(cells: list[str], where: int, what: int, states: tuple[str, ...]) -> bool:
    """A title, a row of units, a total or a footnote."""
    if any(plain(text) in ("total", "sum", "average", "mean") for text in cells) and not cell(cells, where):
        return True
    return plain(cell(cells, where)) not in map(plain, states) and not is_number(cell(cells, what))


def _name_reader(names: tuple[str, ...], what: str) -> Callable[[str], float]:
    @lru_cache(maxsize=4096)
    def number_of(text: str) -> float:
        if (number := find_name(text, names)) is None:
            raise _BadCellError(f"the config has no {what} {quoted(text)}; {suggest(text, names)}")
        return number

    return number_of


def _weight_reader(in_percent: bool, units_given: bool) -> Callable[[str], float]:
    @lru_cache(maxsize=65536)
    def weight_of(text: str) -> float:
        # A share has no thousands, so either mark is a decimal one.
        number = read_number(text, "," if "," in text else ".")
        if number is None:
            raise _BadCellError(f"the weight {quoted(text)} is not a number such as 0.6 or 60%")
        if in_percent and not units_given and not number.percent and 0 < number.value < 1:
            raise _BadCellError(
                f"the weight {text} stands under a heading in percent; give --units percent or fraction"
            )
        weight = number.value / 100 if in_percent else number.fraction
        if not 0 <= weight <= 1:
            mend = (
                f"; write {text}%, or give --units percent"
                if 1 < weight <= 100 and not number.percent
                else ""
            )
            raise _BadCellError(f"the weight {text} is not between 0 and 100%{mend}")
        return weight

    return weight_of


def _report(path: Path, bad: list[tuple[int, str]], skip: bool) -> None:
    lines = [f"{path}, line {line}: {reason}" for line, reason in bad[: None if skip else _MOST_SHOWN]]
    if skip and bad:
        warn("\n".join([f"skipped {len(bad):,} bad row(s):", *lines]))
    elif bad:
        more = f"{len(bad) - len(lines):,} more rows are bad. " * (len(bad) > len(lines))
        raise InputError(
            "\n".join([*lines, f"{more}Mend the rows, or give --skip-bad-rows to list them all and go on."])
        )

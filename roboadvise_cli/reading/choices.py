"""Reading a log of clients' choices."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import NamedTuple, TypedDict, Unpack

import numpy as np

from roboadvise_cli.reading.cells import UNSAVED, UNSAVED_FAULT, Row, filled_width, plain
from roboadvise_cli.reading.choice_cells import (
    CellReader,
    DateReader,
    name_reader,
    read_client,
    weight_reader,
)
from roboadvise_cli.reading.dates import ORDERS
from roboadvise_cli.reading.headings import is_total
from roboadvise_cli.reading.numbers import UNITS, is_number
from roboadvise_cli.reading.sheets import Sheet, TableSource, open_sheet
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.errors import InputError, check_choice, listed, warn
from roboadvise_cli.support.text import IfUnclear

_HEADINGS = {
    "client": re.compile(r"(client|customer|investor)( ?(id|name|number))?"),
    "state": re.compile(r"(market )?state"),
    "weight": re.compile(r"(stock )?(weight|share)( (in )?(percent|pct|fraction))?"),
    "portfolio": re.compile(r"portfolio( name)?"),
    "date": re.compile(r"date"),
}
_UNIT = "( (in )?(percent|pct|fraction))?"
_BLOCK = 512  # rows read a column at a time: faster than one by one, while they fit the cache
_MOST_SHOWN = 20


class LogOptions(TypedDict, total=False):
    """How a log is read, as keyword arguments."""

    units: str | None
    date_order: str | None
    encoding: str | None
    sheet: str | None
    skip_bad_rows: bool


@dataclass(frozen=True)
class ChoiceLog:
    name: str
    clients: list[str]  # in order of first appearance
    client: Ints  # this and the next four have an entry for each row
    state: Ints
    choice: Floats  # her weight, the number of a portfolio in the catalogue, or a row of holdings
    month: Ints  # -1 where there is none
    day: Ints
    unclear_dates: str | None  # why no row has a month, though the log has dates
    understood: str

    def rows(self, kept: Ints | Flags) -> "ChoiceLog":
        names = ("client", "state", "choice", "month", "day")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})


def read_choices(
    source: TableSource,
    states: tuple[str, ...] | None,
    catalogue: tuple[str, ...],
    assets: Sequence[str] = (),
    **options: Unpack[LogOptions],
) -> ChoiceLog:
    """With no `states`, the log needs dates in their place, and its states are left at 0.

    A column for each of the `assets` may stand in for the weight.
    """
    units, order = options.get("units"), options.get("date_order")
    check_choice("units", units, UNITS)
    check_choice("date_order", order, ORDERS)
    keys = ("client", "date" if states is None else "state")
    forms = [
        (*keys, "portfolio" if catalogue else "weight"),
        *([(*keys, *map(plain, assets))] if assets else []),
    ]
    sheet = open_sheet(
        source,
        lambda cells: len(_columns(cells, forms[0])) > 1,
        IfUnclear.OFFER_FLAG,
        options.get("encoding"),
        options.get("sheet"),
    )
    heading, columns, above = _find_heading(sheet, forms)
    chosen = next(form[2:] for form in reversed(forms) if set(form) <= set(columns))
    what = ", ".join(heading[columns[name]] for name in chosen)
    dates = DateReader()
    in_percent = units == "percent" if units else bool(re.search("%|percent|pct", what.lower()))
    readers: dict[str, CellReader] = {
        "state": name_reader(states or (), "state"),
        **dict.fromkeys(
            chosen,
            name_reader(catalogue, "portfolio") if catalogue else weight_reader(in_percent, bool(units)),
        ),
        "client": read_client,
        "date": dates,
    }
    readers = {name: reader for name, reader in readers.items() if name in columns}
    by_column = {columns[name]: reader for name, reader in readers.items()}
    body = _read_body(sheet, heading, by_column, [columns[name] for name in (*keys, chosen[0])])
    _report(sheet.name, body, options.get("skip_bad_rows", False))
    values = dict(zip(readers, body.values, strict=True))
    clients, client = _numbered(body.clients)
    choice = (
        values[chosen[0]] if chosen == forms[0][2:] else np.column_stack([values[name] for name in chosen])
    )
    nothing = np.zeros(len(client), dtype=int)
    found = dates.dates(values.get("date", nothing).astype(int), order)
    month, day = (nothing - 1, nothing) if isinstance(found, str) else found
    form = "names" if catalogue else "weights in percent" if in_percent else "fractions unless marked %"
    understood = (
        f"Read {sheet.name}: column {what}, {form}, {len(client):,} choices by {len(clients):,} "
        f"clients, {above + body.skipped:,} row(s) skipped."
    )
    state = values.get("state", nothing).astype(int)
    unclear = found if isinstance(found, str) else None
    return ChoiceLog(sheet.name, clients, client, state, choice, month, day, unclear, understood)


class _Body(NamedTuple):
    clients: list[str]  # of each good row
    values: Floats  # (readers, good rows)
    bad: dict[int, str]  # by line
    notes: list[int]
    skipped: int


def _read_body(sheet: Sheet, heading: list[str], readers: dict[int, CellReader], needed: list[int]) -> _Body:
    who, where, what = needed
    clients: list[str] = []
    blocks = [np.empty((len(readers), 0))]
    bad = dict[int, str]()
    repeats = 0
    asides: dict[int, int] = {}  # for a row that looks like no choice at all: the good rows before it
    while block := list(itertools.islice(sheet.rows, _BLOCK)):
        values, faults = _read_block(block, len(heading), readers, sheet.separator is None)
        for earlier, (index, reason) in enumerate(sorted(faults.items())):
            line, cells = block[index]
            if cells[: len(heading)] == heading:
                repeats += 1
                continue
            bad[line] = reason
            if _is_aside(cells, where, what, readers[where]):
                asides[line] = len(clients) + index - earlier
        good = np.isin(np.arange(len(block)), list(faults), invert=True)
        clients += itertools.compress(map(itemgetter(who), map(itemgetter(1), block)), good.tolist())
        blocks.append(values[:, good])
    # Only above and below the choices can such a row be a note. Among them it is a bad row.
    notes = {line for line, before in asides.items() if clients and before in (0, len(clients))}
    faulty = {line: reason for line, reason in bad.items() if line not in notes}
    return _Body(clients, np.concatenate(blocks, axis=1), faulty, sorted(notes), repeats + len(bad))


def _numbered(names: list[str]) -> tuple[list[str], Ints]:
    """The distinct names in order of first appearance, and each row's number among them."""
    first_rows: dict[str, int] = {}
    first_row = np.fromiter(map(first_rows.setdefault, names, itertools.count()), int, len(names))
    return list(first_rows), (np.cumsum(first_row == np.arange(len(names))) - 1)[first_row]


def _read_block(
    block: list[Row], width: int, readers: dict[int, CellReader], sheet_is_book: bool
) -> tuple[Floats, dict[int, str]]:
    """(readers, rows) values, and what is wrong with each bad row."""
    rows, faults = list(map(itemgetter(1), block)), {}
    if set(map(len, rows)) != {width}:
        for index, cells in enumerate(rows):
            if len(cells) > width and filled_width(cells) > width:
                faults[index] = "more cells than headings; put a value with a comma in quotes"
            cells += [""] * (width - len(cells))
    values = np.empty((len(readers), len(rows)))
    for place, (column, reader) in enumerate(readers.items()):
        found = list(map(reader, map(itemgetter(column), rows)))
        if sheet_is_book:
            found = [
                UNSAVED_FAULT if cells[column] == UNSAVED else value
                for cells, value in zip(rows, found, strict=True)
            ]
        if str in set(map(type, found)):
            faults = {index: text for index, text in enumerate(found) if isinstance(text, str)} | faults
            found = [0 if isinstance(value, str) else value for value in found]
        values[place] = found
    return values, faults


def _columns(cells: list[str], needed: tuple[str, ...]) -> dict[str, list[int]]:
    names = [plain(text) for text in cells]
    found = {}
    for name in (*needed, "date"):
        pattern = _HEADINGS.get(name, re.escape(name) + _UNIT)
        exact = [column for column, text in enumerate(names) if text == name]
        alike = [column for column, text in enumerate(names) if re.fullmatch(pattern, text)]
        if exact or alike:
            found[name] = exact or alike
    return found


def _find_heading(sheet: Sheet, forms: list[tuple[str, ...]]) -> tuple[list[str], dict[str, int], int]:
    """The heading row, its columns, and the number of rows above it."""
    needed, nearest = forms[0], (1, list[str]())
    for above, (line, cells) in enumerate(_with_split_headings(itertools.islice(sheet.rows, 300), needed)):
        for form in reversed(forms):
            if set(form) <= set(found := _columns(cells, form)):
                for name, columns in found.items():
                    if len(columns) > 1:
                        raise sheet.error(line, f"has {len(columns)} columns for {name}; keep one")
                return cells, {name: columns[0] for name, columns in found.items()}, above
        if not above or len(found) > len(_columns(nearest[1], needed)):
            nearest = (line, cells)
    missing = [name for name in needed if name not in _columns(nearest[1], needed)]
    mend = f"the headings must include {listed(needed)}"
    if len(forms) > 1:
        mend += " (or, in place of weight, a column for each asset)"
    if missing == ["state"]:
        mend += ", or give --market to tell each date's state"
    raise sheet.error(nearest[0], f"no column named {listed(missing)}; {mend}")


def _with_split_headings(rows: Iterator[Row], needed: tuple[str, ...]) -> Iterator[Row]:
    """Each row, with the headings of the row above it where that completes them."""
    upper: list[str] = []
    for line, cells in rows:
        own = _columns(cells, needed)
        inherited = _columns(upper, needed)
        merged = list(cells)
        if own:
            for name, (column, *_) in inherited.items():
                if name not in own and column < len(cells) and [column] not in own.values():
                    merged[column] = upper[column]
        yield line, merged
        upper = cells


def _is_aside(cells: list[str], where: int, what: int, read_where: CellReader) -> bool:
    """A title, a row of units, a total or a footnote."""
    if any(map(is_total, cells)) and not cells[where]:
        return True
    if UNSAVED in cells:
        return False
    placed = cells[where] and not isinstance(read_where(cells[where]), str)
    return not placed and not is_number(cells[what])


def _report(path: str, body: _Body, skip: bool) -> None:
    bad = body.bad
    lines = [
        f"{path}, line {line}: {reason}"
        for line, reason in itertools.islice(bad.items(), None if skip else _MOST_SHOWN)
    ]
    if skip and bad:
        warn("\n".join([f"skipped {len(bad):,} bad row(s):", *lines]))
    elif bad:
        more = f"{len(bad) - len(lines):,} more rows are bad. " if len(bad) > len(lines) else ""
        raise InputError(
            "\n".join([*lines, f"{more}Mend the rows, or give --skip-bad-rows to list them all and go on."])
        )
    if not body.clients:
        raise InputError(f"{path}: has headings but no choices under them")
    if body.notes:
        warn(f"{path}: taken as notes, not as choices: line {listed(body.notes, len(body.notes))}")

"""Reading a log of clients' choices."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypedDict, Unpack

import numpy as np

from roboadvise_cli.reading.cells import UNSAVED, UNSAVED_FAULT
from roboadvise_cli.reading.choice_log import (
    ChoiceLog,
    check_not_ratings,
    clean_ids,
    warn_of_codes,
    warn_of_odd_dates,
    without_copies,
)
from roboadvise_cli.reading.dates import ORDERS, warn_of_early_day_numbers
from roboadvise_cli.reading.factorised import Body, Factor, read_body
from roboadvise_cli.reading.headings import is_total
from roboadvise_cli.reading.hints import Columns, column_names
from roboadvise_cli.reading.log_cells import CellReader, name_reader, weight_reader
from roboadvise_cli.reading.log_dates import read_date, stamps_of, times_of, wave_date
from roboadvise_cli.reading.log_layout import Layout, Wanted, find_layout
from roboadvise_cli.reading.numbers import UNITS, is_number
from roboadvise_cli.reading.sheets import TableSource, open_sheet
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.errors import InputError, check_choice, listed, warn
from roboadvise_cli.support.text import IfUnclear

_MOST_SHOWN = 20


class LogOptions(TypedDict, total=False):
    """How a log is read, as keyword arguments."""

    client: str | None
    when: str | None
    answer: Columns
    units: str | None
    date_order: str | None
    encoding: str | None
    sheet: str | None
    skip_bad_rows: bool


class _Cells(NamedTuple):
    """One column, read."""

    factor: Factor
    values: Floats  # by distinct text, as are the faults
    faults: dict[int, str]

    @property
    def by_row(self) -> Floats:
        return self.values[self.factor.codes]

    def text(self, row: int) -> str:
        return self.factor.texts[int(self.factor.codes[row])].strip()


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
    units = options.get("units")
    check_choice("units", units, UNITS)
    check_choice("date_order", options.get("date_order"), ORDERS)
    name, layout, body = _open(source, states, "portfolio" if catalogue else "weight", assets, options)
    what = listed(layout.heading[1][column] for column in layout.answers)
    in_percent = units == "percent" if units else bool(re.search("%|percent|pct", what.lower()))
    answer = (
        name_reader(catalogue, "portfolio", True) if catalogue else weight_reader(in_percent, bool(units))
    )
    if not catalogue and not layout.are_holdings:
        check_not_ratings([body.columns[column] for column in layout.answers], name, in_percent)
    seconds = np.zeros(len(body.lines))
    if layout.date is not None:
        body.columns[layout.date], seconds = stamps_of(body.columns[layout.date])
    readers: dict[int | None, CellReader] = {layout.date: read_date, **dict.fromkeys(layout.answers, answer)}
    readers[layout.state] = name_reader(states or (), "state", False)
    cells = {
        column: _read(body.columns[column], reader)
        for column, reader in readers.items()
        if column is not None
    }
    ids, faults = clean_ids(body.columns[layout.client], name)
    cells[layout.client] = _Cells(ids, np.empty(0), faults)
    good, skipped = _good_rows(name, layout, body, cells, options.get("skip_bad_rows", False))
    form = "names" if catalogue else "weights in percent" if in_percent else "fractions unless marked %"
    log = _assemble(name, layout, body.lines, cells, seconds, good, options.get("date_order"))
    blanks = good.sum() * (1 if layout.are_holdings else len(layout.answers)) - len(log.client)
    if not catalogue and not layout.are_holdings:
        warn_of_codes(log)
    warn_of_odd_dates(log)
    log = without_copies(log)
    dated = "" if layout.date is None else f", dated by {layout.heading[1][layout.date]}"
    understood = (
        f"Read {name}: column {what}, {form}{dated}, {len(log.client):,} choices by "
        f"{len(log.clients):,} clients, "
        f"{layout.rows_above + skipped:,} row(s) skipped{f', and {blanks:,} blank answer(s)' * bool(blanks)}."
    )
    return replace(log, understood=understood)


def _open(
    source: TableSource, states: tuple[str, ...] | None, kind: str, assets: Sequence[str], options: LogOptions
) -> tuple[str, Layout, Body]:
    place = ("date",) if states is None else ("state",) * (len(states) > 1)
    flags = {"client": options.get("client"), "date": options.get("when"), kind: options.get("answer")}
    given = {name: column_names(value) for name, value in flags.items() if column_names(value)}
    wanted = Wanted(("client", *place, kind), assets, given)
    sheet = open_sheet(
        source, wanted.recognises, IfUnclear.OFFER_FLAG, options.get("encoding"), options.get("sheet")
    )
    layout, rows = find_layout(sheet, wanted)
    layout = layout._replace(state=None) if states is None else layout
    columns = [one for one in (layout.client, layout.date, layout.state, *layout.answers) if one is not None]
    if len(set(columns)) < len(columns):
        raise sheet.error(
            layout.heading[0], "one column is given two roles; check --client, --when and --answer"
        )
    return sheet.name, layout, read_body(sheet, rows, layout.heading, columns)


def _read(factor: Factor, reader: CellReader) -> _Cells:
    # `strip` would make plain text of a workbook's number.
    texts = [text if text == text.strip() else text.strip() for text in factor.texts]
    found = [UNSAVED_FAULT if text == UNSAVED else reader(text) for text in texts]
    faults = {code: value for code, value in enumerate(found) if isinstance(value, str)}
    values = np.array([0 if isinstance(value, str) else value for value in found], dtype=float)
    return _Cells(Factor(texts, factor.codes), values, faults)


def _good_rows(
    name: str, layout: Layout, body: Body, cells: dict[int, _Cells], skip: bool
) -> tuple[Flags, int]:
    """With the number of rows that are left out. Raises for bad ones, unless they may be skipped."""
    ids, reasons = cells[layout.client], dict[int, str]()
    if UNSAVED in ids.factor.texts:
        ids.faults[ids.factor.texts.index(UNSAVED)] = UNSAVED_FAULT
    for one in cells.values():
        for row in np.flatnonzero(np.isin(one.factor.codes, list(one.faults))).tolist() if one.faults else ():
            reasons[row] = one.faults[one.factor.codes[row]]
    if layout.are_holdings:
        blank = np.isnan([cells[column].by_row for column in layout.answers])
        partly = np.flatnonzero(blank.any(axis=0) & ~blank.all(axis=0)).tolist()
        reasons = (
            dict.fromkeys(partly, "some holdings are empty; write 0 for an asset that she does not hold")
            | reasons
        )
    wide = np.searchsorted(body.lines, body.too_wide).tolist()
    reasons |= dict.fromkeys(wide, "more cells than headings; put a value with a comma in quotes")
    good = np.ones(len(body.lines), bool)
    good[list(reasons)] = False
    first, last = np.flatnonzero(good)[[0, -1]] if good.any() else (0, len(good))
    bad, notes, empty = {}, [], 0
    for row in sorted(reasons):
        texts = {column: one.text(row) for column, one in cells.items()}
        if not any(texts.values()):
            empty += 1
        elif any(
            text != layout.heading[1][column] for column, text in texts.items()
        ):  # else the heading again
            # Only above and below the choices can a row be a note. Among them it is a bad row.
            if not first <= row <= last and _is_aside(layout, cells, row):
                notes.append(int(body.lines[row]))
            else:
                bad[int(body.lines[row])] = reasons[row]
    _report(name, bad, skip)
    if notes:
        warn(f"{name}: taken as notes, not as choices: line {listed(notes, len(notes))}")
    return good, len(reasons) - empty


def _is_aside(layout: Layout, cells: dict[int, _Cells], row: int) -> bool:
    """A title, a row of units or questions, a total or a footnote."""
    texts = [one.text(row) for one in cells.values()]
    where = [cells[column] for column in (layout.state, layout.date) if column is not None][:1]
    if any(map(is_total, texts)) and not any(one.text(row) for one in where):
        return True
    placed = any(one.text(row) and one.factor.codes[row] not in one.faults for one in where)
    answered = any(is_number(cells[column].text(row)) for column in layout.answers)
    return UNSAVED not in texts and not placed and not answered


def _report(name: str, bad: dict[int, str], skip: bool) -> None:
    shown = itertools.islice(bad.items(), None if skip else _MOST_SHOWN)
    lines = [f"{name}, line {line}: {reason}" for line, reason in shown]
    if skip and bad:
        warn("\n".join([f"skipped {len(bad):,} bad row(s):", *lines]))
    elif bad:
        more = f"{len(bad) - len(lines):,} more rows are bad. " if len(bad) > len(lines) else ""
        raise InputError(
            "\n".join([*lines, f"{more}Mend the rows, or give --skip-bad-rows to list them all and go on."])
        )


def _assemble(
    name: str,
    layout: Layout,
    lines: Ints,
    cells: dict[int, _Cells],
    seconds: Floats,
    good: Flags,
    order: str | None,
) -> ChoiceLog:
    """An entry for each answer. A client whose answers are all blank stays among the clients."""
    answers = np.column_stack([cells[column].by_row for column in layout.answers])
    given = good[:, None] & ~np.isnan(answers[:, :1] if layout.are_holdings else answers)
    rows, waves = np.nonzero(given)
    if not len(rows):
        raise InputError(f"{name}: has headings but no choices under them")
    clients, client = cells[layout.client].factor
    if not good.all():
        kept = np.bincount(client[good], minlength=len(clients)) > 0
        clients, client = list(itertools.compress(clients, kept.tolist())), (np.cumsum(kept) - 1)[client]
    if layout.date is None:
        texts = [
            wave_date(layout.heading[1][column]) if given.shape[1] > 1 else "" for column in layout.answers
        ]
        dates = Factor(texts if all(texts) else [""] * len(texts), waves)
    else:
        dates = Factor(cells[layout.date].factor.texts, cells[layout.date].factor.codes[rows])
    used = np.bincount(dates.codes, minlength=len(dates.texts)) > 0
    texts = [text if is_used else "" for text, is_used in zip(dates.texts, used.tolist(), strict=True)]
    warn_of_early_day_numbers(name, texts)
    found = times_of(texts, order)
    month, instant = (np.full(len(texts), -1), np.zeros(len(texts))) if isinstance(found, str) else found
    state = (
        0 * rows
        if layout.state is None
        else cells[layout.state].values.astype(int)[cells[layout.state].factor.codes[rows]]
    )
    return ChoiceLog(
        name,
        clients,
        client[rows].astype(int),
        state,
        answers[rows] if layout.are_holdings else answers[given],
        month[dates.codes],
        instant[dates.codes] + (waves if layout.date is None else seconds[rows] * (month[dates.codes] >= 0)),
        lines[rows],
        found if isinstance(found, str) else None,
        "",
    )

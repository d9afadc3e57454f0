"""This module reads a book of accounts, with a balance for each client."""

import itertools
import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from roboadvise_cli.reading.cells import SAMPLE_ROWS, Typed
from roboadvise_cli.reading.choice_log import clean_ids
from roboadvise_cli.reading.factorised import Body, Factor, read_body
from roboadvise_cli.reading.headings import WordClass, is_total, meaning
from roboadvise_cli.reading.log_cells import name_reader, weight_reader
from roboadvise_cli.reading.log_layout import Wanted, find_heading
from roboadvise_cli.reading.numbers import decimal_mark, is_missing, read_number
from roboadvise_cli.reading.rows import Cells, good_rows, read_cells
from roboadvise_cli.reading.sheets import TableSource, open_sheet
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.errors import InputError, listed, quoted, warn
from roboadvise_cli.support.text import IfUnclear

_SAMPLE = 2000
_CURRENCY_SIGN = re.compile("[$€£¥₹₩₽₺₪₫฿]")


class Accounts(NamedTuple):
    name: str
    clients: list[str]
    balance: Floats
    held: Floats | None  # a weight, or the number of a portfolio; NaN where it is not known
    lines: Ints
    description: str


def read_accounts(
    table: TableSource,
    client: str | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
    catalogue: tuple[str, ...] = (),
) -> Accounts:
    """Return the clients and their balances.

    `client` is the log's heading for the ids, which serves here too if the table has it.
    """
    usual = Wanted(("client", "balance"), (), {})
    named = replace(usual, given={"client": [client]}) if client else usual
    sheet = open_sheet(
        table, lambda row: usual.recognises(row) or named.recognises(row), IfUnclear.OFFER_FLAG, encoding
    )
    top = list(itertools.islice(sheet.rows, SAMPLE_ROWS))
    sheet = replace(sheet, rows=itertools.chain(top, sheet.rows))
    wanted = named if any(named.columns(cells, "client") for _, cells in top) else usual
    heading, _, found = find_heading(sheet, wanted)
    for name in wanted.needed:
        if len(found[name]) > 1:
            raise sheet.error(
                heading[0], f"has {len(found[name])} columns for {name}; head just one of them {name}"
            )
    (who,), (what,) = found["client"], found["balance"]
    holding = wanted.columns(heading[1], "held")[:1]
    body = read_body(sheet, sheet.rows, heading, [who, what, *holding])
    ids, balances = clean_ids(body.columns[who], sheet.name), _balances(body.columns[what], sheet.name)
    codes, faults = ids.factor.codes, dict[int, str]()
    if len(ids.factor.texts) < len(codes):
        first = np.unique(codes, return_index=True)[1][codes]
        for row in np.flatnonzero(first < np.arange(len(codes))).tolist():
            faults[row] = (
                f"the client {ids.text(row)} is also on line {body.lines[first[row]]}; add up her balances"
            )
    for row in {0, len(codes) - 1} if len(codes) else ():
        if is_total(ids.text(row)):
            faults[row] = "a total"

    def is_aside(row: int) -> bool:
        """Return whether the row is a total, or prose."""
        return is_total(who := ids.text(row)) or not who or (" " in who and not balances.text(row))

    good, skipped = good_rows(body, {who: ids, what: balances}, faults, is_aside, skip_bad_rows)
    balance = balances.by_row[good]
    if not balance.any():
        raise InputError(f"{sheet.name}: no client has a balance above 0")
    clients = ids.factor.texts if good.all() else [ids.factor.texts[code] for code in codes[good].tolist()]
    description = (
        f"Read {sheet.name}: column {heading[1][what]}, "
        f"{len(clients):,} accounts with {balance.sum():,.0f} in all, "
        f"from {balance.min():,.0f} to {balance.max():,.0f}, {skipped:,} row(s) skipped."
    )
    held = _holdings(body, holding[0], good, catalogue) if holding else None
    return Accounts(sheet.name, clients, balance, held, body.lines[good], description)


def _holdings(body: Body, column: int, good: Flags, catalogue: tuple[str, ...]) -> Floats:
    """Return what each good row holds. A cell that cannot be read counts as empty, with a warning."""
    in_percent = meaning(body.heading[column]).has(WordClass.PERCENT)
    reader = name_reader(catalogue, "portfolio", True) if catalogue else weight_reader(in_percent, True)
    cells = read_cells(body.columns[column], reader)
    bad = np.isin(cells.factor.codes, list(cells.faults))
    if len(rows := np.flatnonzero(bad & good)):
        fault = cells.faults[cells.factor.codes[rows[0]]].replace(", or give --units percent", "")
        warn(
            f"{body.name}, line {body.lines[rows[0]]}: under held, {fault}. {len(rows):,} such "
            "row(s) get no trade"
        )
    return np.where(bad, np.nan, cells.by_row)[good]


def read_money(text: str, mark: str | None = None) -> float | str:
    """Return a sum of money, or as text what is wrong with it.

    Money has no third decimal, so with no known `mark` both 25,000 and 25.000 are thousands.
    """
    found = [number for one in mark or ".," if (number := read_number(text, one))]
    if not found or found[0].percent:
        return "the balance is empty" if is_missing(text) else f"{quoted(text)} is not a sum of money"
    if found[0].value < 0:
        return f"{text} is negative; write 0 for an account with nothing to invest"
    return max(number.value for number in found)


def _balances(column: Factor, name: str) -> Cells:
    """Return the column's balances.

    Texts that differ only in their digits are read alike, so a million of them take no longer than a few.
    """
    mark, joined = decimal_mark(column.texts[:: len(column.texts) // _SAMPLE + 1]), "\n".join(column.texts)
    if len(signs := sorted(set(_CURRENCY_SIGN.findall("" if joined.isascii() else joined)))) > 1:
        raise InputError(
            f"{name}: the balances are in several currencies ({listed(signs)}); convert them to one"
        )
    reader = partial(read_money, mark=mark)
    if len(column.texts) > _SAMPLE and not isinstance(column.texts[0], Typed):
        shapes = set(joined.translate(str.maketrans("012345678", "9" * 9)).split("\n"))
        kept = dict.fromkeys(set("".join(shapes)) - set("9\n")) | ({mark: "."} if mark else {})
        plain = str.maketrans(kept)
        with suppress(ValueError):
            if joined.count("\n") + 1 == len(column.texts) and all(
                reader(shape.strip()) == float(shape.translate(plain)) for shape in shapes
            ):
                return Cells(column, np.array(joined.translate(plain).split("\n"), float), {})
    return read_cells(column, reader)

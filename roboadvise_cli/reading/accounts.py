"""Read a book of accounts, with a balance for each client."""

import itertools
from dataclasses import replace
from typing import NamedTuple, Unpack

import numpy as np

from roboadvise_cli.reading import account_rows
from roboadvise_cli.reading.body import Body, body_of, texts_of
from roboadvise_cli.reading.cells import SAMPLE_ROWS, Row
from roboadvise_cli.reading.choice_log import clean_ids
from roboadvise_cli.reading.choices import LogOptions
from roboadvise_cli.reading.headings import WordClass, is_total, meaning
from roboadvise_cli.reading.log_cells import name_reader, weight_reader
from roboadvise_cli.reading.log_layout import Wanted, find_heading
from roboadvise_cli.reading.money import check_one_currency, read_balances, scale_in
from roboadvise_cli.reading.other_columns import Qualifier, qualifiers_in, unused_text
from roboadvise_cli.reading.rows import Cells, good_rows, read_cells
from roboadvise_cli.reading.sheets import Sheet, TableSource, read_sheet
from roboadvise_cli.reading.where import columns_of, conditions_of, filtered
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.errors import InputError, listed, warn

_QUALIFIERS = set(Qualifier) - {Qualifier.TIME, Qualifier.ZONE}
_LONGEST_NAME = 4  # words: a longer text with no balance is prose


class Accounts(NamedTuple):
    """A book of accounts. The arrays have an entry for each client."""

    name: str
    clients: list[str]
    balance: Floats
    held: Floats | None  # a weight, or the number of a portfolio; NaN where it is not known
    lines: Ints
    heading: list[str]
    description: str


def read_accounts(
    table: TableSource,
    catalogue: tuple[str, ...] = (),
    month: int | None = None,
    **options: Unpack[LogOptions],
) -> Accounts:
    """Return the clients and their balances, as of this month or else the latest.

    The `options` are the log's. Its heading for the ids serves here too, if the table has it.
    """
    sheet, titles, heading, who, what, holding = _open(table, options)
    conditions = conditions_of(options.get("where"))
    chosen = columns_of(conditions, heading[1])
    others = qualifiers_in(heading[1], [who, what, *holding], _QUALIFIERS)
    beside = [what + 1] * (sheet.separator == "," and who != what + 1 < len(heading[1]))
    body = body_of(sheet, heading, [who, what, *holding, *others, *chosen, *beside])
    if not len((body := filtered(body, conditions)).lines):
        raise InputError(f"{sheet.name}: no client has a balance above 0")

    def headed(kind: Qualifier) -> list[int]:
        return [place for place, one in others.items() if one is kind]

    ids, stated = clean_ids(body[who], sheet.name), [*titles, heading[1][what]]
    stated += [text for place in headed(Qualifier.SCALE) for text in body[place].categories[:50]]
    stated += list(ids.texts[-5:][body[what][-5:] == ""])
    scale = scale_in(stated, sheet.name)
    balances = read_balances(body[what], sheet.name, sheet.separator, scale != 1)
    for place in beside:
        account_rows.check_commas(body, balances, place)
    _check_scales(body, headed(Qualifier.SCALE), scale)

    # A column that `--where` names has been dealt with by the user.
    order, good = options.get("date_order"), np.ones(len(body.lines), bool)
    good[totals := account_rows.totals_in(ids.texts, balances.values)] = False
    if totals:
        warn(f"{sheet.name}: taken as totals, and not as clients: line {listed(body.lines[totals], 20)}")
    closed = np.zeros(len(good), bool)
    for place in set(headed(Qualifier.STATUS)) - set(chosen):
        closed |= account_rows.closed_by_status(body, place, good)
    for place in set(headed(Qualifier.CLOSING)) - set(chosen):
        closed |= account_rows.closed_by_date(body, place, good, month, order)
    faults: dict[int, str] = {}
    for place in headed(Qualifier.SIGN):
        faults |= account_rows.debits(body, place, good & ~closed)
    sound, skipped = _sound_rows(body, ids, balances, who, what, faults, ~good | closed, options)
    good &= sound | closed

    account, used = _account_of(body, ids, headed(Qualifier.ACCOUNT)), {who, what, *holding, *chosen}
    used |= {place for place, kind in others.items() if kind not in (Qualifier.DATE, Qualifier.ACCOUNT)}
    if _repeats(account, good) and (dates := headed(Qualifier.DATE)[:1]):
        good, used = (
            account_rows.latest_balances(body, dates[0], account, good, month, order),
            used | {*dates},
        )
    closed, good = good & closed, good & ~closed
    if not balances.values[good].any():
        raise InputError(f"{sheet.name}: no client has a balance above 0")
    currencies = [text for place in headed(Qualifier.CURRENCY) for text in _texts_in(body, place, good)]
    check_one_currency(sheet.name, _texts_in(body, what, good), currencies)
    if _repeats(account, good):
        _warn_of_repeats(body, ids, account, good)

    held = _holdings(body, holding[0], good, catalogue) if holding else None
    found = _by_client(ids, scale * balances.values[good], held, good, body.lines, bool(catalogue))
    clients, balance, added = found[0], found[1], int(good.sum()) - len(found[0])
    facts = [
        f"column {heading[1][what]}" + f" times {scale:,.0f}, as the file states its scale" * (scale != 1),
        f"{len(clients):,} accounts with {balance.sum():,.0f} in all",
        f"from {balance.min():,.0f} to {balance.max():,.0f}",
        *[f"{added:,} further account(s) added up with their clients' first"] * bool(added),
        *[f"{closed.sum():,} closed account(s) left out"] * bool(closed.any()),
        f"{skipped + len(totals):,} row(s) skipped",
    ]
    used |= set(headed(Qualifier.ACCOUNT) if added else ())
    return Accounts(
        sheet.name,
        *found,
        heading[1],
        f"Read {sheet.name}: {', '.join(facts)}.{unused_text(heading[1], used)}",
    )


def _open(table: TableSource, options: LogOptions) -> tuple[Sheet, list[str], Row, int, int, list[int]]:
    """Return the sheet, the cells above its heading, the heading, and the columns of ids, balances and
    holdings.
    """
    usual, client = Wanted(("client", "balance"), (), {}), options.get("client")
    named = replace(usual, given={"client": [client]}) if client else usual
    sheet = read_sheet(
        table, lambda row: usual.recognises(row) or named.recognises(row), options.get("encoding")
    )
    top = list(itertools.islice(sheet.rows(), SAMPLE_ROWS))
    wanted = named if any(named.columns(cells, "client") for _, cells in top) else usual
    heading, above, found = find_heading(sheet, wanted)
    for name in wanted.needed:
        if len(found[name]) > 1:
            raise sheet.error(
                heading[0], f"has {len(found[name])} columns for {name}; head just one of them {name}"
            )
    titles = [(sheet.separator or " ").join(cells) for _, cells in top[:above]]
    return (
        sheet,
        titles,
        heading,
        found["client"][0],
        found["balance"][0],
        wanted.columns(heading[1], "held")[:1],
    )


def _check_scales(body: Body, columns: list[int], scale: float) -> None:
    for place in columns if scale != 1 else ():
        if len({scale_in([text], body.name) for text in body[place].categories if text}) > 1:
            raise InputError(
                f"{body.name}: the column {body.heading[place]} has several scales; write the "
                "balances in full"
            )


def _sound_rows(
    body: Body,
    ids: Cells,
    balances: Cells,
    who: int,
    what: int,
    faults: dict[int, str],
    excused: Flags,
    options: LogOptions,
) -> tuple[Flags, int]:
    """Return which rows can be read, and how many cannot. An excused row needs no balance."""
    by_name = account_rows.go_by_name(list(ids.texts.categories[:2000]))

    def is_aside(row: int) -> bool:
        """Return whether the row is a total, or prose."""
        words = len((text := ids.texts[row]).split())
        is_prose = words > (_LONGEST_NAME if by_name else 1) or ":" in text
        return is_total(text) or not text or (is_prose and not balances.texts[row])

    return good_rows(
        body,
        {who: ids, what: balances.excusing(excused)},
        faults,
        is_aside,
        options.get("skip_bad_rows", False),
    )


def _texts_in(body: Body, place: int, rows: Flags) -> list[str]:
    return texts_of(body[place] if rows.all() else body[place][rows].remove_unused_categories())


def _account_of(body: Body, ids: Cells, columns: list[int]) -> Ints:
    """Return a number for each row's account: its client, together with any column that names the account."""
    account: Ints = ids.texts.codes.astype(np.int64)
    for place in columns:
        column = body[place]
        account = np.unique(account * len(column.categories) + column.codes, return_inverse=True)[1]
    return account


def _repeats(account: Ints, good: Flags) -> bool:
    return bool(np.bincount(account[good]).max(initial=0) > 1)


def _warn_of_repeats(body: Body, ids: Cells, account: Ints, good: Flags) -> None:
    rows = np.flatnonzero(good & (account == np.bincount(account[good]).argmax()))
    warn(
        f"{body.name}: the client {ids.texts[rows[0]]} is on lines {listed(body.lines[rows], 5)}, "
        "and such rows are added up as "
        "several accounts. If they are copies, remove them; if they are of several dates, add a column date"
    )


def _by_client(
    ids: Cells, balance: Floats, held: Floats | None, good: Flags, lines: Ints, in_catalogue: bool
) -> tuple[list[str], Floats, Floats | None, Ints]:
    """Return each client's id, whole balance, holding and first line."""
    texts, codes = texts_of(ids.texts), ids.texts.codes[good]
    if len(codes) == len(texts) == len(good):
        return texts, balance, held, lines
    used, first, client = np.unique(codes, return_index=True, return_inverse=True)
    total = np.bincount(client, balance).astype(float)
    if held is not None:
        alike = np.bincount(client, held != held[first][client]) == 0
        average = np.bincount(client, held * balance) / np.where(total > 0, total, np.nan)
        held = np.where(alike, held[first], np.nan if in_catalogue else average)
    return [texts[code] for code in used.tolist()], total, held, lines[good][first]


def _holdings(body: Body, column: int, good: Flags, catalogue: tuple[str, ...]) -> Floats:
    """Return what each good row holds. A cell that cannot be read counts as empty, with a warning."""
    in_percent = meaning(body.heading[column]).has(WordClass.PERCENT)
    reader = name_reader(catalogue, "portfolio", True) if catalogue else weight_reader(in_percent, True)
    cells = read_cells(body[column], reader)
    bad = cells.faulty
    if len(rows := np.flatnonzero(bad & good)):
        fault = cells.faults[cells.texts[rows[0]]].replace(", or give --units percent", "")
        warn(
            f"{body.name}, line {body.lines[rows[0]]}: under held, {fault}. {len(rows):,} such "
            "row(s) get no trade"
        )
    return np.where(bad, np.nan, cells.values)[good]

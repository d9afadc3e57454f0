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
from roboadvise_cli.reading.headings import is_total
from roboadvise_cli.reading.holdings import read_holdings
from roboadvise_cli.reading.log_layout import Wanted, find_heading
from roboadvise_cli.reading.money import read_balances
from roboadvise_cli.reading.money_units import currency_of, scale_in
from roboadvise_cli.reading.other_columns import Qualifier, qualifiers_in, unused_text
from roboadvise_cli.reading.rows import Cells, good_rows
from roboadvise_cli.reading.sheets import Sheet, TableSource, read_sheet
from roboadvise_cli.reading.where import Filtered, asked_for, columns_of, conditions_of, filtered
from roboadvise_cli.support.arrays import Flags, Floats, Ints
from roboadvise_cli.support.doubts import Check, collecting_mends, doubt, mended
from roboadvise_cli.support.errors import InputError, listed, quoted, suggest

_QUALIFIERS = set(Qualifier) - {Qualifier.TIME, Qualifier.ZONE}
_NEAR = 1.25  # two balances of one client within this factor may be one account at two dates
_LONGEST_NAME = 4  # words: a longer text with no balance is prose


class Accounts(NamedTuple):
    """A book of accounts. The arrays have an entry for each client."""

    name: str
    clients: list[str]
    balance: Floats
    held: Floats | None  # a weight, or the number of a portfolio; NaN where it is not known
    lines: Ints
    filtered: Filtered
    currency: tuple[str, ...]  # what the table calls it, if anything
    description: str


def read_accounts(
    table: TableSource,
    catalogue: tuple[str, ...] = (),
    month: int | None = None,
    held: str | None = None,
    **options: Unpack[LogOptions],
) -> Accounts:
    """Return the clients and their balances, as of this month or else the latest.

    The `options` are the log's. Its heading for the ids serves here too, if the table has it.
    """
    with collecting_mends() as mends:
        accounts = _read(table, catalogue, month, held, options)
    return accounts._replace(description=" ".join([accounts.description, *mends]))


def _read(
    table: TableSource,
    catalogue: tuple[str, ...],
    month: int | None,
    held_heading: str | None,
    options: LogOptions,
) -> Accounts:
    sheet, titles, heading, who, what, holding = _open(table, held_heading, options)
    conditions = conditions_of(options.get("where"))
    chosen = columns_of(conditions, heading[1])
    others = qualifiers_in(heading[1], [who, what, *holding], _QUALIFIERS)
    beside = [what + 1] * (sheet.separator == "," and who != what + 1 < len(heading[1]))
    body = body_of(sheet, heading, [who, what, *holding, *others, *chosen, *beside])
    body, met = filtered(body, conditions, who)
    if not len(body.lines):
        raise InputError(f"{sheet.name}: no client has a balance above 0")

    def headed(kind: Qualifier) -> list[int]:
        return [place for place, one in others.items() if one is kind]

    ids, stated = clean_ids(body[who], sheet.name), list(titles)
    stated += [text for place in headed(Qualifier.SCALE) for text in body[place].categories[:50]]
    stated += list(ids.texts[-5:][body[what][-5:] == ""])
    scale = scale_in(sheet.name, heading[1][what], stated)
    balances = read_balances(body[what], sheet.name, sheet.separator, scale != 1)
    for place in beside:
        account_rows.check_commas(body, balances, place)
    _check_scales(body, headed(Qualifier.SCALE), scale)

    order, good = options.get("date_order"), np.ones(len(body.lines), bool)
    good[totals := account_rows.totals_in(ids.texts, balances.values)] = False
    if totals:
        mended(f"Taken as totals, and not as clients: line {listed(body.lines[totals], 20)}.")
    closed = np.zeros(len(good), bool)
    for place in headed(Qualifier.STATUS):
        closed |= account_rows.closed_by_status(body, place, good, asked_for(body, place, conditions))
    for place in headed(Qualifier.CLOSING):
        closed |= account_rows.closed_by_date(body, place, good, month, order)
    faults: dict[int, str] = {}
    for place in headed(Qualifier.SIGN):
        faults |= account_rows.debits(body, place, good & ~closed)
    cells = {who: ids, what: balances.excusing(~good | closed)}
    for place in holding:
        cells[place] = read_holdings(body, place, catalogue).excusing(~good | closed | (balances.values == 0))
    sound, skipped = _sound_rows(body, cells, who, what, faults, options)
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
    currency = currency_of(sheet.name, heading[1][what], _texts_in(body, what, good), currencies)
    if _repeats(account, good):
        _check_repeats(body, ids, account, balances.values, good)
    held = cells[holding[0]].values[good] if holding else None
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
        met,
        currency,
        f"Read {sheet.name}: {', '.join(facts)}.{unused_text(heading[1], used)}",
    )


def _open(
    table: TableSource, held: str | None, options: LogOptions
) -> tuple[Sheet, list[str], Row, int, int, list[int]]:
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
    holding = replace(wanted, given={"held": [held]} if held else {}).columns(heading[1], "held")[:1]
    if held and not holding:
        raise sheet.error(heading[0], f"--held: no column {quoted(held)}; {suggest(held, heading[1])}")
    titles = [(sheet.separator or " ").join(cells) for _, cells in top[:above]]
    return (
        sheet,
        titles,
        heading,
        found["client"][0],
        found["balance"][0],
        holding,
    )


def _check_scales(body: Body, columns: list[int], scale: float) -> None:
    for place in columns if scale != 1 else ():
        if len({scale_in(body.name, "", [text]) for text in body[place].categories if text}) > 1:
            raise InputError(
                f"{body.name}: the column {body.heading[place]} has several scales; write the "
                "balances in full"
            )


def _sound_rows(
    body: Body,
    cells: dict[int, Cells],
    who: int,
    what: int,
    faults: dict[int, str],
    options: LogOptions,
) -> tuple[Flags, int]:
    """Return which rows can be read, and how many cannot."""
    ids = cells[who].texts
    by_name = account_rows.go_by_name(list(ids.categories[:2000]))

    def is_aside(row: int) -> bool:
        """Return whether the row is a total, or prose."""
        words = len((text := ids[row]).split())
        is_prose = words > (_LONGEST_NAME if by_name else 1) or ":" in text
        return is_total(text) or not text or (is_prose and not body[what][row])

    return good_rows(
        body,
        cells,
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


def _check_repeats(body: Body, ids: Cells, account: Ints, balance: Floats, good: Flags) -> None:
    """Doubt rows of one account that look like copies, or like its balances at several dates."""
    rows = np.flatnonzero(good & (balance > 0))
    rows = rows[np.lexsort((balance[rows], account[rows]))]
    is_again = np.diff(account[rows]) == 0
    smaller = rows[:-1][is_again]
    larger = rows[1:][is_again]
    suspect = balance[larger] == balance[smaller]
    are_near = balance[larger] < _NEAR * balance[smaller]
    if are_near.sum() > max(len(are_near) / 2, 2):
        suspect = are_near
    if suspect.any():
        pair = [smaller[suspect][0], larger[suspect][0]]
        doubt(
            Check.COPIES,
            f"{body.name}, line {listed(body.lines[pair])}: the "
            f"client {ids.texts[pair[0]]} has much the same balance "
            f"twice, and {suspect.sum():,} such row(s) would be added up. "
            "If they are copies, remove them; if "
            "they are of several dates or accounts, add a column date or account",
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
        # An empty account holds nothing, so her largest stands for her.
        by_size = np.lexsort((-balance, client))
        largest = by_size[np.unique(client[by_size], return_index=True)[1]]
        alike = np.bincount(client, (held != held[largest][client]) & (balance > 0)) == 0
        average = np.bincount(client, held * balance) / np.where(total > 0, total, np.nan)
        held = np.where(alike, held[largest], np.nan if in_catalogue else average)
    return [texts[code] for code in used.tolist()], total, held, lines[good][first]

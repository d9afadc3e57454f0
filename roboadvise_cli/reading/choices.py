"""Read a log of clients' choices."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TypedDict, Unpack

import numpy as np
import pandas as pd

from roboadvise_cli.reading.body import Body, body_of, categorical, rows_where, texts_of
from roboadvise_cli.reading.choice_log import (
    ChoiceLog,
    check_dates,
    check_not_ratings,
    check_spikes,
    clean_ids,
    without_copies,
)
from roboadvise_cli.reading.clocks import seconds_of
from roboadvise_cli.reading.contacts import as_contacts, oldest_first, statuses
from roboadvise_cli.reading.dates import ORDERS, check_spreadsheet_dates
from roboadvise_cli.reading.headings import is_total
from roboadvise_cli.reading.hints import Columns, column_names
from roboadvise_cli.reading.log_cells import CellReader, name_reader, read_source, weight_reader
from roboadvise_cli.reading.log_dates import (
    days_and_seconds,
    placeholders,
    read_date,
    times_of,
    wave_date,
)
from roboadvise_cli.reading.log_layout import CATALOGUE_NEEDED, Layout, Wanted, find_layout
from roboadvise_cli.reading.numbers import UNITS, is_missing, is_number
from roboadvise_cli.reading.other_columns import Qualifier, qualifiers_in, unused_text
from roboadvise_cli.reading.rows import Cells, good_rows, read_cells
from roboadvise_cli.reading.sheets import TableSource, read_sheet
from roboadvise_cli.reading.where import Filtered, Where, columns_of, conditions_of, filtered
from roboadvise_cli.support.arrays import Flags, Floats
from roboadvise_cli.support.doubts import Check, collecting_mends, doubt, mended
from roboadvise_cli.support.errors import InputError, check_choice, listed

_QUALIFIERS = (Qualifier.STATUS, Qualifier.TIME, Qualifier.ZONE)
_MOST_NAMES = 50
_MOST_UNKNOWN = 0.1  # of the rows, for a column to count as saying who started them


class LogOptions(TypedDict, total=False):
    """Describes how a log is read, as keyword arguments."""

    client: str | None
    when: str | None
    answer: Columns
    source: str | None
    units: str | None
    date_order: str | None
    encoding: str | None
    sheet: str | None
    skip_bad_rows: bool
    where: Where


def read_choices(
    table: TableSource,
    states: tuple[str, ...] | None,
    catalogue: tuple[str, ...],
    assets: Sequence[str] = (),
    **options: Unpack[LogOptions],
) -> ChoiceLog:
    """Return the log in a table.

    With no `states`, the log needs dates in their place, and its states are left at 0.

    A column for each of the `assets` may stand in for the weight.
    """
    with collecting_mends() as mends:
        log = _read(table, states, catalogue, assets, options)
    return replace(log, description=" ".join([log.description, *mends]))


def _read(
    table: TableSource,
    states: tuple[str, ...] | None,
    catalogue: tuple[str, ...],
    assets: Sequence[str],
    options: LogOptions,
) -> ChoiceLog:
    units = options.get("units")
    check_choice("units", units, UNITS)
    check_choice("date_order", options.get("date_order"), ORDERS)
    layout, body, others, met = _open(table, states, "portfolio" if catalogue else "weight", assets, options)
    name, what = body.name, listed(body.heading[column] for column in layout.answers)
    in_percent = units == "percent" if units else bool(re.search("%|percent|pct", what.lower()))
    answer = (
        name_reader(catalogue, "portfolio", True) if catalogue else weight_reader(in_percent, bool(units))
    )
    if not catalogue and not layout.are_holdings:
        _check_not_names(body[layout.answers[0]], name)
        check_not_ratings([body[column] for column in layout.answers], name, in_percent, bool(units))
    seconds = np.zeros(len(body.lines))
    if layout.date is not None:
        body.cells[layout.date], seconds = days_and_seconds(body[layout.date], name)
    seconds, timed = _with_times(body, others, seconds, layout)
    if layout.source is not None and not options.get("source") and not _says_who(body, layout):
        layout = layout._replace(source=None)
    readers: dict[int | None, CellReader] = {layout.date: read_date, **dict.fromkeys(layout.answers, answer)}
    readers |= {layout.state: name_reader(states or (), "state", False), layout.source: read_source}
    cells = {place: read_cells(body[place], reader) for place, reader in readers.items() if place is not None}
    cells[layout.client] = clean_ids(body[layout.client], name)
    if layout.date is not None:
        cells[layout.date].faults.update(placeholders(texts_of(body[layout.date])))
    if layout.state is not None and layout.source is not None:
        # The state does not matter to a request that she ignored, so it may be empty.
        ignored_in_no_state = (body[layout.state] == "") & np.isnan(cells[layout.answers[0]].values)
        cells[layout.state] = cells[layout.state].excusing(ignored_in_no_state)
    skip = options.get("skip_bad_rows", False)
    footer = _footer(body, layout, cells)
    faults = _faults(layout, cells) | dict.fromkeys(footer, "a footer")
    good, skipped = good_rows(
        body, cells, faults, lambda row: row in footer or _is_aside(layout, cells, row), skip
    )
    status = [place for place, kind in others.items() if kind is Qualifier.STATUS]
    has_answer = ~np.isnan(cells[layout.answers[0]].values)
    undelivered, follow_up = statuses(
        body, status, has_answer, layout.source is not None, conditions_of(options.get("where"))
    )
    log = _assemble(body, layout, cells, seconds, good, options.get("date_order"))
    if undelivered.any():
        log = replace(log, asked=log.asked & (log.answered | ~np.isin(log.line, body.lines[undelivered])))
    ignored = int((log.asked & ~log.answered).sum())
    blanks = good.sum() * (1 if layout.are_holdings else len(layout.answers)) - log.answered.sum() - ignored
    if not catalogue and not layout.are_holdings:
        check_spikes(log.answers)
    if not log.unclear_dates:
        check_dates(log.contacts)
    log = oldest_first(without_copies(log))
    rows = len(log.client)
    log = as_contacts(log, np.isin(log.line, body.lines[follow_up]))
    ignored, merged = int((log.asked & ~log.answered).sum()), rows - len(log.client)
    facts = [
        f"column {what}",
        "names" if catalogue else "weights in percent" if in_percent else "fractions unless marked %",
        *([] if layout.date is None else [f"dated by {body.heading[layout.date]}"]),
        f"{log.answered.sum():,} choices by {len(log.clients):,} clients",
        *[f"{(log.answered & ~log.asked).sum():,} of them unasked, {ignored:,} ignored request(s)"]
        * log.has_source,
        *[f"{merged:,} row(s) merged into the same request's next row"] * bool(merged),
        *[f"{undelivered.sum():,} request(s) left out by their status"] * bool(undelivered.any()),
        f"{layout.rows_above + skipped:,} row(s) skipped",
        *[f"and {blanks:,} blank answer(s)"] * bool(blanks),
    ]
    hint = (
        " With a column source, of firm or client, "
        "a blank answer to the firm would count as an ignored request."
    )
    may_be_ignored = bool(blanks) and not log.has_source and not layout.has_waves
    unused = unused_text(
        body.heading,
        [*cells, *status, *timed, *columns_of(conditions_of(options.get("where")), body.heading)],
    )
    description = f"Read {name}: {', '.join(facts)}.{unused}{hint * may_be_ignored}"
    return replace(log, description=description, filtered=met)


def _open(
    table: TableSource, states: tuple[str, ...] | None, kind: str, assets: Sequence[str], options: LogOptions
) -> tuple[Layout, Body, dict[int, Qualifier], Filtered]:
    """Return the log's layout, the rows that `--where` keeps, and the further columns that may matter."""
    place = ("date",) if states is None else ("state",) * (len(states) > 1)
    flags = {"client": options.get("client"), "date": options.get("when"), "source": options.get("source")}
    given = {
        name: names
        for name, one in (flags | {kind: options.get("answer")}).items()
        if (names := column_names(one))
    }
    wanted = Wanted(("client", *place, kind), assets, given)
    sheet = read_sheet(table, wanted.recognises, options.get("encoding"), options.get("sheet"))
    layout = find_layout(sheet, wanted)
    layout = layout._replace(state=None) if states is None else layout
    roles = layout.client, layout.date, layout.state, layout.source, *layout.answers
    columns = [one for one in roles if one is not None]
    if len(set(columns)) < len(columns):
        text = "one column is given two roles; check --client, --when, --source and --answer"
        raise sheet.error(layout.heading[0], text)
    conditions, heading = conditions_of(options.get("where")), layout.heading[1]
    chosen = columns_of(conditions, heading)
    others = qualifiers_in(heading, columns, _QUALIFIERS)
    body = body_of(sheet, layout.heading, [*columns, *chosen, *others])
    body, met = filtered(body, conditions, layout.client)
    return layout, body, others, met


def _check_not_names(answers: pd.Categorical, name: str) -> None:
    """Refuse a column of portfolios' names where weights are expected."""
    texts = [text for text in answers.categories[: _MOST_NAMES + 1] if not is_missing(text)]
    if 1 < len(texts) < _MOST_NAMES and not any(map(is_number, texts)):
        raise InputError(
            f"{name}: the answers are names ({listed(texts)}) and not weights, so {CATALOGUE_NEEDED}"
        )


def _with_times(
    body: Body, others: dict[int, Qualifier], seconds: Floats, layout: Layout
) -> tuple[Floats, list[int]]:
    """Return each row's seconds within its day, from a column of times if the dates have none; and that
    column.
    """
    for place, kind in others.items() if layout.date is not None else ():
        texts, codes = texts_of(body[place]), body[place].codes
        if (
            kind is Qualifier.ZONE
            and body.cells.groupby(layout.client, observed=True)[place].nunique().max() > 1
        ):
            text = f"a client has several time zones under {body.heading[place]}, which are not used"
            doubt(Check.ORDER, f"{body.name}: {text}; give all times in one")
        if kind is Qualifier.TIME and not seconds.any() and any(":" in text for text in texts[:50]):
            within = seconds_of([text or 0.0 for text in texts], body.name)
            if not np.isnan(within).any():
                return within[codes], [place]
            mended(f"Not all cells of {body.heading[place]} are times such as 14:30, so it is not used.")
    return seconds, []


def _says_who(body: Body, layout: Layout) -> bool:
    """Return whether the column says who started each row.

    A column named source may as well hold a channel, such as web or phone. If no answer is blank either, no
    row can be an ignored request, and it is passed over.
    """
    assert layout.source is not None
    sources = read_cells(body[layout.source], read_source)
    if sources.faulty.mean() <= _MOST_UNKNOWN:
        return True
    has_blanks = rows_where(body[layout.answers[0]], is_missing).any()
    if has_blanks or not sources.faulty.all():
        row = int(sources.faulty.argmax())
        remedy = (
            f"write firm or client under {body.heading[layout.source]}, "
            "or head a column of channels otherwise"
        )
        doubt(
            Check.SOURCE,
            f"{body.name}, line {body.lines[row]}: {sources.faults[sources.texts[row]]}; {remedy}",
        )
    return False


def _faults(layout: Layout, cells: dict[int, Cells]) -> dict[int, str]:
    """Return by row the faults that no single cell shows."""
    blank = np.isnan(
        [cells[column].values for column in layout.answers[: None if layout.are_holdings else 1]]
    )
    partly = np.flatnonzero(blank.any(axis=0) & ~blank.all(axis=0)).tolist()
    return dict.fromkeys(partly, "some holdings are empty; write 0 for an asset that she does not hold")


def _footer(body: Body, layout: Layout, cells: dict[int, Cells]) -> list[int]:
    """Return the last rows, if they would pass for clients: totals, and text that is set apart or is unlike
    any id.
    """
    ids = cells[layout.client].texts

    def has(row: int, *columns: int | None) -> bool:
        return any(body[column][row] for column in columns if column is not None)

    def shape(row: int) -> tuple[int, bool]:
        return len(ids[row].split()), any(map(str.isdigit, ids[row]))

    end = len(body.lines)
    while end > 1 and not has(end - 1, layout.state, layout.source):
        if has(end - 1, *layout.answers) and (has(end - 1, layout.date) or not is_total(ids[end - 1])):
            break
        end -= 1
    shapes = set(map(shape, range(0, end, end // 1000 + 1)))
    if not any(digits for _, digits in shapes):  # names have more words or fewer
        shapes |= {(words + more, False) for words, _ in shapes for more in (-1, 1) if words > 1}
    gaps, known = (
        np.diff(body.lines[: end + 1]),
        np.bincount(ids.codes[:end], minlength=len(ids.categories)),
    )
    apart = len(gaps) == end > 1 and gaps[-1] > gaps[:-1].max()
    rows = reversed(range(end, len(body.lines)))
    return list(
        itertools.takewhile(
            lambda row: (
                not known[ids.codes[row]]
                and (is_total(ids[row]) or shape(row) not in shapes or (apart and not has(row, layout.date)))
            ),
            rows,
        )
    )


def _is_aside(layout: Layout, cells: dict[int, Cells], row: int) -> bool:
    """Return whether the row is a title, a row of units or questions, a total or a footnote."""
    texts = {place: column.texts[row].strip() for place, column in cells.items()}
    where = layout.date if layout.state is None else layout.state
    if any(map(is_total, texts.values())) and (where is None or not texts[where]):
        return True
    placed = where is not None and texts[where] and texts[where] not in cells[where].faults
    answered = any(is_number(texts[column]) for column in layout.answers)
    return not placed and not answered


def _assemble(
    body: Body, layout: Layout, cells: dict[int, Cells], seconds: Floats, good: Flags, order: str | None
) -> ChoiceLog:
    """Return the log that the good rows make.

    A client whose answers are all blank stays among the clients.
    """
    answers = np.column_stack([cells[column].values for column in layout.answers])
    answered = ~np.isnan(answers[:, :1] if layout.are_holdings else answers)
    by_firm = None if layout.source is None else cells[layout.source].values > 0
    kept = answered | (False if by_firm is None else by_firm[:, None])
    if layout.date is not None and not layout.has_waves:  # a blank row still shows that she had joined
        kept |= ~rows_where(body[layout.date], is_missing)[:, None]
    rows, waves = np.nonzero(good[:, None] & kept)
    if not answered[rows, waves].any():
        raise InputError(f"{body.name}: has headings but no choices under them")
    ids = cells[layout.client].texts
    clients, client = texts_of(ids), ids.codes
    if not good.all():
        known = np.bincount(client[good], minlength=len(clients)) > 0
        clients, client = list(itertools.compress(clients, known.tolist())), (np.cumsum(known) - 1)[client]
    if layout.date is None:
        texts = [wave_date(body.heading[column]) if layout.has_waves else "" for column in layout.answers]
        dates = categorical(texts if all(texts) else [""] * len(texts))[waves]
    else:
        dates = body[layout.date][rows]
    dates = dates.remove_unused_categories()
    texts = texts_of(dates)
    check_spreadsheet_dates(body.name, texts)
    times, ambiguity = times_of(texts, order)
    within = waves if layout.date is None else seconds[rows]
    instants = [one.instant[dates.codes] + within for one in times]
    if ambiguity and len({np.lexsort((one, client[rows])).tobytes() for one in instants}) != 1:
        raise InputError(f"{body.name}: {ambiguity}")
    return ChoiceLog(
        body.name,
        clients,
        client[rows].astype(int),
        0 * rows if layout.state is None else cells[layout.state].values[rows].astype(int),
        answers[rows] if layout.are_holdings else answers[rows, waves],
        times[0].month[dates.codes],
        instants[0],
        body.lines[rows],
        answered[rows, waves] if by_firm is None else by_firm[rows],
        by_firm is not None,
        ambiguity,
    )

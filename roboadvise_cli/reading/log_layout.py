"""Find which columns of a table hold the client, and her dates, states, answers or balance."""

import fnmatch
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from roboadvise_cli.reading.cells import SAMPLE_ROWS, Row, cell, plain
from roboadvise_cli.reading.headings import WordClass, meaning, words_of
from roboadvise_cli.reading.log_cells import read_source
from roboadvise_cli.reading.log_dates import is_log_date
from roboadvise_cli.reading.sheets import Sheet
from roboadvise_cli.support.errors import (
    InputError,
    MissingColumnError,
    UnclearTableError,
    listed,
    quoted,
    suggest,
)

_UNIT = "( (in )?(percent|pct|fraction))?"
_USUAL = {
    "client": r"(client|customer|investor)( ?(id|name|number))?",
    "state": r"(market )?state",
    "weight": rf"(stock )?(weight|share){_UNIT}",
    "portfolio": r"portfolio( name)?",
    "balance": (
        r"((account|current|total) )?(balance|aum|assets|(market |portfolio )?value)"
        r"( (?!date|type|time|code)(zł|[a-z]{1,4}|thousands?|[mb]illions?|euros|dollars|1? ?000s?)){0,3}"
    ),
}
_FLAGS = {
    "client": "--client",
    "date": "--when",
    "weight": "--answer",
    "portfolio": "--answer",
    "source": "--source",
    "held": "--held",
}
_OF_THE_ANSWER = {"recorded", "timestamp", "submitted", "answered", "answer", "response", "completed"}
_OF_SOMETHING_ELSE = re.compile("birth|born|dob|retire|join|open|next|due|expir|matur|target")
_OF_THE_SOURCE = re.compile("source|initiat|started|origin|trigger|direction")
_PEEKED = 50
CATALOGUE_NEEDED = (
    "the config needs portfolios.catalogue, with an entry for each, such as "
    "balanced: {all: {mean: 0.5%, volatility: 2.5%}}, where all is the state's name"
)


class Layout(NamedTuple):
    heading: Row
    rows_above: int
    client: int
    date: int | None
    state: int | None
    source: int | None
    answers: list[int]  # one column, one for each wave, or one for each asset
    are_holdings: bool

    @property
    def has_waves(self) -> bool:
        return len(self.answers) > 1 and not self.are_holdings


@dataclass(frozen=True)
class Wanted:
    """What the config needs of a log, and the headings that the user has given."""

    needed: tuple[str, ...]  # the client, any of the state and the date, and last the kind of answer
    assets: Sequence[str]
    given: dict[str, list[str]]

    def columns(self, cells: list[str], name: str) -> list[int]:
        names = [plain(text) for text in cells]
        if patterns := self.given.get(name):
            each = [_named(cells, names, pattern) for pattern in patterns]
            return list(dict.fromkeys(itertools.chain(*each))) if all(each) else []
        pattern = _USUAL.get(name, re.escape(plain(name)) + _UNIT)
        exact = [column for column, text in enumerate(names) if text == plain(name)]
        return exact or [column for column, text in enumerate(names) if re.fullmatch(pattern, text)]

    def found_in(self, cells: list[str]) -> dict[str, list[int]]:
        names = dict.fromkeys((*self.needed, "state", "date", "source", *self.assets))
        return {name: columns for name in names if (columns := self.columns(cells, name))}

    def recognises(self, cells: list[str]) -> bool:
        return len(self.found_in(cells)) > 1


def find_layout(sheet: Sheet, wanted: Wanted) -> Layout:
    """Return the layout of a log."""
    heading, above, found = find_heading(sheet, wanted)
    kind = wanted.needed[-1]
    peeked = list(itertools.islice(sheet.rows(), above + 1, above + 1 + _PEEKED))
    are_holdings = _has_holdings(found, wanted)
    answers = [found[asset][0] for asset in wanted.assets] if are_holdings else found[kind]
    for name, columns in found.items():
        waves = name == kind and (kind in wanted.given or are_holdings)
        if len(columns) > 1 and not waves and (name != "state" or "date" not in wanted.needed):
            remedy = f", or name one with {_FLAGS[name]}" if name in _FLAGS else ""
            raise sheet.error(heading[0], f"has {len(columns)} columns for {name}; keep one{remedy}")
    date, state = (found[name][0] if name in found else None for name in ("date", "state"))
    if len(answers) > 1 and not are_holdings and "date" not in wanted.given:
        date = None  # each wave has its own
    elif date is None:
        date = _guess_date(sheet, heading[1], peeked, {*answers, found["client"][0], state})
    if date is None and "date" in wanted.needed and (len(answers) == 1 or are_holdings):
        raise _missing(sheet, heading, ["date"], wanted)
    layout = Layout(heading, above, found["client"][0], date, state, None, answers, are_holdings)
    if "source" in wanted.given and layout.has_waves:
        raise sheet.error(heading[0], "--source needs a row for each contact, and this log has waves")
    if "source" in wanted.given:
        return layout._replace(source=found["source"][0])
    if layout.has_waves:
        return layout
    free = [place for place in range(len(heading[1])) if place not in (layout.client, date, state, *answers)]
    headed = [place for place in found.get("source", ()) if place in free]
    telling = [place for place in free if _says_who(sheet, heading, place, peeked)]
    if len(telling) > 1 and not set(headed) & set(telling):
        names = listed(heading[1][place] for place in telling)
        raise sheet.error(
            heading[0], f"several columns say firm or client ({names}); choose one with --source"
        )
    sources = [place for place in headed if place in telling] or telling or headed
    return layout._replace(source=sources[0] if sources else None)


def _says_who(sheet: Sheet, heading: Row, place: int, peeked: list[Row]) -> bool:
    """Return whether a column holds words for the firm and for the client, whatever its heading.

    Words for just one of the two may mean something else, as a country of US does, unless the heading agrees.
    """
    if all(isinstance(read_source(cell(cells, place)), str) for _, cells in peeked):
        return False
    counts = sheet.cells.loc[heading[0] + 1 :, place].value_counts().drop("", errors="ignore")
    sides = counts.groupby([read_source(text) for text in counts.index], sort=False).sum()
    known = sides[sides.index.isin([0.0, 1.0])]
    is_clear = len(known) == 2 or _OF_THE_SOURCE.search(plain(heading[1][place]))
    return bool(is_clear and known.sum() > counts.sum() / 2)


def _named(cells: list[str], names: list[str], pattern: str) -> list[int]:
    """Return the columns with this heading as written, or in another letter case, or else all that fit it as
    a glob.
    """
    is_glob = "*" in pattern
    for matches in (
        (text == pattern.strip() for text in cells),
        (not is_glob and name == plain(pattern) != "" for name in names),
        (text != "" and fnmatch.fnmatchcase(_folded(text), _folded(pattern)) for text in cells),
    ):
        if columns := list(itertools.compress(itertools.count(), matches)):
            return columns
    return []


def _folded(text: str) -> str:
    return text.casefold().replace("_", " ")


def _has_holdings(found: dict[str, list[int]], wanted: Wanted) -> bool:
    return bool(wanted.assets) and set(wanted.assets) <= set(found) and wanted.needed[-1] not in wanted.given


def find_heading(sheet: Sheet, wanted: Wanted) -> tuple[Row, int, dict[str, list[int]]]:
    """Return the heading row, the number of rows above it, and its columns."""
    nearest: tuple[Row, list[str]] | None = None
    required = [name for name in wanted.needed if name != "date" and name not in wanted.given] + list(
        wanted.given
    )
    for above, row in enumerate(_with_split_headings(itertools.islice(sheet.rows(), SAMPLE_ROWS), wanted)):
        found = wanted.found_in(row[1])
        present = {*found, wanted.needed[-1]} if _has_holdings(found, wanted) else set(found)
        if not (missing := [name for name in required if name not in present]):
            return row, above, found
        if nearest is None or len(missing) < len(nearest[1]):
            nearest = row, missing
    raise _missing(sheet, *(nearest or ((1, []), required)), wanted)


def _missing(sheet: Sheet, heading: Row, missing: list[str], wanted: Wanted) -> InputError:
    line, cells = heading
    for name in missing:
        for pattern in wanted.given.get(name, ()):
            if not _named(cells, [plain(text) for text in cells], pattern):
                return sheet.error(
                    line,
                    f"{_FLAGS[name]}: no column {quoted(pattern)}; {suggest(pattern, cells)}",
                    MissingColumnError,
                )
    remedies = [f"name the column of the {name} with {_FLAGS[name]}" for name in missing if name in _FLAGS]
    if len(missing) > 1 and "date" not in missing and not wanted.columns(cells, "date"):
        remedies.append("that of the date with --when")
    if wanted.assets and wanted.needed[-1] in missing:
        remedies.append("or give a column for each asset")
    if "weight" in missing and wanted.columns(cells, "portfolio"):
        remedies = [f"for portfolios by name, {CATALOGUE_NEEDED}"]
    if "state" in missing:
        remedies.append("add a column state, or give --market to tell each date's state")
    found = listed(map(quoted, filter(None, cells)))
    return sheet.error(
        line,
        f"no column named {listed(missing)}; {', '.join(remedies) or 'head one so'}. The headings "
        f"are {found}",
        MissingColumnError,
    )


def _guess_date(sheet: Sheet, heading: list[str], rows: list[Row], taken: set[int | None]) -> int | None:
    """Return the column that holds dates, unless its heading says that they are of something else."""

    def holds_dates(column: int) -> bool:
        texts = [text for _, cells in rows if (text := cell(cells, column))]
        named = meaning(heading[column]).has(WordClass.DATE) or {"year", "wave"} & set(
            words_of(heading[column])
        )
        dates = [text for text in texts if is_log_date(text) and (named or re.search("[-/ ]|[.].*[.]", text))]
        return 2 * len(dates) > len(texts) and not _OF_SOMETHING_ELSE.search(plain(heading[column]))

    found = [column for column in range(len(heading)) if column not in taken and holds_dates(column)]
    found = [column for column in found if _OF_THE_ANSWER & set(words_of(heading[column]))] or found
    if len(found) > 1:
        names = listed(heading[column] for column in found)
        raise UnclearTableError(f"{sheet.name}: several columns hold dates ({names}); choose one with --when")
    return found[0] if len(found) == 1 else None


def _with_split_headings(rows: Iterator[Row], wanted: Wanted) -> Iterator[Row]:
    """Yield each row, with the headings of the row above it where that completes them."""
    upper: list[str] = []
    for line, cells in rows:
        own, merged = wanted.found_in(cells), list(cells)
        for name, (column, *_) in wanted.found_in(upper).items() if own else ():
            if name not in own and column < len(cells) and [column] not in own.values():
                merged[column] = upper[column]
        yield line, merged
        upper = cells

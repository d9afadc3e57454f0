"""Look at the columns that have no role, for any that may change what a row means.

Such a column is used where its meaning is plain. Otherwise it is refused, and `--where` is the way out.
"""

import re
import shlex
from collections.abc import Collection, Iterable
from enum import Enum

import pandas as pd

from roboadvise_cli.reading.body import Body, rows_where
from roboadvise_cli.reading.cells import plain
from roboadvise_cli.reading.headings import words_of
from roboadvise_cli.support.arrays import Flags
from roboadvise_cli.support.doubts import Check, doubt
from roboadvise_cli.support.errors import listed, quoted

_MOST_VALUES = 30  # in a suggested --where


class Qualifier(Enum):
    """Lists what a further column may say, each with the words of its heading. The first that fits counts."""

    CLOSING = (
        r"(?!.*(balance|value|price|amount)).*\b(closed?|closing|closure|terminat\w+|deceased|death|"
        r"deleted|inactive|cancell\w+)\b.*|(end|exit) date"
    )
    STATUS = (
        r".*\b(status|outcome|disposition)\b.*|(is )?active|(event|activity)( type| name)?|action|"
        r"result|stage|delivery|account state"
    )
    CURRENCY = r".*\b(currency|ccy|curr?|wahrung|devise|moneda)\b.*"
    SCALE = r"units?|scale|multiplier"
    SIGN = (
        r"sign|side|d[rb]? ?cr?|cr? ?d[rb]?|debit( or)? credit|credit( or)? debit|(dr cr|cr dr|"
        r"debit credit) \w+"
    )
    ZONE = r"(time ?)?zone|tz|utc offset"
    TIME = r"(\w+ )?time( of day)?|hour|uhrzeit|heure|hora"
    ACCOUNT = (
        r"(account|acct|sub ?account|wrapper|product|plan|policy|contract)( (id|no|nr|number|name|"
        r"type|code))?|iban"
    )
    DATE = (
        r"((balance|valuation|snapshot|report|reporting|statement|position|value) )?(date|month|"
        r"period)( end)?|as ?(of|at)( date)?|datum|stichtag"
    )


def qualifiers_in(
    heading: list[str], taken: Collection[int], wanted: Collection[Qualifier]
) -> dict[int, Qualifier]:
    """Return the columns, other than those taken, whose headings say one of these things."""
    found = {}
    for place, text in enumerate(heading):
        spellings = plain(text), " ".join(words_of(text))
        kind = next(
            (one for one in Qualifier if any(re.fullmatch(one.value, words) for words in spellings)), None
        )
        if kind in wanted and kind and place not in taken:
            found[place] = kind
    return found


def says(column: pd.Categorical, pattern: str) -> Flags:
    """Return for each row whether its cell is one of these words, whatever its case and punctuation."""
    return rows_where(column, lambda text: re.fullmatch(pattern, plain(text)))


def doubt_unknown(body: Body, place: int, rows: Flags, what: str) -> None:
    """Doubt these rows, whose cells in this column may mean that they should not count."""
    if rows.any():
        values = list(body[place][rows].unique())
        heading = body.heading[place]
        remedy = shlex.quote(f"{heading}!={','.join(values[:_MOST_VALUES])}")
        doubt(
            Check.STATUS,
            f"{body.name}, line {listed(body.lines[rows][:100], 5)}: cannot tell if rows with "
            f"{listed(map(quoted, values), 5)} under {heading} count as {what}; "
            f"to leave them out, give --where {remedy}",
        )


def unused_text(heading: list[str], used: Iterable[int]) -> str:
    """Return a sentence that names the other columns, or nothing if there are none."""
    names = [heading[place] for place in sorted(set(range(len(heading))) - set(used)) if heading[place]]
    return f" Columns not used: {listed(names, 12)}." if names else ""

"""Tell what a heading means: by its words, however they are joined or cased."""

import re
from enum import Flag, auto
from functools import lru_cache
from typing import NamedTuple

from roboadvise_cli.reading.cells import plain


class WordClass(Flag):
    """Lists what the words of a heading can say about a column."""

    NONE = 0
    DATE = auto()
    SYMBOL = auto()
    TOTAL = auto()
    CLOSE = auto()
    LAST = auto()
    PRICE = auto()
    ADJUSTED = auto()
    LEVEL = auto()
    SIGNED = auto()  # CRSP's price, whose minus marks an average of bid and ask
    OTHER_QUOTE = auto()
    NO_ASSET = auto()  # a count, or anything else that cannot be held
    RETURN = auto()
    LOG = auto()
    CUMULATIVE = auto()
    EXCESS = auto()
    MARKET = auto()
    SAFE = auto()
    PERCENT = auto()
    FRACTION = auto()


_VOCABULARY = {
    WordClass.DATE: "date dates datum data fecha month monat mois mes day time timestamp period dato "
    "дата 日付 日期 날짜",
    WordClass.SYMBOL: "symbol ticker tic permno isin cusip ric asset security series fund name id",
    WordClass.TOTAL: "total totals subtotal sum summe gesamt average mean",
    WordClass.CLOSE: "close closing schluss zuletzt dernier cloture ultimo cierre chiusura fechamento "
    "slot slotkoers laatste stangningskurs zamkniecie ostatnio simdi kapanıs 終値 收盘 收盘价 收市 종가",
    WordClass.LAST: "last",
    WordClass.PRICE: "price prices px kurs cours precio prezzo preco цена nav",
    WordClass.PRICE | WordClass.SIGNED: "prc",
    WordClass.ADJUSTED: "adj adjusted ajustado ajuste bereinigt 調整後",
    WordClass.LEVEL: "index level value",
    WordClass.OTHER_QUOTE: "open opening high low bid ask prev previous real trade",
    WordClass.NO_ASSET: "volume vol splits dividends aum tna shrout",
    WordClass.RETURN: "return returns ret rets rtn change chg rendite rendement retorno rendimento "
    "performance",
    WordClass.LOG: "log ln",
    WordClass.CUMULATIVE: "cumulative cumulated cum cumul kumuliert ytd yoy inception",
    WordClass.EXCESS: "excess ex xs premium",
    WordClass.MARKET: "mkt market rm",
    WordClass.SAFE: "rf riskfree",
    WordClass.PERCENT: "percent pct prozent",
    WordClass.FRACTION: "fraction fractions decimal decimals",
    WordClass.NONE: "grand sub tot net gross daily weekly monthly simple rate usd eur gbp per share in of",
}
_WORDS = {plain(word): sense for sense, words in _VOCABULARY.items() for word in words.split()}
_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


class Meaning(NamedTuple):
    """The classes of a heading's known words, and its other words."""

    sense: WordClass
    unknown: tuple[str, ...]  # the other words, which may name the asset

    def has(self, any_of: WordClass) -> bool:
        return bool(self.sense & any_of)

    @property
    def quote_rank(self) -> int | None:
        """Return the column's rank among a table's prices, where the lowest is the one to use.

        It is None for any other column.
        """
        if self.has(WordClass.OTHER_QUOTE | WordClass.NO_ASSET | WordClass.RETURN | WordClass.PERCENT):
            return None
        ranks = (WordClass.ADJUSTED, WordClass.CLOSE, WordClass.LAST, WordClass.PRICE)
        return next((rank for rank, sense in enumerate(ranks) if self.has(sense)), None)


@lru_cache(maxsize=10_000)
def meaning(heading: str) -> Meaning:
    """Return what the words of a heading say about its column."""
    sense, unknown = WordClass.PERCENT if "%" in heading else WordClass.NONE, []
    words = words_of(heading)
    for word in words:
        sense |= _WORDS.get(word, WordClass.NONE)
        if word not in _WORDS:
            unknown.append(word)
    if WordClass.EXCESS in sense and WordClass.RETURN not in sense and "excess" not in words:
        sense &= ~WordClass.EXCESS  # as in "World ex USA"
    # Something less the safe rate, as in Mkt-RF.
    if WordClass.SAFE in sense and (
        WordClass.MARKET in sense or re.search(r"(?i)\w ?(-|−|minus|less) ?rf$", heading)
    ):
        sense = sense & ~WordClass.SAFE | WordClass.EXCESS
    return Meaning(sense | WordClass.RETURN if WordClass.EXCESS in sense else sense, tuple(unknown))


def says_yield(heading: str) -> bool:
    """Return whether it names an interest rate. High yield is an asset."""
    words = (
        "(?<!high )yields?|ytm|t ?bills?|treasury bills?|interest rate|libor|euribor|sofr|"
        "fed ?funds|dgs[0-9]+|d?tb[0-9]+(ms)?"
    )
    return _says(heading, words)


def says_yearly(heading: str) -> bool:
    return _says(heading, "annual(i[sz]ed|ly)?|ann|yearly|(a|per) (year|annum)|p ?a")


def words_of(heading: str) -> list[str]:
    """Return the heading's words in lower case, split where they were joined."""
    text = (
        plain(_BOUNDARY.sub(" ", heading[:200]))
        .replace("risk free", "riskfree")
        .replace("per cent", "percent")
    )
    return [part for word in text.split() for part in _parts(word) or [word]]


def is_total(text: str) -> bool:
    """Return whether a row's label says that it sums up the others."""
    words = [word for word in plain(text).split() if word not in ("grand", "sub")]
    return bool(words) and _WORDS.get(words[0]) is WordClass.TOTAL


@lru_cache(maxsize=10_000)
def _parts(word: str) -> tuple[str, ...] | None:
    """Return the known words that spell this one when joined, as in `closingprice`, or None."""
    if word in _WORDS:
        return (word,)
    # Shorter words may be tickers, whose letters spell something only by chance.
    for cut in range(len(word) - 2, 1, -1) if len(word) > 4 else ():
        if word[:cut] in _WORDS and (rest := _parts(word[cut:])):
            return (word[:cut], *rest)
    return None


def says_flows(heading: str) -> bool:
    """Return whether it names money that is paid into an account or out of it."""
    words = (
        "deposit(s|ed)?|withdraw(als?|n)|contributions?|(cash ?|in|out)?flows?|transfers?|paid "
        "(in|out)|(ein|aus)zahlung(en)?"
    )
    return _says(heading, words) and not _says(heading, "rate|index|return|price")


def _says(heading: str, words: str) -> bool:
    return re.search(rf"\b({words})\b", " ".join(words_of(heading))) is not None

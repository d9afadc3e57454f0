"""Tell the currency and the scale of sums of money, from their cells, headings and titles."""

import re
from collections.abc import Iterable
from functools import cache

from roboadvise_cli.reading.numbers import CURRENCY, is_missing
from roboadvise_cli.support.doubts import Check, doubt
from roboadvise_cli.support.errors import InputError, listed, quoted

_DOLLARS = (
    "USD CAD AUD NZD HKD SGD TWD MXN ARS CLP COP UYU DOP BRL JMD TTD BBD BSD BMD BZD FJD KYD NAD XCD BND"
)
# The codes for which each sign or name may stand.
_SIGNS = {
    **dict.fromkeys(("$", "dollar", "dollars"), _DOLLARS),
    **dict.fromkeys(("€", "euro", "euros"), "EUR"),
    "£": "GBP EGP GIP",
    "¥": "JPY CNY",
    "円": "JPY",
    "元": "CNY TWD",
    "rmb": "CNY",
    "kr": "SEK NOK DKK ISK",
    "rs": "INR PKR LKR NPR MUR",
    "fr": "CHF XOF XAF",
    "r$": "BRL",
    "nt$": "TWD",
    "₹": "INR",
    "₩": "KRW",
    "원": "KRW",
    "₽": "RUB",
    "руб": "RUB",
    "₺": "TRY",
    "₪": "ILS",
    "₫": "VND",
    "฿": "THB",
    "zł": "PLN",
    "kč": "CZK",
    "ft": "HUF",
    "rp": "IDR",
}
# These state a scale wherever they stand.
_SCALE_WORDS = {
    1e3: "thousands?|tausend|tsd|milliers|tusen|ths|[x×]?1?000s?",
    1e6: "millions?|millionen|mio|mln|mill",
    1e9: "billions?|milliards?|milliarden|mrd|mdr|mld|bn|bln",
}
# These do in a heading, or beside a currency.
_SCALE_LETTERS = {"k": 1e3, "t": 1e3, "m": 1e6, "mm": 1e6, "mn": 1e6, "b": 1e9, "md": 1e9}
_PLAIN_WORDS = re.compile(
    "account|current|total|balance|aum|assets|market|portfolio|value|in|of|net|end|now|x"
)
_WORD = re.compile(r"[x×]?1?000s?(?![0-9])|[0-9]+|[^\W\d_]+|[$€£¥₹₩₽₺₪₫฿]")


def codes_of(name: str) -> frozenset[str]:
    """Return the ISO codes of the currencies that a code, a sign or a name may mean. Most words mean none."""
    folded = name.strip().casefold().removesuffix(".")
    if folded in _SIGNS:
        return frozenset(_SIGNS[folded].split())
    if folded.endswith("$"):  # as in US$ and C$
        return frozenset(code for code in _DOLLARS.split() if code.startswith(folded[:-1].upper()))
    return frozenset({folded.upper()} & _iso_codes() if len(folded) == 3 else ())


def currencies_in(sums: Iterable[str]) -> set[str]:
    """Return the signs and codes that are written beside these sums."""
    words = set(" ".join(sums).translate(dict.fromkeys(map(ord, "0123456789,'()+-"), " ")).split())
    return {match[0] for word in words if (match := re.search(CURRENCY, word))}


def are_one_currency(names: Iterable[str]) -> bool:
    meanings = [codes_of(name) or frozenset({name.strip().casefold()}) for name in names]
    return not meanings or bool(frozenset.intersection(*meanings))


def currency_of(name: str, heading: str, balances: list[str], stated: Iterable[str]) -> tuple[str, ...]:
    """Return what the table calls its currency, or refuse it if it has several."""
    written = currencies_in(balances)
    for word in sorted(written):
        if not codes_of(word):
            raise InputError(
                f"{name}: {word} beside a balance is no known currency; write the balances in full"
            )
    found = written | {text.strip() for text in stated if not is_missing(text.strip())}
    found |= {word for word in _words(heading) if codes_of(word) and not _scale_of(word)}
    if not are_one_currency(found):
        raise InputError(
            f"{name}: the balances are in several currencies ({listed(sorted(found))}); convert them to one"
        )
    return tuple(sorted(found))


def scale_in(name: str, heading: str, notes: Iterable[str]) -> float:
    """Return the factor, such as 1,000, that the balances' heading and the notes around them state."""
    factors = set()
    for word in _words(heading):
        if factor := _scale_of(word) or _SCALE_LETTERS.get(word.casefold()):
            factors.add(factor)
        elif not codes_of(word) and not _PLAIN_WORDS.fullmatch(word.casefold()) and not codes_of(f"{word}$"):
            text = f"{quoted(word)} in the heading {heading} is neither a known currency nor a known scale"
            doubt(Check.SCALE, f"{name}: {text}; write the balances in full, under the heading balance")
    for note in notes:
        factors |= _scales_in_prose(note)
    if len(factors) > 1:
        raise InputError(
            f"{name}: states several scales, such as thousands and millions; write the balances in full"
        )
    return max(factors, default=1.0)


def _scales_in_prose(text: str) -> set[float]:
    words = ["", *_words(text), ""]
    factors = {_SCALE_LETTERS[letters] for letters in re.findall(r"\((k|m|mm|mn)\)", text.casefold())}
    for before, word, after in zip(words, words[1:], words[2:], strict=False):
        if before.isdigit():  # a sum, as in "accounts over 1 million", states no scale
            continue
        # In prose, only a code in capitals is a currency: "all" is the code of one.
        beside_currency = any(
            codes_of(other) and not (other.islower() and len(other) == 3) for other in (before, after)
        )
        if factor := _scale_of(word) or (beside_currency and _SCALE_LETTERS.get(word.casefold())):
            factors.add(factor)
    return factors


def _scale_of(word: str) -> float | None:
    return next(
        (factor for factor, words in _SCALE_WORDS.items() if re.fullmatch(words, word.casefold())), None
    )


def _words(text: str) -> list[str]:
    """Return the words, signs and numbers of a text. The T of TSEK and its like are words too."""
    words: list[str] = []
    for word in _WORD.findall(re.sub(r"(?i)([x×] ?1)[,.' ](?=000)", r"\1", text)):
        is_joined = (
            word[0].casefold() in "tkm" and codes_of(word[1:]) and not codes_of(word) and not _scale_of(word)
        )
        words += [word[0], word[1:].upper()] if is_joined else [word]
    return words


@cache
def _iso_codes() -> frozenset[str]:
    from babel import Locale

    return frozenset(Locale("en").currencies)

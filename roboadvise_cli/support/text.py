"""This module reads a user's file into text, however it was saved."""

import codecs
import re
import unicodedata
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path

from roboadvise_cli.support.errors import InputError, warn

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Each with its words for date and close, by which a market file shows it.
_CODE_PAGES = {
    "cp1251": "дата|цена",
    "cp1253": "ημερομηνία|κλείσιμο",
    "cp1255": "תאריך",
    "cp1256": "تاريخ",
    "cp932": "日付|終値",
    "gb18030": "日期|收盘",
    "cp949": "날짜|일자|종가",
    "cp950": "日期|收盤",
}
_SAMPLE = 100_000
_COHERENT = 0.2


def read_bytes(path: Path, limit: int) -> bytes:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; give a file")
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > limit
            content = b"" if too_large else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if too_large or len(content) > limit:
        raise InputError(f"{path}: the file is past the size limit of {limit // 10**6} MB")
    return content


class IfUnclear(Enum):
    """Describes what to do about a code page that the text does not make evident."""

    REFUSE = auto()
    OFFER_FLAG = auto()  # refuse, and name --encoding
    CARRY_ON = auto()  # only the file's numbers are used, and they are the same in any


def decode(
    content: bytes, source: object, encoding: str | None = None, unclear: IfUnclear = IfUnclear.REFUSE
) -> str:
    """Return the content as text, with Unix line ends and composed accents."""
    encoding = encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"--encoding: {encoding!r} is not an encoding; try utf-8 or cp1252") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{source}: the file is not valid {encoding}; save it as UTF-8") from None
        text = _decode_legacy(content, source, unclear)
    if "\0" in text:
        raise InputError(f"{source}: this is not a text file")
    text = text.lstrip("\ufeff")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError(f"{source}: the file is empty")
    return _without_code_fence(unicodedata.normalize("NFC", text))


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark: ASCII characters leave a zero in every other byte.
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > len(content[:2000]) / 4 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_legacy(content: bytes, source: object, unclear: IfUnclear) -> str:
    if b"\0" in content:
        raise InputError(f"{source}: this is not a text file")
    has_flag = unclear is not IfUnclear.REFUSE
    remedy = "save it as UTF-8" + (
        ", or give --encoding (such as cp1251, cp932 or gb18030)" if has_flag else ""
    )
    if has_flag and (page := _evident_code_page(content)):
        warn(f"{source}: not UTF-8, so read as {page}; if letters look wrong, {remedy}")
        return content.decode(page)
    # Western accents stand alone or in pairs; other scripts fill whole words with high bytes.
    escaped = content.decode("utf-8", "surrogateescape")
    runs = [
        run for run in re.findall(r"[^\x00-\x7f]+", escaped)[:_SAMPLE] if re.search("[\udc80-\udcff]", run)
    ]
    if all(len(run) <= 3 for run in runs) and sum(len(run) == 3 for run in runs) <= len(runs) / 4:
        warn(f"{source}: not UTF-8, so read as Windows-1252; if letters look wrong, {remedy}")
        western = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
        return escaped.translate(western)
    if unclear is IfUnclear.CARRY_ON:
        warn(f"{source}: its encoding is unclear, so only its numbers and plain letters are read; {remedy}")
        return content.decode("ascii", "replace")
    raise InputError(f"{source}: the encoding is neither UTF-8, UTF-16 nor Windows-1252; {remedy}")


def _evident_code_page(content: bytes) -> str | None:
    """Return the code page that the content makes evident, or None.

    A few names fit many code pages, so it takes a known heading, or enough text to tell the language.
    """
    for page, headings in _CODE_PAGES.items():
        with suppress(UnicodeError):
            if re.search(headings, content.decode(page)[:_SAMPLE], re.IGNORECASE):
                return page
    if not re.search(rb"[\x80-\xff]{4}", content[:_SAMPLE]):
        return None
    from charset_normalizer import from_bytes

    guess = from_bytes(content, cp_isolation=list(_CODE_PAGES)).best()
    return guess.encoding if guess is not None and guess.coherence >= _COHERENT else None


def _without_code_fence(text: str) -> str:
    """Blank the fence around text copied from Markdown, keeping line numbers."""
    return re.sub(r"(?m)^```\w*[ \t]*$", "", text) if text.lstrip().startswith("```") else text

"""Read a user's file into text."""

import logging
import re
import unicodedata
from pathlib import Path

from roboadvise_cli.support.errors import InputError

# Among more than these, the guess for a short file is often wrong.
_GUESSED = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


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


def decode(content: bytes, source: object, encoding: str | None = None) -> str:
    """Return the content as text, with Unix line ends and composed accents."""
    encoding = encoding or _encoding_of(content, source)
    try:
        text = content.decode(encoding).lstrip("\ufeff")
    except LookupError:
        raise InputError(f"--encoding: {encoding!r} is not an encoding; try utf-8 or cp1252") from None
    except UnicodeError:
        raise InputError(f"{source}: the file is not valid {encoding}; save it as UTF-8") from None
    if "\r" in text:
        text = re.sub("\r{1,2}\n|\r", "\n", text)
    if not text or text.isspace():
        raise InputError(f"{source}: the file is empty")
    return _without_code_fence(unicodedata.normalize("NFC", text))


def _encoding_of(content: bytes, source: object) -> str:
    """Return the file's encoding.

    Valid UTF-8 is not put to the guess, or a result is wrong: it takes a short file of sums in € for
    Windows-1252.
    """
    if b"\0" not in content and content.decode(errors="ignore").encode() == content:
        return "utf-8"
    from charset_normalizer import from_bytes

    guess = from_bytes(content, cp_isolation=_GUESSED, preemptive_behaviour=False).best()
    if guess is None:
        raise InputError(
            f"{source}: this is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8; or for a table, "
            "give --encoding, such as cp1251, cp932 or gb18030"
        )
    logging.getLogger(__name__).info("%s is read as %s.", source, guess.encoding)
    return guess.encoding


def _without_code_fence(text: str) -> str:
    """Blank the fence around text copied from Markdown, keeping line numbers."""
    return re.sub(r"(?m)^```\w*[ \t]*$", "", text) if text.lstrip().startswith("```") else text

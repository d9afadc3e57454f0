"""Reading a user's file into text, however it was saved."""

import codecs
import re
import unicodedata
from pathlib import Path

from roboadvise_cli.errors import InputError, warn

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_SAMPLE = 100_000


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


def decode(content: bytes, source: object, encoding: str | None = None, *, has_flag: bool = False) -> str:
    """Text with `\\n` line ends and composed accents.

    `has_flag` says that the command takes `--encoding`, so that a wrong guess can be put right.
    """
    encoding = encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"--encoding: {encoding!r} is not an encoding; try utf-8 or cp1252") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{source}: the file is not valid {encoding}; save it as UTF-8") from None
        text = _decode_legacy(content, source, has_flag)
    if "\0" in text:
        raise InputError(f"{source}: this is not a text file")
    text = text.lstrip("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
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


def _decode_legacy(content: bytes, source: object, has_flag: bool) -> str:
    if b"\0" in content:
        raise InputError(f"{source}: this is not a text file")
    mend = "give --encoding or save it as UTF-8" if has_flag else "save it as UTF-8"
    # Western accents stand alone or in pairs; other scripts fill whole words with high bytes.
    escaped = content.decode("utf-8", "surrogateescape")
    runs = [
        run for run in re.findall(r"[^\x00-\x7f]+", escaped)[:_SAMPLE] if re.search("[\udc80-\udcff]", run)
    ]
    if all(len(run) <= 3 for run in runs) and sum(len(run) == 3 for run in runs) <= len(runs) / 4:
        warn(f"{source}: not UTF-8, so read as Windows-1252; if letters look wrong, {mend}")
        western = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
        return escaped.translate(western)
    if has_flag:
        from charset_normalizer import from_bytes

        guess = from_bytes(content, cp_isolation=_CODE_PAGES).best()
        if guess is not None:
            warn(f"{source}: not UTF-8, so read as {guess.encoding}; if letters look wrong, {mend}")
            return str(guess)
    raise InputError(f"{source}: the encoding is neither UTF-8, UTF-16 nor Windows-1252; {mend}")


def _without_code_fence(text: str) -> str:
    """Blank the fence around text copied from Markdown, keeping line numbers."""
    return re.sub(r"(?m)^```\w*[ \t]*$", "", text) if text.lstrip().startswith("```") else text

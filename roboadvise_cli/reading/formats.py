"""Telling what kind of file this is, whatever its name says, and opening a zip."""

import io
import re
import zipfile
import zlib
from pathlib import PurePosixPath

from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import InputError, listed

OLD_WORKBOOK, ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"

_UNREAD = {
    rb"PAR1": "a parquet file",
    rb"ARROW1|FEA1": "an Arrow or feather file",
    rb"\x89HDF": "an HDF5 file",
    rb"SQLite format": "an SQLite database",
    rb"%PDF": "a PDF",
    rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ|7z\xbc\xaf|Rar!": "a gzip, bzip2, xz, 7z or rar archive",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"<stata_dta>": "a Stata file",
    rb"\s*<.{0,1000}urn:schemas-microsoft-com:office:spreadsheet": "an XML workbook (SpreadsheetML)",
    rb"\s*(<\?xml[^>]*>\s*)?<(?i:!doctype html|html|table|head|body|meta)": "a web page (HTML)",
    rb"\s*<\?xml": "an XML file",
    rb'\s*(\{\s*"|\[\s*[\[{])': "a JSON file",
}
_UNREAD_ZIPS = {
    "content.xml": "an OpenDocument (ods) file",
    "xl/workbook.bin": "a binary (xlsb) workbook",
    "Index/Document.iwa": "a Numbers file",
}
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xls", ".xlsx")


def refuse_other_formats(content: bytes, name: str) -> None:
    for start, what in _UNREAD.items():
        if re.match(start, content[:2000].lstrip(b"\xef\xbb\xbf"), re.DOTALL):
            raise _unread(name, what)


def unpacked(content: bytes, name: str, nested: bool = False) -> bytes:
    """The one table in a zip. A workbook, or any file that is no zip, is given back as it is."""
    if not content.startswith(ZIP):
        return content
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(part.file_size for part in archive.infolist()) > limits.TABLE_BYTES:
            raise InputError(
                f"{name}: unpacked, it is past the size limit of {limits.TABLE_BYTES // 10**6} MB"
            )
        parts = archive.namelist()
        for part, what in _UNREAD_ZIPS.items():
            if part in parts:
                raise _unread(name, what)
        if "[Content_Types].xml" in parts:
            return content
        if nested:
            raise InputError(f"{name}: this zip holds another zip; unpack it")
        with archive.open(_only_table(parts, name)) as file:
            return unpacked(file.read(limits.TABLE_BYTES), name, nested=True)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        text = f"this is not a readable zip or xlsx workbook ({str(error)[:80]}); download or save it again"
        raise InputError(f"{name}: {text}") from None


def _only_table(parts: list[str], name: str) -> str:
    paths = [PurePosixPath(part) for part in parts if not part.endswith("/")]
    files = [path for path in paths if not path.name.startswith(".") and "__MACOSX" not in path.parts]
    tables = [
        path
        for path in files
        if path.suffix.lower() in _TABLE_SUFFIXES and not re.match("(?i)read.?me|licen[cs]e", path.name)
    ]
    if len(found := tables or files) != 1:
        raise InputError(
            f"{name}: this zip must hold one table, and has {listed(found) or 'none'}; unpack it"
        )
    return parts[list(map(PurePosixPath, parts)).index(found[0])]


def _unread(name: str, what: str) -> InputError:
    return InputError(f"{name}: this is {what}, which is not read; save its table as CSV or xlsx")

"""This module tells what kind of file this is, whatever its name says, and opens a zip or a gzip."""

import bz2
import copy
import gzip
import io
import logging
import re
import zipfile
from pathlib import PurePosixPath
from typing import Any

from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import InputError, listed

OLD_WORKBOOK, ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_PIECE = 4096  # zipfile unpacks as many packed bytes as it is asked for, whatever they come to

_UNREAD = {
    rb"PAR1": "a parquet file",
    rb"ARROW1|FEA1": "an Arrow or feather file",
    rb"\x89HDF": "an HDF5 file",
    rb"SQLite format": "an SQLite database",
    rb"%PDF": "a PDF",
    rb"BZh[1-9]1AY|\xfd7zXZ|7z\xbc\xaf|Rar!|\(\xb5/\xfd": "a bzip2, xz, 7z, rar or zstd archive",
    rb".{257}ustar[\0 ][\0 0]": "a tar archive",
    rb"PK\x07\x08|PK00PK": "a zip that spans several files",
    rb"PK\x05\x06": "an empty zip",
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
_UNREAD_PACKINGS = {9: "Deflate64", 93: "Zstandard", 95: "xz", 98: "PPMd", 99: "AES encryption"}
_BESIDE_THE_TABLE = re.compile(r"(?i)(read.?me|licen[cs]es?)(\.\w+|[-_ .].*\.txt)")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xls", ".xlsx")


def refuse_other_formats(content: bytes, name: str) -> None:
    for start, what in _UNREAD.items():
        if re.match(start, content[:2000].lstrip(b"\xef\xbb\xbf"), re.DOTALL):
            raise _unread(name, what)


def unpacked(content: bytes, name: str, nested: bool = False) -> bytes:
    """Return the one table in a zip or a gzip.

    A workbook, or any file that is neither, is given back as it is.
    """
    if not content.startswith((ZIP, _GZIP)):
        return content
    try:
        if content.startswith(_GZIP):
            inner = _counted(gzip.GzipFile(fileobj=io.BytesIO(content)), name, limits.TABLE_BYTES)
        elif (inner := _from_zip(content, name)) is content:
            return content
    except InputError:
        raise
    except Exception as error:  # each method of packing has errors of its own
        kind = "zip or xlsx workbook" if content.startswith(ZIP) else "gzip"
        raise InputError(
            f"{name}: this is not a readable {kind} ({str(error)[:80]}); download or save it again"
        ) from None
    if nested:
        raise InputError(f"{name}: this archive holds another archive; unpack it")
    return unpacked(inner, name, nested=True)


def _from_zip(content: bytes, name: str) -> bytes:
    archive, capacity = zipfile.ZipFile(io.BytesIO(content)), limits.TABLE_BYTES
    parts = archive.namelist()
    for part, what in _UNREAD_ZIPS.items():
        if part in parts:
            raise _unread(name, what)
    for packing in _UNREAD_PACKINGS.keys() & {member.compress_type for member in archive.infolist()}:
        raise InputError(f"{name}: this zip uses {_UNREAD_PACKINGS[packing]}, which is not read; unpack it")
    if "[Content_Types].xml" not in parts:
        return _counted(_opened(archive, _only_table(parts, name)), name, capacity)
    for part in parts:
        member = _counted(_opened(archive, part), name, capacity)
        capacity -= len(member)
        if part == "xl/workbook.xml" and b"purl.oclc.org/ooxml" in member:
            raise _unread(name, "a Strict Open XML workbook")
    return content


def _opened(archive: zipfile.ZipFile, part: str) -> Any:
    """Return a member of the zip, opened so that it is read to its true end whatever size the zip claims."""
    member = copy.copy(archive.getinfo(part))
    member.file_size = 2**62
    if member.compress_type != zipfile.ZIP_BZIP2:
        return archive.open(member)
    # A few bytes of bzip2 can hold gigabytes, and zipfile would unpack them at once.
    member.compress_type = zipfile.ZIP_STORED
    del member.CRC
    return bz2.open(archive.open(member))


def _counted(file: Any, name: str, capacity: int) -> bytes:
    content = io.BytesIO()
    while piece := file.read(_PIECE):
        if content.tell() + len(piece) > capacity:
            raise InputError(
                f"{name}: unpacked, it is past the size limit of {limits.TABLE_BYTES // 10**6} MB"
            )
        content.write(piece)
    return content.getvalue()


def _only_table(parts: list[str], name: str) -> str:
    paths = [PurePosixPath(part) for part in parts if not part.endswith("/")]
    files = [path for path in paths if not path.name.startswith(".") and "__MACOSX" not in path.parts]
    tables = [
        path
        for path in files
        if path.suffix.lower() in _TABLE_SUFFIXES and not _BESIDE_THE_TABLE.fullmatch(path.name)
    ]
    if len(found := tables or files) != 1:
        raise InputError(
            f"{name}: this zip must hold one table, and has {listed(found) or 'none'}; unpack it"
        )
    logging.getLogger(__name__).info("From %s, %s is read.", name, found[0])
    return parts[list(map(PurePosixPath, parts)).index(found[0])]


def _unread(name: str, what: str) -> InputError:
    return InputError(f"{name}: this is {what}, which is not read; save its table as CSV or xlsx")

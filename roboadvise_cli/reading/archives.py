"""Open a zip or a gzip that holds one table."""

import gzip
import io
import logging
import re
import zipfile
from pathlib import PurePosixPath

from roboadvise_cli.support import limits
from roboadvise_cli.support.errors import InputError, listed

ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_BESIDE_THE_TABLE = re.compile(r"(?i)(read.?me|licen[cs]es?)(\.\w+|[-_ .].*\.txt)")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xls", ".xlsx")


def unpacked(content: bytes, name: str) -> bytes:
    """Return the one table in a zip or a gzip. A workbook, or any other file, is given back as it is."""
    try:
        if content.startswith(_GZIP):
            with gzip.open(io.BytesIO(content)) as file:
                content = file.read(limits.TABLE_BYTES + 1)
            _check_size(len(content), name)
        elif content.startswith(ZIP):
            archive = _opened(content, name)
            if "[Content_Types].xml" in archive.namelist():
                return content
            with archive.open(_only_table(archive.namelist(), name)) as member:
                content = member.read(limits.TABLE_BYTES)
        if content.startswith(ZIP):
            _opened(content, name)
    except InputError:
        raise
    except Exception as error:  # each method of packing has errors of its own
        raise InputError(
            f"{name}: this is not a readable zip, gzip or xlsx workbook ({str(error)[:80]}); "
            "download or save it again"
        ) from None
    return content


def _opened(content: bytes, name: str) -> zipfile.ZipFile:
    """Return the zip, if it is within the limit. `zipfile` gives no more than the sizes that a zip claims."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    _check_size(sum(member.file_size for member in archive.infolist()), name)
    if any(member.compress_type > zipfile.ZIP_DEFLATED for member in archive.infolist()):
        # `zipfile` unpacks these whole before it looks at their size.
        raise InputError(f"{name}: this zip is packed by an unusual method; unpack it")
    return archive


def _check_size(size: int, name: str) -> None:
    if size > limits.TABLE_BYTES:
        raise InputError(f"{name}: unpacked, it is past the size limit of {limits.TABLE_BYTES // 10**6} MB")


def _only_table(members: list[str], name: str) -> str:
    paths = {member: PurePosixPath(member) for member in members if not member.endswith("/")}
    files = [
        member
        for member, path in paths.items()
        if not path.name.startswith(".") and "__MACOSX" not in path.parts
    ]
    tables = [
        member
        for member in files
        if paths[member].suffix.lower() in _TABLE_SUFFIXES
        and not _BESIDE_THE_TABLE.fullmatch(paths[member].name)
    ]
    candidates = tables or files
    if len(candidates) != 1:
        raise InputError(
            f"{name}: this zip must hold one table, and has {listed(candidates) or 'none'}; unpack it"
        )
    logging.getLogger(__name__).info("From %s, %s is read.", name, candidates[0])
    return candidates[0]

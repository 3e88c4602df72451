"""Telling workbooks from other archives, and unpacking the one table in a .gz or .zip file."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO

from imputers.errors import InputError, listing

PARQUET = b"PAR1\x15"

_ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"  # holds an .xls workbook, or a password-protected one
_ENTRY = b"PK\x01\x02"
_MOST_ENTRIES = 50_000
_PIECE = 1 << 22
_WORKBOOK_PARTS = {"xlsx": r"xl/[^/]*book[^/]*\.xml", "xlsb": r"xl/workbook\.bin"}


def workbook_kind(raw: bytes) -> str | None:
    """``xlsx``, ``xlsb``, ``xls``, ``ods`` or None."""
    if raw.startswith(_COMPOUND_FILE):
        return "xls"
    if not raw.startswith(_ZIP):
        return None
    names = [name.replace("\\", "/").lower() for name in _zip(raw).namelist()]
    for kind, part in _WORKBOOK_PARTS.items():
        if any(re.fullmatch(part, name) for name in names):
            return kind
    return "ods" if {"mimetype", "content.xml"} <= {*names} else None


def may_be_workbook(start: bytes) -> bool:
    return start.startswith((_ZIP, _COMPOUND_FILE))


def is_archive(raw: bytes) -> bool:
    return raw.startswith((_GZIP, _ZIP)) and workbook_kind(raw) is None


def unpacked_size(raw: bytes) -> int:
    """That of a workbook, by its own account."""
    return sum(part.file_size for part in _zip(raw).infolist()) if raw[:4] == _ZIP else len(raw)


def unpack(raw: bytes, most: int) -> tuple[str | None, bytes]:
    """The name, if the archive has one, and the content of its one file of at most `most` bytes."""
    # Measuring first refuses a large one without ever holding it.
    size = sum(map(len, pieces(raw, most)))
    with _opened(raw) as (name, stream):
        content = stream.read(size)
    if is_archive(content) or content[257:263] in (b"ustar\0", b"ustar "):
        raise InputError("The archive holds another archive. Unpack it, and open the table itself.")
    return name, content


def pieces(raw: bytes, most: int) -> Iterator[bytes]:
    """The content of an archive's one file, a few megabytes at a time."""
    size = 0
    with _opened(raw) as (_, stream):
        while piece := stream.read(_PIECE):
            if (size := size + len(piece)) > most:
                raise InputError(
                    f"The archive unpacks to more than the limit of {most / 1e6:,.0f} MB. "
                    "Export fewer columns, or split the table."
                )
            yield piece


@contextmanager
def _opened(raw: bytes) -> Iterator[tuple[str | None, IO[bytes] | gzip.GzipFile]]:
    try:
        if raw.startswith(_GZIP):
            yield None, gzip.GzipFile(fileobj=io.BytesIO(raw))
        else:
            archive = _zip(raw)
            part = _only_file(archive)
            yield part.filename, archive.open(part)
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(
            f"The archive is damaged or cut off ({str(error)[:80]}). Download or pack it again."
        ) from None


def _zip(raw: bytes) -> zipfile.ZipFile:
    if raw.count(_ENTRY) > _MOST_ENTRIES:  # listing one takes ten times its size
        raise InputError(f"The zip archive holds more than {_MOST_ENTRIES:,} files, not one table.")
    try:
        return zipfile.ZipFile(io.BytesIO(raw))
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError) as error:
        raise InputError(
            f"The archive or workbook is damaged or cut off ({str(error)[:80]}). Download or save "
            "it again."
        ) from None


def _only_file(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    files = [
        part
        for part in archive.infolist()
        if not part.filename.endswith("/") and not _is_clutter(PurePosixPath(part.filename))
    ]
    if any(part.filename == "[Content_Types].xml" for part in files):
        raise InputError("The file is a document, not a workbook. Save the table as .xlsx or .csv.")
    if len(files) != 1:
        names = f": {listing((part.filename[-60:] for part in files), 5)}" if files else ""
        raise InputError(
            f"The zip archive holds {len(files):,} files{names}. Unpack it, and open the table "
            "itself."
        )
    if files[0].flag_bits & 1:
        raise InputError("The zip archive is protected by a password. Unpack it first.")
    # Python unpacks the other methods without a bound.
    if files[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("The zip archive is packed by an unusual method. Unpack it first.")
    return files[0]


def _is_clutter(path: PurePosixPath) -> bool:
    """What macOS and Windows pack beside the user's own files."""
    return "__MACOSX" in path.parts or path.name.startswith(".") or path.name == "Thumbs.db"

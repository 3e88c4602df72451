"""From what the user hands over (a path, bytes or an open file) to a `Page`."""

import hashlib
import io
import os
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import IO, Any

from imputers.errors import InputError, listing, quoted
from imputers.progress import Progress
from imputers.reading.decisions import Decisions
from imputers.reading.files import archives, own_files, size_limits
from imputers.reading.files.decoding import ENCODINGS, find_encoding, open_text
from imputers.reading.files.delimited import DELIMITERS, split
from imputers.reading.files.grid import Store
from imputers.reading.files.mwtab_json import is_json, split_json
from imputers.reading.files.parquet import split_parquet
from imputers.reading.files.trimmed_sheet import Page
from imputers.reading.files.workbook import Workbook
from imputers.reading.options import Options, choose

File = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[Any]


@dataclass(frozen=True)
class Document:
    name: str
    raw: bytes
    is_pasted: bool = False
    """It came as text, so its encoding is not in question."""

    @classmethod
    def load(cls, file: File, name: str | None, fallback: str) -> "Document":
        """`fallback` is the name, less its extension, of a file that has none."""
        content: bytes | str
        if isinstance(file, str | os.PathLike):
            content, own_name = _from_path(Path(file)), file
        elif isinstance(file, bytes | bytearray | memoryview):
            content, own_name = bytes(file), ""
        else:
            content, own_name = _from_stream(file), getattr(file, "name", "")
        raw = content.encode("utf-8", "replace") if isinstance(content, str) else content
        size_limits.check_bytes(len(raw))
        if not name and isinstance(own_name, str | os.PathLike):
            name = PurePath(own_name).name
        name = name or f"{fallback}.{'xlsx' if archives.may_be_workbook(raw) else 'txt'}"
        return cls(str(name), raw, isinstance(content, str))

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.raw).hexdigest()

    def page(self, options: Options, decisions: Decisions, progress: Progress) -> Page:
        """The text, or the sheet of measurements."""
        own_files.refuse(raw := self.raw)
        if archives.is_archive(raw):
            inner, raw = archives.unpack(raw, size_limits.MOST_BYTES)
            if inner is not None:
                decisions.notes.append(f"Read {quoted(inner)} from the zip archive.")
        if archives.workbook_kind(raw):
            return _sheet(raw, options, decisions, progress)
        if options.sheet is not None:
            choose("sheet", options.sheet, ())
        if raw.startswith(archives.PARQUET):
            store = split_parquet(raw, progress)
        else:
            given = "utf-8" if self.is_pasted else options.encoding
            store = _text(raw, given, options.delimiter, decisions, progress)
        page = Page.of(store, options)
        if not page.height:
            raise InputError("The file is empty.")
        is_ours = store.delimiter == "," and own_files.is_written_as_ours(raw)
        is_named = own_files.is_named_as_ours(self.name)
        return replace(page, may_be_download=is_ours, is_download=is_ours and is_named)


def _text(
    raw: bytes, given: str | None, delimiter: str | None, decisions: Decisions, progress: Progress
) -> Store:
    encoding, notes = find_encoding(raw, given)
    decisions.settle("encoding", encoding, ENCODINGS)
    if is_json(open_text(io.BytesIO(raw), encoding).read(1000)):
        size_limits.check_json(len(raw), sum(raw.count(mark) for mark in b"{[,"))
        store, repairs = split_json(open_text(io.BytesIO(raw), encoding).read())
    else:
        store, repairs = split(raw, encoding, delimiter, progress)
        decisions.settle("delimiter", store.delimiter, DELIMITERS)
    decisions.notes += notes + repairs
    return store


def _sheet(raw: bytes, options: Options, decisions: Decisions, progress: Progress) -> Page:
    book = Workbook(raw, progress)
    if options.sheet is None:
        name = book.likeliest_sheet()
    else:
        name = choose("sheet", options.sheet, book.names)
    decisions.settle("sheet", name, book.names)
    if others := [other for other in book.names if other != name]:
        decisions.notes.append(f"Read the sheet {quoted(name)}. The others are {listing(others)}.")
    decisions.notes += book.notes(name)
    page = Page.of(book.store(name), options, book)
    if not page.height:
        raise InputError(f'The sheet "{name}" is empty.')
    is_ours = name == "Values" and {"Mask", "Settings"} <= {*book.names}
    return replace(page, may_be_download=is_ours, is_download=is_ours)


def _from_path(path: Path) -> bytes:
    try:
        size_limits.check_bytes(path.stat().st_size)
        with path.open("rb") as stream:
            return stream.read() if path.is_file() else _up_to_limit(stream)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        if "\n" in str(path):
            raise InputError(
                "A string is taken as a path. Pass the text of a table as io.StringIO(text)."
            ) from None
        cause = getattr(error, "strerror", None) or error
        raise InputError(f'The file "{path}" cannot be opened: {cause}.') from None


def _from_stream(stream: IO[Any]) -> bytes | str:
    if not hasattr(stream, "read"):
        raise InputError(f"Expected a path, bytes or an open file, not {type(stream).__name__}.")
    try:
        # An upload that was read once stands at its end.
        return stream.getvalue() if hasattr(stream, "getvalue") else _up_to_limit(stream)
    except (OSError, ValueError) as error:
        raise InputError(f"The file cannot be read: {error}. Pass its path instead.") from None


def _up_to_limit(stream: IO[Any]) -> Any:
    pieces = [stream.read(1 << 24)]
    while pieces[-1] and sum(map(len, pieces)) <= size_limits.MOST_BYTES:
        pieces.append(stream.read(1 << 24))
    return pieces[0][:0].join(pieces)

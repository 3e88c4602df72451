"""From an .xlsx workbook to cells."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np

from imputers.errors import Cancelled, InputError
from imputers.progress import Progress
from imputers.reading.files import size_limits
from imputers.reading.files.cell_kinds import Kind, is_number
from imputers.reading.files.grid import Store, joined

_PREVIEW_ROWS = 80
_FORMATTED_PER_CELL = 3  # empty cells that only carry a format cost less, but not nothing
_LAST_ROW = 1_048_576
_SIDE_SHEET = re.compile(
    r"imp(ut|data)|(?<![a-z])log(?![a-z])|norm(?!al\b)|scaled(?!ata)|annotation|meta ?data"
    r"|info|note|\bkey\b|read ?me|summary|stat(s|istic)|status|mask|interval|setting",
    re.IGNORECASE,
)
_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_CODED_LETTER = re.compile(r"_x(00[01][0-9A-Fa-f])_")


@contextmanager
def _damage_refused() -> Iterator[None]:
    """A damaged workbook can fail in the zip, XML or spreadsheet layer, with any type of error."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # on styles and extensions
            yield
    except (InputError, Cancelled, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"The workbook is damaged ({str(error)[:80] or type(error).__name__}). "
            "Open it in a spreadsheet program and save it again."
        ) from error


class Workbook:
    """The sheets of a workbook, each read when it is asked for."""

    def __init__(self, raw: bytes, progress: Progress) -> None:
        import openpyxl

        self._progress = progress
        with _damage_refused():
            self._archive = zipfile.ZipFile(io.BytesIO(raw))
            _check_archive(self._archive)
            book = openpyxl.load_workbook(
                io.BytesIO(raw), read_only=True, data_only=True, keep_links=False
            )
            self._sheets = {sheet.title: sheet for sheet in book.worksheets}
        if not self._sheets:
            raise InputError("The workbook has no sheet with cells.")
        self._stated_rows = {name: s.max_row or _LAST_ROW for name, s in self._sheets.items()}
        self.names = tuple(self._sheets)

    def store(self, name: str, rows: int = _LAST_ROW) -> Store:
        typed = bytearray(1)
        with _damage_refused():
            store = Store.of(islice(self._rows(name, typed), rows), None)
        # A cell stored as a number has no thousands separator to be in doubt about.
        stored = np.frombuffer(typed, dtype=bool)
        store.kinds[stored & (store.kinds == Kind.EITHER_POINT)] = Kind.POINT
        return store

    def likeliest_sheet(self) -> str:
        """The first sheet rich in numbers, passing over processed copies and notes."""
        if len(self.names) == 1:
            return self.names[0]
        scores = {}
        for name, sheet in self._sheets.items():
            numbers = is_number(self.store(name, _PREVIEW_ROWS).kinds).sum()
            aside = sheet.sheet_state != "visible" or _SIDE_SHEET.search(name)
            scores[name] = numbers / 50 if aside else numbers
        return next(name for name, score in scores.items() if score >= max(scores.values()) / 2)

    def notes(self, name: str) -> list[str]:
        """A formula that was never calculated would otherwise pass for a gap."""
        count = 0
        with _damage_refused(), self._archive.open(self._sheets[name]._worksheet_path) as part:
            while piece := part.read(1 << 22):
                count += len(_UNCALCULATED.findall(piece))
        if not count:
            return []
        return [
            f"{count:,} of the cells hold a formula without a stored result and were read as "
            "empty. To get their values, open the workbook in a spreadsheet program and save it."
        ]

    def _rows(self, name: str, typed: bytearray) -> Iterator[str]:
        sheet = self._sheets[name]
        stated_rows = self._stated_rows[name]
        sheet.reset_dimensions()  # some programs state too small a range
        scanned = 0
        for index, cells in enumerate(sheet.iter_rows()):
            width = len(cells)
            scanned += width
            size_limits.check_cells(scanned // _FORMATTED_PER_CELL)
            while width and cells[width - 1].value is None:
                width -= 1
            typed.extend([isinstance(cell.value, float) for cell in cells[:width]] or [False])
            self._progress(min(index / stated_rows, 1.0))
            yield joined([_text(cell) for cell in cells[:width]])


def _check_archive(archive: zipfile.ZipFile) -> None:
    unpacked = sum(part.file_size for part in archive.infolist())
    if unpacked > size_limits.MOST_UNPACKED_BYTES:
        raise InputError(
            f"The workbook unpacks to {unpacked / 1e6:,.0f} MB, past the limit of "
            f"{size_limits.MOST_UNPACKED_BYTES / 1e6:,.0f} MB. "
            "Save the sheet of measurements as .csv."
        )
    names = archive.namelist()
    if "[Content_Types].xml" not in names or not any(
        re.match(r"xl/.*book.*xml$", n) for n in names
    ):
        raise InputError(
            "The file is a zip archive or a kind of document other than an .xlsx workbook. "
            "Unpack it, or save the table as .xlsx or .csv."
        )


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int):
        shown = cell.number_format
        return str(value) if shown.strip("0") else str(value).zfill(len(shown))  # 7 shown as 007
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return _CODED_LETTER.sub(lambda code: chr(int(code[1], 16)), str(value))

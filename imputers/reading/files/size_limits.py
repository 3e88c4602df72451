"""How large a file may be, and how much memory reading it takes."""

import io
import zipfile

from imputers.errors import InputError

MOST_BYTES = 200_000_000
MOST_CELLS = 20_000_000
MOST_UNPACKED_BYTES = 500_000_000

ZIP = b"PK\x03\x04"

# Upper ends of what benchmarks/reading.py measures, in bytes.
_BASE = 60_000_000
_PER_CELL = 40
_PER_NAME = 500
_XML_PER_CELL = 25


def check_bytes(count: int) -> None:
    if count > MOST_BYTES:
        raise InputError(
            f"The file is larger than the limit of {MOST_BYTES / 1e6:,.0f} MB. "
            "Export fewer columns, or split it."
        )


def check_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise InputError(
            f"The table has more cells than the limit of {MOST_CELLS:,}. "
            "Export fewer rows or columns, or split it."
        )


def estimated_memory(raw: bytes) -> int:
    """Roughly the peak bytes that `read_table` needs beside `raw`, erring on the high side."""
    if raw.startswith(ZIP):
        try:
            parts = zipfile.ZipFile(io.BytesIO(raw)).infolist()
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            return _BASE
        sheets = sum(part.file_size for part in parts if "worksheets/" in part.filename)
        others = sum(part.file_size for part in parts) - sheets
        return _BASE + sheets + _PER_CELL * sheets // _XML_PER_CELL + 6 * others
    rows = max(raw.count(b"\n"), raw.count(b"\r"), 1)
    cells = rows + max(raw.count(delimiter) for delimiter in (b",", b";", b"\t", b"|", b" "))
    return _BASE + 2 * len(raw) + _PER_CELL * cells + _PER_NAME * (rows + cells // rows)

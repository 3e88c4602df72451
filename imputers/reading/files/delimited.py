"""From lines of text to cells."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pyarrow as pa

from imputers.errors import InputError
from imputers.progress import Progress
from imputers.reading.files import size_limits
from imputers.reading.files.cell_kinds import classify, is_value
from imputers.reading.files.decoding import open_text
from imputers.reading.files.grid import SEPARATOR, Store, joined

DELIMITERS = ("\t", ";", ",", "|", " ")
"""In order of preference, where two fit equally."""

_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_SAMPLE_CHARACTERS = 100_000
_REPORTED_BYTES = 2_000_000
_SAMPLE_CELLS = 500  # of one row
_LONGEST_CELL = 10_000_000  # spectra in one cell outgrow the csv module's default


def split(
    raw: bytes, encoding: str, delimiter: str | None, progress: Progress
) -> tuple[Store, list[str]]:
    """The file's cells, and notes on any repair."""
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    text = open_text(io.BytesIO(raw), encoding)
    head = text.readlines(_SAMPLE_CHARACTERS) + [text.readline() for _ in range(3)]
    declared = _DECLARATION.fullmatch(head[0])
    if delimiter is None:
        stated = declared and declared[1] in DELIMITERS
        delimiter = declared[1] if declared and stated else _likeliest_delimiter(head)
    _refuse_too_many_cells(raw, delimiter)

    def store(quoted: bool) -> Store:
        rows = _rows(raw, encoding, delimiter, quoted, progress)
        if declared:
            next(rows)
        return Store.of(chain([""] if declared else [], rows), delimiter)

    try:
        return store(quoted=True), []
    except _OpenQuoteError as error:
        if delimiter != "\t":
            raise
        return store(quoted=False), [
            f"A quotation mark in line {error.line} is not closed, so all were read as text."
        ]


class _OpenQuoteError(InputError):
    def __init__(self, line: int) -> None:
        super().__init__(
            f"A quotation mark in line {line} is not closed, so the cells after it cannot be told "
            "apart. Remove it, or export the file again."
        )
        self.line = line


def _rows(
    raw: bytes, encoding: str, delimiter: str, quoted: bool, progress: Progress
) -> Iterator[str]:
    stream = io.BytesIO(raw)
    lines = open_text(stream, encoding)
    number = widest = reported = 0
    for line in lines:
        number += 1
        if stream.tell() - reported > _REPORTED_BYTES:
            progress((reported := stream.tell()) / len(raw))
        if '"' not in line and SEPARATOR not in line and delimiter != " ":
            yield line.replace(delimiter, SEPARATOR)
            continue
        rest = _until_end(lines, number)
        reader = csv.reader(
            chain([line], rest),
            delimiter=delimiter,
            skipinitialspace=True,
            quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
        )
        try:
            row = next(reader)
        except csv.Error:
            raise InputError(f"Line {number} holds a cell too long for a table.") from None
        widest = max(widest, len(row))
        if reader.line_num > 1 and _holds_rows(row, delimiter, widest):
            raise _OpenQuoteError(number)
        number += reader.line_num - 1
        yield joined(row)


def _until_end(lines: Iterator[str], start: int) -> Iterator[str]:
    """The further lines of a quoted cell, which must close before the file does."""
    while line := next(lines, ""):
        yield line
    raise _OpenQuoteError(start)


def _holds_rows(row: list[str], delimiter: str, width: int) -> bool:
    """Whether a cell that spans lines is really a piece of the table."""
    return delimiter != " " and any(
        "\n" in cell and cell.count(delimiter) >= max(width - 1, 2) for cell in row
    )


def _likeliest_delimiter(lines: list[str]) -> str:
    """The one that turns the most text into numbers, in rows of one length."""
    present = [mark for mark in DELIMITERS if any(mark in line for line in lines)]
    if len(present) < 2:
        return present[0] if present else ","
    if lines[0].startswith("#METABOLOMICS WORKBENCH") and "\t" in present:
        return "\t"  # its table may begin after more lines than are looked at here
    return max(present, key=lambda mark: _fit(lines, mark))


def _fit(lines: list[str], delimiter: str) -> float:
    by_width = defaultdict(list)
    try:
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            if len(row) > 1:
                by_width[len(row)].append(row[-_SAMPLE_CELLS:])
    except csv.Error:
        return 0.0
    best = 0.0
    for rows in sorted(by_width.values(), key=len)[-5:]:
        cells = [cell.strip() for row in rows for cell in row]
        lengths = np.array([len(cell) + 1 for cell in cells])
        numeric = lengths[is_value(classify(pa.array(cells, pa.string())))].sum()
        # The small term settles files without numbers, such as sample information.
        best = max(best, len(rows) * (numeric + (0 if delimiter == " " else 0.5) * len(rows)))
    return best / 4 if delimiter == " " else best


def _refuse_too_many_cells(raw: bytes, delimiter: str) -> None:
    """Counting is far quicker than splitting."""
    mark = delimiter.encode()
    count = raw.count(mark) + raw.count(b"\n")
    if count > size_limits.MOST_CELLS and delimiter != " ":
        quoted = sum(match[0].count(mark) for match in re.finditer(rb'"[^"\n]*"', raw))
        size_limits.check_cells(count - quoted)

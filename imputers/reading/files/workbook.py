"""From a workbook (.xlsx, .xlsb, .xls or .ods) to cells."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from imputers.errors import InputError
from imputers.progress import Progress, silent
from imputers.reading.files import archives, size_limits
from imputers.reading.files.cell_kinds import Kind, is_number
from imputers.reading.files.grid import Store

PREVIEW_ROWS = 80

_SIDE_SHEET = re.compile(
    r"imp(ut|data)|(?<![a-z])log(?![a-z])|norm(?!al\b)|scaled(?!ata)|annotation|meta ?data"
    r"|info|note|\bkey\b|read ?me|summary|stat(s|istic)|status|mask|interval|setting|\btags\b",
    re.IGNORECASE,
)


@dataclass
class _Sheet:
    hidden: bool
    is_whole: bool = False
    uncalculated: int = 0
    store: Store | None = None
    fault: str = ""


class Workbook:
    """The sheets of a workbook. Their first rows are read at once, the rest when asked for."""

    def __init__(self, raw: bytes, progress: Progress) -> None:
        size_limits.check_unpacked(archives.unpacked_size(raw))
        self._raw, self._progress = raw, progress
        self._sheets = self._read(None, PREVIEW_ROWS)
        if not self._sheets:
            raise InputError("The workbook has no sheet with cells.")
        self.names = tuple(self._sheets)

    def store(self, name: str, rows: int | None = None) -> Store:
        """A sheet's cells: all of them, or those of its first `rows`."""
        if rows is None or rows > PREVIEW_ROWS:
            self.load([name])
        sheet = self._sheets[name]
        if sheet.store is None:
            raise InputError(sheet.fault)
        return sheet.store if rows is None else sheet.store.head(rows)

    def load(self, names: Sequence[str]) -> None:
        """Read several sheets whole, which is quicker than one after the other."""
        if wanted := [name for name in names if not self._sheets[name].is_whole]:
            self._sheets |= self._read(wanted, None)

    def is_hidden(self, name: str) -> bool:
        return self._sheets[name].hidden

    def is_side_sheet(self, name: str) -> bool:
        """Whether a sheet is hidden, or named like a processed copy or notes."""
        return self.is_hidden(name) or bool(_SIDE_SHEET.search(name))

    def likeliest_sheet(self) -> str:
        """The first sheet rich in numbers, passing over side sheets."""
        if len(self.names) == 1:
            return self.names[0]
        scores = {}
        for name in self.names:
            numbers = is_number(self.store(name, PREVIEW_ROWS).kinds).sum()
            scores[name] = numbers / 50 if self.is_side_sheet(name) else numbers
        return next(name for name, score in scores.items() if score >= max(scores.values()) / 2)

    def notes(self, name: str) -> list[str]:
        """A formula that was never calculated would otherwise pass for a gap."""
        self.load([name])
        if archives.workbook_kind(self._raw) != "xlsx":
            return [
                "In this kind of workbook, a cell with an error such as #DIV/0! may look empty and "
                "become a gap. To have such cells counted, save the workbook as .xlsx."
            ]
        if not (count := self._sheets[name].uncalculated):
            return []
        return [
            f"{count:,} of the cells hold a formula without a stored result and were read as "
            "empty. To get their values, open the workbook in a spreadsheet program and save it."
        ]

    def _read(self, names: list[str] | None, rows: int | None) -> dict[str, _Sheet]:
        sheets: dict[str, _Sheet] = {}
        name, cells = None, 0
        with closing(_ask(self._raw, names, rows)) as messages:
            for message in messages:
                if "end" in message:
                    return sheets
                if "sheet" in message:
                    sheets[name := message["sheet"]] = _Sheet(message["hidden"])
                elif name is None:
                    raise InputError(_refusal(message, name))
                elif "fault" in message:
                    sheets[name].fault = _refusal(message, name)
                else:
                    sheet = sheets[name]
                    sheet.is_whole, sheet.uncalculated = (
                        message["is_whole"],
                        message["uncalculated"],
                    )
                    is_long = message["height"] > PREVIEW_ROWS
                    self._progress(0.0)
                    progress = self._progress if is_long else silent
                    sheet.store = _store(messages, message["height"], name, progress)
                    size_limits.check_cells(cells := cells + len(sheet.store.kinds))
        raise InputError(_refusal({}, name))


def _ask(
    raw: bytes, sheets: list[str] | None, rows: int | None
) -> Generator[dict[str, Any], None, None]:
    """What `sheet_process` answers. The last message is ``end``, unless the process dies."""
    request = {
        "memory": size_limits.workbook_allowance(raw),
        "is_xlsx": archives.workbook_kind(raw) == "xlsx",
        "sheets": sheets,
        "rows": rows,
    }
    places = [*map(os.path.abspath, sys.path), str(Path(__file__).parents[3])]
    with subprocess.Popen(
        [sys.executable, "-P", "-m", f"{__package__}.sheet_process"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(places), "RUST_BACKTRACE": "0"},
    ) as process:
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            with suppress(OSError), process.stdin:
                process.stdin.writelines([json.dumps(request).encode(), b"\n", raw])
            yield from (json.loads(line) for line in process.stdout if line.endswith(b"\n"))
            if process.wait() == 1:
                raise RuntimeError("The process that reads workbooks needs python-calamine.")
        finally:
            process.kill()


def _store(messages: Iterator[dict[str, Any]], height: int, name: str, progress: Progress) -> Store:
    pointed = [np.zeros((0, 2), dtype=np.intp)]

    def lines() -> Iterator[str]:
        count = 0
        while count < height:
            if "lines" not in (message := next(messages, {})):
                raise InputError(_refusal(message, name))
            pointed.append(np.array(message["pointed"], dtype=np.intp).reshape(-1, 2))
            progress((count := count + len(message["lines"])) / height)
            yield from message["lines"]

    store = Store.of(lines(), None)
    # A cell stored as a number has no thousands separator to be in doubt about.
    stored = store.kinds == Kind.EITHER_POINT
    rows, columns = np.concatenate(pointed).T
    stored[store.starts[rows] + columns] = False
    store.kinds[stored] = Kind.POINT
    return store


def _refusal(message: dict[str, Any], sheet: str | None) -> str:
    """No message at all means that the process ran out of memory."""
    place = "The workbook" if sheet is None else f'The sheet "{sheet[:60]}"'
    if message.get("fault") == "password":
        return "The workbook is protected by a password. Save a copy without one."
    if message.get("fault") == "damage":
        where = "" if sheet is None else f' in the sheet "{sheet[:60]}"'
        return (
            f"The workbook is damaged{where} ({message['cause']}). "
            "Open it in a spreadsheet program and save it again."
        )
    return (
        f"{place} takes far more memory than a file of this size should. Most often a stray cell "
        "lies far from the table (Ctrl+End goes there): delete it, or copy the table to a new "
        "workbook."
    )

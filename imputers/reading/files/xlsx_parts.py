"""An .xlsx workbook's XML, prepared for calamine.

Calamine reads an error such as #DIV/0! as an empty cell, drops the zeros of a name shown as 007,
and cannot stop after the first rows of a sheet. So such cells are rewritten as text, and sheets
are cut short, in a copy.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from xml.etree import ElementTree

_PIECE = 1 << 22
_TAG = rb"(?:\w+:)?"
_ROW = re.compile(rb"<(" + _TAG + rb""")row\b(?:[^>]*?\sr=["'](\d+))?""")
_ERROR = re.compile(rb"""(<""" + _TAG + rb"""c\s[^>]*?\bt=["'])e(?=["'])""")
_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")


@dataclass
class Prepared:
    raw: bytes
    shortened: set[str] = field(default_factory=set)
    uncalculated: dict[str, int] = field(default_factory=dict)
    """For each sheet, how many formulas have no stored result."""


def prepare(raw: bytes, wanted: list[str] | None, rows: int | None) -> Prepared:
    """The workbook with the first `rows` of the `wanted` sheets. None is all of either."""
    archive = zipfile.ZipFile(io.BytesIO(raw))
    sheets = _sheet_parts(archive)
    padded = _PaddedNumbers(archive)
    prepared, copy = Prepared(raw), io.BytesIO()
    if len(sheets) == 1:
        rows = None  # there is no sheet to choose, so this one will be asked for whole

    read = {part: name for part, name in sheets.items() if wanted is None or name in wanted}
    if rows is None:
        needs_copy = False
        for part, name in read.items():
            prepared.uncalculated[name] = 0
            for piece in _pieces(archive, part):
                prepared.uncalculated[name] += len(_UNCALCULATED.findall(piece))
                needs_copy = needs_copy or _mended(piece, padded) != piece
        if not needs_copy:
            return prepared

    with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for part in dict.fromkeys(archive.namelist()):
            if part in read:
                pieces = _pieces(archive, part)
                if rows is not None:
                    pieces = _first_rows(pieces, rows, read[part], prepared)
                with target.open(part, "w") as stream:
                    stream.writelines(_mended(piece, padded) for piece in pieces)
            elif part not in sheets and part.lower().endswith((".xml", ".rels")):
                target.writestr(part, archive.read(part), zipfile.ZIP_STORED)
    prepared.raw = copy.getvalue()
    return prepared


def _elements(archive: zipfile.ZipFile, ending: str, tag: str) -> list[ElementTree.Element]:
    part = next((name for name in archive.namelist() if name.lower().endswith(ending)), None)
    return [] if part is None else ElementTree.fromstring(archive.read(part)).findall(f".//{tag}")


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Part of the archive -> name of its sheet."""
    links = _elements(archive, "workbook.xml.rels", "{*}Relationship")
    targets = {link.get("Id"): link.get("Target", "").lower() for link in links}
    parts = {PurePosixPath(name.lower()).parts[-2:]: name for name in archive.namelist()}
    sheets = {}
    for sheet in _elements(archive, "workbook.xml", "{*}sheet"):
        link = next((value for name, value in sheet.items() if name.endswith("}id")), None)
        if part := parts.get(("xl", *PurePosixPath(targets.get(link, "")).parts)[-2:]):
            sheets[part] = sheet.get("name", "")
    return sheets


def _pieces(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """A sheet's XML in pieces that split no row."""
    rest = b""
    with archive.open(part) as stream:
        while piece := stream.read(_PIECE):
            whole, mark, rest = (rest + piece).rpartition(b"row>")
            yield whole + mark
    yield rest


def _first_rows(
    pieces: Iterator[bytes], rows: int, name: str, prepared: Prepared
) -> Iterator[bytes]:
    number = prepared.uncalculated[name] = 0
    for piece in pieces:
        for row in _ROW.finditer(piece):
            number = max(number + 1, int(row[2] or 0))
            if number > rows:
                prepared.shortened.add(name)
                yield piece[: row.start()] + b"</%bsheetData></%bworksheet>" % (row[1], row[1])
                return
        prepared.uncalculated[name] += len(_UNCALCULATED.findall(piece))
        yield piece


def _mended(piece: bytes, padded: "_PaddedNumbers") -> bytes:
    if b't="e"' in piece or b"t='e'" in piece:
        piece = _ERROR.sub(rb"\1str", piece)
    return padded.as_text(piece)


class _PaddedNumbers:
    """Whole numbers in a format such as ``000``."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        formats = _elements(archive, "styles.xml", "{*}numFmts/{*}numFmt")
        codes = {own.get("numFmtId"): own.get("formatCode", "") for own in formats}
        self._digits = {
            b"%d" % index: len(code)
            for index, style in enumerate(_elements(archive, "styles.xml", "{*}cellXfs/{*}xf"))
            if re.fullmatch("00+", code := codes.get(style.get("numFmtId"), ""))
        }
        self._cell = re.compile(
            rb'<c( r="\w+")?(?: t="n")? s="(%b)"(?: t="n")?>(?:<f\b[^<]*(?:</f>)?)?<v>(\d+)</v>'
            % b"|".join(self._digits)
        )

    def as_text(self, piece: bytes) -> bytes:
        return self._cell.sub(self._text, piece) if self._digits else piece

    def _text(self, cell: re.Match[bytes]) -> bytes:
        return b'<c%b t="str"><v>%b</v>' % (cell[1] or b"", cell[3].zfill(self._digits[cell[2]]))

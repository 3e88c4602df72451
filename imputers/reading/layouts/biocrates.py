"""Biocrates MetIDQ and WebIDQ: samples in rows, under rows of classes and limits for each plate."""

import re

import numpy as np

from imputers.errors import counted, listing
from imputers.reading.files.trimmed_sheet import Page
from imputers.reading.guessing.cutting import Names, cut, less_annotations
from imputers.reading.guessing.found_table import Table

_LABEL = re.compile(r"(?:Class|LOD|LLOQ|ULOQ|OP)\b.*", re.IGNORECASE)
_DERIVED = re.compile(r"^sum |ratio|synthesis|activity|^total | / ", re.IGNORECASE)


def read(page: Page) -> Table | None:
    header = page.header_with(
        lambda keys: (
            "sampleidentification" in keys
            and {"platebarcode", "samplebarcode", "measurementtime"}.intersection(keys)
        )
    )
    if header is None:
        return None
    name = page.keys(header).index("sampleidentification")
    last, labels = _labelled_rows(page, header, name)
    if last is None:
        return None
    stand_in = page.find(header, "sampletype", "samplebarcode")
    own, others = page.grid.column(name), page.grid.column(name if stand_in is None else stand_in)
    names = Names(own[header], [text or other for text, other in zip(own, others, strict=True)])
    unread = [name] if page.options.name_column is None else []
    # A column of statuses may hold little but "< LOD".
    keys = page.keys(header)
    measured = [c for c in range(last + 1, page.width) if not keys[c].endswith("status")]
    measured = less_annotations(page, header, measured)
    table = cut(page, header, measured, names, above=labels, unread=unread)
    table.samples_in = "rows"
    _set_indicators_aside(table, len(labels))
    return table


def _labelled_rows(page: Page, header: int, name: int) -> tuple[int | None, dict[int, str]]:
    """The last column of sample details, which also labels the rows that describe metabolites."""
    firsts = (page.grid.kinds[header + 1 : header + 500] > 0).argmax(axis=1).tolist()
    column = firsts[0]
    count = next((at for at, first in enumerate(firsts) if first != column), len(firsts))
    labels = {row: page.grid.text(row, column) for row in range(header + 1, header + 1 + count)}
    if any(map(_LABEL.fullmatch, labels.values())):
        return (column, labels) if column else (None, {})
    time = page.find(header, "measurementtime")
    if time is None and column > name:  # the column of labels was deleted, but not their rows
        count = next((at for at, first in enumerate(firsts) if first <= name), 0)
        rows = range(header + 1, header + 1 + count)
        return column - 1, {row: f"Row {page.row_numbers[row]}" for row in rows}
    return time, {}


def _set_indicators_aside(table: Table, labelled: int) -> None:
    """Sums and ratios follow the metabolites, and have no limit or operating procedure."""
    columns = table.columns
    assays = [row for row in range(labelled) if re.match("LOD|OP", table.rows.names[row])]
    assayed = np.flatnonzero((table.cells.kinds[assays] > 0).any(axis=0) & columns.measured)
    if not assayed.size:
        return
    derived = columns.measured & (np.arange(len(columns.names)) > assayed[-1])
    names = [columns.names[column] for column in np.flatnonzero(derived)]
    if any(map(_DERIVED.search, names)):
        columns.measured &= ~derived
        table.decisions.notes.append(
            f"{counted(len(names), 'column')} are indicators calculated from the metabolites, such "
            f"as {listing(names[:2])}. They are kept as annotations and not filled: calculate them "
            "again from the filled table."
        )
        table.decisions.offer("Treat the calculated indicators as features", measurements=names)

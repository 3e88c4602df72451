"""A file's own cells with the part that each played, and the options that give them another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from imputers.arrays import Indices
from imputers.errors import InputError, shortened
from imputers.progress import silent
from imputers.reading.decisions import Decisions
from imputers.reading.files.grid import Grid, column_letters
from imputers.reading.files.opening import Document
from imputers.reading.files.trimmed_sheet import Page
from imputers.reading.finding import find_table
from imputers.reading.guessing import places
from imputers.reading.guessing.found_table import Table, numbered
from imputers.reading.guessing.header import find_header
from imputers.reading.options import Options

PICKS = ("measurements", "annotations", "pass_over")

_MOST_HEADINGS = 300


class Role(IntEnum):
    PASSED_OVER = 0
    MEASUREMENT = 1
    SAMPLE_DETAIL = 2
    FEATURE_DETAIL = 3


@dataclass(frozen=True)
class CellView:
    """A part of the file. Empty rows and columns are left out."""

    texts: pd.DataFrame
    """With the file's row numbers and column letters."""
    roles: NDArray[np.uint8]
    rows: Indices
    columns: Indices
    """The places of the part's rows and columns, from 1."""
    shape: tuple[int, int]
    """Of the whole."""
    measured: list[str]
    """The places of all the measurements, where they form a block."""
    headings: dict[int, str]
    """Of the first columns, by place."""
    names: tuple[dict[int, str], dict[int, str]]
    """What the table calls the part's rows and columns, by place."""
    is_put_together: bool
    """The table was made from cells of its own, so its cells cannot be traced."""


def view_cells(content: bytes, given: Mapping[str, Any], rows: slice, columns: slice) -> CellView:
    """Reads the file again, so that no more than this part of it has to be kept."""
    options, decisions = Options.checked(**given), Decisions()
    page = Document.load(content, None, "table").page(options, decisions, silent)
    part = page.grid.take(rows, columns)
    numbers = page.row_numbers[rows], page.column_numbers[columns] + 1
    texts = np.array([part.row(row) for row in range(part.shape[0])], dtype=object)
    try:
        table = find_table(page, options, decisions)[1]
    except InputError:  # a file that is refused can still be looked at
        table = None
    number = decisions.resolved.get("header_row", options.header_row)
    header = int(np.searchsorted(page.row_numbers, number)) if number else find_header(page) or 0
    headings = numbered(page.headings(min(header, page.height - 1)))
    roles, measured = np.zeros(part.shape, dtype=np.uint8), []
    names: tuple[dict[int, str], dict[int, str]] = {}, {}
    is_put_together = table is not None and table.cells.store is not page.grid.store
    if table is not None and table.cells.store.sheets:  # a sheet for each compound
        roles = _roles(table, part.within(table.cells.store, decisions.resolved["sheet"]))
        is_put_together = False
    elif table is not None and not is_put_together:
        roles = _roles(table, part)
        _add_names(roles, table, page, texts, numbers, headings[columns])
        for lines, own, shown, known in zip(
            (table.rows, table.columns), places.of_table(table), numbers, names, strict=True
        ):
            measured += places.spell(own[lines.measured & (own > 0)], rows=lines is table.rows)
            known |= {int(own[at]): lines.names[at] for at in np.flatnonzero(np.isin(own, shown))}
    letters = [column_letters(number - 1) for number in numbers[1].tolist()]
    return CellView(
        pd.DataFrame(texts.reshape(part.shape), numbers[0], letters).map(shortened),
        roles,
        *numbers,
        (page.height, page.width),
        measured,
        dict(zip((page.column_numbers + 1).tolist(), headings[:_MOST_HEADINGS], strict=False)),
        names,
        is_put_together,
    )


def _roles(table: Table, part: Grid) -> NDArray[np.uint8]:
    grid, samples, features = table.by_sample()
    roles = np.zeros(len(grid.store.kinds), dtype=np.uint8)
    for role, down, across in (
        (Role.SAMPLE_DETAIL, samples.measured, ~features.measured),
        (Role.FEATURE_DETAIL, ~samples.measured, features.measured),
        (Role.MEASUREMENT, samples.measured, features.measured),
    ):
        roles[grid.take(down, across).at] = role
    roles[0] = Role.PASSED_OVER  # the cell that stands for all that a short row lacks
    return roles[part.at]


def _add_names(
    roles: NDArray[np.uint8],
    table: Table,
    page: Page,
    texts: NDArray[Any],
    numbers: tuple[Indices, Indices],
    headings: list[str],
) -> None:
    """Names and headings are no cells of the table, so they are found by their place and text."""
    resolved, sides = table.decisions.resolved, (Role.SAMPLE_DETAIL, Role.FEATURE_DETAIL)
    of_rows, of_columns = sides if table.samples_in == "rows" else sides[::-1]
    in_table = (roles == Role.MEASUREMENT).any(axis=1)
    is_long = "sample_column" in resolved
    for column, heading in enumerate(headings):
        if is_long and heading in (resolved["sample_column"], *table.rows.extra):
            roles[in_table, column] = of_rows
        elif is_long and heading in (resolved["feature_column"], *table.columns.extra):
            roles[in_table, column] = of_columns
    rows, columns = places.of_table(table)
    names = dict(zip(rows.tolist(), table.rows.names, strict=True))
    for row, number in enumerate(numbers[0].tolist()):
        is_name = (texts[row] == names.get(number)) | np.equal(
            headings, resolved.get("name_column") or ""
        )
        if number in names:
            role = of_rows if in_table[row] else of_columns
            roles[row, is_name & (roles[row] == Role.PASSED_OVER) & (texts[row] != "")] = role
    below = roles[in_table].max(axis=0, initial=0)
    over_values = np.isin(numbers[1], columns[table.columns.measured]) | (below == Role.MEASUREMENT)
    heads = np.where(over_values, Role.MEASUREMENT if is_long else of_columns, below)
    # In a staircase, the headings stand in more rows than one.
    titles = dict(zip(columns.tolist(), table.columns.names, strict=True))
    is_head = texts == [titles.get(number, table.corner) for number in numbers[1].tolist()]
    is_head &= (numbers[0] < rows[table.rows.measured].min(initial=np.iinfo(int).max))[:, None]
    is_head[numbers[0] == resolved.get("header_row")] = True
    np.copyto(roles, heads.astype(np.uint8), where=is_head & (texts != "") & (roles == 0))


def picked(
    given: Mapping[str, Any], view: CellView, option: str, chosen: Sequence[str]
) -> dict[str, Any]:
    """The options after these places were given to one of `PICKS`, and taken from the others."""
    named = [np.array(list(names), dtype=np.intp) for names in view.names]
    taken = {
        view.names[axis][number]
        for place in chosen
        for axis, found in enumerate(places.covered(place, *named))
        for number in named[axis][found].tolist()
    }
    options = dict(given)
    for name in PICKS:
        left = places.without([text for text in given.get(name, ()) if text not in taken], chosen)
        options[name] = [*left, *chosen] if name == option else left
    return {name: value for name, value in options.items() if value != []}

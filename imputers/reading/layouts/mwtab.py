"""mwTab, the Metabolomics Workbench's format: a table between START and END lines."""

import re

import numpy as np

from imputers.errors import InputError
from imputers.reading.files.trimmed_sheet import Page
from imputers.reading.guessing.cutting import cut
from imputers.reading.guessing.found_table import Table
from imputers.reading.vocabulary import key

_START = re.compile(r"(?:MS|NMR)_(?:METABOLITE|BINNED)_DATA_START")


def read(page: Page) -> Table | None:
    firsts = page.grid.column(0)
    start = next((row for row, text in enumerate(firsts) if _START.fullmatch(text)), None)
    if start is None:
        if firsts[0].startswith("#METABOLOMICS WORKBENCH"):
            raise InputError(
                "This mwTab file has no block of measurements. For untargeted studies the "
                "Workbench keeps them in a separate results file: open that one."
            )
        return None
    closing = firsts[start].replace("START", "END")
    if closing not in firsts[start + 2 :]:
        raise InputError(f"The mwTab file is cut off or empty: no table ends in a line {closing}.")
    header = start + 1
    filled = page.grid.kinds[header] > 0
    samples, unread = np.flatnonzero(filled)[1:].tolist(), np.flatnonzero(~filled).tolist()
    table = cut(page, header, samples, 0, unread=unread, end=firsts.index(closing, header))
    table.corner = "Metabolite"
    table.decisions.notes.append(
        f"Read the block that starts in row {page.row_numbers[start]}, and not the study's "
        "description."
    )
    _add_metabolites(page, firsts, table)
    if "Factors" not in table.rows.names:
        _add_factors(page, firsts, table)
    return table


def _add_metabolites(page: Page, firsts: list[str], table: Table) -> None:
    """The block of annotations may spell a name with commas where the data has underscores."""
    if "METABOLITES_START" not in firsts[:-1]:
        return
    header = firsts.index("METABOLITES_START") + 1
    exact = {firsts[row]: row for row in range(header + 1, page.height)}
    loose = {key(name): row for name, row in exact.items()}
    rows = [exact.get(name, loose.get(key(name))) for name in table.rows.names]
    for column, heading in page.words(header).items():
        if column:
            texts = page.grid.column(column)
            table.rows.extra[heading] = ["" if row is None else texts[row] for row in rows]


def _add_factors(page: Page, firsts: list[str], table: Table) -> None:
    rows = [row for row, text in enumerate(firsts) if text == "SUBJECT_SAMPLE_FACTORS"]
    if rows and page.width > 3:
        block = page.grid.take(rows)
        factors = dict(zip(block.column(2), block.column(3), strict=True))
        table.columns.extra["Factors"] = [factors.get(name, "") for name in table.columns.names]

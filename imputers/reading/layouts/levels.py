"""Long reports of proteomics, in which each measure belongs to proteins, peptides or ions."""

from collections.abc import Sequence
from dataclasses import dataclass

from imputers.reading.files.cell_kinds import is_value
from imputers.reading.files.trimmed_sheet import Page
from imputers.reading.guessing.found_table import Table
from imputers.reading.layouts.long import pivot
from imputers.reading.vocabulary import key


@dataclass(frozen=True)
class Level:
    """Keys of headings, the likeliest first."""

    measures: Sequence[str]
    names: Sequence[str]
    distinguishing: Sequence[str] = ()


def pivot_level(page: Page, header: int, sample: int, levels: Sequence[Level]) -> Table | None:
    """Spread out the level of the measure that was asked for, or else the first with values."""
    keys, filled = page.keys(header), is_value(page.grid.kinds[header + 1 :]).sum(axis=0) > 0

    def columns(wanted: Sequence[str]) -> list[int]:
        return [keys.index(word) for word in wanted if word in keys]

    present = [
        level for level in levels if columns(level.names) and filled[columns(level.measures)].any()
    ]
    if not present:
        return None
    asked = key(page.options.measure or page.options.value_column or "")
    level = next((level for level in present if asked in level.measures), present[0])
    measures = [c for own in (level, *present) for c in columns(own.measures) if filled[c]]
    feature, details = columns(level.names)[0], columns(level.distinguishing)
    table = pivot(page, header, sample, feature, details, measures=list(dict.fromkeys(measures)))
    if table is not None:
        table.zeros_missing = True
    return table

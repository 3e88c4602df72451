"""Long tables: one row for each sample and feature."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from imputers.arrays import Indices
from imputers.errors import InputError, listing
from imputers.reading import vocabulary as words
from imputers.reading.decisions import Decisions
from imputers.reading.files.cell_kinds import is_text, is_value
from imputers.reading.files.grid import Grid
from imputers.reading.files.size_limits import check_cells
from imputers.reading.files.trimmed_sheet import Page
from imputers.reading.guessing.cutting import pick_measure
from imputers.reading.guessing.extent import check_alignment, find_body, report_rest
from imputers.reading.guessing.found_table import Lines, Table, numbered
from imputers.reading.guessing.orientation import orient
from imputers.reading.options import LONG_COLUMNS, choose

_SAMPLE = re.compile(f"{words.SAMPLE_NAME.pattern}|run")
_VALUE = re.compile(
    "(?:pg|peak|total|normali[sz]ed|norm|raw|final|calc(?:ulated)?)?"
    "(?:area|intensity|abundance|conc(?:entration)?|value|quantity|response|height|signal|amount)"
    "(?:fragment|ms1|[μunm]m)?"
)
AREAS = ("Area", "Total Area", "Total Area Fragment", "Total Area MS1", "Normalized Area")
_MOST_COLUMNS = 200


def read(page: Page) -> Table | None:
    for header in page.possible_headers() if page.width <= _MOST_COLUMNS else ():
        keys = page.keys(header)
        samples, features = (
            [column for column, key in enumerate(keys) if pattern.fullmatch(key)]
            for pattern in (_SAMPLE, words.FEATURE_NAME)
        )
        if samples and features:
            sample, feature = _finest(page, header, samples), _finest(page, header, features)
            return pivot(page, header, sample, feature)
        if page.width == 3 and (samples or features) and _VALUE.fullmatch(keys[2]) and all(keys):
            sample = samples[0] if samples else 1 - features[0]
            return pivot(page, header, sample, 1 - sample)
    return _without_known_headings(page)


def _finest(page: Page, header: int, columns: list[int]) -> int:
    """Of columns such as "Subject" and "Sample", the one with most names that still repeat."""
    body = page.grid.take(slice(header + 1, None))
    counts = {column: len(set(body.column(column))) for column in columns}
    return max(columns, key=lambda column: counts[column] * (counts[column] <= body.shape[0] / 2))


def _without_known_headings(page: Page) -> Table | None:
    """Two columns of names that pair up once each, and one of numbers."""
    header = page.given_header() or 0
    if page.width != 3 or header < 0 or not is_text(page.grid.kinds[header:, :2]).all():
        return None
    first, second = (page.grid.column(column)[header + 1 :] for column in (0, 1))
    counts = len(set(first)), len(set(second))
    paired = len(set(zip(first, second, strict=True))) == len(first) >= 0.6 * counts[0] * counts[1]
    table = pivot(page, header, 0, 1) if paired and min(counts) >= 3 else None
    if table is not None:
        orient(table, page.options.samples_in)
    return table


def pivot(
    page: Page,
    header: int,
    sample: int,
    feature: int,
    distinguishing: Sequence[int] = (),
    *,
    measures: Sequence[int] = (),
) -> Table | None:
    """None if the page is not long. Columns that the user named replace those given here.

    `distinguishing` columns tell a feature's transitions apart. `measures` are the columns of
    values, the default first; without them, the headings decide.
    """
    headings, keys = numbered(page.headings(header)), page.keys(header)
    sample, feature, value = _named(page, headings, sample, feature)
    kinds = page.grid.kinds[header + 1 :]
    numeric = is_value(kinds).sum(axis=0) > is_text(kinds).sum(axis=0)
    numeric[[sample, feature]] = False
    values = [*measures] or [
        c for c, key in enumerate(keys) if numeric[c] and _VALUE.fullmatch(key)
    ]
    preferred = [headings[column] for column in measures] or AREAS
    if value is not None:
        values, preferred = list(dict.fromkeys([*values, value])), [headings[value]]
    numeric[values] = True
    if not values and numeric.sum() != 1:
        return None
    body = find_body(page, header, np.flatnonzero(numeric))
    cells = page.grid.take(body.rows)
    cells = cells.take((cells.kinds[:, [sample, feature]] > 0).any(axis=1))
    rows, samples = _codes(cells.column(sample))
    repeating = 2 <= len(set(cells.column(feature))) <= len(rows) / 2
    if len(samples) == len(rows) or not (values or repeating):
        return None

    decisions = Decisions()
    report_rest(page, header, body, set(), decisions)
    check_alignment(page, header, body.rows, decisions)
    decisions.settle("header_row", int(page.row_numbers[header]))
    decisions.notes.append(
        f'The table is long. It was spread out to a row for each "{headings[sample]}" and a column '
        f'for each "{headings[feature]}".'
    )
    columns, features = _features(cells, rows, feature, distinguishing, decisions)
    check_cells(len(samples) * len(features))
    table = Table(
        cells=cells,
        rows=Lines(samples, np.ones(len(samples), dtype=bool)),
        columns=Lines(features, np.ones(len(features), dtype=bool)),
        corner=headings[sample],
        decisions=decisions,
        samples_in="rows",
    )
    others = [c for c in range(page.width) if c not in (sample, feature, *values)]
    varying = [
        c for c in others if not _describe(table, headings[c], cells.column(c), rows, columns)
    ]
    found = [headings[c] for c in values + varying if numeric[c]] or [headings[numeric.argmax()]]
    measure = headings.index(pick_measure(page, found, preferred, decisions))
    decisions.settle("sample_column", headings[sample])
    decisions.settle("feature_column", headings[feature])
    if unread := [headings[column] for column in varying if not numeric[column]]:
        decisions.notes.append(f"Further details of single peaks were not read: {listing(unread)}.")
    at = np.zeros((len(samples), len(features)), dtype=np.int32)
    at[rows, columns] = cells.at[:, measure]
    table.cells = Grid(cells.store, at)
    return table


def _named(
    page: Page, headings: list[str], sample: int, feature: int
) -> tuple[int, int, int | None]:
    """The columns of samples, features and values, with the user's choices in place."""
    given = {
        option: headings.index(choose(option, wanted, headings))
        for option in LONG_COLUMNS
        if (wanted := getattr(page.options, option)) is not None
    }
    found = (
        given.get("sample_column", sample if given.get("feature_column") != sample else feature),
        given.get("feature_column", feature if given.get("sample_column") != feature else sample),
        given.get("value_column"),
    )
    if len(set(found)) < len(found):
        raise InputError(f"{', '.join(LONG_COLUMNS)} must name three different columns.")
    return found


def _codes(texts: list[str]) -> tuple[Indices, list[str]]:
    codes, names = pd.factorize(np.array(texts, dtype=object))
    return codes, names.tolist()


def _features(
    cells: Grid, rows: Indices, feature: int, distinguishing: Sequence[int], decisions: Decisions
) -> tuple[Indices, list[str]]:
    """Each row's feature. No two rows of one sample share one, so no value is lost or summed."""
    names = cells.column(feature)

    def occurrences() -> tuple[Indices, Indices]:
        codes = _codes(names)[0]
        return codes, pd.Series(codes).groupby([rows, codes]).cumcount().to_numpy()

    codes, repeat = occurrences()
    if repeat.any():
        decisions.notes.append(
            f'Some features, such as "{names[repeat.argmax()]}", have several rows in one sample. '
            "Each was kept as a feature of its own; none were summed."
        )
    for column in distinguishing:
        if not repeat.any():
            break
        details = cells.column(column)
        several = pd.Series(details).groupby(codes).transform("nunique").to_numpy() > 1
        for row in np.flatnonzero(several & np.isin(codes, codes[repeat > 0])):
            names[row] = f"{names[row]} {details[row]}".strip()
        codes, repeat = occurrences()
    columns = pd.factorize(codes * (repeat.max() + 1) + repeat)[0]
    return columns, [names[row] for row in np.unique(columns, return_index=True)[1]]


def _describe(
    table: Table, heading: str, texts: list[str], rows: Indices, columns: Indices
) -> bool:
    """Keep a column as an annotation if it has one text for each feature or for each sample."""
    codes, names = _codes(texts)
    sides = [(table.columns, columns), (table.rows, rows)]
    if words.ABOUT_SAMPLES.fullmatch(words.key(heading)):
        sides.reverse()
    for lines, positions in sides:
        own = np.zeros(len(lines.names), dtype=np.intp)
        own[positions] = codes
        if (own[positions] == codes).all():
            lines.extra[heading] = [names[code] for code in own]
            return True
    return False

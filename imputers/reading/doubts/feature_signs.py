"""Supposed features that may be something else: details of the samples, or of one compound."""

import numpy as np

from imputers.errors import listing
from imputers.reading import vocabulary as words
from imputers.reading.doubts.lines import noun, numbers_of
from imputers.reading.files.cell_kinds import is_number, is_text
from imputers.reading.guessing import measure_words, places
from imputers.reading.guessing.behaviour import FEWEST_VALUES, Traits, spaced
from imputers.reading.guessing.found_table import Lines, Table

_EDGE = 30  # features at either end, where details gather


def check_features(table: Table) -> None:
    grid, samples, features = table.by_sample()
    if not samples.measured.any() or not features.measured.any():
        return
    _check_size(table, samples, features)
    if not _are_measures(table, features):
        _check_details(table, features)
    cells = grid.take(samples.measured, features.measured)
    texts = is_text(cells.kinds)
    if texts.sum() > max(0.05 * is_number(cells.kinds).sum(), 10):
        rows = np.flatnonzero(texts.any(axis=1))[:50]
        found = list(dict.fromkeys(cells.take(rows).texts(texts[rows])))
        if len(found) > 5:  # one or two words would be a lab's own way to write a gap
            table.decisions.doubt(
                f"{texts.sum():,} cells among the measurements hold text and became gaps, such as "
                f"{listing(found[:3])}.",
                "Leave only numbers in those cells, or set their rows or columns aside",
                annotations=...,
            )


def _check_size(table: Table, samples: Lines, features: Lines) -> None:
    """A single line of numbers is a list of results more often than a study."""
    if samples.measured.sum() == 1 and features.measured.sum() > 10 and not samples.vouched:
        name = samples.names[int(samples.measured.argmax())]
        table.decisions.doubt(
            f"Only one sample was found, {listing([name])}.",
            "If there are more, name them or the sheet that has them",
            measurements=...,
        )


def _are_measures(table: Table, features: Lines) -> bool:
    """As in a report on one compound, or in a table of features that is the wrong way round."""
    which = np.flatnonzero(features.measured)
    names = [features.names[which[at]] for at in spaced(len(which), 200)]
    bare = list(filter(measure_words.is_bare_measure, names))
    if len(bare) < 0.4 * len(names) or "samples_in" in table.given or table.decisions.doubts:
        return False
    table.decisions.doubt(
        f"What was read as features is named like measures: {listing(dict.fromkeys(bare), 5)}.",
        "If the table is long, name its columns; if not, check which way round it is",
        sample_column=...,
        samples_in=...,
    )
    return True


def _check_details(table: Table, features: Lines) -> None:
    """Numbers that stand among the samples' details, or whole ones at the end of the decimals."""
    which = np.flatnonzero(features.measured)
    if len(which) < 8 or "sample_column" in table.decisions.resolved:
        return
    looked = np.unique([*which[:_EDGE], *which[spaced(len(which), 100)], *which[-_EDGE:]])
    traits = Traits(numbers_of(table, features, looked))
    whole = (traits.whole == 1) & (traits.count >= FEWEST_VALUES)
    odd = np.logical_and.accumulate(whole) | np.logical_and.accumulate(whole[::-1])[::-1]
    odd &= odd.mean() < 0.5 and (traits.whole[~odd] > 0.9).mean() < 0.02
    reason = "hold whole numbers, unlike the other features"
    if features is table.columns:
        runs = np.cumsum(np.diff(which, prepend=which[0]) > 1)
        main = which[runs == np.bincount(runs).argmax()]
        if len(main) > 0.6 * len(which) and (before := looked < main[0]).any():
            odd, reason = odd | before, "stand among the details of the samples"
    shapes = {words.shape(features.names[line]) for line in looked[~odd]}
    found = [
        line
        for line in looked[odd].tolist()
        if words.shape(features.names[line]) not in shapes
        and line not in features.vouched
        and not words.LIKE_FEATURE.search(features.names[line][:200])
    ]
    if found:
        names, aside = [features.names[at] for at in found], places.naming(table, features, found)
        table.decisions.doubt(
            f"These {noun(table, features)}s were read as features, but {reason}: "
            f"{listing(names, 5)}.",
            "If they describe the samples, set them aside",
            annotations=aside,
        )
        table.decisions.offer(f"Set {listing(names, 3)} aside", annotations=aside)

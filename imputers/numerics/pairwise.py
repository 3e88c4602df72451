"""Distances and correlations between the rows of a table with gaps, over the cells they share."""

from collections.abc import Iterator

import numpy as np

from imputers.arrays import Floats, Indices
from imputers.progress import Progress

_CHUNK_CELLS = 250_000
_FEWEST_SHARED = 3  # any two points lie on a line
_ROUNDING = 1e-10


def chunks(rows: Indices, width: int, progress: Progress) -> Iterator[Indices]:
    """Runs of `rows`, so that an array of one run x `width` is small and quick to work through."""
    size = max(_CHUNK_CELLS // max(width, 1), 1)
    for start in range(0, len(rows), size):
        progress(start / len(rows))
        yield rows[start : start + size]


def ranking(distance: Floats) -> Indices:
    """Each row's positions from nearest to furthest, with finite ties in the table's order.

    The quick sort breaks ties in a way that depends on the processor, so rows that have any are
    sorted again by the stable one, which is several times slower.
    """
    order = np.argsort(distance, axis=1)
    ordered = np.take_along_axis(distance, order, axis=1)
    tied = ((ordered[:, 1:] == ordered[:, :-1]) & np.isfinite(ordered[:, 1:])).any(axis=1)
    order[tied] = np.argsort(distance[tied], axis=1, kind="stable")
    return order


class Pairs:
    """Compares some rows of `z` with others, by default with all, through matrix products."""

    def __init__(self, z: Floats) -> None:
        observed = ~np.isnan(z)
        self._present = observed.astype(float)
        self._values = np.where(observed, z, 0.0)
        self._squares = self._values**2

    def distance(self, rows: Indices, others: Indices | slice = slice(None)) -> Floats:
        """The root mean square difference; infinite between rows that share nothing."""
        present, values, squares = self._present, self._values, self._squares
        shared = present[rows] @ present[others].T
        total = squares[rows] @ present[others].T
        total += present[rows] @ squares[others].T
        total -= (2 * values[rows]) @ values[others].T
        mean = np.full(total.shape, np.inf)
        np.divide(np.maximum(total, 0.0, out=total), shared, out=mean, where=shared > 0)
        return np.sqrt(mean, out=mean)

    def correlation(self, rows: Indices) -> tuple[Floats, Floats]:
        """Pearson's r, NaN where the shared cells are too few or constant, and their number."""
        present, values, squares = self._present, self._values, self._squares
        shared = present[rows] @ present.T
        count = np.maximum(shared, 1.0)
        own_sum, other_sum = values[rows] @ present.T, present[rows] @ values.T
        own_squares, other_squares = squares[rows] @ present.T, present[rows] @ squares.T
        own = own_squares - own_sum**2 / count
        other = other_squares - other_sum**2 / count
        known = shared >= _FEWEST_SHARED
        known &= (own > _ROUNDING * own_squares) & (other > _ROUNDING * other_squares)
        product = values[rows] @ values.T - own_sum * other_sum / count
        r = product / np.sqrt(np.where(known, own * other, np.nan))
        return np.clip(r, -1.0, 1.0), shared


def most_correlated(
    z: Floats, features: Indices, count: int, progress: Progress
) -> tuple[Indices, Floats]:
    """For each of `features`, the `count` other columns of largest abs r, in order, and abs r."""
    pairs, columns, strengths = Pairs(z.T), [], []
    for rows in chunks(features, max(z.shape), progress):
        strength = np.nan_to_num(np.abs(pairs.correlation(rows)[0]))
        strength[np.arange(len(rows)), rows] = -1.0
        best = ranking(-strength)[:, :count].copy()
        columns.append(best)
        strengths.append(np.take_along_axis(strength, best, axis=1))
    return np.concatenate(columns), np.concatenate(strengths)

"""One linear model for each feature, fitted to the samples that have a value."""

from dataclasses import dataclass

import numpy as np

from imputers.arrays import Floats, Indices, Mask

_TINY = 1e-8
_CELLS = 2_000_000  # in the largest array of one block of features


@dataclass(frozen=True, eq=False)
class Fit:
    """Tables are samples x features."""

    residuals: Floats
    """Also of the cells that were not used. NaN at gaps, and in a group without a used cell."""
    weights: Floats
    """The first coefficient is the sum of the values times these; all zero if it is unknown."""
    rank: Indices
    """Of the columns, given the groups."""
    df: Indices
    squares: Floats
    """The sum of the used cells' squared residuals."""

    @property
    def unscaled(self) -> Floats:
        """The first coefficient's variance, as a multiple of the residual variance."""
        return _or_nan((self.weights**2).sum(axis=0))


def least_squares(y: Floats, groups: Indices, columns: Floats, used: Mask | None = None) -> Fit:
    """Regress each feature on `columns` and a mean for each group.

    The groups are absorbed by centring within them (Frisch, Waugh and Lovell).
    """
    used = ~np.isnan(y) if used is None else used & ~np.isnan(y)
    if not columns.shape[1]:
        columns = np.zeros((len(y), 1))
    width = max(_CELLS // columns.size, 1)
    blocks = [slice(start, start + width) for start in range(0, y.shape[1], width)]
    parts = [_block(y[:, block].T, used[:, block].T, groups, columns) for block in blocks]
    residuals, weights, rank, df = (np.concatenate(part).T for part in zip(*parts, strict=True))
    return Fit(residuals, weights, rank, df, (np.where(used, residuals, 0.0) ** 2).sum(axis=0))


def _block(y: Floats, used: Mask, groups: Indices, columns: Floats) -> tuple[np.ndarray, ...]:
    """Features run along the first axis. Those with the same gaps share their algebra."""
    first, pattern = distinct_rows(np.packbits(used, axis=1))
    member = (groups == np.arange(groups.max() + 1)[:, None]).astype(float)
    present = used[first].astype(float)
    sizes = present @ member.T
    means = member @ (present[:, :, None] * columns) / np.maximum(sizes, 1)[:, :, None]
    centred = columns - means[:, groups]
    masked = centred * present[:, :, None]
    values, vectors = np.linalg.eigh(masked.transpose(0, 2, 1) @ masked)
    kept = values > _TINY
    inverse = (vectors * (kept / np.maximum(values, _TINY))[:, None]) @ vectors.transpose(0, 2, 1)
    solver = masked @ inverse
    estimable = (vectors[:, 0] ** 2 * kept).sum(axis=1) > 1 - 1e-6

    y = y - (np.where(used, y, 0.0) @ member.T / _or_nan(sizes)[pattern])[:, groups]
    coefficients = np.einsum("fn,fnp->fp", np.where(used, y, 0.0), solver[pattern])
    residuals = y - np.einsum("fnp,fp->fn", centred[pattern], coefficients)
    rank = kept.sum(axis=1)
    df = used[first].sum(axis=1) - rank - (sizes > 0).sum(axis=1)
    return residuals, (solver[:, :, 0] * estimable[:, None])[pattern], rank[pattern], df[pattern]


def distinct_rows(table: np.ndarray) -> tuple[Indices, Indices]:
    """The position of one row of each kind, and each row's kind."""
    table = np.ascontiguousarray(table)
    rows = table.view(f"V{table.shape[1] * table.itemsize}").ravel()
    return np.unique(rows, return_index=True, return_inverse=True)[1:]


def _or_nan(x: Floats) -> Floats:
    return np.where(x > 0, x, np.nan)

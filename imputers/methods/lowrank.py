"""Alternating a low-rank fit with refilling the gaps: SVD and EM-PCA imputation."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from imputers.arrays import Floats, autoscale
from imputers.contract.context import Context
from imputers.contract.entry import Method, Parameter
from imputers.contract.extension import NewSamples
from imputers.contract.runaway import rein_in

_MOST_ROUNDS = 1000
_TOLERANCE = 1e-4  # root mean square change of the fills in a round, in SD
_SPARE_AXES = 4  # make the leading ones settle sooner
_FIRST_STEPS = 8


def components(default: int, grid: tuple[int, ...], help: str = "") -> Parameter:
    return Parameter(
        "n_components",
        "Number of components",
        int,
        default,
        help or "How many patterns describe the table. Too few miss structure; too many fit noise.",
        minimum=1,
        maximum=30,
        grid=grid,
    )


def cap_components(n_components: int, shape: tuple[int, ...], context: Context) -> int:
    """A fit of full rank gives any table back as it is, so it says nothing about the gaps."""
    return context.cap("n_components", n_components, min(shape[0] - 2, shape[1] - 1))


def leading_axes(z: Floats, count: int, context: Context) -> tuple[Floats, Floats, Floats]:
    """An approximate truncated SVD with a few axes to spare. It does not depend on the seed."""
    width = min(count + _SPARE_AXES, *z.shape)
    axes = np.random.default_rng(0).standard_normal((width, z.shape[1]))
    for _ in range(_FIRST_STEPS):
        context.progress(0.0)
        scores, sizes, axes = _refine(z, axes)
    return scores, sizes, axes


def _refine(z: Floats, axes: Floats) -> tuple[Floats, Floats, Floats]:
    """One step of subspace iteration towards the SVD ``scores * sizes @ axes``."""
    basis = np.linalg.qr(z @ axes.T)[0]
    rotation, sizes, axes = np.linalg.svd(basis.T @ z, full_matrices=False)
    return basis @ rotation, sizes, axes


def root_mean_square(steps: Floats) -> float:
    """Zero for a table without gaps."""
    return float(np.sqrt(steps @ steps / max(len(steps), 1)))


def settling(change: float, tolerance: float) -> float:
    """The share done of an iteration whose change shrinks geometrically from about 1."""
    return float(np.clip(np.log(max(change, tolerance)) / np.log(tolerance), 0.0, 1.0))


def note_unsettled(rounds: int, change: float, context: Context) -> None:
    context.notes.append(
        f"The fit did not converge in {rounds:,} rounds: the fills still moved by {change:.1g} SD "
        "a round. Fewer components may help."
    )


def _alternate(
    x: Floats,
    context: Context,
    new: NewSamples | None = None,
    *,
    n_components: int,
    recentre: bool,
    regularized: bool,
) -> Floats:
    z, mean, sd = autoscale(x)
    gaps = np.isnan(z)
    rank = cap_components(n_components, z.shape, context)
    cells, table, centre = np.flatnonzero(gaps), np.nan_to_num(z).copy(), np.zeros(z.shape[1])
    axes, done = leading_axes(table, rank, context)[2], 0.0
    for round_ in range(_MOST_ROUNDS):
        if recentre:
            shift = table.mean(axis=0)
            table -= shift
            centre += shift
        scores, sizes, axes = _refine(table, axes)
        kept = _shrunk(sizes, rank, table) if regularized else sizes[:rank]
        fills = ((scores[:, :rank] * kept) @ axes[:rank]).take(cells)
        change = root_mean_square(fills - table.take(cells))
        table.put(cells, fills)
        if change < _TOLERANCE:
            break
        done = max(done, settling(change, _TOLERANCE), round_ / _MOST_ROUNDS)
        context.progress(done)
    else:
        note_unsettled(_MOST_ROUNDS, change, context)
    if new is not None:
        shares = np.where(sizes[:rank] > 1e-9 * sizes[0], kept / np.maximum(sizes[:rank], 1e-12), 0)
        rows = (new.values - mean) / sd - centre
        table = np.array([_projected(row, axes[:rank], shares) for row in rows])
        gaps = np.isnan(rows)
    return rein_in((table + centre) * sd + mean, x, gaps, context)


def _projected(row: Floats, axes: Floats, shares: Floats) -> Floats:
    """Where refilling one row ends, if each fixed axis keeps that share of the row's score."""
    loadings, measured = axes * np.sqrt(shares)[:, np.newaxis], ~np.isnan(row)
    known = loadings[:, measured]
    system = known @ known.T + np.diag(1 - shares)
    return np.linalg.lstsq(system, known @ row[measured], rcond=1e-10)[0] @ loadings


def _shrunk(sizes: Floats, rank: int, table: Floats) -> Floats:
    """Each singular value d becomes d - noise / d (Josse and Husson 2012)."""
    (n, p), kept = table.shape, sizes[:rank]
    residual = max(float(np.vdot(table, table) - kept @ kept), 0.0)
    noise = residual / max((n - 1 - rank) * (p - rank), 1) * n * p / min(n - 1, p)
    if len(sizes) > rank:
        noise = min(noise, sizes[rank] ** 2)
    return np.maximum(kept - noise / np.maximum(kept, 1e-12), 0.0)


def _cost(n: int, p: int, gaps: float, params: Mapping[str, Any]) -> float:
    rounds = 15 + 1500 / max(min(n, p), 20) + 1500 * gaps**2  # real gaps cluster, which slows it
    width = min(params["n_components"] + _SPARE_AXES, n, p)
    return rounds * (2e-4 + 3e-9 * (n + p) * width**2 + n * p * (6e-9 + 4e-10 * width))


_svd = partial(_alternate, recentre=False, regularized=False)
_em_pca = partial(_alternate, recentre=True)
_entry = partial(
    Method,
    suits="random",
    cost=_cost,
    copies=13,
    assumes="Gaps have nothing to do with the missing value, and a few patterns explain the table.",
    avoid_when="Gaps lie below a detection limit, or the table has gross outliers.",
)

ENTRIES = (
    _entry(
        name="svd",
        label="Iterative SVD",
        function=_svd,
        extend=_svd,
        parameters=(components(3, (2, 3, 5, 8)),),
        summary="The gaps are refilled from a low-rank singular value decomposition of the "
        "autoscaled table until they stop changing.",
        use_when="A few random gaps in a table with strong overall patterns.",
        citation="Troyanskaya et al. (2001), Bioinformatics 17, 520-525",
    ),
    _entry(
        name="em_pca",
        label="Iterative PCA (EM-PCA)",
        function=_em_pca,
        extend=_em_pca,
        parameters=(
            components(5, (2, 5, 10, 15)),
            Parameter(
                "regularized",
                "Guard against overfitting",
                bool,
                True,
                "Shrinks each component by the amount of noise. Without it, fills can run wild "
                "in small or sparse tables.",
            ),
        ),
        summary="The gaps are refilled from the leading principal components of the autoscaled "
        "table until they stop changing.",
        use_when="Random gaps in a table of correlated features, above all if PCA comes next.",
        citation="Josse and Husson (2012), Journal de la SFdS 153, 79-99",
        quick=True,
    ),
)

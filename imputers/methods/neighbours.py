"""Filling a gap from the most similar samples, or the most similar features."""

from collections.abc import Callable
from functools import partial

import numpy as np

from imputers.arrays import Floats, Indices, autoscale, column_min
from imputers.contract.context import Context
from imputers.contract.runaway import rein_in
from imputers.errors import counted
from imputers.methods.constant import fraction_of_minimum
from imputers.numerics.pairwise import Pairs, chunks, most_correlated, ranking
from imputers.numerics.truncation import truncated_moments
from imputers.progress import part

Metric = Callable[[Pairs, Indices], tuple[Floats, Floats]]
"""From some rows to all: the distance (infinite if unknown), and the sign of the weight."""

_NEAREST = 1e-12  # duplicates are at distance zero, and the weights are 1 / distance
_IN_PLACE_OF_ZERO = 0.1
_FEWEST_SELECTED, _MOST_SELECTED, _WEAKEST_SELECTED = 5, 10, 0.2  # Do et al. 2018


def euclidean(pairs: Pairs, rows: Indices) -> tuple[Floats, Floats]:
    distance = pairs.distance(rows)
    return distance, np.ones_like(distance)


def correlation(pairs: Pairs, rows: Indices) -> tuple[Floats, Floats]:
    r, _ = pairs.correlation(rows)
    return np.where(np.isnan(r), np.inf, 1 - np.abs(r)), np.where(r < 0, -1.0, 1.0)


def correlation_per_shared(pairs: Pairs, rows: Indices) -> tuple[Floats, Floats]:
    r, shared = pairs.correlation(rows)
    return np.where(np.isnan(r), np.inf, (1 - np.abs(r)) / shared), np.where(r < 0, -1.0, 1.0)


def from_samples(metric: Metric, x: Floats, context: Context, *, k: int) -> Floats:
    z, mean, sd = autoscale(x)
    fit = _from_nearest_rows(z, z, metric, k, context) * sd + mean
    return rein_in(fit, x, np.isnan(x), context)


def from_features(metric: Metric, x: Floats, context: Context, *, k: int) -> Floats:
    return _from_nearest_features(x, *autoscale(x)[1:], metric, k, context)


def knn_tn(x: Floats, context: Context, *, k: int) -> Floats:
    mean, sd, failed = truncated_moments(x)
    if failed:
        context.notes.append(
            f"No truncated normal fits {counted(failed, 'feature')} near the table's minimum, so "
            "the mean and SD of the measured values were used there."
        )
    return _from_nearest_features(x, mean, sd, correlation, k, context)


def ns_knn(x: Floats, context: Context, *, k: int, fill: str, log_base: str) -> Floats:
    donors = np.where(np.isnan(x), _stand_in(x, context, fill, log_base), x)
    return _from_nearest_rows(autoscale(x)[0], donors, euclidean, k, context)


def _stand_in(x: Floats, context: Context, fill: str, log_base: str) -> Floats:
    """Per feature, what a neighbour's own gap counts as, on the working scale."""
    if fill == "min":
        return column_min(x)
    scale, fraction = context.scale, 0.5
    if scale.takes_logs:
        log_base = "none"
    if fill == "zero":
        holds_logs = scale.already_logged if log_base == "auto" else log_base != "none"
        if not (scale.takes_logs or holds_logs):
            return np.zeros(x.shape[1])
        fraction = _IN_PLACE_OF_ZERO
        context.notes.append(
            "Zero has no log, so a neighbour's gap counted as a tenth of the feature's minimum."
        )
    low = fraction_of_minimum(scale.back(x), context, fraction=fraction, log_base=log_base)
    return scale.forward(low)


def _from_nearest_features(
    x: Floats, mean: Floats, sd: Floats, metric: Metric, k: int, context: Context
) -> Floats:
    z = np.ascontiguousarray(((x - mean) / sd).T)
    fit = _from_nearest_rows(z, z, metric, k, context).T * sd + mean
    return rein_in(fit, x, np.isnan(x), context)


def _from_nearest_rows(
    z: Floats, donors: Floats, metric: Metric, k: int, context: Context
) -> Floats:
    """Fill each gap of `z` from the k nearest rows that have a value in `donors`."""
    k = context.cap("k", k, len(z) - 1)
    gaps, pairs, filled = np.isnan(z), Pairs(z), donors.copy()
    wanted = np.minimum((~np.isnan(donors)).sum(axis=0), k)
    short, incomplete = 0, np.flatnonzero(gaps.any(axis=1))
    for rows in chunks(incomplete, max(z.shape), context.progress):
        tick = partial(context.progress, float(np.mean(incomplete < rows[0])))
        distance, sign = metric(pairs, rows)
        distance[np.arange(len(rows)), rows] = np.inf
        order = ranking(distance)
        weight = np.take_along_axis(sign / np.maximum(distance, _NEAREST), order, axis=1)
        cells = np.nonzero(gaps[rows])
        values, found = _average(donors, order, weight, cells, wanted, tick)
        filled[rows[cells[0]], cells[1]] = values
        short += int(((found > 0) & (found < k)).sum())
    _note_short(short, k, context)
    return filled


def _average(
    donors: Floats,
    order: Indices,
    weight: Floats,
    cells: tuple[Indices, ...],
    wanted: Indices,
    tick: Callable[[], None],
) -> tuple[Floats, Indices]:
    """Walk outwards from all gaps at once, until each has met the donors it wants."""
    row, column = cells
    total, mass = np.zeros(len(row)), np.zeros(len(row))
    found = np.zeros(len(row), dtype=np.intp)
    walking = np.arange(len(row))
    for neighbour, weights in zip(order.T, weight.T, strict=True):
        tick()
        own_row, own_column = row[walking], column[walking]
        value, share = donors[neighbour[own_row], own_column], weights[own_row]
        gives = ~np.isnan(value) & (share != 0)
        giving, given = walking[gives], share[gives]
        total[giving] += given * value[gives]
        mass[giving] += np.abs(given)
        found[giving] += 1
        walking = walking[(found[walking] < wanted[own_column]) & (share != 0)]
        if not walking.size:
            break
    return total / np.where(found > 0, mass, np.nan), found


def knn_obs_sel(x: Floats, context: Context, *, k: int) -> Floats:
    z, gaps, filled = autoscale(x)[0], np.isnan(x), x.copy()
    k = context.cap("k", k, len(x) - 1)
    features = np.flatnonzero(gaps.any(axis=0))
    count = min(_MOST_SELECTED, x.shape[1] - 1)
    selected, strength = most_correlated(z, features, count, part(context.progress, 0, 0.2))
    keep = (strength > _WEAKEST_SELECTED) | (np.arange(count) < _FEWEST_SELECTED)
    short, filling = 0, part(context.progress, 0.2, 1)
    for index, feature in enumerate(features):
        pairs = Pairs(z[:, selected[index, keep[index]]])
        donors = np.flatnonzero(~gaps[:, feature])
        step = part(filling, index / len(features), (index + 1) / len(features))
        for rows in chunks(np.flatnonzero(gaps[:, feature]), len(donors), step):
            distance = pairs.distance(rows, donors)
            nearest = np.argpartition(distance, min(k, len(donors)) - 1, axis=1)[:, :k]
            weight = 1 / np.maximum(np.take_along_axis(distance, nearest, axis=1), _NEAREST)
            found = np.count_nonzero(weight, axis=1)
            mass = np.where(found > 0, weight.sum(axis=1), np.nan)
            filled[rows, feature] = (weight * x[donors[nearest], feature]).sum(axis=1) / mass
            short += int(((found > 0) & (found < k)).sum())
    _note_short(short, k, context)
    return filled


def _note_short(short: int, k: int, context: Context) -> None:
    if short:
        context.notes.append(
            f"{counted(short, 'gap')} had fewer than {k} usable neighbours, and got the weighted "
            "mean of those there were."
        )

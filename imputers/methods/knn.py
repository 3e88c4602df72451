"""Filling a gap from the most similar samples, or the most similar features."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from imputers.arrays import Floats, Indices, autoscale, column_min
from imputers.contract.context import Context
from imputers.contract.entry import Method, Parameter
from imputers.contract.runaway import rein_in
from imputers.errors import counted
from imputers.methods.constant import LOG_BASE, fraction_of_minimum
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


_TROYANSKAYA = "Troyanskaya et al. (2001), Bioinformatics 17, 520-525"
_LEE = "Lee and Styczynski (2018), Metabolomics 14, 153"
_SHAH = "Shah et al. (2017), BMC Bioinformatics 18, 114"


def _k(default: int, neighbour: str) -> Parameter:
    return Parameter(
        "k",
        "Number of neighbours",
        int,
        default,
        f"How many similar {neighbour} are averaged. More give smoother fills; fewer follow small "
        "groups more closely.",
        minimum=1,
        grid=(3, 6, 10, 20),
    )


_FILL = Parameter(
    "fill",
    "A neighbour's gap counts as",
    str,
    "min",
    "The feature's minimum, half of it, or zero. Lower values suit tables where nearly all gaps "
    "are below the limit. Zero has no log, so on the log scale it is a tenth of the minimum.",
    choices=("min", "half_min", "zero"),
    grid=("min", "half_min"),
)


def _by_samples(n: int, p: int, gaps: float, params: Mapping[str, Any]) -> float:
    steps = min(params["k"] / max(1 - gaps, 1e-3), n)
    return 1e-3 + n * n * (5e-8 + 2.5e-10 * p) + n * p * (4e-8 + 3e-8 * gaps * steps)


def _by_features(n: int, p: int, gaps: float, params: Mapping[str, Any]) -> float:
    return _by_samples(p, n, gaps, params)


def _by_selection(n: int, p: int, gaps: float, params: Mapping[str, Any]) -> float:
    return _by_features(n, p, gaps, params) + p * (1e-4 + 2e-8 * n * n * gaps * (1 - gaps))


_samples = partial(
    Method,
    suits="random",
    cost=_by_samples,
    copies=11,
    assumes="Gaps have nothing to do with the missing value, and similar samples exist.",
    avoid_when="Gaps lie below a detection limit: every neighbour's value is then too high.",
)
_features = partial(
    _samples,
    cost=_by_features,
    parameters=(_k(10, "features"),),
    assumes="Gaps have nothing to do with the missing value, and features rise and fall together.",
    avoid_when="Gaps lie below a detection limit, or there are under ten samples to compare by.",
)

ENTRIES = (
    _samples(
        name="knn",
        label="Nearest samples (kNN)",
        function=partial(from_samples, euclidean),
        parameters=(_k(6, "samples"),),
        summary="Each gap is the distance-weighted mean of the most similar samples in which the "
        "feature was measured.",
        use_when="Random gaps in a study with replicates or clear groups.",
        citation=f"{_TROYANSKAYA}; {_LEE}",
        quick=True,
    ),
    _samples(
        name="knn_pearson",
        label="Most correlated samples (kNN)",
        function=partial(from_samples, correlation_per_shared),
        parameters=(_k(6, "samples"),),
        summary="Each gap is the weighted mean of the samples whose profiles correlate best with "
        "its own sample's.",
        use_when="Random gaps, where the shape of a sample's profile matters more than its level.",
        citation=_LEE,
    ),
    _samples(
        name="ns_knn",
        label="No-skip kNN (NS-kNN)",
        function=ns_knn,
        parameters=(_k(6, "samples"), _FILL, LOG_BASE),
        suits="mixed",
        summary="Each gap is the distance-weighted mean of the most similar samples, where a "
        "neighbour that lacks the feature too counts as a low value.",
        assumes="A gap that similar samples share is a value too low to detect.",
        use_when="Both kinds of gap occur, and about a third or more are below the limit.",
        avoid_when="Nearly all gaps are random: the fills then come out too low.",
        citation=_LEE,
        quick=True,
    ),
    _features(
        name="knn_features",
        label="Nearest features (kNN)",
        function=partial(from_features, euclidean),
        summary="Each gap is the distance-weighted mean of the most similar features in the same "
        "sample, after autoscaling.",
        use_when="Random gaps in a table with many related features, such as lipids of one class.",
        citation=_TROYANSKAYA,
    ),
    _features(
        name="knn_correlation",
        label="Most correlated features (kNN-CR)",
        function=partial(from_features, correlation),
        summary="Each gap is the weighted mean of the most strongly correlated features in the "
        "same sample, after autoscaling.",
        use_when="Random gaps in a table with many features that move together or oppositely.",
        citation=_SHAH,
    ),
    _features(
        name="knn_tn",
        label="Truncation kNN (kNN-TN)",
        function=knn_tn,
        suits="mixed",
        summary="Each gap is the weighted mean of the most strongly correlated features, after "
        "correcting each feature's mean and SD for values lost below the table's minimum.",
        assumes="One detection limit holds for the whole table, and features are correlated.",
        use_when="Mostly random gaps, with the weakest features cut off by one common limit.",
        avoid_when="Each feature has its own limit: nothing then holds the fills below it.",
        citation=_SHAH,
        quick=True,
    ),
    _samples(
        name="knn_obs_sel",
        label="Nearest samples by related features (kNN-obs-sel)",
        function=knn_obs_sel,
        parameters=(_k(10, "samples"),),
        cost=_by_selection,
        summary="Each gap is the distance-weighted mean of the samples that are most similar in "
        "the five to ten features that correlate best with the missing one.",
        use_when="Random gaps in a large study where each feature has a few close relatives.",
        citation="Do et al. (2018), Metabolomics 14, 128",
    ),
)

"""Sums of rank-one terms, fitted so that outliers have little say: KMI and rmiMAE.

The steps are those of Kumar et al. (2021). Features are first divided by their MAD, which a
rank-one term absorbs, so that the tolerance and the explained share do not depend on units.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from imputers.arrays import Floats, Mask
from imputers.contract.context import Context, Fill
from imputers.contract.entry import Method, Parameter
from imputers.contract.runaway import rein_in
from imputers.errors import counted
from imputers.numerics.quantiles import column_median, column_quantiles
from imputers.progress import Progress, part

Regression = Callable[[Floats], Floats]
"""From one side's effects to the other's, over the measured cells."""
Loss = Callable[[Floats], tuple[Regression, Regression]]
"""From a remainder to the regressions that give its feature effects and its sample effects."""

_TOLERANCE, _EXPLAINED = 0.01, 0.95
_MOST_STEPS, _MOST_TERMS = 100, 30
_LAMBDAS, _FOLDS = (0.0, 0.1, 0.3, 1.0), 5
_MAD_TO_SD = 1.4826
_LEAST_WEIGHT = 1e-12  # a sample of nothing but outliers still gets an effect


def _median_and_mad(x: Floats) -> tuple[Floats, Floats]:
    """Where most values are tied, the mean absolute deviation stands in for a MAD of zero."""
    median = column_median(x)
    deviation = np.abs(x - median)
    mad = _MAD_TO_SD * column_median(deviation)
    mean = np.nansum(deviation, axis=0) / np.maximum((~np.isnan(x)).sum(axis=0), 1)
    return median, np.where(mad > 1e-6 * mean, mad, np.where(mean > 0, mean, 1.0))


def _outliers(x: Floats) -> Mask:
    """The IQR rule. A feature whose middle half is tied has no spread to judge by."""
    low, high = column_quantiles(x, np.array([0.25, 0.75]))
    reach = np.where(high > low, 1.5 * (high - low), np.inf)
    return (x < low - reach) | (x > high + reach)


def _kernel_loss(lam: float, x: Floats) -> tuple[Regression, Regression]:
    median, mad = _median_and_mad(x)
    kernel = np.exp(-np.minimum(lam / 2 * ((x - median) / mad) ** 2, -np.log(_LEAST_WEIGHT)))
    gaps = np.isnan(x)
    weights, weighted = np.where(gaps, 0.0, kernel), np.where(gaps, 0.0, kernel * x)
    return partial(_slopes, weighted.T, weights.T), partial(_slopes, weighted, weights)


def _slopes(weighted: Floats, weights: Floats, effects: Floats) -> Floats:
    return weighted @ effects / np.maximum(weights @ effects**2, 1e-300)


def _absolute_loss(x: Floats) -> tuple[Regression, Regression]:
    values, present = np.nan_to_num(x), ~np.isnan(x)
    by_feature = partial(_median_slopes, values.T.copy(), present.T.copy())
    return by_feature, partial(_median_slopes, values, present)


def _median_slopes(values: Floats, present: Mask, effects: Floats) -> Floats:
    """Per row, the slope of least absolute error: the median of x / effect, weighted by size."""
    ratios = values / np.where(np.abs(effects) > 1e-12, effects, np.inf)
    order, rows = np.argsort(ratios, axis=1), np.arange(len(values))
    mass = np.cumsum(np.abs(effects)[order] * np.take_along_axis(present, order, axis=1), axis=1)
    middle = (mass >= mass[:, -1:] / 2).argmax(axis=1)
    return np.where(mass[:, -1] > 0, ratios[rows, order[rows, middle]], 0.0)


def _term(x: Floats, loss: Loss, tick: Callable[[], None]) -> tuple[Floats, bool]:
    """Steps 1-4: one product of sample and feature effects, and whether it converged."""
    tick()
    by_feature, by_sample = loss(x)
    tick()
    samples, features = np.nan_to_num(column_median(x.T)), np.zeros(x.shape[1])
    samples = _unit(samples) if samples.any() else np.ones(len(x))
    for _ in range(_MOST_STEPS):
        tick()
        new_features = by_feature(samples)
        tick()
        effects = by_sample(new_features)
        new_samples = _unit(effects)
        change = np.abs(new_features - features).sum() + np.abs(new_samples - samples).sum()
        samples, features = new_samples, new_features
        if converged := change / sum(x.shape) <= _TOLERANCE:
            break
    return np.outer(effects, features), converged


def _unit(effects: Floats) -> Floats:
    return effects / max(np.sqrt(np.mean(effects**2)), 1e-300)


def _approximate(x: Floats, loss: Loss, progress: Progress) -> tuple[Floats, int]:
    """Step 5: the sum of terms, and how many of them did not converge.

    Terms are added until they explain 95 % of the variation about the features' medians, outliers
    aside, or until one explains no more than the largest component of pure noise would.
    """
    progress(0.0)
    counts = ~np.isnan(x) & ~_outliers(x)
    left = total = _variation(x - column_median(x), counts)
    (n, p), fit, unconverged = x.shape, np.zeros(x.shape), 0
    for rank in range(min(_MOST_TERMS, max(min(n, p) - 1, 1))):
        term, converged = _term(x - fit, loss, partial(progress, 1 - 0.8**rank))
        remaining = _variation(x - fit - term, counts)
        noise_share = (np.sqrt(n) + np.sqrt(p)) ** 2 / max(counts.sum(), 1)
        if rank and left - remaining <= noise_share * left:
            break
        fit, left, unconverged = fit + term, remaining, unconverged + (not converged)
        if left <= (1 - _EXPLAINED) * total:
            break
    return fit, unconverged


def _variation(remainder: Floats, counts: Mask) -> float:
    return float(np.square(remainder[counts]).sum())


def _fill(x: Floats, context: Context, loss: Loss, replace: bool, progress: Progress) -> Fill:
    unit = _median_and_mad(x)[1]
    fit, unconverged = _approximate(x / unit, loss, progress)
    if unconverged:
        context.notes.append(
            f"{counted(unconverged, 'term')} of the fit did not converge in {_MOST_STEPS} steps."
        )
    replaced = _outliers(x) if replace else None
    used = np.isnan(x) if replaced is None else np.isnan(x) | replaced
    return Fill(rein_in(fit * unit, x, used, context), replaced=replaced)


def kmi(x: Floats, context: Context, *, lam: float | None, replace_outliers: bool) -> Fill:
    progress = context.progress
    if lam is None:
        lam = _cross_validate(x / _median_and_mad(x)[1], context.rng, part(progress, 0, 0.95))
        context.notes.append(f"Cross-validation chose lam = {lam:g}.")
        progress = part(progress, 0.95, 1)
    return _fill(x, context, partial(_kernel_loss, lam), replace_outliers, progress)


def _cross_validate(x: Floats, rng: np.random.Generator, progress: Progress) -> float:
    """The lambda with the least absolute error on held-out cells, which outliers barely sway."""
    folds, errors = rng.integers(_FOLDS, size=x.shape, dtype=np.int8), np.zeros(len(_LAMBDAS))
    runs = _FOLDS * len(_LAMBDAS)
    for run in range(runs):
        fold, index = divmod(run, len(_LAMBDAS))
        held = (folds == fold) & ~np.isnan(x)
        loss, step = (
            partial(_kernel_loss, _LAMBDAS[index]),
            part(progress, run / runs, (run + 1) / runs),
        )
        fit, _ = _approximate(np.where(held, np.nan, x), loss, step)
        errors[index] += np.abs(fit[held] - x[held]).sum()
    return _LAMBDAS[errors.argmin()]


def rmi_mae(x: Floats, context: Context, *, replace_outliers: bool) -> Fill:
    return _fill(x, context, _absolute_loss, replace_outliers, context.progress)


def _cells_times_terms(n: int, p: int) -> float:
    """A larger table shows more terms above its noise."""
    return n * p * min(min(n, p) ** 0.5, _MOST_TERMS)


def _kmi_cost(n: int, p: int, gaps: float, params: Mapping[str, Any]) -> float:
    fits = 1 if params["lam"] is not None else 1 + _FOLDS * len(_LAMBDAS)
    return fits * (4e-3 + 8e-8 * _cells_times_terms(n, p))


_OPTIONS = (
    Parameter(
        "replace_outliers",
        "Replace outliers too",
        bool,
        False,
        "Also overwrites measured values more than 1.5 interquartile ranges outside the "
        "feature's middle half, as the paper does.",
        warning="Replacing outliers changes measured values, and can erase a real effect that "
        "only a few samples show.",
    ),
    Parameter(
        "by_class",
        "Fit each class apart",
        bool,
        False,
        "Fills each class from its own samples only, as the paper does.",
        warning="Filling each class apart writes the class into the filled values. Tests and "
        "classifiers then find differences that are not there.",
    ),
)

_entry = partial(
    Method,
    suits="random",
    copies=15,
    assumes="Gaps are mostly random, and a few patterns explain the table apart from outliers.",
    use_when="Random gaps in a table with gross outliers, such as wrongly integrated peaks.",
    avoid_when="Gaps lie below a detection limit, or the table is clean: others are then closer.",
    citation="Kumar et al. (2021), Scientific Reports 11, 11108",
)

ENTRIES = (
    _entry(
        name="kmi",
        label="Kernel-weighted least squares (KMI)",
        function=kmi,
        parameters=(
            Parameter(
                "lam",
                "Distrust of extreme values (lambda)",
                float,
                None,
                "Zero treats all values alike; higher numbers give less weight to those far from "
                "the feature's median. If it is not set, cross-validation chooses.",
                minimum=0,
                maximum=100,
            ),
            *_OPTIONS,
        ),
        summary="Each gap is predicted from products of sample and feature effects, fitted by "
        "least squares with little weight on values far from the feature's median.",
        cost=_kmi_cost,
    ),
    _entry(
        name="rmi_mae",
        label="Least absolute error (rmiMAE)",
        function=rmi_mae,
        parameters=_OPTIONS,
        summary="Each gap is predicted from products of sample and feature effects, fitted by "
        "least absolute error.",
        cost=lambda n, p, gaps, params: 5e-3 + 7e-7 * _cells_times_terms(n, p),
    ),
)

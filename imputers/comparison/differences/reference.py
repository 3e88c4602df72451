"""The test that allows for the gaps. docs/findings.md has its equations."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, ndtr

from imputers.arrays import Floats, Mask, autoscale, column_max, column_min
from imputers.comparison.differences import intervals
from imputers.comparison.differences.absences import usual_ceiling, with_absences
from imputers.comparison.differences.contrast import Contrast
from imputers.comparison.differences.detection import (
    Dependence,
    dependence,
    neighbours_evidence,
    one_sided_p,
)
from imputers.comparison.differences.gap_counts import (
    GapCounts,
    allowing_for_poor_samples,
    gap_counts,
)
from imputers.comparison.differences.intervals import Estimate
from imputers.comparison.differences.least_squares import Fit, least_squares
from imputers.comparison.differences.moderation import Variances, moderate
from imputers.comparison.differences.neighbours import Forecast, forecast, no_forecast
from imputers.limits import Limits

_ALIKE = 0.3  # the p-value from which measured values count as showing no difference


@dataclass(frozen=True, eq=False)
class Measured:
    """The moderated t-test of the values that a table has."""

    fit: Fit
    abundance: Floats
    noise: Variances
    difference: Floats
    """NaN where the values allow no comparison."""

    @property
    def p(self) -> Floats:
        t = self.difference / (self.noise.sd * np.sqrt(self.fit.unscaled))
        return 2 * ndtr(-np.abs(self.noise.z(t)))


@dataclass(frozen=True, eq=False)
class Outcome:
    estimate: Estimate
    p: Floats
    uses_values: Mask
    uses_gaps: Mask
    overall_p: Floats | None
    dependent_share: float
    """Of the two classes' gaps; NaN if there are none that could tell."""
    gap_odds: float
    """Of a gap in the tested class against the reference, in features that do not differ."""


@dataclass(frozen=True, eq=False)
class _Gaps:
    """Each feature's gaps on its main side. That is the low one, unless the file marks most of them
    as too high."""

    cells: Mask
    side: Floats
    """1 where the gaps would be low values, and -1 where high."""
    marked: Floats
    """The share of them that the file puts beyond a limit."""


def moderated_test(y: Floats, contrast: Contrast) -> Measured:
    """`y` holds the contrast's samples, on the working scale."""
    fit = least_squares(y, contrast.groups, contrast.columns)
    abundance = autoscale(y)[1]
    difference = np.nansum(fit.weights * (y - abundance), axis=0)
    difference[np.isnan(fit.unscaled)] = np.nan
    return Measured(fit, abundance, moderate(fit.squares, fit.df, abundance), difference)


def reference_test(y: Floats, limits: Limits, contrast: Contrast, *, quick: bool) -> Outcome:
    """`quick` skips what takes most of the time: the correlated features and the overall test."""
    measured = moderated_test(y, contrast)
    fit, noise, abundance = measured.fit, measured.noise, measured.abundance
    gaps = _main_gaps(y, limits)
    even = gap_counts(gaps.cells, contrast.reference, contrast.tested, contrast.strata)
    counts = allowing_for_poor_samples(even, measured.p > _ALIKE)
    guess = no_forecast(y) if quick else forecast(y, contrast, fit, noise.sd, abundance)

    pattern = least_squares(gaps.cells.astype(float), contrast.groups, contrast.columns)
    imbalance = (pattern.weights * gaps.cells).sum(axis=0)
    sunk = (pattern.residuals * guess.residuals).sum(axis=0)
    spread = pattern.squares * (guess.residuals**2).mean(axis=0)
    plain_z = noise.z(measured.difference / (noise.sd * np.sqrt(fit.unscaled)))
    evidence = neighbours_evidence(gaps.side * sunk, spread)
    weights = dependence(counts, gaps.side * plain_z, abundance, evidence, gaps.marked)

    difference, unscaled = _with_neighbours(measured, guess, pattern, gaps, weights)
    z = noise.z(difference / (noise.sd * np.sqrt(unscaled)))
    estimate = intervals.from_values(difference, unscaled, gaps.side * imbalance, noise, weights)
    estimate = _with_bounds(estimate, y, limits, contrast, measured, gaps, weights)

    uses_values, uses_gaps = ~np.isnan(z), counts.informative & (weights.share > 0)
    p = 2 * ndtr(-np.abs(z))
    if uses_gaps.any():
        effect = np.where(np.isnan(estimate.effect), -gaps.side * imbalance, estimate.effect)
        # Poor samples may explain gaps away, but a feature that they spare is no finding for that.
        p = np.maximum(
            *(
                _with_gaps(p, null, gaps.side * z, gaps.side * effect > 0, weights, abundance)
                for null in (even, counts)
            )
        )
    estimate = Estimate(
        *np.where(np.isnan(p + estimate.effect), np.nan, intervals.agreeing(estimate, p))
    )
    share = _table_share(counts, weights)
    several = len(contrast.names) > 2 and not quick
    overall = _overall_p(y, contrast, measured, gaps, share) if several else None
    return Outcome(estimate, p, uses_values, uses_gaps, overall, share, np.exp(counts.log_odds))


def _with_gaps(
    p: Floats, counts: GapCounts, z: Floats, rises: Mask, weights: Dependence, abundance: Floats
) -> Floats:
    combined = np.clip(2 * one_sided_p(counts, z, weights, rises), 1e-300, 1)
    p = np.where(counts.informative & (weights.share > 0), combined, p)
    return with_absences(p, counts, abundance, weights.share)


def _main_gaps(y: Floats, limits: Limits) -> _Gaps:
    missing = np.isnan(y)
    high = 2 * limits.above.sum(axis=0) > missing.sum(axis=0)
    cells = np.where(high, missing & ~limits.below, missing & ~limits.above)
    marks = np.where(high, limits.above, limits.below).sum(axis=0)
    return _Gaps(cells, np.where(high, -1.0, 1.0), marks / np.maximum(cells.sum(axis=0), 1))


def _with_neighbours(
    measured: Measured, guess: Forecast, pattern: Fit, gaps: _Gaps, weights: Dependence
) -> tuple[Floats, Floats]:
    """The difference and its unscaled variance, moved towards those of the complete design.

    That gaps under a limit are forecast low is taken out, as the gap count already tells of it.
    """
    whole, count = pattern.weights, np.maximum(gaps.cells.sum(axis=0), 1)
    depth = (pattern.residuals * guess.residuals).sum(axis=0) / np.maximum(pattern.squares, 1e-9)
    at_gaps = weights.share * depth * gaps.cells
    shift = ((whole - measured.fit.weights) * (guess.residuals - at_gaps)).sum(axis=0)
    lost = measured.fit.unscaled - pattern.unscaled
    regained = guess.explained * (1 - weights.share / count) * lost
    sd = np.nan_to_num(measured.noise.sd)
    return measured.difference + sd * shift, measured.fit.unscaled - regained


def _with_bounds(
    estimate: Estimate,
    y: Floats,
    limits: Limits,
    contrast: Contrast,
    measured: Measured,
    gaps: _Gaps,
    weights: Dependence,
) -> Estimate:
    """Put in the features that one class lacks. Their limit is no higher than their own lowest
    value, a limit that the file states, or nearly all limits of the table."""
    pair, missing = contrast.reference | contrast.tested, np.isnan(y)
    lacks = [gaps.cells[rows].all(axis=0) for rows in (contrast.reference, contrast.tested)]
    count = (~missing[pair]).sum(axis=0)
    absent, low = (lacks[0] | lacks[1]) & (count > 0), gaps.side > 0
    if not absent.any():
        return estimate
    ceiling = usual_ceiling(y[pair], (weights.share >= 0.5) & low & ~absent)
    empty = np.where(lacks[0], contrast.reference[:, None], contrast.tested[:, None])
    stated = np.where(empty, np.where(limits.below, limits.lower, np.nan), -np.inf).max(axis=0)
    residuals, mean = measured.fit.residuals[pair], autoscale(y[pair])[1]
    above_limit = np.fmax(-column_min(residuals), mean - np.fmin(stated, ceiling))
    height = np.where(low, above_limit, column_max(residuals))
    direction = gaps.side * np.where(lacks[0], 1.0, -1.0)
    bounds = intervals.from_absence(height, count, empty.sum(axis=0), direction, measured.noise)
    return Estimate(*np.where(absent, bounds, estimate))


def _table_share(counts: GapCounts, weights: Dependence) -> float:
    gaps = counts.totals[counts.kind] * counts.informative
    return float(weights.share @ gaps / gaps.sum()) if gaps.any() else np.nan


def _overall_p(
    y: Floats, contrast: Contrast, measured: Measured, gaps: _Gaps, share: float
) -> Floats:
    """The moderated F-test, and each class's gaps against the others', by weighted Bonferroni."""
    without = least_squares(y, contrast.groups, contrast.nuisance)
    df = np.where(without.df > measured.fit.df, without.df - measured.fit.df, np.nan)
    between = np.maximum(without.squares - measured.fit.squares, 0) / df
    values_p = fdtrc(df, measured.noise.df, between / measured.noise.sd**2)
    gaps_p = np.full(len(df), np.nan)
    for code in range(len(contrast.names)):
        own = contrast.codes == code
        counts = gap_counts(gaps.cells, ~own, own, contrast.strata)
        uneven = allowing_for_poor_samples(counts, values_p > _ALIKE)
        p = np.maximum(counts.two_sided(), uneven.two_sided())
        gaps_p = np.fmin(gaps_p, np.where(counts.informative, p, np.nan))
    weight = np.where(np.isnan(values_p), 1.0, np.nan_to_num(share, nan=0.5) / 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        either = np.fmin(values_p / (1 - weight), gaps_p * len(contrast.names) / weight)
    return np.minimum(np.where(np.isnan(gaps_p), values_p, either), 1)

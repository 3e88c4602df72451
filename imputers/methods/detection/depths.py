"""From the explanation of the gaps to a fill and a distribution for each, on the working scale.

Gaps are in feature order. Measured values alone make the model too sure of real gaps and put some
too high, and the steps here allow for that.
"""

from dataclasses import dataclass, replace

import numpy as np

from imputers.arrays import Floats, Mask
from imputers.methods.detection.blocks import Singles
from imputers.methods.detection.curve import Curve, unevenness
from imputers.methods.detection.hypotheses import HYPOTHESES
from imputers.methods.detection.rounds import Explanation
from imputers.methods.detection.spread import TwoCauses
from imputers.methods.detection.table import Table
from imputers.methods.detection.tuning import Tuning

# The residuals come from cells that the model has seen through their neighbours' fills. These
# make 90 % intervals cover that share of simulated gaps.
_RANDOM_WIDENING, _CENSORED_WIDENING = 1.1, 1.8
_AS_UNEVEN_AS_REAL = 0.1  # the seven real cases are above this, and random loss is at zero
_ABSENT_SD = 1.8  # doublings: the spread of the true values in three studies' absent classes
_LEAST_ABSENT_DEPTH = 1.0  # doublings under the minimum, however low a stray value puts that
_FEW_SAMPLES = 10  # at which a study counts as half small; chosen, not fitted
_SMALL_WIDENING = 0.5  # of the strays: studies of six samples cut from real ones cover too little
_MOSTLY = 0.5


@dataclass(frozen=True)
class Fitted:
    """All that was fitted to a table."""

    table: Table
    curve: Curve | None
    lost: Mask
    absent: Singles
    """Per cell, the chance that the compound is absent, where that is likely."""
    explanation: Explanation

    @property
    def realism(self) -> float:
        """From 0 to 1: how far the gaps look like real ones. A curve settles it."""
        return self.gathering if self.curve is None else 1.0

    @property
    def gathering(self) -> float:
        """From 0, where gaps fall evenly as by chance, to 1, where they gather as real ones do."""
        counted = ~self.lost
        gaps = (~self.table.observed & counted).sum(axis=1, dtype=float)
        return min(unevenness(gaps, counted.sum(axis=1, dtype=float)) / _AS_UNEVEN_AS_REAL, 1.0)

    @property
    def smallness(self) -> float:
        """From 0 for a large study to 1 for one too small to say anything of a single feature."""
        return 1 / (1 + (self.table.y.shape[1] / _FEW_SAMPLES) ** 2)

    @property
    def vagueness(self) -> Floats:
        """Per feature, from 0 for a limit that still shows an edge to 1 for the softest."""
        shares, widths, on_value = np.array(HYPOTHESES).T
        weights = (self.explanation.chances + 1e-300) * shares[:, None]
        softness = np.where(on_value, widths / widths.max(), 1) @ weights / weights.sum(axis=0)
        return np.maximum(2 * softness - 1, 0) * ~self.table.stated


def describe_gaps(found: Fitted, tuning: Tuning) -> TwoCauses:
    gaps = _on_working_scale(found)
    gaps = _to_real_depths(gaps, found, tuning)
    gaps = _lower_excess_loss(gaps, found, tuning)
    gaps = _trust_the_curve(gaps, found, tuning)
    gaps = _allow_for_strays(gaps, found, tuning)
    gaps = _fill(gaps, found)
    return _sink_absent(gaps, found, tuning)


def _on_working_scale(found: Fitted) -> TwoCauses:
    """Undo the standardising, and hold marked gaps to their limits in full precision."""
    table, moments = found.table, found.explanation.moments
    missing, feature = ~table.observed, table.gap_features
    mean, unit, side = table.mean[feature], table.unit[feature], table.side[missing]
    direction = np.where(side < 0, 1.0, -1.0)
    edge = np.where(side != 0, table.bound[missing], mean + unit * moments.edge)
    reach = direction * (mean + unit * moments.censored_mean - edge)
    sd = _CENSORED_WIDENING * unit * np.sqrt(moments.censored_variance)
    sd = np.minimum(sd, 2 * np.maximum(reach, unit / 10))
    unknown_batch = found.lost[missing] * found.explanation.batch_variance[feature]
    return TwoCauses(
        fill=mean,
        censored=np.where(side != 0, 1.0, moments.censored),
        random_mean=mean + unit * moments.random_mean,
        random_sd=_RANDOM_WIDENING * unit * np.sqrt(moments.random_variance + unknown_batch),
        edge=edge,
        depth=direction * np.maximum(reach, sd / 4),
        censored_sd=sd,
    )


def _to_real_depths(gaps: TwoCauses, found: Fitted, tuning: Tuning) -> TwoCauses:
    """Where faint features have more gaps, the limit is the instrument's noise.

    Noise adds to a signal, so logs stretch below it. And where peaks are missed over a wide range,
    they are missed for reasons that a prediction does not know, so it is believed only in part.
    """
    if found.curve is None:
        return gaps
    table, feature = found.table, found.table.gap_features
    side = table.side[~table.observed]
    below_mean = np.maximum(table.mean[feature] - (gaps.edge + gaps.depth), 0)
    move = tuning.soft_doubt * found.vagueness[feature] * below_mean * (side == 0)
    move -= tuning.noise_depth * table.doubling[feature]
    move *= found.gathering * table.is_log[feature] * (side >= 0)
    within = np.minimum(move, np.abs(gaps.depth) / 2)  # the rest takes the edge along
    return replace(gaps, edge=gaps.edge + move - within, depth=gaps.depth + within)


def _lower_excess_loss(gaps: TwoCauses, found: Fitted, tuning: Tuning) -> TwoCauses:
    """Where faint features have more gaps, a peak that is missed unusually often is mostly weak."""
    if found.curve is None:
        return gaps
    table, samples = found.table, found.explanation.evidence.samples
    feature, counted = table.gap_features, ~found.lost[~table.observed]
    loss = np.bincount(feature, (1 - gaps.censored) * counted, len(samples)) / samples
    usual = np.median(loss)
    excess = np.maximum(loss - usual - 2 * np.sqrt(usual * (1 - usual) / samples), 0)
    excess *= found.explanation.chances[0]  # a feature with a limit has its gaps lowered by that
    depth = tuning.excess_depth * excess * table.doubling * (table.is_log & ~table.stated)
    return replace(gaps, random_mean=gaps.random_mean - depth[feature] * counted)


def _trust_the_curve(gaps: TwoCauses, found: Fitted, tuning: Tuning) -> TwoCauses:
    """A few samples cannot show a feature's limit, so its gaps pass for random. The curve knows."""
    if found.curve is None:
        return gaps
    table = found.table
    doubt = found.gathering * found.smallness
    sd = np.minimum(table.spread * table.unit, 2 * table.doubling)
    depth = tuning.small_study_depth * doubt * sd * (table.is_log & ~table.stated)
    depth = depth[table.gap_features] * ~found.lost[~table.observed]
    return replace(gaps, random_mean=gaps.random_mean - depth)


def _allow_for_strays(gaps: TwoCauses, found: Fitted, tuning: Tuning) -> TwoCauses:
    """A real gap is where something went wrong, so it strays however steady the feature is.

    It strays both ways as far as the limit is soft, and only downwards from a sharp one.
    """
    table, feature = found.table, found.table.gap_features
    stray = tuning.stray * found.realism * table.doubling[feature]
    stray *= 1 + _SMALL_WIDENING * found.smallness
    lift = 2 * stray * found.vagueness[feature] * (table.side[~table.observed] == 0)
    depth = gaps.depth - lift
    sd = np.hypot(gaps.censored_sd, np.minimum(stray, np.abs(depth)))
    return replace(
        gaps,
        random_sd=np.hypot(gaps.random_sd, stray),
        edge=gaps.edge + lift,
        depth=depth,
        censored_sd=np.minimum(sd, 2 * np.abs(depth)),
    )


def _fill(gaps: TwoCauses, found: Fitted) -> TwoCauses:
    """The mean over both causes, kept from where the measured values cannot support it."""
    table, feature = found.table, found.table.gap_features
    unmarked, minimum = table.side[~table.observed] == 0, table.minimum[feature]
    floored = table.floored[feature] & unmarked
    # A feature that shows one value again and again is taken to be constant.
    fixed = floored & table.constant[feature]
    gaps = replace(
        gaps,
        censored=np.where(fixed, 0, gaps.censored),
        random_mean=np.where(fixed, minimum, gaps.random_mean),
        random_sd=np.where(fixed, 1e-15 * table.unit[feature], gaps.random_sd),
    )
    fill = np.where(floored, np.maximum(gaps.mean, minimum), gaps.mean)
    # A line through a few values predicts nothing beyond them.
    measured, samples = table.observed.sum(axis=1), found.explanation.evidence.samples
    sparse = (measured <= _MOSTLY * samples) | (table.observed.mean() <= _MOSTLY)
    capped = sparse[feature] & (table.side[~table.observed] >= 0)
    maximum = table.maximum[feature]
    fill = np.where(capped, np.minimum(fill, maximum - 1e-12 * np.abs(maximum)), fill)
    return replace(gaps, fill=fill)


def _sink_absent(gaps: TwoCauses, found: Fitted, tuning: Tuning) -> TwoCauses:
    """The lowest fifth is a steadier mark than the minimum, which one stray value sets."""
    table, feature = found.table, found.table.gap_features
    chance = found.absent[~table.observed]
    at = np.flatnonzero(chance)
    own, place = np.unique(feature[at], return_inverse=True)
    ordered = np.sort(np.where(table.observed[own], table.y[own], np.inf), axis=1)
    fifth = ordered[np.arange(len(own)), table.observed[own].sum(axis=1) // 5]
    doubling, low = table.doubling[own], table.mean[own] + table.unit[own] * fifth
    if found.curve is not None:
        low -= tuning.absent_pull * table.height[own]
    level = np.minimum(
        low - tuning.absent_depth * doubling, table.minimum[own] - _LEAST_ABSENT_DEPTH * doubling
    )
    # The chances count every dropout of a whole group, and only the surest are all real absences.
    fill = gaps.fill[at] - (2 * chance[at] - 1) * np.maximum(gaps.fill[at] - level[place], 0)
    sd = _ABSENT_SD * doubling[place]
    edge = np.where(table.side[~table.observed][at] > 0, gaps.edge[at], fill + 2.5 * sd)
    # In place, as every one of these arrays was made by an earlier step.
    gaps.fill[at], gaps.censored[at], gaps.edge[at], gaps.depth[at] = fill, 1, edge, fill - edge
    gaps.censored_sd[at] = np.minimum(sd, 2 * (edge - fill))
    return gaps

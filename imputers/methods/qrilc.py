"""QRILC: draws from the missing tail of a normal that is fitted to the measured quantiles."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from imputers.arrays import Floats, Mask, autoscale, column_min
from imputers.contract.context import Context, Fill
from imputers.contract.entry import Method
from imputers.contract.spreads import Normal, just_below
from imputers.errors import counted
from imputers.numerics.quantiles import column_quantiles

_LEVELS = np.linspace(0.001, 0.991, 100)
_NARROWEST = 0.01  # of the measured SD, for a feature whose quantiles are all tied


@dataclass(frozen=True)
class _Capped:
    """The fitted tail, with whatever lies above `ceiling` moved down to it."""

    tail: Normal
    ceiling: Floats

    def quantile(self, q: float) -> Floats:
        return np.minimum(self.tail.quantile(q), self.ceiling)

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        return np.minimum(self.tail.draws(count, rng), self.ceiling)


def censored_normal(x: Floats, low: Mask, high: Mask) -> tuple[Floats, Floats]:
    """Per feature, the mean and SD of the whole, given the gaps below and above its values."""
    count, below, above = (~np.isnan(x)).sum(axis=0), low.sum(axis=0), high.sum(axis=0)
    measured = column_quantiles(x, _LEVELS)
    normal = ndtri((below + np.outer(_LEVELS, count)) / (below + count + above))
    centred = normal - normal.mean(axis=0)
    slope = (centred * (measured - measured.mean(axis=0))).sum(axis=0) / (centred**2).sum(axis=0)
    sd = np.maximum(slope, _NARROWEST * autoscale(x)[2])
    return measured.mean(axis=0) - sd * normal.mean(axis=0), sd


def qrilc(x: Floats, context: Context) -> Fill:
    gaps, limits = np.isnan(x), context.limits
    low = gaps & ~limits.above
    mean, sd = censored_normal(x, low, limits.above)
    context.progress(0.3)
    columns, above = np.nonzero(gaps)[1], limits.above[gaps]
    cut = (mean + sd * ndtri(low.mean(axis=0)))[columns]
    cut[above] = np.nan_to_num(limits.upper[gaps][above], nan=-np.inf)
    ceiling = np.where(above, np.inf, np.fmin(column_min(x)[columns], limits.lower[gaps]))
    tail = Normal(mean[columns], sd[columns], cut, np.where(above, -1.0, 1.0))
    spread = _Capped(tail, just_below(ceiling, tail.sd))
    context.progress(0.6)
    x[gaps] = draws = spread.draws(1, context.rng)[0]
    if capped := int((draws == spread.ceiling).sum()):
        context.notes.append(
            f"{counted(capped, 'draw')} came out above the feature's lowest measured value, or its "
            "stated limit, and got that value instead."
        )
    return Fill(x, spread)


ENTRIES = (
    Method(
        name="qrilc",
        label="Draws from the low tail (QRILC)",
        function=qrilc,
        suits="censored",
        summary="Each gap is a random draw from the missing low tail of a normal distribution "
        "fitted to the quantiles of the feature's measured values.",
        assumes="Every gap is too low to detect, and each feature's logs are roughly normal.",
        use_when="Gaps lie below a detection limit, and each feature's spread should be kept.",
        avoid_when="Some gaps are random, or single samples matter: it ignores all other features.",
        citation="Lazar et al. (2016), Journal of Proteome Research 15, 1116-1125",
        uses_limits=True,
        cost=lambda n, p, gaps, params: 1e-3 + 8e-6 * p + n * p * (3e-8 + 3e-7 * gaps),
        quick=True,
        has_intervals=True,
    ),
)

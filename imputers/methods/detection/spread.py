"""A gap's uncertainty: it was lost at random, or it lies beyond a limit."""

from dataclasses import dataclass, fields

import numpy as np
from scipy.special import expit, gammainc, gammaincinv, logit

from imputers.arrays import Floats, Indices

_LOGISTIC_SCALE = 3**0.5 / np.pi  # per unit of SD
_BISECTIONS = 14


@dataclass(frozen=True)
class TwoCauses:
    """Per gap, a mix of a logistic distribution and a gamma that reaches out from the limit.

    The two match the model's means and variances. The logistic has the heavy tails of real
    residuals, and the gamma never crosses a sharp limit.
    """

    fill: Floats
    censored: Floats
    """The chance of the second cause."""
    random_mean: Floats
    random_sd: Floats
    edge: Floats
    depth: Floats
    """From the edge to the censored mean: negative below a lower limit."""
    censored_sd: Floats

    @property
    def mean(self) -> Floats:
        return self.censored * (self.edge + self.depth) + (1 - self.censored) * self.random_mean

    def take(self, gaps: Indices) -> "TwoCauses":
        return TwoCauses(*(getattr(self, field.name)[gaps] for field in fields(self)))

    def cdf(self, value: Floats) -> Floats:
        shape, scale = self._gamma()
        inside = gammainc(shape, np.maximum((value - self.edge) / scale, 0))
        random = expit((value - self.random_mean) / (_LOGISTIC_SCALE * self.random_sd))
        return (
            self.censored * np.where(scale < 0, 1 - inside, inside) + (1 - self.censored) * random
        )

    def quantile(self, q: float) -> Floats:
        """The quantile, or the filled value if an interval would otherwise miss it."""
        shape, scale = self._gamma()
        censored = self.edge + scale * gammaincinv(shape, np.where(scale < 0, 1 - q, q))
        random = self.random_mean + _LOGISTIC_SCALE * self.random_sd * logit(q)
        random = np.where(self.censored < 1, random, censored)
        low, high = np.minimum(censored, random), np.maximum(censored, random)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            under = self.cdf(middle) < q
            low, high = np.where(under, middle, low), np.where(under, high, middle)
        return np.minimum(low, self.fill) if q < 0.5 else np.maximum(low, self.fill)

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        size = count, len(self.fill)
        shape, scale = self._gamma()
        censored = self.edge + scale * rng.standard_gamma(shape, size)
        random = rng.logistic(self.random_mean, _LOGISTIC_SCALE * self.random_sd, size)
        return np.where(rng.random(size) < self.censored, censored, random)

    def _gamma(self) -> tuple[Floats, Floats]:
        return (self.depth / self.censored_sd) ** 2, self.censored_sd**2 / self.depth

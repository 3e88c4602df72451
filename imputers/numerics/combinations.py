"""Binomial coefficients too large for a float."""

import numpy as np
from scipy.special import gammaln

from imputers.arrays import Floats


def log_choose(total: np.ndarray | int, chosen: np.ndarray | int) -> Floats:
    """Minus infinity where there is no way to choose."""
    return gammaln(total + 1) - gammaln(chosen + 1) - gammaln(total - chosen + 1)

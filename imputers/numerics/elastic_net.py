"""An elastic net that is refitted many times on the same predictors.

A sampler changes only a few responses between fits. ADMM suits that: its one matrix inverse is
shared by all fits, and each starts from the last. It is also several times quicker here than a
call to scikit-learn's `enet_path`, most of which is spent on checks.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.lapack import dpotri

from imputers.arrays import Floats

_PENALTY, _L1_RATIO = 0.01, 0.5  # Wei et al. 2018
_STEP, _RELAXATION = 0.2, 1.8  # of ADMM: they set its speed, not its answer
_TOLERANCE = 2e-3  # length of a step of the coefficients; predictions are then about as close
_MOST_FUSED = 120
_MOST_CHECKS, _STEPS_PER_CHECK = 200, 4


class ElasticNet:
    """Minimises ``|y - z b|^2 / 2n + penalty (ratio |b|_1 + (1 - ratio) |b|^2 / 2)``, as glmnet.

    The columns of `z` are centred. `tick` is called often enough to cancel by.
    """

    def __init__(self, z: Floats, tick: Callable[[], None]) -> None:
        self._tick = tick
        self._solve = _ridge_solver(z, _PENALTY * (1 - _L1_RATIO) + _STEP, tick)
        self._both = np.zeros(2 * z.shape[1])  # the state, then its shrinkage
        self._advance = _advancer(self._solve, *z.shape)
        self._high = np.full(z.shape[1], _PENALTY * _L1_RATIO / _STEP)
        self._low = -self._high
        self.unconverged = 0

    def fit(self, covariances: Floats) -> Floats:
        """The coefficients, from ``z.T @ y / n``."""
        both, low, high, advance = self._both, self._low, self._high, self._advance
        state, shrinkage = both[: len(low)], both[len(low) :]
        push = self._solve(covariances) * (_RELAXATION / _STEP)
        for _ in range(_MOST_CHECKS):
            self._tick()
            for _ in range(_STEPS_PER_CHECK):
                np.minimum(np.maximum(state, low), high, out=shrinkage)
                step = advance(both)
                step += push
                state += step
            if step @ step < _TOLERANCE**2:
                return state - step - shrinkage
        self.unconverged += 1
        return state - step - shrinkage


def _advancer(solve: Callable[[Floats], Floats], n: int, p: int) -> Callable[[Floats], Floats]:
    """The part of a step that is linear in the state and its shrinkage."""

    def advance(both: Floats) -> Floats:
        coefficients = both[:p] - both[p:]
        return _RELAXATION * (solve(coefficients - both[p:]) - coefficients)

    # With few features the calls cost more than the sums, so one matrix does it all.
    return advance(np.eye(2 * p)).dot if p <= min(n, _MOST_FUSED) else advance


def _ridge_solver(z: Floats, ridge: float, tick: Callable[[], None]) -> Callable[[Floats], Floats]:
    """Multiplication by ``_STEP (z.T z / n + ridge)^-1``, through the table's shorter side."""
    n, p = z.shape
    gram = z.T @ z if p <= n else z @ z.T
    tick()
    gram[np.diag_indices_from(gram)] += n * ridge
    root = cholesky(gram, lower=True, overwrite_a=True, check_finite=False)
    tick()
    triangle = dpotri(root, lower=True)[0]
    inverse = triangle + np.tril(triangle, -1).T
    if p <= n:
        return (inverse * (n * _STEP)).dot
    return lambda right: (right - inverse @ (z @ right) @ z) * (_STEP / ridge)  # Woodbury

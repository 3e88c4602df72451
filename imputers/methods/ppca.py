"""Probabilistic and Bayesian PCA, fitted to the measured cells alone.

The model is ``z[i, j] = loadings[j] . (scores[i], 1) + noise``, with standard normal scores; the
last loading is the feature's mean. Probabilistic PCA finds the loadings by EM. Bayesian PCA gives
them a normal prior with one variance a component, and fits it by variational Bayes, which
switches off the components that the data do not support.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from imputers.arrays import Floats, autoscale
from imputers.contract.context import Context, Fill
from imputers.contract.entry import Method
from imputers.contract.runaway import rein_in
from imputers.contract.spreads import Normal
from imputers.methods import lowrank

_MOST_ROUNDS = 300
_TOLERANCE = 1e-3  # root mean square change of the fills in a round, in SD
_LEAST_NOISE = 1e-6  # collinear features would leave none
_FLAT_PRIOR = 1e-3  # a precision that only keeps the equations solvable


@dataclass(frozen=True)
class _Gaussians:
    """One small multivariate normal for each sample, or for each feature."""

    mean: Floats
    covariance: Floats

    def second_moments(self) -> Floats:
        return self.covariance + self.mean[:, :, np.newaxis] * self.mean[:, np.newaxis, :]


def _sums(present: Floats, matrices: Floats) -> Floats:
    """For each row of `present`, the sum of the matrices that it has a value for."""
    return (present @ matrices.reshape(len(matrices), -1)).reshape(-1, *matrices.shape[1:])


def _solve(precision: Floats, pull: Floats) -> _Gaussians:
    covariance: np.ndarray = np.linalg.inv(precision)
    return _Gaussians(np.einsum("ijk,ik->ij", covariance, pull), covariance)


def _scores(values: Floats, present: Floats, loadings: _Gaussians, noise: float) -> _Gaussians:
    """The posterior of each sample's scores, with the constant 1 appended."""
    sums = _sums(present, loadings.second_moments()) / noise
    pull = values @ loadings.mean[:, :-1] / noise - sums[:, :-1, -1]
    scores = _solve(sums[:, :-1, :-1] + np.eye(pull.shape[1]), pull)
    mean, covariance = np.ones(sums.shape[:2]), np.zeros(sums.shape)
    mean[:, :-1], covariance[:, :-1, :-1] = scores.mean, scores.covariance
    return _Gaussians(mean, covariance)


def _realigned(scores: _Gaussians, loadings: _Gaussians) -> tuple[_Gaussians, Floats]:
    """Centre and whiten the scores and make the loadings orthogonal, which changes no fit.

    EM alone takes hundreds of rounds to do so. Also returns each component's sum of squared
    loadings after the change.
    """
    centre = scores.mean[:, :-1].mean(axis=0)
    spread = scores.second_moments().mean(axis=0)[:-1, :-1] - np.outer(centre, centre)
    root = np.linalg.cholesky(spread)
    squares = loadings.second_moments().sum(axis=0)[:-1, :-1]
    sizes, rotation = np.linalg.eigh(root.T @ squares @ root)
    change = np.eye(len(centre) + 1)
    change[:-1, :-1] = rotation.T @ np.linalg.inv(root)
    change[:-1, -1] = -change[:-1, :-1] @ centre
    return _Gaussians(scores.mean @ change.T, change @ scores.covariance @ change.T), sizes


def _fit(x: Floats, context: Context, *, n_components: int, bayesian: bool) -> Fill:
    z, mean, sd = autoscale(x)
    gaps = np.isnan(z)
    values, present, cells = np.nan_to_num(z), (~gaps).astype(float), np.flatnonzero(gaps)
    (n, p), rank = z.shape, lowrank.cap_components(n_components, z.shape, context)
    count, total = present.sum(), np.vdot(values, values)

    _, sizes, axes = lowrank.leading_axes(values, rank, context)
    start = np.column_stack([axes[:rank].T * sizes[:rank] / np.sqrt(n), np.zeros(p)])
    certain = np.zeros((p, rank + 1, rank + 1))
    loadings, prior = _Gaussians(start, certain), np.full(rank + 1, _FLAT_PRIOR)
    noise = max((total - sizes[:rank] @ sizes[:rank]) / count, 0.01)
    fills, done = np.zeros(len(cells)), 0.0
    for round_ in range(_MOST_ROUNDS):
        scores, squares = _realigned(_scores(values, present, loadings, noise), loadings)
        if bayesian:
            prior[:-1] = p / np.maximum(squares, 1e-10)
        sums, pull = _sums(present.T, scores.second_moments()), values.T @ scores.mean
        posterior = _solve(sums / noise + np.diag(prior), pull / noise)
        loadings = posterior if bayesian else _Gaussians(posterior.mean, certain)
        misfit = total - 2 * np.vdot(pull, loadings.mean) + np.vdot(sums, loadings.second_moments())
        noise = max(misfit / count, _LEAST_NOISE)
        fit = scores.mean @ loadings.mean.T
        previous, fills = fills, fit.take(cells)
        change = float(np.sqrt(np.mean((fills - previous) ** 2)))
        if change < _TOLERANCE and round_:
            break
        done = max(done, lowrank.settling(change, _TOLERANCE), round_ / _MOST_ROUNDS)
        context.progress(done)
    else:
        lowrank.note_unsettled(_MOST_ROUNDS, change, context)

    squared = scores.second_moments().reshape(n, -1) @ posterior.second_moments().reshape(p, -1).T
    doubt = np.maximum(squared.take(cells) - fills**2, 0.0)
    if not bayesian:  # maximum likelihood counts the noise that the loadings took up as explained
        noise *= count / max(count - p * (rank + 1), 0.1 * count)
    filled = rein_in(fit * sd + mean, x, gaps, context)
    return Fill(filled, Normal(filled.take(cells), np.sqrt(noise + doubt) * sd[cells % p]))


def _cost(n: int, p: int, gaps: float, params: Mapping[str, Any]) -> float:
    square = (params["n_components"] + 1) ** 2
    return (12 + 800 / max(min(n, p), 20)) * (
        4e-4 + 8e-8 * (n + p) * square + n * p * (5e-9 + 1.5e-10 * square)
    )


_entry = partial(
    Method,
    suits="random",
    cost=_cost,
    copies=12,
    has_intervals=True,
    assumes="Gaps have nothing to do with the missing value, and the table is a few patterns plus "
    "normal noise.",
    avoid_when="Gaps lie below a detection limit, or the table has gross outliers.",
)

ENTRIES = (
    _entry(
        name="ppca",
        label="Probabilistic PCA",
        function=partial(_fit, bayesian=False),
        parameters=(lowrank.components(3, (2, 3, 5, 8)),),
        summary="Each gap is its expected value under a probabilistic principal component model "
        "of the measured values.",
        use_when="Random gaps, when you know about how many patterns the table holds.",
        citation="Nyamundanda et al. (2010), BMC Bioinformatics 11, 571",
    ),
    _entry(
        name="bpca",
        label="Bayesian PCA",
        function=partial(_fit, bayesian=True),
        parameters=(
            lowrank.components(
                10,
                (3, 10, 20),
                "The most patterns that the model may use. It switches off those it does not "
                "need, so a higher number mainly costs time.",
            ),
        ),
        summary="Each gap is its expected value under a Bayesian principal component model that "
        "keeps only the components the data support.",
        use_when="Random gaps in correlated features, with an unknown number of patterns.",
        citation="Oba et al. (2003), Bioinformatics 19, 2088-2096",
        quick=True,
    ),
)

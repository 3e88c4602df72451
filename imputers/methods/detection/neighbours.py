"""Predicting features from their most correlated others, in folds of the samples."""

from collections.abc import Iterator

import numpy as np

from imputers.arrays import Indices
from imputers.methods.detection.blocks import Singles, feature_blocks
from imputers.progress import Progress, part

_NEIGHBOURS = 10
_NEIGHBOUR_PENALTIES = ((6.0, 4), (1.0, 8))  # (a, b) in a / r^b
_FOLDS, _FOLDS_IF_MANY, _MANY = 6, 4, 100  # a small study cannot spare many samples
_MOST_TO_CORRELATE = 200  # samples: more would not change which features are nearest
_MOST_TO_FIT = 400
_MOST_DONORS = 48
_POOL = 1000  # features among which the nearest are sought, so that time grows in proportion


class Neighbours:
    """The folds and each fold's nearest features, which are sought once for all rounds."""

    def __init__(self, order: Indices) -> None:
        self._order = order
        self._found: dict[int, tuple[Indices, Singles]] = {}

    def predict(
        self,
        z: Singles,
        tamed: Singles,
        trust: Singles,
        wanted: Indices,
        progress: Progress,
    ) -> Singles:
        """Predictors x wanted features x samples. `tamed` is `z` for judging correlations."""
        samples = z.shape[1]
        guesses = np.empty((len(_NEIGHBOUR_PENALTIES) + 2, len(wanted), samples), z.dtype)
        folds, order = _FOLDS_IF_MANY if samples > _MANY else _FOLDS, self._order
        for fold in range(folds):
            test, train = order[fold::folds], np.delete(order, np.s_[fold::folds])[:_MOST_TO_FIT]
            step = part(progress, fold / folds, (fold + 1) / folds)
            few = train[:_MOST_TO_CORRELATE]
            if fold not in self._found:
                self._found[fold] = _nearest(
                    tamed[:, few], trust[:, few], wanted, part(step, 0, 0.5)
                )
            nearest, r = self._found[fold]
            known, unknown = z.take(train, axis=1), z.take(test, axis=1)
            known_trust, unknown_trust = trust.take(train, axis=1), trust.take(test, axis=1)
            cells_each = max(_NEIGHBOURS * len(train), min(_MOST_DONORS, len(train)) * len(test))
            for block in feature_blocks(len(wanted), cells_each):
                own, near = wanted[block], nearest[block]
                guesses[:, block, test] = _predictors(
                    known[own],
                    known_trust[own],
                    known[near],
                    unknown[near],
                    unknown_trust[near],
                    r[block],
                )
                step(0.5 + 0.5 * block.start / len(wanted))
        return guesses


def _pools(z: Singles, features: Indices) -> Iterator[Indices]:
    """Halve the features along their first principal component, to keep alike ones together."""
    if len(features) <= _POOL:
        yield features
        return
    own = z[features] - z[features].mean(axis=0)
    order = np.argsort(own @ np.linalg.eigh(own.T @ own)[1][:, -1], kind="stable")
    for half in np.array_split(features[order], 2):
        yield from _pools(z, half)


def _nearest(
    z: Singles, trust: Singles, wanted: Indices, progress: Progress
) -> tuple[Indices, Singles]:
    """For each wanted feature, its most correlated others and the correlations."""
    count, done = min(_NEIGHBOURS, len(z) - 1), 0
    centred = z - _mean(z, trust)
    weighted = centred * trust
    squares = weighted * centred
    nearest, correlations = np.empty((len(z), count), np.intp), np.empty((len(z), count), z.dtype)
    for pool in _pools(z, np.arange(len(z))):
        places, others = np.flatnonzero(np.isin(pool, wanted)), weighted[pool].T
        their_trust, their_squares = trust[pool].T, squares[pool].T
        for block in feature_blocks(len(places), len(pool)):
            own = pool[places[block]]
            r = weighted[own] @ others
            r /= np.sqrt((squares[own] @ their_trust) * (trust[own] @ their_squares) + 1e-9)
            distance = -np.abs(r)
            distance[np.arange(len(own)), places[block]] = 1
            best = np.argpartition(distance, count - 1, axis=1)[:, :count]
            nearest[own], correlations[own] = pool[best], np.take_along_axis(r, best, axis=1)
        done += len(pool)
        progress(done / len(z))
    return nearest[wanted], correlations[wanted]


def _predictors(
    y: Singles, trust: Singles, known: Singles, unknown: Singles, unknown_trust: Singles, r: Singles
) -> Singles:
    """Predict features `y` in new samples. `known` and `unknown` are y x neighbours x samples."""
    mean = _mean(y, trust)
    y = (y - mean)[:, :, None]
    centre = known @ trust[:, :, None] / (trust.sum(axis=1) + 1e-6)[:, None, None]
    known, unknown = known - centre, unknown - centre
    strength = np.clip(np.abs(r), 0.05, 0.999)[:, :, None]

    weighted = known * trust[:, None, :]
    gram, moments = weighted @ known.swapaxes(1, 2), weighted @ y
    identity = np.eye(r.shape[1], dtype=r.dtype)
    guesses = [
        (np.linalg.solve(gram + size / strength**power * identity, moments) * unknown).sum(axis=1)
        for size, power in _NEIGHBOUR_PENALTIES
    ]

    # A vote of the measured neighbours alone: no filled value feeds back through it.
    say = (strength**2 / (1.02 - strength**2)) ** 1.5
    votes = say * unknown_trust
    total = votes.sum(axis=1) + 0.02 * say.sum(axis=1)
    guesses.append((votes * r[:, :, None] * unknown).sum(axis=1) / total)

    donors = slice(_MOST_DONORS)
    guesses.append(_like_samples(y[:, donors], trust[:, donors], known[..., donors], unknown, r))
    return np.array(guesses) + mean


def _like_samples(
    y: Singles, trust: Singles, known: Singles, unknown: Singles, r: Singles
) -> Singles:
    """An average of the samples that are alike in the near features. It can follow two modes."""
    weight = r**4 + 1e-6
    weight = np.sqrt(weight / weight.sum(axis=1, keepdims=True))[:, :, None]
    known, unknown = known * weight, unknown * weight
    distance = (-2 * unknown).swapaxes(1, 2) @ known
    distance += (known * known).sum(axis=1)[:, None, :]
    distance += (unknown * unknown).sum(axis=1)[:, :, None] + 0.02
    closeness = np.square(distance)
    closeness *= distance
    np.divide(trust[:, None, :], closeness, out=closeness)
    return (closeness @ y)[:, :, 0] / (closeness.sum(axis=2) + 1e-20)


def _mean(z: Singles, trust: Singles) -> Singles:
    return (z * trust).sum(axis=1, keepdims=True) / (trust.sum(axis=1, keepdims=True) + 1e-6)

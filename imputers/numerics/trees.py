"""A regression forest that predicts some rows of a table from the others.

Chained imputation grows hundreds of small forests and asks each one question. Growing trees one
at a time then goes mostly on overhead, so here all trees grow together, a level at a time, and a
branch stops once no row to be predicted falls into it.
"""

from dataclasses import dataclass

import numpy as np

from imputers.arrays import Floats, Indices, Mask
from imputers.progress import Progress

_LARGEST_LEAF = 5  # the default of randomForest and ranger for regression
_CELLS_AT_ONCE = 100_000
_FIXED_POINT = 2.0**14  # leaves room for the autoscaled residuals of 100,000 samples


@dataclass(frozen=True)
class _Bag:
    """The bootstrap samples of some trees, in order of the node that each is in."""

    node: Indices
    row: Indices
    weight: Floats
    """How often the row was drawn for this tree."""

    def take(self, at: np.ndarray, node: Indices) -> "_Bag":
        return _Bag(node, self.row[at], self.weight[at])


class Forest:
    """A complete autoscaled table, features x samples, with its values ranked for splitting."""

    def __init__(self, table: Floats, rng: np.random.Generator) -> None:
        self.table, self._rng = table, rng
        self._ranks = np.empty(table.shape, dtype=np.int32)
        for feature in range(len(table)):
            self.refresh(feature)

    def refresh(self, feature: int) -> None:
        """To be called when a feature's values have changed."""
        self._ranks[feature] = np.unique(self.table[feature], return_inverse=True)[1]

    def predict(
        self, feature: int, known: Indices, wanted: Indices, n_trees: int, progress: Progress
    ) -> tuple[Floats, Floats]:
        """For the `wanted` samples, the mean and variance of trees grown on the `known` ones."""
        others = np.delete(np.arange(len(self.table)), feature)
        tries = int(np.sqrt(len(others)))
        batches = int(np.ceil(n_trees * len(known) * tries / _CELLS_AT_ONCE))
        sums = np.zeros((2, len(wanted)))
        for trees in np.array_split(np.arange(n_trees), min(batches, n_trees)):
            progress(trees[0] / n_trees)
            bag = self._bootstrap(known, len(trees))
            each = self._grow(self.table[feature], bag, wanted, others, tries)
            sums += each.sum(axis=0), np.square(each).sum(axis=0)
        mean, square = sums / n_trees
        return mean, square - mean**2

    def _bootstrap(self, known: Indices, trees: int) -> _Bag:
        size = len(known)
        drawn = self._rng.integers(size, size=(trees, size)) + size * np.arange(trees)[:, None]
        counts = np.bincount(drawn.ravel())
        at = np.flatnonzero(counts)
        return _Bag(at // size, known[at % size], counts[at].astype(float))

    def _grow(self, y: Floats, bag: _Bag, wanted: Indices, others: Indices, tries: int) -> Floats:
        """Each tree's predictions, trees x wanted."""
        trees = int(bag.node[-1]) + 1
        answers, asked = np.empty(trees * len(wanted)), np.arange(trees * len(wanted))
        asked_node, asked_row = asked // len(wanted), np.tile(wanted, trees)
        stuck, offsets = np.zeros(trees, dtype=bool), np.arange(tries)[:, np.newaxis]
        while True:
            values = y[bag.row]
            size = np.bincount(bag.node, bag.weight, len(stuck)).astype(float)
            mean = np.bincount(bag.node, bag.weight * values, len(stuck)) / np.maximum(size, 1)
            answers[asked] = mean[asked_node]
            grows = (size > _LARGEST_LEAF) & ~stuck
            grows &= np.bincount(asked_node, minlength=len(grows)) > 0
            goes_on, stays = grows[asked_node].nonzero()[0], grows[bag.node].nonzero()[0]
            if not goes_on.size:
                return answers.reshape(trees, -1)
            number, node = grows.cumsum() - 1, bag.node[stays]
            asked, asked_node = asked[goes_on], number[asked_node[goes_on]]
            bag, centred = bag.take(stays, number[node]), values[stays] - mean[node]

            # Any stretch of a shuffled list is a sample without replacement.
            stretch = self._rng.integers(len(others), size=number[-1] + 1) + offsets
            candidates = self._rng.permutation(others).take(stretch, mode="wrap")
            feature, threshold = self._best_splits(bag, centred, size[grows], candidates)
            asked_node = self._child(asked_node, asked_row[asked], feature, threshold)
            child = self._child(bag.node, bag.row, feature, threshold)
            order = np.argsort(child.astype(np.min_scalar_type(2 * len(feature))), kind="stable")
            bag, stuck = bag.take(order, child[order]), np.repeat(np.isinf(threshold), 2)

    def _child(self, node: Indices, row: Indices, feature: Indices, threshold: Floats) -> Indices:
        value = self.table.take((feature * self.table.shape[1])[node] + row)
        return 2 * node + (value > threshold[node])

    def _best_splits(
        self, bag: _Bag, centred: Floats, size: Floats, candidates: Indices
    ) -> tuple[Indices, Floats]:
        """Each node's feature and threshold; infinite where no split lowers the squared error."""
        counts = np.bincount(bag.node)
        starts, places = counts.cumsum() - counts, np.arange(len(bag.node))
        entry, tied = self._sorted(bag, candidates, counts, starts[bag.node])
        gain = _gains(bag, centred, size, entry, starts + counts - 1)
        np.copyto(gain[:, :-1], 0, where=tied)

        best = gain.max(axis=0)
        top = np.maximum.reduceat(best, starts)
        at = np.minimum.reduceat(np.where(best == top[bag.node], places, len(places)), starts)
        tried = gain[:, at].argmax(axis=0)
        feature = candidates[tried, np.arange(len(at))]
        low = self.table[feature, bag.row[entry[tried, at]]]
        high = self.table[feature, bag.row[entry[tried, np.minimum(at + 1, places[-1])]]]
        middle = (low + high) / 2
        return feature, np.where(top > 0, np.where(middle < high, middle, low), np.inf)

    def _sorted(
        self, bag: _Bag, candidates: Indices, counts: Indices, start: Indices
    ) -> tuple[Indices, Mask]:
        """Per try, the bag's entries by node and candidate's value, and which tie with the next.

        One integer holds node, rank and place in the node, so that a plain sort orders them all.
        """
        samples = self.table.shape[1]
        place_bits, rank_bits = int(counts.max()).bit_length(), samples.bit_length()
        kind = np.int32 if len(counts).bit_length() + rank_bits + place_bits < 32 else np.int64
        cells = np.repeat(candidates * samples, counts, axis=1)
        cells += bag.row
        keys: np.ndarray = self._ranks.take(cells).astype(kind, copy=False)
        keys <<= place_bits
        keys += ((bag.node << (rank_bits + place_bits)) + np.arange(len(start)) - start).astype(
            kind
        )
        keys.sort(axis=1)
        entry = np.add(keys & ((1 << place_bits) - 1), start, out=cells)
        keys >>= place_bits
        return entry, keys[:, :-1] == keys[:, 1:]


def _gains(bag: _Bag, centred: Floats, size: Floats, entry: Indices, ends: Indices) -> np.ndarray:
    """What a split after each entry would gain, up to a factor that is the same within a node.

    Residuals sum to zero in each node, so that is (their sum on the left)^2 over the product of
    the left and right weights. One running sum serves both: residuals in fixed point in the high
    half of an integer, and weights in the low half.
    """
    packed = np.rint(bag.weight * centred * _FIXED_POINT).astype(np.int64) << 32
    sums = (packed + bag.weight.astype(np.int64)).take(entry)
    sums.cumsum(axis=1, out=sums)
    right = (size.cumsum()[bag.node].astype(np.int32) - sums.astype(np.int32)).astype(np.float32)
    right *= size.astype(np.float32)[bag.node] - right
    right[:, ends] = np.inf
    sums >>= 32
    return np.square(sums.astype(np.int32).astype(np.float32)) / right

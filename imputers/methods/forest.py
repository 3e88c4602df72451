"""Chained random forests (missForest)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from imputers.arrays import Floats, autoscale
from imputers.contract.context import Context
from imputers.contract.entry import Method, Parameter
from imputers.numerics.trees import Forest
from imputers.progress import part

_MOST_ROUNDS, _USUAL_ROUNDS = 10, 3
# The change cannot shrink below what the forests' own randomness causes, and it wobbles there.
_STILL_SHRINKING, _NEAR_NOISE = 0.9, 1.5


def random_forest(x: Floats, context: Context, *, n_trees: int) -> Floats:
    if x.shape[1] == 1:
        return x
    z, mean, sd = autoscale(x)
    context.progress(0.0)
    gaps = np.isnan(z).T
    counts = gaps.sum(axis=1)
    order = [int(j) for j in np.argsort(counts, kind="stable") if counts[j]]
    forest, last_change = Forest(np.nan_to_num(z).T.copy(), context.rng), np.inf
    for round_ in range(_MOST_ROUNDS):
        before, noise = forest.table[gaps], 0.0
        # The first round only replaces the means that the next ones would learn from.
        is_rough = round_ == 0 and len(order) > 1
        trees = -(-n_trees // 3) if is_rough else n_trees
        this_round = part(context.progress, _share_done(round_), _share_done(round_ + 1))
        for index, feature in enumerate(order):
            step = part(this_round, index / len(order), (index + 1) / len(order))
            known, wanted = np.flatnonzero(~gaps[feature]), np.flatnonzero(gaps[feature])
            fills, variance = forest.predict(feature, known, wanted, trees, step)
            forest.table[feature, wanted] = fills
            noise += 2 * variance.sum() / trees  # the change between two forests on one table
            forest.refresh(feature)
        change = float(np.sum((forest.table[gaps] - before) ** 2))
        settled = not _NEAR_NOISE * noise < change < _STILL_SHRINKING * last_change
        if len(order) == 1 or (settled and not is_rough):
            break
        last_change = change
    else:
        context.notes.append(
            f"The forests did not converge: the fills were still settling after {_MOST_ROUNDS} "
            "rounds."
        )
    return forest.table.T * sd + mean


def _share_done(rounds: int) -> float:
    """The number of rounds is not known beforehand, so the unusual ones share the last tenth."""
    return float(np.interp(rounds, [0, _USUAL_ROUNDS, _MOST_ROUNDS], [0.0, 0.9, 1.0]))


def _cost(n: int, p: int, gaps: float, params: Mapping[str, Any]) -> float:
    forests, levels = _USUAL_ROUNDS * p * (1 - (1 - gaps) ** n), np.log2(n + 1)
    cells = params["n_trees"] * n * (1 - gaps) * (np.sqrt(p) + 4)
    return float(forests * levels * (3e-4 + 1.7e-8 * cells))


ENTRIES = (
    Method(
        name="random_forest",
        label="Random forest (missForest)",
        function=random_forest,
        parameters=(
            Parameter(
                "n_trees",
                "Number of trees",
                int,
                100,
                "More trees give steadier fills, and take longer in proportion.",
                minimum=1,
                maximum=5000,
            ),
        ),
        suits="random",
        summary="Each feature's gaps are predicted in turn by a random forest on all other "
        "features, until the fills stop settling.",
        assumes="Whether a value is missing depends at most on other, measured values.",
        use_when="Random gaps, where features are related in ways that are not straight lines.",
        avoid_when="Gaps lie below a detection limit, or the table is large and time is short.",
        citation="Stekhoven and Bühlmann (2012), Bioinformatics 28, 112-118",
        cost=_cost,
    ),
)

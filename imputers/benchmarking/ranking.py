"""Ordering methods by their scores, with a test that shows which are tied.

`scores` has one column a method and one row a mask. The rows' index names the condition, such as
the mechanism and rate, and is the same for a condition's repeats.
"""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtr

from imputers.arrays import Floats

SIGNIFICANCE = 0.05


def mann_whitney(conditions: list[tuple[Floats, Floats]]) -> tuple[float, float]:
    """The chance that a first value is below a second one of its condition, and the two-sided p.

    One condition gets the Mann-Whitney test. Several get its stratified form (van Elteren's), since
    pooling them would bury a steady difference under the differences between conditions.
    """
    from scipy.stats import mannwhitneyu, rankdata

    conditions = [(a, b) for a, b in conditions if len(a) and len(b)]
    excess = variance = pairs = 0.0
    for first, second in conditions:
        ranks = rankdata(np.concatenate([first, second]))
        size, product = len(ranks), len(first) * len(second)
        excess += (ranks[len(first) :] - ranks.mean()).sum() / (size + 1)
        variance += product * ranks.var() / (size - 1) / (size + 1) ** 2
        pairs += product / (size + 1)
    if variance == 0:
        return 0.5, 1.0
    if len(conditions) == 1:
        return 0.5 + excess / pairs, float(mannwhitneyu(*conditions[0]).pvalue)
    return 0.5 + excess / pairs, float(2 * ndtr(-abs(excess) / variance**0.5))


def pairwise(scores: pd.DataFrame, *, higher_is_better: bool) -> pd.DataFrame:
    """Every ordered pair of methods. Columns: method, other, chance_better, p."""
    losses = -scores if higher_is_better else scores
    blocks = [block.to_numpy().T for _, block in losses.groupby(pd.factorize(losses.index)[0])]
    rows = []
    for (i, method), (j, other) in combinations(enumerate(scores.columns), 2):
        chance, p = mann_whitney([(_present(block[i]), _present(block[j])) for block in blocks])
        rows += [(method, other, chance, p), (other, method, 1 - chance, p)]
    return pd.DataFrame(rows, columns=["method", "other", "chance_better", "p"])


def ranking(scores: pd.DataFrame, *, higher_is_better: bool) -> pd.DataFrame:
    """One row a method, best first, in the order of their mean rank on a mask.

    A method shares the `rank` above it unless that rank's first method is significantly better.
    Columns: method, rank, tied, mean_rank, mean, sd, runs, p_against_best.
    """
    table = pd.DataFrame(
        {
            "mean_rank": scores.rank(axis=1, ascending=not higher_is_better).mean(),
            "mean": scores.mean(),
            "sd": scores.std(),
            "runs": scores.count(),
        }
    ).sort_values(["mean_rank", "mean"], ascending=[True, not higher_is_better])
    tests = pairwise(scores, higher_is_better=higher_is_better).set_index(["method", "other"])
    beats = (tests["p"] < SIGNIFICANCE) & (tests["chance_better"] > 0.5)
    methods, leader, ranks = list(table.index), 0, []
    for place, method in enumerate(methods):
        if place and beats[methods[leader], method]:
            leader = place
        ranks.append(leader + 1)
    table.insert(0, "rank", ranks)
    table.insert(1, "tied", table["rank"].duplicated(keep=False))
    table["p_against_best"] = [tests["p"].get((methods[0], method), np.nan) for method in methods]
    return table.rename_axis("method").reset_index()


def _present(values: Floats) -> Floats:
    return values[~np.isnan(values)]

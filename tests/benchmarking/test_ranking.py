import math

import numpy as np
import pandas as pd
import pytest

from imputers.benchmarking.ranking import mann_whitney, pairwise, ranking


def test_one_condition_gets_the_exact_test():
    # Of the 70 ways to split 8 ranks in half, two are this extreme.
    assert mann_whitney([(np.arange(4.0), np.arange(4.0) + 9)]) == pytest.approx((1, 2 / 70))


def test_conditions_are_compared_within_themselves():
    # Each gives U - E(U) = 4.5 with variance 3 * 3 * 7 / 12.
    conditions = [(np.arange(3.0) + level, np.arange(3.0) + level + 5) for level in (0, 100)]
    z = 9 / math.sqrt(2 * 5.25)
    assert mann_whitney(conditions) == pytest.approx((1, math.erfc(z / math.sqrt(2))))


def test_equal_scores_are_a_tie():
    assert mann_whitney([(np.ones(5), np.ones(5))]) == (0.5, 1)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_ranking_shows_ties(sign):
    base = np.arange(6.0)
    scores = pd.DataFrame({"far": base + 50, "close": base + 0.1, "best": base}, index=[0] * 6)
    table = ranking(sign * scores, higher_is_better=sign < 0)
    assert table["method"].tolist() == ["best", "close", "far"]
    assert table["rank"].tolist() == [1, 1, 3]
    assert table["tied"].tolist() == [True, True, False]
    assert table["p_against_best"][2] == pytest.approx(2 / 924)
    tests = pairwise(sign * scores, higher_is_better=sign < 0).set_index(["method", "other"])
    assert tests["chance_better"]["best", "close"] == pytest.approx(21 / 36)


def test_one_method_is_first():
    table = ranking(pd.DataFrame({"only": [1.0]}), higher_is_better=False)
    assert table[["rank", "tied", "runs"]].to_numpy().tolist() == [[1, False, 1]]

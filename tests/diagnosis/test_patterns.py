import numpy as np
import pandas as pd
import pytest
from scipy import stats

from imputers import Dataset, load_demo
from imputers.diagnosis import patterns, shape, shares


@pytest.mark.parametrize("order", patterns.ORDERS)
@pytest.mark.parametrize("size", [(12, 7), (700, 1900)])
def test_a_gap_map_holds_every_gap_in_few_tiles(order, size):
    gaps = np.random.default_rng(0).random(size) < 0.2
    tiles = patterns.gap_map(Dataset(pd.DataFrame(np.where(gaps, np.nan, 1))), order)
    areas = (tiles["bottom"] - tiles["top"]) * (tiles["right"] - tiles["left"])
    assert (areas * tiles["missing_share"]).sum() == pytest.approx(gaps.sum())
    assert len(tiles) <= 10_000


def test_sorting_by_similarity_puts_like_samples_together():
    values = np.ones((8, 6))
    values[::2, :3] = np.nan
    tiles = patterns.gap_map(Dataset(pd.DataFrame(values)), "similarity")
    assert np.ptp(tiles["top"][tiles["missing_share"] > 0]) == 3


def test_features_absent_from_a_class_are_flagged():
    values = pd.DataFrame({"half": [np.nan, np.nan, 1, 2], "none": np.nan, "all": 1.0})
    overview, absent = shares.per_class(Dataset(values, pd.Series(list("aabb"))))
    assert overview["missing_share"].tolist() == pytest.approx([4 / 6, 2 / 6])
    assert absent.to_numpy().tolist() == [["half", "a", 1.0]]


def test_gaps_that_go_together_have_their_correlation():
    data = load_demo("untargeted")
    pairs, expected = patterns.missing_together(data), data.values.isna().corr()
    assert pairs["feature"].nunique() == 25
    for pair in pairs.itertuples():
        assert pair.correlation == pytest.approx(expected.loc[pair.feature, pair.other], abs=1e-6)


def test_skewness_and_kurtosis_agree_with_scipy():
    data = load_demo("targeted")
    found = shape.shapes(data).groupby("scale")
    for scale, x in ((shape.RAW, data.array), (shape.LOGGED, np.log(data.array))):
        for column, function in (("skewness", stats.skew), ("kurtosis", stats.kurtosis)):
            expected = function(x, nan_policy="omit", bias=False)
            np.testing.assert_allclose(found.get_group(scale)[column], expected, atol=1e-9)

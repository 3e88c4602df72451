import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA

from imputers import impute, load_demo
from imputers.comparison.ordination import COMPLETE_CASE, groupings, ordination
from imputers.comparison.side_by_side import Comparison

DATA = load_demo("targeted")


@pytest.fixture(scope="module")
def compared():
    return Comparison(DATA, {name: impute(DATA, name) for name in ("median", "fifth_min", "qrilc")})


def logs(compared, run):
    return np.log(compared.runs[run].values)


def test_variances_and_correlations_are_those_of_the_download(compared):
    shapes = compared.shapes().query("run == 'fifth_min'").set_index("feature")
    expected = logs(compared, "fifth_min").var() / np.log(DATA.values).var()
    np.testing.assert_allclose(shapes["variance_ratio"], expected[shapes.index])
    pair = compared.correlations().query("run == 'median'").iloc[17]
    assert pair["before"] == pytest.approx(
        np.log(DATA.values).corr().loc[pair["feature"], pair["other"]]
    )
    assert pair["after"] == pytest.approx(
        logs(compared, "median").corr().loc[pair["feature"], pair["other"]]
    )


def test_a_features_intervals_belong_to_its_own_cells(compared):
    cells = compared.feature(2, intervals=True).query("run == 'qrilc' and kind == 'filled'")
    lower = compared.runs["qrilc"].interval(0.9)[0].iloc[:, 2]
    assert len(cells) == DATA.gaps[:, 2].sum() > 0
    np.testing.assert_array_equal(cells["lower"], lower[cells["sample"]])


def test_the_widest_disagreement_comes_first(compared):
    fills = np.array([logs(compared, run) for run in compared.runs])
    widest = (np.ptp(fills, axis=0) / np.log(DATA.values).std().to_numpy()).max()
    assert compared.disagreements()["range"].iloc[0] == pytest.approx(widest)


def test_the_pca_agrees_with_scikit_learn(compared):
    samples = ordination(compared).samples
    assert samples["run"].iloc[0] == COMPLETE_CASE
    ours, x = samples.query("run == 'median'"), logs(compared, "median")
    pca = PCA(2)
    scores = pca.fit_transform((x - x.mean()) / x.std()) / x.shape[1] ** 0.5
    np.testing.assert_allclose(abs(ours[["pc1", "pc2"]]), abs(scores), atol=1e-3)
    assert ours["share1"].iloc[0] == pytest.approx(pca.explained_variance_ratio_[0])


def test_blanks_shape_no_comparison_and_show_only_in_the_map_of_sample_types():
    data = load_demo("batches")
    compared = Comparison(data, {"median": impute(data, "median")})
    blanks = (data.sample_types == "blank").to_numpy()
    assert data.gaps[blanks].any()
    assert not compared.filled[blanks].any()
    shown = {by: set(ordination(compared, by).samples["group"]) for by in groupings(data)}
    assert shown == {
        "Class": {*data.classes.dropna(), "QC"},
        "Batch": set(data.batches),
        "Sample type": {"Sample", "QC", "Blank"},
    }


def test_zeros_get_a_stand_in_and_a_note():
    compared = Comparison(DATA, {"Zero": impute(DATA, "zero")})
    assert np.isfinite(next(compared.completed())[1]).all()
    assert "tenth" in compared.notes[1]


def test_logs_that_were_asked_for_are_used():
    narrow = pd.DataFrame(np.random.default_rng(0).normal(20, 2, (12, 6))).mask(np.eye(12, 6) > 0)
    runs = [impute(narrow, "knn", scale=scale) for scale in ("auto", "log")]
    assert [Comparison(run.data, {"": run}).scale.takes_logs for run in runs] == [False, True]


def test_no_feature_swamps_the_disagreements(compared):
    assert compared.disagreements()["feature"].value_counts().max() == 2

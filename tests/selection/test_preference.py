import numpy as np
import pandas as pd
import pytest

from imputers import METHODS, Dataset, hide, select
from imputers.diagnosis.censoring import estimate_censoring
from imputers.progress import silent
from imputers.scale import resolve_scale
from imputers.selection.preference import preferred
from imputers.selection.race import TOO_SLOW, Candidate
from imputers.selection.search import _candidates
from imputers.simulation.studies import lipid_study

STUDY = lipid_study(20, 40, seed=1)


def choice(data, **errors):
    ranked = [
        Candidate(METHODS[name], {}, 0, squares=[(error**2, error**2)] * 3)
        for name, error in errors.items()
    ]
    censoring = estimate_censoring(data, resolve_scale(data), np.random.default_rng(0), silent)
    chosen, why = preferred(ranked, censoring, 0.5)
    return chosen.method.name, why


def test_a_tie_goes_to_a_method_with_intervals_and_a_clear_lead_stands():
    data = hide(STUDY, "mcar", 0.1).data
    name, why = choice(data, knn=1.0, em_pca=1.005, detection_aware=1.01)
    assert name == "detection_aware"
    assert "because it gives intervals" in why
    assert choice(data, knn=1.0, detection_aware=1.1) == ("knn", "")


def test_no_lead_on_hidden_values_undoes_an_absence():
    values = STUDY.values.copy()
    values.loc[STUDY.classes == STUDY.classes.iloc[0], values.columns[0]] = np.nan
    name, why = choice(Dataset(values, STUDY.classes), knn=1.0, detection_aware=3.0)
    assert name == "detection_aware"
    assert "follow a group of samples or a batch" in why


def test_the_error_is_also_given_as_a_factor_with_its_caveat():
    rng = np.random.default_rng(0)
    logs = pd.DataFrame(rng.normal(20, 1, (60, 30)))
    chosen = select((2**logs).mask(rng.random(logs.shape) < 0.05))
    assert chosen.scores.loc["median", "factor"] == pytest.approx(2 ** (2 / np.pi) ** 0.5, rel=0.07)
    assert "typically off by a factor of" in chosen.notes[0]
    assert "Real gaps miss by more" in chosen.notes[0]


def test_a_method_too_slow_for_the_whole_table_is_not_tried():
    slow = [c.method.name for c in _candidates("quick", (6, 33_000), 0.2) if c.status == TOO_SLOW]
    assert slow == ["knn_tn"]

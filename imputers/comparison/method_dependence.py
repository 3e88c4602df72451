"""What the choice of method does to the test between two classes."""

import numpy as np
import pandas as pd

from imputers.comparison.plain_tests import differential
from imputers.comparison.side_by_side import Comparison, stacked
from imputers.dataset import Dataset
from imputers.diagnosis.associations import SIGNIFICANCE
from imputers.diagnosis.patterns import sample_classes


def testable_classes(data: Dataset) -> list[str]:
    """The classes with at least two samples; those of QCs, blanks and calibrators last."""
    if data.classes is None:
        return []
    kinds = "sample" if data.sample_types is None else data.sample_types.to_numpy()
    samples = pd.DataFrame({"class": sample_classes(data), "control": kinds != "sample"})
    groups = samples[data.classes.notna().to_numpy()].groupby("class", sort=False)["control"]
    controls = groups.all()[groups.size() >= 2]
    return list(controls.sort_values(kind="stable").index)


def volcano(comparison: Comparison, first: str, second: str) -> pd.DataFrame:
    """Welch's t-test of `second` against `first`, for each run and feature that allows it.

    Columns: run, feature, column, effect (log2 fold change, or the plain difference if no logs are
    taken), p, q, significant, missing_share (in those two classes) and sparser_class (the higher
    of their shares).
    """
    classes = sample_classes(comparison.data)
    members = [np.flatnonzero(classes == name) for name in (first, second)]
    rows, gaps = np.concatenate(members), comparison.data.gaps
    sparser = np.max([gaps[own].mean(axis=0) for own in members], axis=0)
    unit = np.log(2) if comparison.scale.takes_logs else 1.0
    parts = {}
    for label, x in comparison.completed():
        tests = differential(x[rows], pd.Series(classes[rows]))
        parts[label] = {
            "feature": comparison.features,
            "column": np.arange(x.shape[1]),
            "effect": tests["effect"] / unit,
            "p": tests["p"],
            "q": tests["q"],
            "significant": tests["q"] < SIGNIFICANCE,
            "missing_share": gaps[rows].mean(axis=0),
            "sparser_class": sparser,
        }
    return stacked(parts)


def method_dependent(tests: pd.DataFrame) -> pd.DataFrame:
    """The features that are significant after some runs and not after others, most gaps first.

    Columns: feature, column, missing_share, significant_in (a number of runs), then each run's q.
    """
    runs = list(tests["run"].unique())
    table = tests.groupby("column").agg(
        feature=("feature", "first"),
        missing_share=("missing_share", "first"),
        significant_in=("significant", "sum"),
    )
    table = table.join(tests.pivot(index="column", columns="run", values="q")[runs]).reset_index()
    table = table[table["significant_in"].between(1, len(runs) - 1)]
    table = table[["feature", "column", "missing_share", "significant_in", *runs]]
    return table.sort_values("missing_share", ascending=False, ignore_index=True)


def resting_on_fills(tests: pd.DataFrame) -> int:
    """How many features are significant after some run although mostly fills in a class."""
    return tests["column"][tests["significant"] & (tests["sparser_class"] > 0.5)].nunique()

"""Kumar, Hoque and Sugimoto (2021), Table 1: finding differential features despite outliers."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.reproduce.tables import markdown, measured, percent
from imputers.benchmarking.design import Choice, Design

_OUTLIER_RATES = (0, 0.03, 0.05, 0.07, 0.1)
_CLEANING = {"replace_outliers": True}
_AS_PUBLISHED = {**_CLEANING, "by_class": True}

# Each method with the paper's misclassification, in per cent, at those outlier rates.
_METHODS: list[tuple[Choice, tuple[float, ...]]] = [
    (Choice("kmi", _AS_PUBLISHED, "`kmi`, by class"), (2.73, 2.93, 2.98, 3.03, 3.05)),
    (Choice("kmi", _CLEANING, "`kmi`, pooled"), ()),
    (Choice("kmi", {}, "`kmi`, outliers kept"), ()),
    (Choice("rmi_mae", _AS_PUBLISHED, "`rmi_mae`, by class"), (2.94, 4.21, 4.77, 4.98, 5.13)),
    (Choice("rmi_mae", _CLEANING, "`rmi_mae`, pooled"), ()),
    (Choice("em_pca", {}, "`em_pca`"), (3.38, 18.76, 26.08, 30.09, 36.03)),
    (Choice("ppca", {}, "`ppca`"), (3.77, 18.59, 26.03, 30.06, 34.48)),
    (Choice("bpca", {}, "`bpca`"), (3.45, 21.31, 28.65, 32.34, 36.45)),
    (Choice("knn", {}, "`knn`"), (4.83, 20.41, 27.85, 31.83, 35.93)),
    (Choice("mean", {}, "`mean`"), (5.23, 21.29, 28.62, 32.37, 36.41)),
    (Choice("median", {}, "`median`"), (5.12, 20.99, 28.36, 32.18, 36.25)),
    (Choice("half_min", {}, "`half_min`"), (12.44, 26.45, 32.26, 35.52, 38.75)),
    (Choice("zero", {}, "`zero`"), (16.57, 28.88, 34.15, 37.13, 39.95)),
    (Choice("detection_aware", {}, "`detection_aware`"), ()),
]
_DESIGN = Design(
    methods=[method for method, _ in _METHODS],
    mechanisms="kmi",
    rates=0.05,
    outlier_rates=_OUTLIER_RATES,
    repeats=10,
    measures=("feature_misclassification", "false_positive_rate", "feature_auc", "table_mse"),
)
_MORE_GAPS = Design(
    methods=_DESIGN.methods, mechanisms="kmi", rates=0.2, repeats=10, measures="false_positive_rate"
)


def report(folder: Path) -> Iterator[str]:
    """The study is simulated, so `folder` is not read."""
    scores = measured("kmi_two_classes", _DESIGN).scores
    means = scores.groupby(["method", "outlier_rate"])[list(_DESIGN.measures)].mean()
    rows = []
    for method, paper in _METHODS:
        ours = [f"{100 * x:.1f}" for x in means["feature_misclassification"][method.label]]
        if paper:
            ours = [f"{own} ({theirs:.2f})" for own, theirs in zip(ours, paper, strict=True)]
        rows.append([method.label, *ours])
    yield markdown(
        f"Features misclassified, in per cent, over {_DESIGN.repeats} studies, with the paper's "
        "figure in brackets:",
        ["method", *(f"{percent(rate)} outliers" for rate in _OUTLIER_RATES)],
        rows,
    )

    more_gaps = measured("kmi_two_classes", _MORE_GAPS).scores.groupby("method")
    false_positives = more_gaps["false_positive_rate"].mean()
    rows = []
    for method in _DESIGN.methods:
        clean, spoiled = means.loc[method.label].iloc[0], means.loc[method.label].iloc[-1]
        rates = (
            clean["false_positive_rate"],
            spoiled["false_positive_rate"],
            false_positives[method.label],
        )
        rows.append(
            [
                method.label,
                *(f"{100 * rate:.1f}" for rate in rates),
                f"{spoiled['feature_auc']:.3f}",
                f"{clean['table_mse']:.3f}",
                f"{spoiled['table_mse']:.2f}",
            ]
        )
    yield markdown(
        "False positive rate (FPR) in per cent, where an honest test gives 5; AUC; and MSE over "
        'all cells. "Clean" is 5 % gaps and no outliers:',
        [
            "method",
            "FPR, clean",
            "FPR, 10 % outliers",
            "FPR, 20 % gaps",
            "AUC, 10 % outliers",
            "MSE, clean",
            "MSE, 10 % outliers",
        ],
        rows,
    )

"""The registry entries of the nearest-neighbour methods."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from imputers.contract.entry import Method, Parameter
from imputers.methods import neighbours
from imputers.methods.constant import LOG_BASE

_TROYANSKAYA = "Troyanskaya et al. (2001), Bioinformatics 17, 520-525"
_LEE = "Lee and Styczynski (2018), Metabolomics 14, 153"
_SHAH = "Shah et al. (2017), BMC Bioinformatics 18, 114"


def _k(default: int, neighbour: str) -> Parameter:
    return Parameter(
        "k",
        "Number of neighbours",
        int,
        default,
        f"How many similar {neighbour} are averaged. More give smoother fills; fewer follow small "
        "groups more closely.",
        minimum=1,
        grid=(3, 6, 10, 20),
    )


_FILL = Parameter(
    "fill",
    "A neighbour's gap counts as",
    str,
    "min",
    "The feature's minimum, half of it, or zero. Lower values suit tables where nearly all gaps "
    "are below the limit. Zero has no log, so on the log scale it is a tenth of the minimum.",
    choices=("min", "half_min", "zero"),
    grid=("min", "half_min"),
)


def _by_samples(n: int, p: int, gaps: float, params: Mapping[str, Any]) -> float:
    steps = min(params["k"] / max(1 - gaps, 1e-3), n)
    return 1e-3 + n * n * (5e-8 + 2.5e-10 * p) + n * p * (4e-8 + 3e-8 * gaps * steps)


def _by_features(n: int, p: int, gaps: float, params: Mapping[str, Any]) -> float:
    return _by_samples(p, n, gaps, params)


def _by_selection(n: int, p: int, gaps: float, params: Mapping[str, Any]) -> float:
    return _by_features(n, p, gaps, params) + p * (1e-4 + 2e-8 * n * n * gaps * (1 - gaps))


_samples = partial(
    Method,
    suits="random",
    cost=_by_samples,
    copies=11,
    assumes="Gaps have nothing to do with the missing value, and similar samples exist.",
    avoid_when="Gaps lie below a detection limit: every neighbour's value is then too high.",
)
_features = partial(
    _samples,
    cost=_by_features,
    parameters=(_k(10, "features"),),
    assumes="Gaps have nothing to do with the missing value, and features rise and fall together.",
    avoid_when="Gaps lie below a detection limit, or there are under ten samples to compare by.",
)

ENTRIES = (
    _samples(
        name="knn",
        label="Nearest samples (kNN)",
        function=partial(neighbours.from_samples, neighbours.euclidean),
        parameters=(_k(6, "samples"),),
        summary="Each gap is the distance-weighted mean of the most similar samples in which the "
        "feature was measured.",
        use_when="Random gaps in a study with replicates or clear groups.",
        citation=f"{_TROYANSKAYA}; {_LEE}",
        quick=True,
    ),
    _samples(
        name="knn_pearson",
        label="Most correlated samples (kNN)",
        function=partial(neighbours.from_samples, neighbours.correlation_per_shared),
        parameters=(_k(6, "samples"),),
        summary="Each gap is the weighted mean of the samples whose profiles correlate best with "
        "its own sample's.",
        use_when="Random gaps, where the shape of a sample's profile matters more than its level.",
        citation=_LEE,
    ),
    _samples(
        name="ns_knn",
        label="No-skip kNN (NS-kNN)",
        function=neighbours.ns_knn,
        parameters=(_k(6, "samples"), _FILL, LOG_BASE),
        suits="mixed",
        summary="Each gap is the distance-weighted mean of the most similar samples, where a "
        "neighbour that lacks the feature too counts as a low value.",
        assumes="A gap that similar samples share is a value too low to detect.",
        use_when="Both kinds of gap occur, and about a third or more are below the limit.",
        avoid_when="Nearly all gaps are random: the fills then come out too low.",
        citation=_LEE,
        quick=True,
    ),
    _features(
        name="knn_features",
        label="Nearest features (kNN)",
        function=partial(neighbours.from_features, neighbours.euclidean),
        summary="Each gap is the distance-weighted mean of the most similar features in the same "
        "sample, after autoscaling.",
        use_when="Random gaps in a table with many related features, such as lipids of one class.",
        citation=_TROYANSKAYA,
    ),
    _features(
        name="knn_correlation",
        label="Most correlated features (kNN-CR)",
        function=partial(neighbours.from_features, neighbours.correlation),
        summary="Each gap is the weighted mean of the most strongly correlated features in the "
        "same sample, after autoscaling.",
        use_when="Random gaps in a table with many features that move together or oppositely.",
        citation=_SHAH,
    ),
    _features(
        name="knn_tn",
        label="Truncation kNN (kNN-TN)",
        function=neighbours.knn_tn,
        suits="mixed",
        summary="Each gap is the weighted mean of the most strongly correlated features, after "
        "correcting each feature's mean and SD for values lost below the table's minimum.",
        assumes="One detection limit holds for the whole table, and features are correlated.",
        use_when="Mostly random gaps, with the weakest features cut off by one common limit.",
        avoid_when="Each feature has its own limit: nothing then holds the fills below it.",
        citation=_SHAH,
        quick=True,
    ),
    _samples(
        name="knn_obs_sel",
        label="Nearest samples by related features (kNN-obs-sel)",
        function=neighbours.knn_obs_sel,
        parameters=(_k(10, "samples"),),
        cost=_by_selection,
        summary="Each gap is the distance-weighted mean of the samples that are most similar in "
        "the five to ten features that correlate best with the missing one.",
        use_when="Random gaps in a large study where each feature has a few close relatives.",
        citation="Do et al. (2018), Metabolomics 14, 128",
    ),
)

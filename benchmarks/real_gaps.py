"""How right the fills are on gaps that really occurred, and how the real-gap constants were set.

    python -m benchmarks.real_gaps GAPS PEERS [--part fills|constants|small]

GAPS has a folder a case, with values.csv, samples.csv and truth.csv. PEERS is a CSV of other
programs' errors on those cases. Cases whose names start with the same word are one study.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import imputers
from imputers.arrays import Floats
from imputers.dataset import Dataset, positions_by_label
from imputers.limits import Limits
from imputers.methods.detection.depths import Fitted, describe_gaps
from imputers.methods.detection.model import Study, find_causes, seed_from
from imputers.methods.detection.tuning import Tuning
from imputers.progress import silent
from imputers.scale import resolve_scale

GRIDS = {
    "absent_depth": (1.5, 2.0, 2.5, 3.0, 3.5, 4.0),
    "noise_depth": (0.0, 0.15, 0.3, 0.45),  # more would cost too much on simulated gaps
    "soft_doubt": (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6),
    "excess_depth": (0.0, 1.0, 2.0, 3.0),
}
STRAYS = np.arange(0.5, 1.6, 0.1)
SIMPLE_METHODS = ("min", "half_min", "fifth_min", "median", "qrilc", "knn", "ns_knn", "knn_tn")


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    data: Dataset
    truth: Floats
    best_peer: float

    @property
    def study(self) -> str:
        return self.name.partition("_")[0]

    def misses(self, values: pd.DataFrame) -> Floats:
        """Log2 of fill over truth, where that is known."""
        known = ~np.isnan(self.truth)
        return np.log2(np.fmax(values.to_numpy()[known] / self.truth[known], 1e-3))

    def error(self, method: str) -> float:
        return _rms(self.misses(imputers.impute(self.data, method).values))

    @cached_property
    def fitted(self) -> Fitted:
        data = self.data
        study = Study(
            x=np.log(data.array),
            limits=Limits.of(data),
            scale=resolve_scale(data, "log"),
            classes=data.classes,
            batches=data.batches,
            seed=seed_from(np.random.default_rng(0)),
        )
        return find_causes(study, silent)[0]


def _rms(misses: Floats) -> float:
    return float(np.sqrt(np.mean(misses**2)))


def cases(gaps: Path, peers: Path) -> Iterator[Case]:
    best = pd.read_csv(peers, index_col=0).min(axis=1)
    for folder in sorted(gaps.iterdir()):
        sheet = folder / "samples.csv"
        data = imputers.read_table(folder / "values.csv", samples_in="rows", sample_info=sheet)
        truth = pd.read_csv(folder / "truth.csv", index_col=0).to_numpy()
        yield Case(folder.name, data, truth, best[folder.name])


def fills(all_cases: list[Case]) -> Iterator[dict[str, Any]]:
    for case in all_cases:
        diagnosis = imputers.diagnose(case.data)
        result = imputers.impute(case.data, "detection_aware")
        lower, upper = result.interval(0.9)
        known, lowest = ~np.isnan(case.truth), case.data.values.min().to_numpy()
        drawn = np.mean([(draw.to_numpy() < lowest)[known].mean() for draw in result.draws(5)])
        under = (case.truth < lowest)[known].mean()
        misses = case.misses(result.values)
        yield {
            "case": case.name,
            "to best peer": _rms(misses) / case.best_peer,
            "auto": case.error("auto") / case.best_peer,
            "factor": 2 ** np.abs(misses).mean(),
            "bias": misses.mean(),
            "cover": np.mean((case.misses(lower) <= 0) & (case.misses(upper) >= 0)),
            "under minimum": under,
            "draws off by": abs(drawn - under),
            "range from": diagnosis.share_range[0],
            "to": diagnosis.share_range[1],
        }


@cache
def _scores(case: Case, tuning: Tuning) -> tuple[float, float]:
    """The error to the best peer's, and the cover of 90 % intervals."""
    truth = np.log(case.truth.T[case.data.gaps.T])
    gaps = describe_gaps(case.fitted, tuning).take(np.flatnonzero(~np.isnan(truth)))
    truth = truth[~np.isnan(truth)]
    error = _rms((gaps.fill - truth) / np.log(2)) / case.best_peer
    return error, float(np.mean(np.abs(gaps.cdf(truth) - 0.5) < 0.45))


def _set_on(own: list[Case]) -> Tuning:
    """Constants that act on the same gaps together, from mid-grid; then the intervals' width."""

    def mean(tuning: Tuning, which: int) -> float:
        return float(np.mean([_scores(case, tuning)[which] for case in own]))

    tuning = Tuning(**{name: grid[len(grid) // 2] for name, grid in GRIDS.items()})
    for names in (
        ("noise_depth", "soft_doubt"),
        ("absent_depth",),
        ("excess_depth",),
    ):
        grid = product(*(GRIDS[name] for name in names))
        tried = [replace(tuning, **dict(zip(names, values, strict=True))) for values in grid]
        tuning = min(tried, key=lambda t: mean(t, 0))
    widths = (replace(tuning, stray=round(stray, 1)) for stray in STRAYS.tolist())
    return min(widths, key=lambda t: abs(mean(t, 1) - 0.9))


def constants(all_cases: list[Case]) -> Iterator[dict[str, Any]]:
    """Each case under the constants that the other studies give."""
    print("Set on all studies:", _set_on(all_cases))
    for case in all_cases:
        tuning = _set_on([other for other in all_cases if other.study != case.study])
        error, cover = _scores(case, tuning)
        yield {"case": case.name, "to best peer": error, "cover": cover, **vars(tuning)}


def small(all_cases: list[Case]) -> Iterator[dict[str, Any]]:
    """Studies of 6 and 12 samples cut from the cases, against the best of some simple methods."""
    rng = np.random.default_rng(0)
    for whole in all_cases:
        for size in (6, 6, 12, 12):
            rows = _some_samples(whole, size, rng)
            columns = np.flatnonzero((~whole.data.gaps[rows]).mean(axis=0) >= 0.3)
            truth = whole.truth[np.ix_(rows, columns)]
            case = Case(whole.name, whole.data.take(rows, columns), truth, np.nan)
            if (~np.isnan(truth)).sum() >= 30:
                ratio = case.error("detection_aware") / min(map(case.error, SIMPLE_METHODS))
                yield {"case": case.name, "samples": len(rows), "to best simple method": ratio}


def _some_samples(case: Case, size: int, rng: np.random.Generator) -> np.ndarray:
    labels = case.data.classes
    groups = [np.arange(len(case.truth))] if labels is None else positions_by_label(labels).values()
    large = [rows for rows in groups if len(rows) >= 3]
    picked = [large[at] for at in rng.permutation(len(large))[: size // 3]]
    return np.concatenate([rng.permutation(rows)[: size // len(picked)] for rows in picked])


PARTS = {"fills": fills, "constants": constants, "small": small}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("gaps", type=Path)
    parser.add_argument("peers", type=Path)
    parser.add_argument("--part", choices=PARTS)
    arguments = parser.parse_args()
    all_cases = list(cases(arguments.gaps, arguments.peers))
    for part in [arguments.part] if arguments.part else PARTS:
        rows = pd.DataFrame(PARTS[part](all_cases)).set_index("case")
        print(
            f"\n{part}\n{pd.concat([rows, rows.agg(['mean', 'min', 'max'])]).round(3).to_string()}"
        )


if __name__ == "__main__":
    main()

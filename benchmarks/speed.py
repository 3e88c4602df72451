"""Time and peak memory of the methods, on one thread.

    python -m benchmarks.speed TABLES MASKS [--part PART] [--budget SECONDS]

TABLES is a folder with the complete tables diabetes.csv and human.csv (samples in rows). MASKS is
the folder of masks.py, whose ``hide(values, name, mechanism)`` gives the cells to hide.

targets  each method that has a time target, beside the published program and scikit-learn
slow     the forest, GSimp and KMI with their errors, on the real tables and at 200 x 600
usual    every method on a simulated 200 x 600 table with 20 % random gaps
large    the same at 600 x 2,000, ten times as many cells
wide     the quick search's methods at 10 x 9,000, 6 x 33,000 and 100 x 20,000

A time is the least of up to five runs after a warm-up, which also loads compiled code. Memory is
the peak of Python's and NumPy's allocations in a further run, as tracing them slows a run down.

To time another checkout, run this file by its path with PYTHONPATH set to that checkout.
"""

import argparse
import runpy
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer
from threadpoolctl import threadpool_limits

from imputers import METHODS, Cancelled, Dataset, impute
from imputers.simulation.studies import kmi_study

REFERENCE = Path(__file__).resolve().parents[1] / "tests" / "methods" / "reference" / "input.csv"
SIZES = {"usual": (200, 600), "large": (600, 2000)}
WIDE = ((10, 9000), (6, 33_000), (100, 20_000))
GAP_SHARE = 0.2
REPEAT_SECONDS, TRACED_SECONDS = 1.0, 2.0

# Method, parameters, table, CPU seconds of the published program, and our target.
TARGETS: list[tuple[str, dict[str, Any], str, float, float]] = [
    ("gsimp", {"iters_all": 10, "iters_each": 50}, "diabetes, censored", 55, 4),
    (
        "kmi",
        {"lam": 0.3, "by_class": True, "replace_outliers": True, "scale": "raw"},
        "90 x 200",
        17,
        0.3,
    ),
    ("bayesmetab", {"n_iterations": 500}, "reference", 23, 0.5),
    ("knn_tn", {}, "human, random", 1.9, 0.1),
    ("ns_knn", {}, "human, random", 1.8, 0.03),
    ("bpca", {}, "diabetes, random", 1.3, 0.3),
    ("mice", {}, "human, random", 20, 2),
    ("random_forest", {"n_trees": 100}, "diabetes, random", 8.4, 0.84),
]
SLOW = [
    *(("random_forest", table) for table in ("diabetes, mixed", "human, mixed", "200 x 600")),
    *(("gsimp", table) for table in ("diabetes, censored", "human, mixed", "200 x 600")),
    *(("kmi", table) for table in ("diabetes, mixed", "human, mixed", "200 x 600")),
]

Row = dict[str, Any]


def seconds(work: Callable[[], object]) -> float:
    times: list[float] = []
    while len(times) < 5 and sum(times) < REPEAT_SECONDS:
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    with suppress(Cancelled):
        work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure(data: Dataset, method: str, params: dict[str, Any]) -> Row:
    """Long runs repeat the same step, so their memory is traced for the first fifth only."""

    def stop_in_time(share_done: float) -> None:
        if share_done > 0.2 and time.process_time() > deadline:
            raise Cancelled

    impute(random_gaps(simulated(8, 4)), method)
    took = seconds(partial(impute, data, method, **params))
    deadline = time.process_time() + TRACED_SECONDS
    peak = megabytes(partial(impute, data, method, progress=stop_in_time, **params))
    return {"CPU s": took, "peak MB": peak}


def measure_sklearn(imputer: Any, data: Dataset) -> Row:
    logs = np.log(data.array)
    scaled = (logs - np.nanmean(logs, axis=0)) / np.nanstd(logs, axis=0)
    took = seconds(partial(imputer.fit_transform, scaled))
    return {"CPU s": took, "peak MB": megabytes(partial(imputer.fit_transform, scaled))}


def simulated(samples: int, features: int) -> Dataset:
    """Log-normal abundances with twenty shared patterns of falling strength."""
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(samples, 20)) / np.arange(1, 21) ** 0.7
    logs = 0.25 * scores @ rng.normal(size=(20, features))
    logs += rng.normal(rng.uniform(5, 12, features), 0.35, logs.shape)
    return Dataset(pd.DataFrame(np.exp(logs)))


def random_gaps(data: Dataset) -> Dataset:
    hidden = np.random.default_rng(1).random(data.values.shape) < GAP_SHARE
    return Dataset(data.values.mask(hidden), classes=data.classes)


def complete_and_hidden(table: str, folder: Path, masks: Path) -> tuple[pd.DataFrame, np.ndarray]:
    if table == "200 x 600":
        data = simulated(*SIZES["usual"])
        return data.values, random_gaps(data).gaps
    name, mechanism = table.split(", ")
    complete = pd.read_csv(folder / f"{name}.csv", index_col=0)
    hide = runpy.run_path(str(masks / "masks.py"))["hide"]
    return complete, hide(complete.to_numpy(), name, mechanism)


def load(table: str, folder: Path, masks: Path) -> Dataset:
    if table == "reference":
        return Dataset(pd.read_csv(REFERENCE, index_col=0))
    if table == "90 x 200":
        return random_gaps(kmi_study(90, 200, n_classes=2))
    complete, hidden = complete_and_hidden(table, folder, masks)
    return Dataset(complete.mask(hidden))


def slow(folder: Path, masks: Path, budget: float) -> Iterator[Row]:
    """One run each, on the clock too."""
    error = runpy.run_path(str(masks / "masks.py"))["error"]
    for method, table in SLOW:
        complete, hidden = complete_and_hidden(table, folder, masks)
        estimate = METHODS[method].seconds(hidden.shape, hidden.mean())
        row = {"method": method, "table": table, "estimated s": estimate, "": ""}
        if estimate > budget:
            yield row | {"": f"skipped: over {budget:g} s"}
            continue
        impute(random_gaps(simulated(8, 4)), method)
        start = time.process_time()
        result = impute(complete.mask(hidden), method)
        took = {"wall s": result.seconds, "CPU s": time.process_time() - start}
        yield row | took | {"error": error(complete.to_numpy(), result.values.to_numpy(), hidden)}


def targets(folder: Path, masks: Path) -> Iterator[Row]:
    ours = {}
    for method, params, table, original, target in TARGETS:
        row = measure(load(table, folder, masks), method, params)
        ours[method] = took = row["CPU s"]
        verdict = "met" if took <= target else "MISSED"
        against = {"original s": original, "times faster": original / took}
        yield {"method": method, "table": table, **row, "target s": target, "": verdict, **against}
    table = "human, random"
    for imputer, method in (
        (KNNImputer(n_neighbors=6), "ns_knn"),
        (IterativeImputer(max_iter=5), "mice"),
    ):
        row = measure_sklearn(imputer, load(table, folder, masks))
        ratio = f"{row['CPU s'] / ours[method]:.1f} x {method}"
        yield {"method": type(imputer).__name__, "table": table, **row, "": ratio}


def every_method(shape: tuple[int, int], budget: float) -> Iterator[Row]:
    data = random_gaps(simulated(*shape))
    baseline = measure_sklearn(KNNImputer(n_neighbors=6), data)
    yield {"method": "KNNImputer", **baseline, "x KNNImputer": 1.0}
    yield {"method": "IterativeImputer", "": "skipped: many minutes"}
    for name, method in METHODS.items():
        estimate = method.seconds(shape, GAP_SHARE)
        if estimate > budget:
            yield {"method": name, "estimated s": estimate, "": f"skipped: over {budget:g} s"}
            continue
        row = measure(data, name, {})
        ratio = row["CPU s"] / baseline["CPU s"]
        yield {"method": name, **row, "x KNNImputer": ratio, "estimated s": estimate}


def wide(budget: float) -> Iterator[Row]:
    for shape in WIDE:
        data = random_gaps(simulated(*shape))
        for name in (name for name, method in METHODS.items() if method.quick):
            estimate = METHODS[name].seconds(shape, GAP_SHARE)
            row = {"table": f"{shape[0]} x {shape[1]}", "method": name, "estimated s": estimate}
            if estimate > budget:
                yield row | {"": f"skipped: over {budget:g} s"}
            else:
                yield row | measure(data, name, {}) | {"": ""}


def show(title: str, rows: Iterator[Row]) -> None:
    table = pd.DataFrame(rows)
    table[""] = table.pop("")
    text = table.to_string(index=False, na_rep="", float_format=lambda v: f"{float(f'{v:.4g}'):g}")
    print(f"{title}\n{text}\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("tables", type=Path)
    parser.add_argument("masks", type=Path)
    parser.add_argument("--part", choices=["targets", "slow", *SIZES, "wide"], help="default: all")
    parser.add_argument(
        "--budget", type=float, default=30, help="skip what is estimated to take more seconds"
    )
    options = parser.parse_args()
    warnings.simplefilter("ignore", ConvergenceWarning)  # five rounds are asked for
    with threadpool_limits(1):
        if options.part in (None, "targets"):
            show("Targets", targets(options.tables, options.masks))
        if options.part in (None, "slow"):
            show("Slow methods", slow(options.tables, options.masks, options.budget))
        for name, shape in SIZES.items():
            if options.part in (None, name):
                show(f"{shape[0]} x {shape[1]}", every_method(shape, options.budget))
        if options.part in (None, "wide"):
            show("Wide tables", wide(options.budget))


if __name__ == "__main__":
    main()

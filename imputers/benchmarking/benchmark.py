"""`benchmark`: hide known values, let each method fill them, and measure what comes back."""

from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from imputers.benchmarking.benchmark_result import BenchmarkResult, collect
from imputers.benchmarking.classification import FEWEST_PER_CLASS
from imputers.benchmarking.design import Choice, Condition, Design, Requests
from imputers.benchmarking.measures import MEASURES, Reference
from imputers.benchmarking.presets import lookup_preset
from imputers.benchmarking.trials import Outcome, cases, derived_seed, trial
from imputers.dataset import Dataset, as_dataset
from imputers.errors import Cancelled, InputError, listing
from imputers.filtering import without_controls
from imputers.methods.registry import METHODS
from imputers.progress import Progress, part, silent
from imputers.running.controls import named_controls
from imputers.running.runner import check_n_jobs
from imputers.simulation.catalogue import MECHANISMS
from imputers.simulation.studies import STUDIES, Study

Subject: TypeAlias = Dataset | pd.DataFrame | np.ndarray | str | Study
"""A table, or a simulated study or its key in `STUDIES`."""

_FEWEST_REPEATS = 4  # with 3 against 3, the Mann-Whitney test's lowest p-value is 0.1


def benchmark(
    data: Dataset | pd.DataFrame | np.ndarray | str | None = None,
    *,
    preset: str = "default",
    methods: Requests | None = None,
    mechanisms: Requests | None = None,
    rates: float | Iterable[float] | None = None,
    outlier_rates: float | Iterable[float] | None = None,
    repeats: int | None = None,
    seed: int = 0,
    measures: str | Iterable[str] | None = None,
    scale: str | None = None,
    cutoff: float | None = None,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> BenchmarkResult:
    """Compare methods on values that are hidden for the purpose. All get the same masks.

    Parameters
    ----------
    data
        A table of samples x features, which may have gaps of its own; or the name of a simulated
        study, drawn afresh for each repeat. By default, the preset's study.
    preset
        The design to start from. The other arguments override it.
    methods, mechanisms
        Names or ``(name, parameters)`` pairs, as a list or as a dictionary by label.
    rates, outlier_rates
        Shares of the measured values to hide, and of those left to turn into outliers.
    measures
        The columns of scores to work out. By default, all but the classification of samples.
    scale
        As in `impute`. The measures that work on logs follow it too.
    cutoff
        The p-value below which a feature counts as differential.
    n_jobs
        Workers for joblib. By default one, or what `joblib.parallel_config` says.
    progress
        Called with the share done. Raise `Cancelled` in it to stop and keep what is finished.
    """
    start = lookup_preset(preset)
    given: dict[str, Any] = {
        "methods": methods,
        "mechanisms": mechanisms,
        "rates": rates,
        "outlier_rates": outlier_rates,
        "repeats": repeats,
        "measures": measures,
        "scale": scale,
        "cutoff": cutoff,
    }
    overrides = {name: value for name, value in given.items() if value is not None}
    design = replace(start.design, seed=seed, **overrides)
    subject = start.study if data is None else data
    if subject is None:
        raise InputError(f"Give a table, or a simulated study: {listing(STUDIES, None)}.")
    return run_design(subject, design, n_jobs=n_jobs, progress=progress or silent)


def run_design(
    data: Subject, design: Design, *, n_jobs: int | None = None, progress: Progress = silent
) -> BenchmarkResult:
    """Run a design. `benchmark` describes the arguments."""
    check_n_jobs(n_jobs)
    table_for, design, notes = _prepare(data, design)
    costs = _costs(table_for(0), design)
    done = np.concatenate([[0], np.cumsum(costs) / np.sum(costs)]).clip(max=1).tolist()
    outcomes: list[Outcome] = []
    try:
        progress(0.0)
        with closing(_outcomes(table_for, design, n_jobs, progress, done)) as stream:
            for outcome in stream:
                outcomes.append(outcome)
                progress(1.0 if len(outcomes) == design.runs else done[len(outcomes)])
    except Cancelled:
        return collect(outcomes, design, notes, cancelled=len(outcomes) < design.runs)
    return collect(outcomes, design, notes, cancelled=False)


def estimate_seconds(data: Subject, design: Design) -> float:
    """Roughly how long `run_design` takes on one core. It refuses what that would refuse."""
    table_for, design, _ = _prepare(data, design)
    table = table_for(0)
    seconds = sum(_costs(table, design))
    if any(MECHANISMS[mechanism.name].needs_gaps for mechanism in design.mechanisms):
        seconds += METHODS["detection_aware"].seconds(table.values.shape, table.gaps.mean())
    return seconds


def _outcomes(
    table_for: Callable[[int], Dataset],
    design: Design,
    n_jobs: int | None,
    progress: Progress,
    done: list[float],
) -> Generator[Outcome]:
    """Each trial's outcome, in order. A callback cannot follow a trial into another process."""
    from joblib import Parallel, delayed, effective_n_jobs

    if effective_n_jobs(n_jobs) > 1:
        yield from Parallel(n_jobs, return_as="generator")(
            delayed(trial)(case, method, design)
            for case in cases(table_for, design)
            for method in design.methods
        )
        return
    index = 0

    def standing_still(share_done: float) -> None:
        """Lets a cancel through while a table is diagnosed for its masks."""
        progress(done[index])

    for case in cases(table_for, design, standing_still):
        for method in design.methods:
            yield trial(case, method, design, part(progress, done[index], done[index + 1]))
            index += 1


def _prepare(data: Subject, design: Design) -> tuple[Callable[[int], Dataset], Design, list[str]]:
    """Each repeat's table, the design as that table allows it, and notes on both."""
    if isinstance(data, str) and data not in STUDIES:
        raise InputError(
            f'There is no simulated study "{data}". Allowed: {listing(STUDIES, None)}. '
            "To use a file, open it with read_table."
        )
    study = STUDIES[data] if isinstance(data, str) else data
    if isinstance(study, Study):
        design = replace(design, scale=study.scale) if design.scale == "auto" else design
    else:
        whole = as_dataset(study)
        table = without_controls(whole)

    @lru_cache(maxsize=1)
    def table_for(repeat: int) -> Dataset:
        if isinstance(study, Study):
            return study.make(seed=derived_seed(design.seed, repeat, "study"))
        return table

    first = table_for(0)
    _check(first, design)
    reference = Reference(first, design.scale, design.cutoff)
    design, notes = _with_possible_measures(design, reference)
    if isinstance(study, Study):
        notes.insert(0, f"{study.title}: simulated afresh for each repeat. {study.description}")
    elif table is not whole:
        notes.insert(0, f"Left out, as no method ever sees them: {named_controls(whole)}.")
    return table_for, design, [*notes, *_table_notes(first, design, reference), *_warnings(design)]


def _check(data: Dataset, design: Design) -> None:
    if (~data.gaps).sum(axis=0).max() < 4:
        raise InputError("No value can be hidden: that needs a feature with at least 4 values.")
    for mechanism in design.mechanisms:
        entry = MECHANISMS[mechanism.name]
        if entry.needs_gaps and not data.gaps.any():
            raise InputError(f'"{entry.label}" needs a table with gaps. Choose another mechanism.')


def _with_possible_measures(design: Design, reference: Reference) -> tuple[Design, list[str]]:
    def possible(name: str) -> bool:
        fewest = FEWEST_PER_CLASS if MEASURES[name].kind == "samples" else 2
        return not MEASURES[name].needs_classes or (reference.class_sizes >= fewest).sum() >= 2

    lost = [name for name in design.measures if not possible(name)]
    if not lost:
        return design, []
    note = (
        f"The table lacks two classes of at least two samples (three, to classify), so these "
        f"cannot be measured: {listing((MEASURES[name].label for name in lost), None)}."
    )
    if len(lost) == len(design.measures):
        raise InputError(note)
    return replace(design, measures=tuple(filter(possible, design.measures))), [note]


def _table_notes(data: Dataset, design: Design, reference: Reference) -> list[str]:
    notes = []
    if data.gaps.any():
        notes.append(
            "The table's own gaps stay gaps and are not scored. If a feature has already lost its "
            "low values, hiding its next-lowest makes the minimum look like a better fill than it "
            'is. The way of hiding called "Like my data" avoids that.'
        )
    if not reference.scale.takes_logs:
        notes.append("No logs were taken: all measures use the values as they are.")
    if reference.scale.already_logged and any(design.outlier_rates):
        notes.append("The values look like logs, so outliers at five times their mean are extreme.")
    tests_features = any(MEASURES[name].kind == "features" for name in design.measures)
    if tests_features and reference.known_differential is None:
        notes.append(
            f"Features count as differential if p < {design.cutoff:g} before anything is hidden: "
            f"{int(reference.differs.sum()):,} of {len(reference.differs):,}."
        )
    if design.repeats < _FEWEST_REPEATS:
        notes.append(
            f"With fewer than {_FEWEST_REPEATS} repeats, no difference within one condition can be "
            "significant, so its ranking shows only ties."
        )
    return notes


def _warnings(design: Design) -> list[str]:
    warnings = (
        parameter.warning
        for method in design.methods
        for parameter in METHODS[method.name].parameters
        if method.params.get(parameter.name, parameter.default) != parameter.default
    )
    return [warning for warning in dict.fromkeys(warnings) if warning]


def _costs(data: Dataset, design: Design) -> list[float]:
    """The estimated seconds of each run, in order."""
    samples, features = shape = data.values.shape
    own = float(data.gaps.mean())
    scoring = 3e-3 + 7e-4 * len(design.measures) + 4e-7 * samples * features
    if "pca_procrustes" in design.measures:
        scoring += 2.5e-10 * samples * features * min(shape)

    def seconds(condition: Condition, method: Choice) -> float:
        gaps = own + (1 - own) * condition.rate
        filling = METHODS[method.name].seconds(shape, gaps, method.own_params)
        return (filling + scoring) * (2 if design.classifies else 1)

    return [seconds(c, m) for c in design.conditions for m in design.methods] * design.repeats

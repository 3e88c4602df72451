"""The jobs that pages start, with the memory each needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate
from typing import Any

import streamlit as st

from imputers.comparison.differences.findings import Question
from imputers.dataset import Dataset
from imputers.diagnosis.mechanism import Diagnosis, diagnose
from imputers.errors import Cancelled
from imputers.imputation import impute
from imputers.methods.registry import METHODS
from imputers.progress import Progress, part
from imputers.result import Result
from imputers.running.plan import GroupMethods
from imputers.scale import SCALES
from imputers.selection.search import DEFAULT
from imputers.ui.state import needs, visit

_HEAVIEST = max(METHODS.values(), key=lambda method: method.copies).name
_IN_WORDS = {
    "by_batch": "within each batch",
    "by_group": "within each feature group",
    "by_class": "within each class",
    "controls": "blanks left empty",
}


@dataclass(frozen=True)
class Request:
    """The arguments of one call of `impute`."""

    method: str | GroupMethods
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.settings]

    @property
    def settings(self) -> list[tuple[str, Mapping[str, Any]]]:
        """Each method's name and parameters."""
        if isinstance(self.method, str):
            return [(self.method, self.options)]
        return [(own, {}) if isinstance(own, str) else own for own in self.method.values()]

    @property
    def methods(self) -> list[str]:
        """Those that may run on the whole table."""
        return [_HEAVIEST if name == "auto" else name for name in self.names]


def memory(data: Dataset, methods: Sequence[str]) -> float:
    copies = max(METHODS[name].copies for name in methods)
    return needs.of_method(data, copies) + needs.of_numba(methods)


def diagnosis_memory(data: Dataset) -> float:
    """It fits the default method's model."""
    return memory(data, [DEFAULT])


def benchmark_memory(data: Dataset, methods: Sequence[str]) -> float:
    """A run, or the diagnosis behind a mask, beside the table with more values hidden."""
    peak = 1.5 * needs.of_method(data, max(METHODS[name].copies for name in (DEFAULT, *methods)))
    return peak + needs.of_numba(methods) + needs.of_scikit_learn()


def run_memory(data: Dataset, requests: Sequence[Request]) -> float:
    """Each run starts beside those before it, and must leave room for its own download."""
    peaks, kept = [], 0.0
    for request in requests:
        peak = memory(data, request.methods)
        strategy = request.options.get("strategy", "quick")
        if strategy != "quick":  # the thorough search tries two methods at once
            peak = peak * (2 if strategy == "thorough" else 1) + needs.of_numba(METHODS)
        peaks.append(kept + peak + needs.of_draws(data, request.settings))
        kept += needs.of_run(data, any(METHODS[name].has_intervals for name in request.methods))
    return max(*peaks, kept + needs.of("csv", data))


def label(result: Result) -> str:
    """A run's name. It holds nothing from the user's file."""
    if result.group_methods:
        return "Automatic: a method per group" if result.selection else "A method per group"
    method = METHODS[result.method]
    if result.selection:
        design = [_IN_WORDS[name] for name in ("by_batch", "controls") if name in result.params]
        return ", ".join([f"Automatic: {method.label}", *design])
    usual = {"scale": "auto", "seed": 0, **method.resolve({})}
    # A project's settings may hold any text, and a label is shown as Markdown.
    words = [*SCALES, *(choice for own in method.parameters for choice in own.choices)]
    changed = [
        _IN_WORDS.get(name)
        or (
            f"{name}={value}"
            if type(value) in (int, float) or value in (False, None, *words)
            else name
        )
        for name, value in {**result.params, "seed": result.seed}.items()
        if value != usual.get(name)
    ]
    return ", ".join([method.label, *changed])


def start_runs(data: Dataset, title: str, requests: Sequence[Request]) -> None:
    """Fill the table once for each request. A cancel keeps the runs that are finished."""
    now, gap_share = visit.current(), float(data.gaps.mean())
    costs = [
        sum(METHODS[m].seconds(data.gaps.shape, gap_share) for m in r.methods) for r in requests
    ]
    ends = [cost / sum(costs) for cost in accumulate(costs, initial=0.0)]

    def work(progress: Progress) -> list[Result]:
        results = []
        try:
            for index, request in enumerate(requests):
                step = part(progress, ends[index], ends[index + 1])
                results.append(impute(data, request.method, progress=step, **request.options))
        except Cancelled:
            pass
        return results

    def finish(results: list[Result]) -> None:
        labels = [now.keep(label(result), result) for result in results]
        # A set that was run for comparison does not displace the run that the user settled on.
        if labels and (len(requests) == 1 or "run" not in now.choices):
            now.choices["run"] = labels[0]

    now.start("runs", title, work, finish, memory=run_memory(data, requests))


def start_diagnosis(data: Dataset) -> None:
    now = visit.current()
    scale = now.scale

    def work(progress: Progress) -> Diagnosis:
        return diagnose(data, scale=scale, progress=progress)

    finish = partial(setattr, now, "diagnosis")
    title = "Working out why values are missing"
    now.start("diagnosis", title, work, finish, memory=diagnosis_memory(data))


def start_report(
    data: Dataset, runs: dict[str, Result], chosen: str, question: Question | None, key: str
) -> None:
    """The report's bytes end up in the session's state as ``report``, beside this `key`."""
    from imputers.writing.html_report import html_report

    now = visit.current()
    known, scale = now.diagnosis, now.scale

    def work(progress: Progress) -> bytes:
        diagnosis = known or diagnose(data, scale=scale, progress=part(progress, 0, 0.5))
        return html_report(runs, chosen, diagnosis, question, part(progress, 0.5, 1))

    def finish(report: bytes) -> None:
        st.session_state["report"] = key, report

    size = max(needs.of_report(data, len(runs)), 0 if known else diagnosis_memory(data))
    now.start("report", "Writing the report", work, finish, memory=size)

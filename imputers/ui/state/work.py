"""The jobs that pages start, with the memory each needs."""

from collections.abc import Sequence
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
from imputers.ui.state import visit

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
    def methods(self) -> list[str]:
        """Those that may run on the whole table."""
        if isinstance(self.method, str):
            return [_HEAVIEST if self.method == "auto" else self.method]
        return [own if isinstance(own, str) else own[0] for own in self.method.values()]


def memory(data: Dataset, methods: Sequence[str]) -> float:
    return data.array.nbytes * max(METHODS[name].copies for name in methods)


def label(result: Result) -> str:
    """A run's name. It holds nothing from the user's file."""
    if result.group_methods:
        return "Automatic: a method per group" if result.selection else "A method per group"
    method = METHODS[result.method]
    if result.selection:
        design = [_IN_WORDS[name] for name in ("by_batch", "controls") if name in result.params]
        return ", ".join([f"Automatic: {method.label}", *design])
    usual = {"scale": "auto", "seed": 0, **method.resolve({})}
    changed = [
        _IN_WORDS.get(name, name if isinstance(value, dict) or value is True else f"{name}={value}")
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

    methods = [name for request in requests for name in request.methods]
    now.start("runs", title, work, finish, memory=memory(data, methods))


def start_diagnosis(data: Dataset) -> None:
    now = visit.current()
    scale = now.scale

    def work(progress: Progress) -> Diagnosis:
        return diagnose(data, scale=scale, progress=progress)

    finish = partial(setattr, now, "diagnosis")
    title = "Working out why values are missing"
    now.start("diagnosis", title, work, finish, memory=memory(data, [_HEAVIEST]))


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

    now.start("report", "Writing the report", work, finish, memory=memory(data, [_HEAVIEST]))

"""A finished benchmark on its page."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from imputers.benchmarking.benchmark_result import CONDITION, BenchmarkResult
from imputers.benchmarking.measures import MEASURES
from imputers.charts import benchmark as charts
from imputers.charts import captions, comparison
from imputers.charts.style import Colours, method_colour
from imputers.errors import counted
from imputers.ui import widgets
from imputers.ui.figures import Drawing, figure
from imputers.writing.csv_files import frame_to_csv

_TASKS = {"features": "Finding the features that differ", "samples": "Classifying held-out samples"}
_EVERY = "All of them"


@dataclass(frozen=True)
class _View:
    """A result, seen through one measure."""

    result: BenchmarkResult
    measure: str
    title: str
    colours: Colours
    summary: pd.DataFrame


def percent(share: float) -> str:
    return f"{100 * share:g} %"


def show(title: str, result: BenchmarkResult) -> None:
    st.subheader(f"Last run: {title}", anchor=False)
    widgets.notes(result.notes)
    if not result.measures:
        st.info("No run finished, so there is nothing to show.")
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        measure = st.selectbox(
            "Measure", result.measures, format_func=lambda m: MEASURES[m].label, width=360
        )
        widgets.download(
            "Download all results",
            lambda: frame_to_csv(result.scores),
            "benchmark.csv",
            type="primary",
        )
    entry = MEASURES[measure]
    st.caption(f"{entry.meaning} {'Higher' if entry.higher_is_better else 'Lower'} is better.")
    colours = {method.label: method_colour(method.name) for method in result.design.methods}
    view = _View(
        result, measure, entry.label, colours, result.summary(measure).dropna(subset="mean")
    )
    section, tab = widgets.sections("benchmark_tabs", list(_SECTIONS))
    with tab:
        _SECTIONS[section](view)


def _ranking(view: _View) -> None:
    where = st.selectbox("Way of hiding", [_EVERY, *view.summary["mechanism"].unique()], width=360)

    def bars() -> Drawing:
        within = {} if where == _EVERY else {"mechanism": where}
        table = view.result.ranking(view.measure, **within)
        return table, charts.ranking(table, view.colours, view.title)

    def tiles() -> Drawing:
        higher = MEASURES[view.measure].higher_is_better
        return view.summary, charts.heatmap(view.summary, view.title, higher_is_better=higher)

    figure(charts.RANKING, bars, view.measure, where)
    figure(charts.HEATMAP, tiles, view.measure)


def _by_rate(view: _View) -> None:
    def draw() -> Drawing:
        return view.summary, charts.error_against_rate(view.summary, view.colours, view.title)

    figure(captions.ERROR_BY_RATE, draw, view.measure)


def _one_condition(table: pd.DataFrame) -> tuple[pd.DataFrame, Any]:
    parts = dict(iter(table.groupby(CONDITION, sort=False)))
    chosen = st.selectbox(
        "What was hidden",
        parts,
        format_func=lambda c: f"{c[0]}, {percent(c[1])} hidden, {percent(c[2])} outliers",
        width=560,
    )
    return parts[chosen], chosen


def _roc(view: _View) -> None:
    curves = view.result.roc
    if curves.empty:
        st.info("ROC curves need classes, with some features that differ and some that do not.")
        return
    task = st.radio(
        "Task", curves["task"].unique(), format_func=_TASKS.__getitem__, horizontal=True
    )
    points, condition = _one_condition(curves[curves["task"] == task])
    figure(captions.ROC, lambda: (points, charts.roc(points, view.colours)), task, condition)


def _truth(view: _View) -> None:
    if view.result.cells.empty:
        st.info("This design has too many runs to keep single cells.")
        return
    cells, condition = _one_condition(view.result.cells)

    def draw() -> Drawing:
        by_run = cells.rename(columns={"method": "run"})
        return cells, comparison.against_truth(by_run, view.colours, in_sds=False)

    figure(captions.TRUTH, draw, condition)


def _time(view: _View) -> None:
    def draw() -> Drawing:
        scores = view.result.scores[["method", "seconds", view.measure]]
        return scores, charts.error_against_time(scores, view.colours, view.measure, view.title)

    figure(captions.TIME, draw, view.measure)


def _notes(view: _View) -> None:
    rows = view.result.method_notes.itertuples()
    lines = [f"{row.method}, in {counted(row.runs, 'run')}: {row.note}" for row in rows]
    widgets.notes(lines or ["The methods had nothing to report."])


_SECTIONS = {
    "Ranking": _ranking,
    "Trends": _by_rate,
    "ROC curves": _roc,
    "Filled against true": _truth,
    "Time": _time,
    "Notes": _notes,
}

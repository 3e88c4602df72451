"""Why values are missing, where the gaps are, and the shape of what was measured."""

from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st

from imputers.charts import captions, missingness
from imputers.charts import shape as shape_charts
from imputers.charts.captions import Caption
from imputers.dataset import Dataset
from imputers.diagnosis import patterns, shape
from imputers.diagnosis.mechanism import Diagnosis
from imputers.errors import InputError
from imputers.filtering import study_rows, without_controls
from imputers.ui import forms, router, tables, widgets
from imputers.ui.figures import Drawing, feature_picker, figure, pick_feature
from imputers.ui.panels import gap_patterns
from imputers.ui.panels.gap_patterns import scale_of
from imputers.ui.state import visit, work

router.ensure_running(__file__)

# Text comes last, so that a table too wide for the page cuts no number.
FINDINGS = {
    "feature": "Feature",
    "gaps": "Gaps|%d",
    "missing_share": "Missing|percent",
    "censored_share": "Below a limit|percent",
    "limit": "Estimated limit|%.4g",
    "class_q": "q for class|%.2g",
    "partner_q": "q for other feature|%.2g",
    "absent_from": "Absent from",
    "lost_in": "Lost in batch",
    "partner": "Other feature",
}


def verdict(data: Dataset) -> None:
    now = visit.current()
    if now.diagnosis is None:
        if "diagnosis" not in now.stopped:
            work.start_diagnosis(data)
        if not widgets.job_status("diagnosis"):
            st.button("Run the diagnosis", on_click=work.start_diagnosis, args=(data,))
        return
    st.subheader(now.diagnosis.verdict, anchor=False)


def top_row(data: Dataset) -> None:
    """The verdict and its scale. A scale that the table does not allow ends the page."""
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        left = st.container()
        with st.popover(f"Scale: {forms.SCALES[visit.current().scale].lower()}"):
            forms.scale_choice()
        widgets.go_to("impute", "Next: fill the gaps")
    try:
        scale_of(data)
    except InputError as error:
        widgets.error(str(error))
        st.stop()
    with left:
        if data.gaps.any():
            verdict(data)
        else:
            st.success("This table has no gaps. You can still look at the shape of its features.")


def chosen_feature(data: Dataset) -> int:
    return feature_picker(list(data.values.columns), data.gaps[study_rows(data)].mean(axis=0))


def causes(data: Dataset) -> None:
    diagnosis = visit.current().diagnosis
    if diagnosis is None:
        st.caption("This appears when the diagnosis is ready. The other tabs do not need it.")
        return
    features = diagnosis.features.reset_index(names="feature").assign(column=lambda t: t.index)
    left, right = st.columns(2)
    with left:
        in_words(data, diagnosis)
    curve = diagnosis.curve
    if curve is None:
        with right:
            by_feature(features)
        one_feature(data, diagnosis)
    else:
        with right:
            logs = scale_of(data).takes_logs
            figure(
                missingness.CURVE, lambda: (curve, missingness.detection_curve(curve, logs=logs))
            )
        left, right = st.columns(2, vertical_alignment="bottom")
        with left:
            by_feature(features)
        with right:
            one_feature(data, diagnosis)
    findings(features)


def in_words(data: Dataset, diagnosis: Diagnosis) -> None:
    st.markdown(diagnosis.confidence)
    widgets.notes(diagnosis.causes)
    st.markdown(f"**What follows:** {diagnosis.advice}")
    widgets.notes(diagnosis.notes)
    counts = patterns.counts(without_controls(data))
    st.caption(
        f"Features with gaps: {counts.features_with_gaps:,} of {counts.features:,}. "
        f"Samples without any: {counts.complete_samples:,} of {counts.samples:,}."
    )


def by_feature(features: pd.DataFrame) -> None:
    shown = features[["feature", "column", "missing_share", "censored_share"]]
    figure(captions.CAUSES, lambda: (shown, missingness.causes(shown)), on_pick=pick_feature)


def one_feature(data: Dataset, diagnosis: Diagnosis) -> None:
    column = chosen_feature(data)

    def tail() -> Drawing:
        bins, limit = diagnosis.histogram(column), diagnosis.features["limit"].iloc[column]
        chart = missingness.fitted_tail(
            bins, limit, logs=scale_of(data).takes_logs, missing="Missing (estimated)"
        )
        return (bins if bins["measured"].any() else bins[:0]), chart

    figure(
        captions.FITTED_TAIL,
        tail,
        column,
        subject=data.values.columns[column],
        empty="This feature has no measured value.",
    )


def findings(features: pd.DataFrame) -> None:
    with_gaps = features[features["gaps"] > 0].sort_values("gaps", ascending=False, kind="stable")
    if with_gaps.empty:
        return
    st.caption(
        "A q-value below 0.05 says that the gaps go with the class, or with the level of the other "
        "feature, after correcting for the number of tests."
    )
    columns = {name: title for name, title in FINDINGS.items() if with_gaps[name].notna().any()}
    if "partner" not in columns:
        columns.pop("partner_q", None)
    tables.tidy(with_gaps, columns, save_as="diagnosis")


def skewness(data: Dataset) -> None:
    def overview() -> Drawing:
        shapes = shape.shapes(data, scale_of(data))
        return shapes, shape_charts.skewness_and_kurtosis(shapes)

    figure(captions.SHAPES, overview, on_pick=pick_feature)
    column = chosen_feature(data)
    for name, values in shape.scales(data, scale_of(data), column).items():
        bins, points = shape.histogram(values), shape.quantiles(data, values)
        drawings: dict[Caption, Drawing] = {
            captions.HISTOGRAM: (bins, shape_charts.histogram(bins, name)),
            captions.QUANTILES: (points, shape_charts.quantile_plot(points, name)),
        }
        for place, caption in zip(st.columns(2), drawings, strict=True):
            with place:
                titled = Caption(f"{caption.title}, {name}", caption.reading)
                figure(
                    titled,
                    partial(drawings.__getitem__, caption),
                    column,
                    subject=data.values.columns[column],
                )


def sections(data: Dataset) -> dict[str, Callable[[Dataset], None]]:
    batches = "Run order" if data.batches is None else "Batches"
    return {
        "Causes": causes,
        "Gap map": gap_patterns.gap_map,
        "Features and samples": gap_patterns.features_and_samples,
        "Classes": gap_patterns.classes,
        **({} if data.batches is data.run_order is None else {batches: gap_patterns.batches}),
        "Missing together": gap_patterns.together,
        "Skewness": skewness,
    }


widgets.heading("Missingness", "Why values are missing decides how they should be filled.")
data = widgets.need_data("to see where its gaps are and why")
top_row(data)
if not data.gaps.any():
    skewness(data)
    st.stop()
offered = sections(data)
section, tab = widgets.sections("missingness_tabs", list(offered))
with tab:
    offered[section](data)

"""Why values are missing, where the gaps are, and the shape of what was measured."""

from functools import partial

import pandas as pd
import streamlit as st

from imputers.charts import captions, missingness
from imputers.charts import shape as shape_charts
from imputers.charts.captions import Caption
from imputers.dataset import Dataset
from imputers.diagnosis import patterns, shape
from imputers.diagnosis.mechanism import Diagnosis
from imputers.scale import Scale, resolve_scale
from imputers.ui import router, tables, widgets
from imputers.ui.figures import Drawing, feature_picker, figure, pick_feature
from imputers.ui.state import visit, work

router.ensure_running(__file__)

FINDINGS = {
    "feature": "Feature",
    "gaps": "Gaps|%d",
    "missing_share": "Missing|percent",
    "censored_share": "Below a limit|percent",
    "limit": "Estimated limit|%.4g",
    "goes_with_class": "Gaps go with class",
    "class_q": "q (class)|%.2g",
    "partner": "Gaps go with feature",
    "partner_q": "q (feature)|%.2g",
}


def verdict(data: Dataset) -> None:
    now = visit.current()
    if now.diagnosis is None:
        if "diagnosis" not in now.stopped:
            work.start_diagnosis(data)
        if not widgets.job_status("diagnosis"):
            st.button("Run the diagnosis", on_click=work.start_diagnosis, args=(data,))
        return
    with st.container(border=True):
        st.subheader(now.diagnosis.verdict, anchor=False)
        st.markdown(f"{now.diagnosis.confidence}\n\n**What follows:** {now.diagnosis.advice}")
        widgets.notes(now.diagnosis.notes)
        widgets.go_to("impute", "Next: fill the gaps")


def headline(data: Dataset) -> None:
    counts = patterns.counts(data)
    with st.container(horizontal=True):
        for label, value in (
            ("Gaps", f"{counts.gaps:,}"),
            ("Share of all cells", f"{100 * counts.share:.1f} %"),
            ("Features with gaps", f"{counts.features_with_gaps:,} of {counts.features:,}"),
            ("Samples without gaps", f"{counts.complete_samples:,} of {counts.samples:,}"),
        ):
            st.metric(label, value)


def chosen_feature(data: Dataset) -> int:
    return feature_picker(list(data.values.columns), data.gaps.mean(axis=0))


def scale_of(data: Dataset) -> Scale:
    return visit.current().remember("scale", lambda: resolve_scale(data))


def causes(data: Dataset) -> None:
    diagnosis: Diagnosis | None = visit.current().diagnosis
    if diagnosis is None:
        st.caption("This appears when the diagnosis is ready. The other tabs do not need it.")
        return
    features = diagnosis.features.reset_index(names="feature").assign(column=lambda t: t.index)
    column = chosen_feature(data)

    def tail() -> Drawing:
        bins, limit = diagnosis.histogram(column), features["limit"][column]
        chart = missingness.fitted_tail(
            bins, limit, logs=scale_of(data).takes_logs, missing="Missing (estimated)"
        )
        return (bins if bins["measured"].any() else bins[:0]), chart

    left, right = st.columns(2)
    with left:
        shown = features[["feature", "column", "missing_share", "censored_share"]]
        figure(captions.CAUSES, lambda: (shown, missingness.causes(shown)), on_pick=pick_feature)
    with right:
        figure(
            captions.FITTED_TAIL,
            tail,
            column,
            subject=data.values.columns[column],
            empty="This feature has no measured value.",
        )
    st.caption("A q-value below 0.05 is significant after correcting for the number of tests.")
    columns = {c: t for c, t in FINDINGS.items() if data.classes is not None or "class" not in c}
    with_gaps = features[features["gaps"] > 0].sort_values("gaps", ascending=False, kind="stable")
    tables.tidy(with_gaps, columns, save_as="diagnosis")


def gap_map(data: Dataset) -> None:
    orders = [order for order in patterns.ORDERS if order != "class" or data.classes is not None]
    order = st.radio(
        "Sort by", orders, horizontal=True, key=f"order_{len(orders)}", persist_state="session"
    )

    def draw() -> Drawing:
        tiles = patterns.gap_map(data, order)
        return tiles, missingness.gap_map(
            tiles, patterns.class_bands(data) if order == "class" else None
        )

    figure(captions.SORTED_GAP_MAP if order == "abundance" else captions.GAP_MAP, draw, order)


def shares(data: Dataset) -> None:
    def bars(table: pd.DataFrame, noun: str) -> Drawing:
        return table, missingness.share_missing(table, noun)

    def abundance() -> Drawing:
        features = patterns.per_feature(data)
        return features, missingness.against_abundance(features, logs=scale_of(data).takes_logs)

    left, right = st.columns(2)
    with left:
        figure(captions.PER_FEATURE, lambda: bars(patterns.per_feature(data), "feature"))
    with right:
        figure(captions.PER_SAMPLE, lambda: bars(patterns.per_sample(data), "sample"))
    figure(captions.ABUNDANCE, abundance)


def classes(data: Dataset) -> None:
    if data.classes is None:
        st.info(
            "This table has no classes. Name their column, or add a second file, on the Data page."
        )
        return
    overview, absent = visit.current().remember("classes", lambda: patterns.per_class(data))
    figure(captions.PER_CLASS, lambda: (overview, missingness.by_class(overview)))
    if absent.empty:
        st.caption("No feature is absent from a whole class.")
        return
    st.warning(
        f"Features that are absent from a whole class: {absent['feature'].nunique():,}. That may "
        "be real biology. Any value filled there is a guess, so report them as present or absent.",
        icon=":material/warning:",
    )
    columns = {
        "feature": "Feature",
        "class": "Absent from",
        "measured_elsewhere": "Measured in the other samples|percent",
    }
    tables.tidy(absent, columns, save_as="absent_from_a_class")


def together(data: Dataset) -> None:
    def draw() -> Drawing:
        pairs = patterns.missing_together(data)
        return pairs, missingness.missing_together(pairs)

    figure(captions.TOGETHER, draw, empty="This needs at least two features with gaps.")


def skewness(data: Dataset) -> None:
    def overview() -> Drawing:
        shapes = shape.shapes(data)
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


SECTIONS = {
    "Causes": causes,
    "Gap map": gap_map,
    "Features and samples": shares,
    "Classes": classes,
    "Missing together": together,
    "Skewness": skewness,
}

widgets.heading("Missingness", "Why values are missing decides how they should be filled.")
data = widgets.need_data("to see where its gaps are and why")
if not data.gaps.any():
    st.success("This table has no gaps. You can still look at the shape of its features.")
    skewness(data)
    st.stop()
with st.container():
    verdict(data)
headline(data)
section, tab = widgets.sections("missingness_tabs", list(SECTIONS))
with tab:
    SECTIONS[section](data)

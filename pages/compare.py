"""Which features differ between classes, and up to six runs side by side."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial

import pandas as pd
import streamlit as st

from imputers.charts import captions
from imputers.charts import comparison as charts
from imputers.charts import findings as findings_charts
from imputers.charts.captions import Caption
from imputers.charts.style import Chart, Colours, method_colour
from imputers.comparison.differences.contrast import testable_classes
from imputers.comparison.ordination import groupings, ordination
from imputers.comparison.side_by_side import SENSIBLE_SET, Comparison
from imputers.dataset import Dataset
from imputers.methods.registry import METHODS
from imputers.ui import router, tables, widgets
from imputers.ui.figures import Drawing, feature_picker, figure, pick_feature
from imputers.ui.panels import findings
from imputers.ui.state import visit, work

router.ensure_running(__file__)

MOST = 6
TABS = "compare_tabs"
FINDINGS, DETAIL = "Findings", "One feature"
CLICKABLE = ("Skewness", "Variance")
SLOW_INTERVALS = 100_000  # gaps


def open_feature(column: int) -> None:
    pick_feature(column)
    st.session_state[TABS] = DETAIL


def panels(
    compared: Comparison,
    caption: Caption,
    compute: Callable[[], pd.DataFrame],
    chart: Callable[[pd.DataFrame, Colours], Sequence[Chart]],
    *settings: Hashable,
    subject: str | None = None,
) -> None:
    def draw() -> Drawing:
        frame = compute()
        colours = {label: method_colour(run.method) for label, run in compared.runs.items()}
        return frame, [] if frame.empty else chart(frame, colours)

    figure(caption, draw, *compared.runs, *settings, on_pick=open_feature, subject=subject)


def feature_table(frame: pd.DataFrame, columns: dict[str, str], name: str) -> None:
    def report_pick() -> None:
        if cells := st.session_state[name].selection.cells:
            open_feature(int(frame["column"].iloc[cells[0][0]]))

    tables.tidy(
        frame, columns, save_as=name, key=name, on_select=report_pick, selection_mode="single-cell"
    )


def overview(compared: Comparison) -> None:
    panels(compared, captions.DISTRIBUTIONS, compared.distributions, charts.distributions)
    if compared.data.truth is not None:
        panels(
            compared,
            captions.TRUTH,
            compared.against_truth,
            lambda f, c: charts.against_truth(f, c, in_sds=True),
        )


def detail(compared: Comparison) -> None:
    filled = compared.filled.mean(axis=0)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        column = feature_picker(list(compared.features), filled)
        able = [label for label, run in compared.runs.items() if run.has_intervals]
        wanted = bool(able) and st.toggle("Show intervals", compared.filled.sum() <= SLOW_INTERVALS)
    if compared.runs and not filled[column]:
        st.caption("Nothing was filled in this feature.")
    logs = compared.scale.takes_logs and not compared.scale.signed[column]

    def draw() -> Drawing:
        cells = compared.feature(column, intervals=wanted)
        return cells, findings_charts.feature(cells, logs=logs)

    subject = compared.features[column]
    figure(findings_charts.FEATURE, draw, *compared.runs, column, wanted, subject=subject)


def shapes(compared: Comparison) -> pd.DataFrame:
    return visit.current().remember(("shapes", *compared.runs), compared.shapes)


def moments(compared: Comparison) -> None:
    moment = st.radio(
        "Measure", ("skewness", "kurtosis"), format_func=str.capitalize, horizontal=True
    )
    caption = captions.SKEWNESS if moment == "skewness" else captions.KURTOSIS
    panels(
        compared,
        caption,
        lambda: shapes(compared),
        lambda f, c: charts.before_and_after(f, c, moment),
    )


def variance(compared: Comparison) -> None:
    panels(compared, captions.VARIANCES, lambda: shapes(compared), charts.variances)


def correlations(compared: Comparison) -> None:
    panels(compared, captions.CORRELATIONS, compared.correlations, charts.correlations)


def components(compared: Comparison) -> None:
    with st.container(horizontal=True, gap="large"):
        of_samples = st.radio("Map of", ("Samples", "Features"), horizontal=True) == "Samples"
        grouping, *others = groupings(compared.data)
        if of_samples and others:
            grouping = st.radio("Colour by", (grouping, *others), horizontal=True)
    with st.spinner("Working out the components…"):
        maps = visit.current().remember(
            ("pca", grouping, *compared.runs), lambda: ordination(compared, grouping)
        )
    if maps is None:
        st.info("A PCA needs at least three samples and three features.")
        return
    if of_samples:
        draw, by = charts.components, f"by {grouping.lower()}"
        panels(compared, captions.SAMPLE_PCA, lambda: maps.samples, draw, grouping, subject=by)
    else:
        panels(compared, captions.FEATURE_PCA, lambda: maps.features, charts.components)
    st.caption(maps.note)


def disagreements(compared: Comparison) -> None:
    cells = visit.current().remember(("cells", *compared.runs), compared.disagreements)
    st.caption(
        "The gaps whose fills lie farthest apart, measured in standard deviations of the feature. "
        "At most two of a feature are listed. Click one to open its feature."
    )
    columns = {"sample": "Sample", "feature": "Feature", "range": "Range (SDs)|%.1f"}
    feature_table(
        cells, columns | {label: f"{label}|%.4g" for label in compared.runs}, "disagreements"
    )


def report(compared: Comparison) -> None:
    st.markdown(
        "One HTML file with the diagnosis, the choice, the findings, this comparison and a methods "
        "paragraph. It opens in any browser, without a connection."
    )
    chosen = widgets.kept_choice("The run that you will use", list(compared.runs), "run")
    asked = findings.question(compared)
    key = repr(
        (visit.current().version, chosen, asked, [id(run) for run in compared.runs.values()])
    )
    made_for, content = st.session_state.get("report", ("", b""))
    if made_for == key:
        name = f"{widgets.file_stem(compared.data)}_report.html"
        widgets.download("Download the report", lambda: content, name, type="primary")
    elif not widgets.job_status("report"):
        start = partial(work.start_report, compared.data, compared.runs, chosen, asked, key)
        widgets.action("Write the report", start, type="primary")


SECTIONS: dict[str, Callable[[Comparison], None]] = {
    FINDINGS: partial(findings.show, on_pick=open_feature),
    "Overview": overview,
    DETAIL: detail,
    "PCA": components,
    "Skewness": moments,
    "Variance": variance,
    "Correlations": correlations,
    "Disagreements": disagreements,
    "Report": report,
}


def sensible_set(data: Dataset) -> None:
    """Offer the usual methods that have not been run, as many as there is room for."""
    now = visit.current()
    done = {run.method for run in now.runs.values()}
    names = [name for name in SENSIBLE_SET if name not in done][: max(MOST - len(now.runs), 0)]
    if not names or "runs" in now.jobs:
        return
    requests = [work.Request(name, {"scale": now.scale}) for name in names]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Compare a sensible set of methods",
            type="primary" if len(now.runs) < 2 else "secondary",
            on_click=work.start_runs,
            args=(data, "Running the methods", requests),
        )
        st.caption(f"Adds: {', '.join(METHODS[name].label for name in names)}.")


def chosen_runs() -> list[str]:
    now = visit.current()
    if not now.runs:
        return []
    return st.multiselect(
        "Runs to compare, up to six",
        list(now.runs),
        default=list(now.runs)[-MOST:],
        max_selections=MOST,
        placeholder="Runs to compare, up to six",
        label_visibility="collapsed",
        key=f"compared_{now.version}_{hash(tuple(now.runs))}",
        persist_state="session",
    )


widgets.heading(
    "Compare", "See which features differ, and whether the way of filling changes that."
)
data = widgets.need_data("to compare its classes and ways of filling it")
now, has_gaps = visit.current(), bool(data.gaps.any())
has_classes = len(testable_classes(data)) >= 2
if not has_gaps and not has_classes:
    st.success(
        "This table has no gaps. The Benchmark page can hide some, to compare methods on it."
    )
    widgets.go_to("benchmark", "Benchmark")
    st.stop()
with st.container():
    if has_gaps:
        sensible_set(data)
    widgets.job_status("runs")
labels = chosen_runs()
if not labels and not has_classes:
    st.info("Run the set above or choose runs, or run methods of your own on the Impute page.")
    st.stop()
compared = now.remember(
    ("comparison", *labels), lambda: Comparison(data, {k: now.runs[k] for k in labels}, now.scale)
)
offered = list(SECTIONS) if labels else [FINDINGS, DETAIL]
if not has_classes:
    offered.insert(-1, offered.pop(0))
for key in (TABS, f"{TABS}_last"):  # a tab that was open for other runs
    if st.session_state.get(key, offered[0]) not in offered:
        st.session_state[key] = offered[0]
section, tab = widgets.sections(TABS, offered)
with tab:
    SECTIONS[section](compared)
st.caption(
    " ".join(compared.notes) + (" Click a feature to open it." if section in CLICKABLE else "")
)

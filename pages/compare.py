"""Two to six runs side by side, and what the choice does to the conclusions."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial

import pandas as pd
import streamlit as st

from imputers.charts import captions
from imputers.charts import comparison as charts
from imputers.charts.captions import Caption
from imputers.charts.style import Chart, Colours, method_colour
from imputers.comparison import method_dependence
from imputers.comparison.ordination import ordination
from imputers.comparison.side_by_side import SENSIBLE_SET, Comparison
from imputers.dataset import Dataset
from imputers.methods.registry import METHODS
from imputers.ui import router, tables, widgets
from imputers.ui.figures import Drawing, feature_picker, figure, pick_feature
from imputers.ui.state import visit, work

router.ensure_running(__file__)

MOST = 6
TABS = "compare_tabs"
DETAIL = "One feature"
CLICKABLE = ("Significance", "Skewness", "Variance")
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
    if not filled[column]:
        st.caption("Nothing was filled in this feature.")
    panels(
        compared,
        captions.FEATURE,
        lambda: compared.feature(column, intervals=wanted),
        lambda frame, colours: charts.feature(frame, colours, logs=compared.scale.takes_logs),
        column,
        wanted,
        subject=compared.features[column],
    )


def conclusions(compared: Comparison) -> None:
    classes = method_dependence.testable_classes(compared.data)
    if len(classes) < 2:
        st.info("This needs two classes of at least two samples. Classes are set on the Data page.")
        return
    with st.container(horizontal=True):
        first = widgets.kept_choice("Reference class", classes, "reference")
        second = widgets.kept_choice(
            "Class under test", [c for c in classes if c != first], "tested"
        )
    tests = visit.current().remember(
        ("tests", *compared.runs, first, second),
        lambda: method_dependence.volcano(compared, first, second),
    )
    logs = compared.scale.takes_logs
    panels(
        compared,
        captions.VOLCANOES,
        lambda: tests,
        lambda f, c: charts.volcanoes(f, c, logs=logs),
        first,
        second,
        subject=f"{second} against {first}",
    )
    if doubtful := method_dependence.resting_on_fills(tests):
        st.warning(captions.resting_on_fills(doubtful), icon=":material/warning:")
    dependent = method_dependence.method_dependent(tests)
    st.markdown(f"**Features whose significance depends on the method: {len(dependent):,}**")
    if not dependent.empty:
        st.caption("Each run's q-value. Treat these features with care. Click one to open it.")
        columns = {
            "feature": "Feature",
            "missing_share": "Missing|percent",
            "significant_in": "Significant in|%d",
            **{label: f"{label}|%.2g" for label in compared.runs},
        }
        feature_table(dependent, columns, "method_dependent_features")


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
    with st.spinner("Working out the components…"):
        maps = visit.current().remember(("pca", *compared.runs), lambda: ordination(compared))
    if maps is None:
        st.info("A PCA needs at least three samples and three features.")
        return
    if st.radio("Map of", ("Samples", "Features"), horizontal=True) == "Samples":
        panels(compared, captions.SAMPLE_PCA, lambda: maps.samples, charts.components)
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
        "One HTML file with the diagnosis, the choice, this comparison and a methods paragraph. "
        "It opens in any browser, without a connection."
    )
    chosen = widgets.kept_choice("The run that you will use", list(compared.runs), "run")
    pair = [c for name in ("reference", "tested") if (c := visit.current().choices.get(name))]
    key = repr((visit.current().version, chosen, pair, [id(run) for run in compared.runs.values()]))
    made_for, content = st.session_state.get("report", ("", b""))
    if made_for == key:
        name = f"{widgets.file_stem(compared.data)}_report.html"
        widgets.download("Download the report", lambda: content, name, type="primary")
    elif not widgets.job_status("report"):
        start = partial(work.start_report, compared.data, compared.runs, chosen, pair, key)
        widgets.action("Write the report", start, type="primary")


SECTIONS = {
    "Overview": overview,
    DETAIL: detail,
    "Significance": conclusions,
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
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Compare a sensible set of methods",
            type="primary" if len(now.runs) < 2 else "secondary",
            on_click=work.start_runs,
            args=(data, "Running the methods", [work.Request(name) for name in names]),
        )
        st.caption(f"Adds: {', '.join(METHODS[name].label for name in names)}.")


widgets.heading(
    "Compare", "See where the methods differ, and whether that changes your conclusions."
)
data = widgets.need_data("to compare ways of filling it")
if not data.gaps.any():
    st.success(
        "This table has no gaps. The Benchmark page can hide some, to compare methods on it."
    )
    widgets.go_to("benchmark", "Benchmark")
    st.stop()
now = visit.current()
with st.container():
    sensible_set(data)
    widgets.job_status("runs")
if not now.runs:
    st.info("Run the set above, or methods of your own choice on the Impute page.")
    st.stop()
labels = st.multiselect(
    "Runs to compare, two to six",
    list(now.runs),
    default=list(now.runs)[-MOST:],
    max_selections=MOST,
    key=f"compared_{now.version}_{hash(tuple(now.runs))}",
    persist_state="session",
)
if not labels:
    st.info("Choose at least two runs.")
    st.stop()
compared = now.remember(
    ("comparison", *labels), lambda: Comparison(data, {k: now.runs[k] for k in labels})
)
section, tab = widgets.sections(TABS, list(SECTIONS))
with tab:
    SECTIONS[section](compared)
st.caption(
    " ".join(compared.notes) + (" Click a feature to open it." if section in CLICKABLE else "")
)

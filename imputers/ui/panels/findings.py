"""The Findings tab: the test that allows for the gaps, and each run against it."""

from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st

from imputers.charts import findings as charts
from imputers.charts.style import method_colour
from imputers.comparison.differences.contrast import testable_classes
from imputers.comparison.differences.covariates import sheet
from imputers.comparison.differences.findings import Findings, Question, find
from imputers.comparison.method_dependence import (
    DEPENDS,
    HOLDS,
    ONE_CLASS,
    REFERENCE,
    Agreement,
    agreement,
)
from imputers.comparison.side_by_side import Comparison
from imputers.dataset import Dataset
from imputers.errors import InputError
from imputers.ui import tables, widgets
from imputers.ui.figures import figure
from imputers.ui.state import needs, visit
from imputers.writing import findings_text as text
from imputers.writing.csv_files import frame_to_csv

_ALL = "all"
_FILTERS = {
    _ALL: "All features",
    HOLDS: "Holds whichever way the gaps are filled",
    DEPENDS: "Depends on the method",
    ONE_CLASS: "Seen in one class only",
}
_QUICK = 50_000  # cells: a larger table is tested as a job
_LONGEST_NUMBER, _LONGEST_NAME = "0.0000012", 26


def question(compared: Comparison) -> Question | None:
    """What the visitor last chose in this tab, or else what it would start from."""
    now, classes = visit.current(), {str(name): name for name in testable_classes(compared.data)}
    wanted = [name for key in ("reference", "tested") if (name := now.choices.get(key)) in classes]
    pair = [classes[name] for name in dict.fromkeys([*wanted, *classes])][:2]
    if len(pair) < 2:
        return None
    columns = {str(name): name for name in sheet(compared.data)}
    adjust_for = tuple(columns[name] for name in st.session_state.get(_key("adjust"), ()))
    batches = st.session_state.get(_key("batches"), True)
    return Question(pair[0], pair[1], adjust_for, compared.scale_option, batches)


def _key(name: str) -> str:
    return f"findings_{name}_{visit.current().version}"


def _controls(data: Dataset) -> None:
    classes = [str(name) for name in testable_classes(data)]
    columns = [
        str(name)
        for name, column in sheet(data).items()
        if column is not data.batches and data.classes is not None and name != data.classes.name
    ]
    places = st.columns([3, 3, 3, 2], vertical_alignment="bottom")
    with places[0]:
        first = widgets.kept_choice("Reference class", classes, "reference")
    with places[1]:
        widgets.kept_choice("Class under test", [c for c in classes if c != first], "tested")
    if columns:
        places[2].multiselect(
            "Also adjust for",
            columns,
            placeholder="Such as the subject, for pairs",
            key=_key("adjust"),
            persist_state="session",
        )
    if data.batches is not None:
        places[3].checkbox("Adjust for batches", True, key=_key("batches"), persist_state="session")


def show(compared: Comparison, on_pick: Callable[[int], None]) -> None:
    if question(compared) is None:
        st.info("This needs two classes of at least two samples. Classes are set on the Data page.")
        return
    _controls(compared.data)
    asked = question(compared)
    assert asked is not None
    try:
        findings = _findings(compared.data, asked)
    except InputError as error:
        st.warning("These classes cannot be compared like this.", icon=":material/warning:")
        st.text(str(error))
        return
    if findings is None:
        return
    settings = asked, *compared.runs
    agreed = visit.current().remember(
        ("agreement", *settings), lambda: agreement(findings, compared.runs)
    )
    _table(agreed, on_pick)
    widgets.notes(findings.notes)
    shown = partial(figure, on_pick=on_pick, subject=findings.subject)
    own = agreed.tests["run"] == REFERENCE
    shown(charts.VOLCANO, lambda: (agreed.tests[own], charts.volcano(agreed)), asked)
    if compared.runs:
        _tally(agreed)
        colours = {label: method_colour(run.method) for label, run in compared.runs.items()}
        shown(
            charts.VOLCANOES,
            lambda: (agreed.tests[~own], charts.volcanoes(agreed, colours)),
            *settings,
        )
    with st.expander("For your methods section"):
        st.code(text.findings_paragraph(agreed), language=None, wrap_lines=True)


def _findings(data: Dataset, asked: Question) -> Findings | None:
    """None while a job works on them, or after it was stopped."""
    now = visit.current()
    ready = now.remember(("findings", asked), list[Findings], memory=0)
    if not ready and data.array.size <= _QUICK:
        ready.append(find(data, asked))
    if ready:
        return ready[0]
    asked.contrast(data)  # so that a design that cannot be estimated is explained in place
    start = partial(
        now.start,
        "findings",
        "Testing the features",
        lambda progress: find(data, asked),
        ready.append,
        memory=needs.of("findings", data),
    )
    if "findings" not in now.stopped:
        start()
    if not widgets.job_status("findings"):
        st.button("Test the features", on_click=start)
    return None


def _table(agreed: Agreement, on_pick: Callable[[int], None]) -> None:
    table, runs = agreed.table.assign(**{_ALL: True}), len(agreed.tally)
    with st.container(horizontal=True, vertical_alignment="center"):
        kept = st.segmented_control(
            "Show",
            list(_FILTERS) if runs else [_ALL, ONE_CLASS],
            default=_ALL,
            required=True,
            format_func=lambda name: f"{_FILTERS[name]} ({table[name].sum():,})",
            label_visibility="collapsed",
            key=_key(f"filter_{bool(runs)}"),
        )
    rows = agreed.table[table[kept]]
    st.markdown(f"**{text.summary(agreed.findings)}** Click a feature to open it.")

    def report_pick() -> None:
        if cells := st.session_state["findings_table"].selection.cells:
            on_pick(int(rows["column"].iloc[cells[0][0]]))

    titles = text.headings(agreed)
    shown = text.readable(rows)[list(titles)].reset_index(drop=True)
    st.dataframe(
        shown,
        column_config=_columns(shown, titles, agreed),
        hide_index=True,
        placeholder="",
        height=min(38 + 35 * max(len(shown), 1), 350),
        key="findings_table",
        on_select=report_pick,
        selection_mode="single-cell",
    )
    widgets.download(
        "Save these findings as CSV",
        lambda: frame_to_csv(agreed.download(rows)),
        f"{widgets.file_stem(agreed.findings.data)}_findings.csv",
        type="tertiary",
    )


def _columns(shown: pd.DataFrame, titles: dict[str, str], agreed: Agreement) -> dict:
    """Counts stay numbers, so that they sort. Each column is as wide as its longest cell."""
    sizes = agreed.findings.sizes
    formats = {
        "effect": "%.2f" if agreed.findings.scale.is_logarithmic else "%.3g",
        "q": "%.2g",
        "q_overall": "%.2g",
        "measured_reference": f"%d/{sizes[0]}",
        "measured_tested": f"%d/{sizes[1]}",
        "significant_in": f"%d of {len(agreed.tally)}",
    }
    config = {}
    for name, title in titles.items():
        if name in formats:
            width = tables.width_for([_LONGEST_NUMBER], title)
            config[name] = st.column_config.NumberColumn(title, format=formats[name], width=width)
        else:
            width = tables.width_for((cell[:_LONGEST_NAME] for cell in shown[name].dropna()), title)
            config[name] = st.column_config.TextColumn(title, width=width)
    return config


def _tally(agreed: Agreement) -> None:
    st.markdown("**What each way of filling invents and loses**")
    st.dataframe(agreed.tally.rename(columns=text.TALLY), hide_index=True, width="content")
    st.caption(text.ABOUT_TALLY)

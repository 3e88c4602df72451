"""One run on the Impute page: its downloads, how it was chosen, and its table."""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd
import streamlit as st

from imputers.charts import captions, runs
from imputers.errors import counted
from imputers.result import Result
from imputers.selection.leaderboard import HIDDEN_NOT_REAL
from imputers.ui import tables, widgets
from imputers.ui.figures import figure
from imputers.ui.panels import earlier_work
from imputers.ui.state import needs, visit
from imputers.writing.csv_files import to_csv
from imputers.writing.metaboanalyst import metaboanalyst_csv, metaboanalyst_notes
from imputers.writing.r_archive import to_r
from imputers.writing.run_record import methods_paragraph, python_snippet, record_json
from imputers.writing.workbook import to_xlsx

if TYPE_CHECKING:
    from imputers.choice import Selection

_WORK: dict[object, str] = {to_xlsx: "xlsx", record_json: "step"}
_SCORES = {
    "label": "Method",
    "factor": "Typically off by a factor of|%.2f",
    "error": "Error|%.2f",
    "spread": "Spread|%.2f",
    "error_random": "On random gaps|%.2f",
    "error_censored": "On low values|%.2f",
    "seconds": "Seconds|%.2f",
    "tied": "Tied with the winner",
    "settings": "Settings",
    "status": "Status",
    "detail": "Detail",
}
_PERCENTAGE_ERRORS = {
    "label": "Method",
    "winner": "Winner",
    "MCAR": "MCAR|%.1f",
    "MAR": "MAR|%.1f",
    "MNAR": "MNAR (both tails)|%.1f",
    "average": "Average|%.1f",
    "settings": "Settings",
}


def show(label: str, result: Result) -> None:
    filled = counted(int(result.imputed.to_numpy().sum()), "gap")
    st.success(f"Filled {filled}. {label}.", icon=":material/check_circle:")
    widgets.notes(result.notes)
    with st.container(horizontal=True):
        _downloads(result)
        earlier_work.save_button()
        widgets.go_to("compare", "Compare with other methods", primary=False)
        st.button("Drop this run", type="tertiary", on_click=visit.current().drop, args=(label,))
    compared = result.selection is not None and not result.selection.scores.empty  # not if replayed
    labels = ["Leaderboard"] * compared + ["Filled table"]
    labels += ["Convergence"] * (result.trace is not None) + ["For your manuscript"]
    section, tab = widgets.sections(f"result_tabs_{'_'.join(labels)}", labels)
    with tab:
        if section == "Leaderboard" and result.selection:
            _leaderboard(label, result.selection)
        elif section == "Filled table":
            replaced = "" if result.replaced is None else " Blue cells are replaced outliers."
            st.caption(f"Yellow cells were filled.{replaced} Downloads keep every digit.")
            tables.values(result.data, result)
        elif section == "Convergence" and result.trace is not None:
            _convergence(label, result.trace, logs=result.scale == "log")
        else:
            st.markdown("**Methods paragraph**")
            st.code(methods_paragraph(result), language=None, wrap_lines=True)
            st.markdown("**Python lines that give this result again**")
            st.code(python_snippet(result), language=None, wrap_lines=True)


def _downloads(result: Result) -> None:
    stem = f"{widgets.file_stem(result.data)}_{result.method}"
    size = needs.of("csv", result.data)
    make_csv = partial(to_csv, result)
    widgets.download("Download CSV", make_csv, f"{stem}.csv", memory=size, type="primary")
    with st.popover("Other formats"):
        for label, make, ending in (
            ("Excel, with the filled cells coloured", to_xlsx, ".xlsx"),
            ("For R: matrix, samples, features and mask (ZIP)", to_r, "_for_R.zip"),
            ("Record of this run, which can be replayed (JSON)", record_json, "_record.json"),
            ("For MetaboAnalyst", metaboanalyst_csv, "_metaboanalyst.csv"),
        ):
            size = needs.of(_WORK.get(make, "csv"), result.data)
            bound = partial(make, result)
            widgets.download(label, bound, stem + ending, memory=size, type="tertiary")
        with st.container(width=440):
            notes = visit.current().remember(
                "metaboanalyst",
                lambda: metaboanalyst_notes(result),
                memory=needs.of("look", result.data),
            )
            widgets.notes(notes)


def _leaderboard(label: str, selection: "Selection") -> None:
    scores, group, share = selection.scores, None, selection.censored_share
    if "group" in scores:
        group = st.selectbox("Feature group", scores["group"].unique(), width=300)
        scores = scores[scores["group"] == group]
        share = scores["censored_share"].iloc[0]
    if "error" in scores and scores["error"].isna().all():
        st.caption("No method could be tested on this table.")
    else:
        figure(
            captions.LEADERBOARD,
            lambda: (scores, runs.leaderboard(scores)),
            label,
            group,
            subject=group,
        )
    if "error" in scores:
        low = round(100 * share)
        st.caption(
            f"About {low} % of the gaps look like values below a limit and {100 - low} % like "
            "random loss, and the two errors are weighed by that. An error of 1 is one standard "
            f"deviation of the feature. {HIDDEN_NOT_REAL}"
        )
    else:
        st.caption(
            "How far the fills of hidden values were off, in percent, for three ways of hiding "
            "them. This is how ImpLiMet, a published web tool, chooses a method."
        )
    columns = _SCORES if "error" in scores else _PERCENTAGE_ERRORS
    said = scores.notna() & (scores.astype(str) != "")
    columns = {c: text for c, text in columns.items() if c in said and said[c].any()}
    tables.tidy(scores, columns, save_as="leaderboard_table", height="content")


def _convergence(label: str, trace: pd.DataFrame, *, logs: bool) -> None:
    paths = dict(iter(trace.groupby(["feature", "sample"], sort=False)))
    gap = st.selectbox("Gap", paths, format_func=lambda at: f"{at[0]} in {at[1]}", width=420)
    figure(
        captions.TRACE,
        lambda: (paths[gap], runs.trace(paths[gap], logs=logs)),
        label,
        gap,
        subject=f"{gap[0]} in {gap[1]}",
    )

"""The doubts about a reading, and the file's own cells, in which the user settles them."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from imputers.dataset import Dataset
from imputers.errors import InputError
from imputers.reading.cell_view import CellView, Role, picked, view_cells
from imputers.reading.files.size_limits import estimated_memory
from imputers.reading.guessing.places import spell
from imputers.reading.options import LONG_COLUMNS, OPTION_LABELS
from imputers.ui import tables, widgets
from imputers.ui.panels import upload as uploads
from imputers.ui.state import visit
from imputers.ui.state.memory import NoRoom
from imputers.ui.state.upload import Upload

_ROWS, _COLUMNS = 60, 60
_HEADING_LETTERS, _DETAIL_LETTERS = 22, 11
_NUMBER = re.compile(r"[\d\s.,eE+'<>-]{,60}")
_LOOKS = {
    Role.MEASUREMENT: ("blue", "measurement", "background-color: #cfe5f7; color: #1a1a1a"),
    Role.SAMPLE_DETAIL: ("orange", "sample detail", "background-color: #ffdfb0; color: #1a1a1a"),
    Role.FEATURE_DETAIL: ("green", "feature detail", "background-color: #d3eed8; color: #1a1a1a"),
    Role.PASSED_OVER: ("gray", "passed over", "background-color: #f0f0f0; color: #6b6b6b"),
}
_PUT_TOGETHER = "The file's own cells, without colours: the table was put together from its parts."
_OPTIONS_AT_END = re.compile(r" \((?:\w+=.*)\)\.$")


def doubts(data: Dataset, upload: Upload) -> None:
    """What may have been misread, the readings on offer for it, and the cells to judge it by."""
    assert data.source is not None
    with st.container(border=True):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning(
                "This file may have been misread. Check it below.", icon=":material/warning:"
            )
            st.button("The reading is right", on_click=widgets.confirm_reading, args=(data,))
        widgets.notes([_OPTIONS_AT_END.sub(".", doubt) for doubt in data.doubts])
        uploads.other_readings(data.source, uploads.remedies(data))
        cells(upload)


def cells(upload: Upload) -> None:
    """Also for a file that was refused, where the row of headings may be all that is lacking."""
    now, key = (
        visit.current(),
        uploads.fresh("cells" if upload is visit.current().upload else "refused"),
    )
    rows, columns = (
        slice(start := st.session_state.get(f"{key}_{noun}", 0), start + size)
        for noun, size in (("Rows", _ROWS), ("Columns", _COLUMNS))
    )
    try:
        view = now.remember(
            (key, rows.start, columns.start),
            lambda: view_cells(upload.content, upload.options, rows, columns),
            memory=now.remember(
                (key, "memory"), lambda: estimated_memory(upload.content), memory=0
            ),
        )
    except NoRoom as refusal:
        st.text(str(refusal))
        return
    except InputError:
        st.info("This file cannot be split into cells with these settings.")
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        legend = " ".join(f":{colour}-badge[{name}]" for colour, name, _ in _LOOKS.values())
        text = f"The file's own cells: {legend}{_where(view)}"
        st.markdown(_PUT_TOGETHER if view.is_put_together else text, width="stretch")
        tables.part("Rows", view.shape[0], _ROWS, key)
        tables.part("Columns", view.shape[1], _COLUMNS, key)
    shown = view.texts
    looks = np.array([_LOOKS[role][2] for role in Role])[view.roles]
    looks[:] = "" if view.is_put_together else looks
    event = st.dataframe(
        shown.style.apply(lambda _: looks, axis=None),
        column_config={
            letter: st.column_config.TextColumn(width=_width(texts, roles))
            for (letter, texts), roles in zip(shown.items(), view.roles.T, strict=True)
        },
        key=f"{key}_{rows.start}_{columns.start}",
        on_select="rerun",
        selection_mode=("multi-row", "multi-column"),
        row_height=26,
        height=min(40 + 26 * len(shown), 300),
    )
    chosen = event["selection"]
    in_columns = view.columns[view.texts.columns.isin(chosen["columns"])]
    _actions(upload, view, view.rows[chosen["rows"]].tolist(), in_columns.tolist(), key)
    _long_table(upload, view, key)


def _where(view: CellView) -> str:
    """Places hold only digits and letters, so they are safe in Markdown."""
    if not 0 < len(view.measured) <= 6:
        return ""
    rows, columns = (
        ", ".join(
            " to ".join(dict.fromkeys(place.split(":")))
            for place in view.measured
            if place[0].isdigit() == wanted
        )
        for wanted in (True, False)
    )
    return f" Measurements are in rows {rows} and columns {columns}."


def _width(texts: pd.Series, roles: np.ndarray) -> int:
    """Words give way, so that the measurements come into view; a double click shows them whole."""
    most = _HEADING_LETTERS if (roles == Role.MEASUREMENT).any() else _DETAIL_LETTERS
    return tables.width_for(text if _NUMBER.fullmatch(text) else text[:most] for text in texts)


def _actions(upload: Upload, view: CellView, rows: list[int], columns: list[int], key: str) -> None:
    st.caption(
        "To correct it, tick rows at the left or click column letters (with Shift for a range), "
        "or type their places. Then say what they are."
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        typed = st.text_input(
            "Places",
            placeholder="such as 30:300, K:Z",
            key=f"{key}_typed",
            label_visibility="collapsed",
            width=190,
        )
        chosen = [*spell(rows, rows=True), *spell(columns, rows=False)]
        chosen += [
            p if ":" in p else f"{p}:{p}" for p in re.findall(r"[^\s,;]+", typed.replace("-", ":"))
        ]
        for option, label in (
            ("measurements", "Measurements"),
            ("annotations", "Details"),
            ("pass_over", "Pass over"),
        ):
            if st.button(label, key=f"{key}_{option}"):
                _pick(upload, view, option, chosen)
        if st.button(
            "Row of headings", key=f"{key}_header", disabled=len(rows) != 1 or bool(columns)
        ):
            _read(upload, uploads.changed(upload.options, "header_row", rows[0]))
        is_one = len(columns) == 1 and not rows and columns[0] in view.headings
        if st.button("Column of names", key=f"{key}_names", disabled=not is_one):
            _read(upload, uploads.changed(upload.options, "name_column", view.headings[columns[0]]))


def _pick(upload: Upload, view: CellView, option: str, chosen: list[str]) -> None:
    try:
        if not chosen:
            raise InputError("Pick some rows or columns first.")
        options = picked(upload.options, view, option, chosen)
    except InputError as error:
        visit.current().messages.append(("error", str(error)))
        st.rerun()
    _read(upload, options)


def _long_table(upload: Upload, view: CellView, key: str) -> None:
    now, headings = visit.current(), list(view.headings.values())
    source = now.data.source if now.data is not None and upload is now.upload else None
    resolved = dict(source.resolved) if source else {}
    resolved["value_column"] = resolved.get("measure")
    label = "It is a long table, with a row for each sample and feature"
    with st.expander(label, "sample_column" in resolved), st.form(f"{key}_long", border=False):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            given = {
                option: st.selectbox(
                    OPTION_LABELS[option],
                    headings,
                    headings.index(own) if (own := resolved.get(option)) in headings else None,
                    key=f"{key}_{option}",
                    width=250,
                )
                for option in LONG_COLUMNS
            }
            is_sent = st.form_submit_button("Read these columns")
        if is_sent:
            options = uploads.changed(upload.options, "layout", None)
            _read(upload, options | {name: value for name, value in given.items() if value})


def _read(upload: Upload, options: dict[str, Any]) -> None:
    uploads.read_again(replace(upload, options=options), is_loaded=upload is visit.current().upload)
    st.rerun()

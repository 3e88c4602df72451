"""The widgets that take a file, and those that correct how it was read."""

from dataclasses import replace
from typing import Any

import streamlit as st

from imputers.dataset import Dataset, Source
from imputers.reading.options import OPTION_LABELS
from imputers.ui.state import loading, visit
from imputers.ui.state.visit import Upload

# From the most basic to the most detailed. A change of one voids the choices after it that name
# rows and columns, since those may no longer exist.
_STRUCTURE = ("encoding", "delimiter", "sheet", "layout", "header_row", "samples_in", "name_column")
_HEADINGS = ("name_column", "measure", "class_column", "group_row", "annotations", "measurements")
_MAIN = ("samples_in", "class_column", "group_row", "sheet", "measure")
_RARE = ("layout", "name_column", "decimal", "delimiter", "encoding")
_WORDS = {
    False: "none",
    None: "as the layout gives them",
    "\t": "tab",
    " ": "space",
    ",": "comma",
    ";": "semicolon",
    ".": "point",
}
_AUTOMATIC = "automatic"


def _fresh(name: str) -> str:
    """A key that is new after every attempt, so that a widget shows what holds, not what failed."""
    return f"{name}_{visit.current().version}_{st.session_state.get('attempts', 0)}"


def _taken(key: str) -> Any:
    st.session_state["attempts"] = st.session_state.get("attempts", 0) + 1
    return st.session_state[key]


def _open(upload: Upload) -> None:
    if not loading.open_upload(upload):
        visit.current().refused = upload


def uploader() -> None:
    def take_file(key: str) -> None:
        if (file := _taken(key)) is not None:
            _open(Upload(file.name, file.getvalue()))

    def take_text(key: str) -> None:
        _open(Upload("pasted.txt", _taken(key).encode("utf-8", "replace")))

    key = _fresh("file")
    st.file_uploader(
        "CSV, TSV, text or Excel, just as your software exported it",
        key=key,
        on_change=take_file,
        args=(key,),
    )
    st.caption(
        "An upload goes to the computer that runs this app: your own if you started it, otherwise "
        "your lab's server or Streamlit Community Cloud. It stays in memory, is never written to "
        "disk or shown to other visitors, and is let go after you close the tab."
    )
    with st.expander("Paste a table instead"), st.form("paste", border=False):
        key = _fresh("pasted")
        st.text_area("Cells copied from a spreadsheet, with their headings", key=key, height=150)
        st.form_submit_button("Read the pasted table", on_click=take_text, args=(key,))


def second_try() -> None:
    """For a file that was refused: the settings that can be given without having read it."""
    refused = visit.current().refused
    if refused is None:
        return
    choices = {
        "samples_in": ("rows", "columns"),
        "layout": ("plain table",),
        "delimiter": ("\t", ",", ";", " "),
        "decimal": (".", ","),
        "encoding": ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251"),
    }

    def retry() -> None:
        given = {
            name: st.session_state[f"retry_{name}"] for name in (*choices, "header_row", "sheet")
        }
        options = {
            name: value for name, value in given.items() if value not in (None, "", _AUTOMATIC)
        }
        _open(replace(refused, options=options))

    with st.expander("Try the refused file with other settings"), st.form("retry", border=False):
        with st.container(horizontal=True):
            for name, values in choices.items():
                label, key = OPTION_LABELS[name], f"retry_{name}"
                st.selectbox(label, (_AUTOMATIC, *values), format_func=_word, key=key, width=210)
            st.number_input(
                OPTION_LABELS["header_row"], 0, value=None, key="retry_header_row", width=210
            )
            st.text_input(OPTION_LABELS["sheet"], key="retry_sheet", width=210)
        st.form_submit_button("Read it again", on_click=retry)


def _word(value: Any) -> str:
    return _WORDS.get(value, str(value))


def _change(name: str, key: str) -> None:
    upload = visit.current().upload
    assert upload is not None
    later = (*_STRUCTURE[_STRUCTURE.index(name) :], *_HEADINGS) if name in _STRUCTURE else ()
    options = {option: value for option, value in upload.options.items() if option not in later}
    loading.reread(options={**options, name: _taken(key)})


def _bound(name: str) -> dict[str, Any]:
    key = _fresh(name)
    return {"label": OPTION_LABELS[name], "key": key, "on_change": _change, "args": (name, key)}


def switches(data: Dataset) -> None:
    """The two decisions that are always the user's to check."""
    source = data.source
    assert source is not None
    zeros = _bound("zeros_missing")
    zeros["label"] += f" (the file has {source.zero_cells:,})"
    with st.container(horizontal=True, gap="large"):
        st.toggle(
            value=bool(source.resolved.get("zeros_missing")), disabled=bool(source.demo), **zeros
        )
        if "samples_only" in source.choices:
            st.toggle(value=source.resolved["samples_only"], **_bound("samples_only"))


def other_readings(source: Source) -> None:
    for index, other in enumerate(source.alternatives):
        changed = {n for n, value in other.options.items() if source.options.get(n) != value}
        if changed == {"zeros_missing"}:
            continue
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            st.text(f"Another possible reading: {other.description}", width="stretch")
            options = {"options": dict(other.options)}
            st.button(
                "Read it this way", key=f"other_{index}", on_click=loading.reread, kwargs=options
            )


def corrections(source: Source) -> None:
    """Every guess, as a widget that overrides it."""
    with st.container(horizontal=True):
        for name in (*_MAIN, *_RARE):
            values, value = source.choices.get(name, ()), source.resolved.get(name)
            if len(values) > 1:
                index = values.index(value) if value in values else None
                st.selectbox(
                    options=values, index=index, format_func=_word, width=250, **_bound(name)
                )
        if source.resolved.get("header_row") is not None:
            row = source.resolved["header_row"]
            st.number_input(min_value=0, value=row, width=250, **_bound("header_row"))
    for name in ("annotations", "measurements"):
        given = source.options.get(name, [])
        if values := tuple(dict.fromkeys([*given, *source.choices.get(name, ())])):
            st.multiselect(options=values, default=given, **_bound(name))
    if source.options:
        st.button("Go back to the first guess", on_click=loading.reread, kwargs={"options": {}})


def sample_sheet(upload: Upload) -> None:
    options = dict(upload.options)
    if upload.sample_info:  # the classes may come from the file that is about to go
        options.pop("class_column", None)

    def take(key: str) -> None:
        if (file := _taken(key)) is not None:
            loading.reread(sample_info=Upload(file.name, file.getvalue()), options=options)

    if upload.sample_info:
        st.text(f"Joined with {upload.sample_info.name}.")
        st.button(
            "Remove it", on_click=loading.reread, kwargs={"sample_info": None, "options": options}
        )
    key = _fresh("sample_info")
    label = "A table with a row for each sample: its name, its class and anything else"
    st.file_uploader(label, key=key, on_change=take, args=(key,))

"""Changing the visitor's table. A refusal leaves what was loaded as it was."""

import io
from dataclasses import replace
from typing import Any

import streamlit as st

from imputers.errors import InputError
from imputers.filtering import drop_sparse
from imputers.simulation.demos import load_demo
from imputers.ui.state import hosting, visit
from imputers.ui.state.jobs import explain
from imputers.ui.state.visit import Upload


def open_demo(name: str) -> None:
    visit.current().use([load_demo(name)], None)


def follow_link() -> None:
    """Open the demo that a link names, unless the visitor has a table already."""
    now, name = visit.current(), st.query_params.get("demo")
    if name and now.data is None and st.session_state.get("followed") != name:
        st.session_state["followed"] = name
        try:
            open_demo(name)
        except InputError as error:
            now.messages.append(("error", str(error)))


def open_upload(upload: Upload) -> bool:
    from imputers.reading.reader import estimated_memory, read_table

    now, info = visit.current(), upload.sample_info
    try:
        needed = sum(estimated_memory(file.content) for file in (upload, info) if file)
        hosting.check_memory(needed, "Reading this file", "Leave out columns that you do not need")
        with st.spinner("Reading the file…", show_time=True):
            data = read_table(
                upload.content,
                name=upload.name,
                sample_info=None if info is None else _named_stream(info),
                **upload.options,
            )
    except Exception as error:
        unchanged = " The table that was loaded is unchanged." if now.data else ""
        now.messages.append(("error", f"{upload.name}: {explain(error)}{unchanged}"))
        return False
    now.use([data], upload)
    return True


def reread(**changes: Any) -> None:
    """Read the visitor's file again with other options or sample information."""
    now = visit.current()
    assert now.upload is not None
    was_filtered = len(now.tables) > 1
    if open_upload(replace(now.upload, **changes)) and was_filtered:
        now.messages.append(("notice", "The file was read again, so the filters were undone."))


def apply_filter(settings: dict[str, Any]) -> None:
    now = visit.current()
    now.use([*now.tables, drop_sparse(now.tables[-1], **settings)], now.upload)


def undo_filter() -> None:
    now = visit.current()
    if len(now.tables) > 1:
        now.use(now.tables[:-1], now.upload)


def _named_stream(file: Upload) -> io.BytesIO:
    stream = io.BytesIO(file.content)
    stream.name = file.name
    return stream

"""Changing the visitor's table. A refusal leaves what was loaded as it was."""

import io
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from imputers.dataset import Dataset
from imputers.errors import InputError
from imputers.filtering import drop_sparse
from imputers.simulation.demos import load_demo
from imputers.study_design import edit_samples, steps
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
    assert now.data is not None
    before, edit, was_filtered = now.tables[0], current_edit(), bool(now.data.filters)
    if not open_upload(replace(now.upload, **changes)):
        return
    if was_filtered:
        now.messages.append(("notice", "The file was read again, so the filters were undone."))
    if edit:
        apply_edit(_still_fitting(edit, before, now.tables[0]))
        outcome = "were kept" if current_edit() == edit else "were undone where it now differs"
        now.messages.append(("notice", f"The file was read again. Your edits {outcome}."))


def _still_fitting(edit: dict[str, Any], old: Dataset, new: Dataset) -> dict[str, Any]:
    """Labels that the new reading changes, such as by another class column, are taken from it."""
    names = old.values.index.intersection(new.values.index)
    kept: dict[str, Any] = {"leave_out": [n for n in edit.get("leave_out", []) if n in names]}
    for part, labels in labels_of(new).items():
        was, now = (
            pd.Series(own, dtype="str").reindex(names).fillna("sample" if part == "types" else "")
            for own in (labels_of(old)[part], labels)
        )
        if was.equals(now):
            kept[part] = {name: own for name, own in edit.get(part, {}).items() if name in names}
    return kept


def labels_of(data: Dataset) -> dict[str, pd.Series | None]:
    """By the arguments of `edit_samples`."""
    return {"classes": data.classes, "batches": data.batches, "types": data.sample_types}


def current_edit() -> dict[str, Any]:
    """How the visitor's table differs from the loaded one, as arguments of `edit_samples`."""
    data, edit = visit.current().data, dict[str, Any]()
    for step in data.edits if data else ():  # a replayed run may have several
        for part in step.keys() - {"after_filters", "leave_out"}:
            edit[part] = {**edit.get(part, {}), **step[part]}
        if "leave_out" in step:
            edit["leave_out"] = [*edit.get("leave_out", []), *step["leave_out"]]
    return edit


def apply_edit(edit: dict[str, Any]) -> None:
    """Edit the loaded table, and filter it again: what a filter drops depends on the design."""
    now = visit.current()
    assert now.data is not None
    loaded = now.tables[0]
    try:
        edited = edit_samples(loaded, **edit)
        if edited.edits == now.data.edits:
            return
        tables = [loaded] if edited is loaded else [loaded, edited]
        for settings in now.data.filters:
            tables.append(drop_sparse(tables[-1], **settings))
    except InputError as error:
        now.messages.append(("error", f"{error} The table is unchanged."))
        return
    now.use(tables, now.upload)


def apply_filter(settings: dict[str, Any]) -> None:
    now = visit.current()
    now.use([*now.tables, drop_sparse(now.tables[-1], **settings)], now.upload)


def undo_filter() -> None:
    """The edits of the samples stay."""
    now = visit.current()
    if now.data is None or not now.data.filters:
        return
    last = next(at for at, t in enumerate(now.tables) if len(t.filters) == len(now.data.filters))
    tables = now.tables[:last]
    for _, edit in steps(now.data)[last:]:
        tables.append(edit_samples(tables[-1], **edit))
    now.use(tables, now.upload)


def _named_stream(file: Upload) -> io.BytesIO:
    stream = io.BytesIO(file.content)
    stream.name = file.name
    return stream

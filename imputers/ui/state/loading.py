"""Changing the visitor's table. A refusal leaves what was loaded as it was."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import Any

import pandas as pd
import streamlit as st

from imputers.dataset import Dataset
from imputers.errors import InputError
from imputers.filtering import drop_sparse
from imputers.simulation.demos import load_demo
from imputers.study_design import edit_samples, steps
from imputers.ui import warmup
from imputers.ui.state import needs, visit
from imputers.ui.state.jobs import explain
from imputers.ui.state.memory import Claim, claimed
from imputers.ui.state.upload import Upload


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
    """A table, a project or a record. False if it may be a table that needs other settings."""
    from imputers.reading.files.own_files import is_project, is_record

    now, is_table = visit.current(), False
    try:
        with st.spinner("Reading the file…", show_time=True):
            if is_project(upload.content):
                _resuming().open_project(upload.content)
            elif is_record(upload.content):
                _resuming().open_record(upload.content)
            elif now.recipe is None or _is_loaded(upload) or not _resuming().offer(upload):
                is_table = True
                now.use([_read(upload)], upload)
    except Exception as error:
        unchanged = " The table that was loaded is unchanged." if now.data else ""
        now.messages.append(("error", f"{upload.name}: {explain(error)}{unchanged}"))
        return not is_table
    return True


def _is_loaded(upload: Upload) -> bool:
    loaded = visit.current().upload
    return loaded is not None and loaded.content is upload.content


def _resuming() -> ModuleType:
    """It needs the libraries that the first page does without."""
    warmup.finish()
    return import_module("imputers.ui.state.resuming")


def _read(upload: Upload) -> Dataset:
    from imputers.reading.reader import estimated_memory, read_table

    info = upload.sample_info
    size = sum(estimated_memory(file.content) for file in (upload, info) if file)
    with claimed(Claim("Reading this file", size, "Leave out columns that you do not need")):
        sheet = None if info is None else info.stream()
        return read_table(upload.content, name=upload.name, sample_info=sheet, **upload.options)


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
    loaded, data = now.tables[0], now.data

    def change() -> list[Dataset] | None:
        edited = edit_samples(loaded, **edit)
        if edited.edits == data.edits:
            return None
        tables = [loaded] if edited is loaded else [loaded, edited]
        for settings in data.filters:
            tables.append(drop_sparse(tables[-1], **settings))
        return tables

    _change("The edit", change, loaded, copies=1 + len(data.filters))


def apply_filter(settings: dict[str, Any]) -> None:
    *before, data = visit.current().tables
    _change("The filter", lambda: [*before, data, drop_sparse(data, **settings)], data, copies=1)


def undo_filter() -> None:
    """The edits of the samples stay."""
    now = visit.current()
    if now.data is None or not now.data.filters:
        return
    last = next(at for at, t in enumerate(now.tables) if len(t.filters) == len(now.data.filters))
    tables, edits = now.tables[:last], steps(now.data)[last:]

    def change() -> list[Dataset]:
        for _, edit in edits:
            tables.append(edit_samples(tables[-1], **edit))
        return tables

    _change("Undoing the filter", change, tables[-1], copies=len(edits))


def _change(
    what: str, change: Callable[[], list[Dataset] | None], data: Dataset, *, copies: int
) -> None:
    """`change` makes that many `copies` of `data`, and gives the new tables if they differ."""
    now = visit.current()
    size = needs.of("step", data) + (copies - 1) * needs.weight(data) if copies else 0
    try:
        with claimed(Claim(what, size)):
            tables = change()
    except InputError as error:
        now.messages.append(("error", f"{error} The table is unchanged."))
        return
    if tables is not None:
        now.use(tables, now.upload)

"""Above the Impute page's form: what would be mostly fills, and the filter for it."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from imputers.dataset import Dataset
from imputers.diagnosis.mixed_scales import mixed_scale_notes
from imputers.diagnosis.sparsity import Sparsity, sparsity, usual_filter
from imputers.errors import counted
from imputers.filtering import kept
from imputers.ui import tables, widgets
from imputers.ui.state import loading, visit

_COLUMNS = {
    "name": "Name",
    "kind": "Is a",
    "measured": "Values|%d",
    "of": "Out of|%d",
    "fate": "With the filter",
}


@dataclass(frozen=True)
class _Advice:
    sparse: Sparsity
    settings: dict[str, Any]
    going: str
    """What the filter drops; empty if that is nothing, or everything."""
    empty: int
    """The features that have no value, and so go too."""
    listed: pd.DataFrame
    scale_notes: list[str]


def _advice(data: Dataset) -> _Advice:
    sparse, settings = sparsity(data), usual_filter(data)
    samples, features = kept(data, **settings)
    going, listed = [], []
    for noun, rows, stay in (
        ("sample", sparse.samples, samples),
        ("feature", sparse.features, features),
    ):
        if features.any() and not stay.all():
            going.append(counted(int((~stay).sum()), noun))
        fates = ["stays" if stays else "goes" for stays in stay[rows.index]]
        listed.append(rows.assign(kind=noun, fate=fates))
    empty, notes = int(data.gaps.all(axis=0).sum()), mixed_scale_notes(data)
    return _Advice(sparse, settings, " and ".join(going[::-1]), empty, pd.concat(listed), notes)


def show(data: Dataset) -> None:
    advice = visit.current().remember("advice", lambda: _advice(data))
    if advice.scale_notes:
        with st.container(border=True):
            widgets.notes(advice.scale_notes)
    if data.filters:
        _filtered(data)
    if advice.listed.empty:
        return
    with st.container(border=True):
        if warning := advice.sparse.warning:
            st.warning(warning, icon=":material/warning:")
        st.text("\n".join(advice.sparse.naming(most=4)))
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            if advice.going:
                widgets.action(
                    f"Drop {advice.going}",
                    lambda: loading.apply_filter(advice.settings),
                    icon=":material/filter_alt:",
                )
            with st.popover("List them all"):
                tables.tidy(advice.listed, _COLUMNS, save_as="mostly_gaps", width=640)
            st.caption(_rule(advice), width="stretch")


def _filtered(data: Dataset) -> None:
    before = visit.current().tables[0].values.shape
    gone = (
        counted(was - now, noun)
        for noun, was, now in zip(("sample", "feature"), before, data.values.shape, strict=True)
        if was > now
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(f"Dropped so far: {' and '.join(gone) or 'nothing'}.", width="content")
        st.button("Undo the last drop", on_click=loading.undo_filter, type="tertiary")


def _rule(advice: _Advice) -> str:
    by_class, most = advice.settings["any_class"], advice.settings["max_sample_gaps"]
    rule = "The usual filter keeps the features that half of "
    rule += "some class has" if by_class else "the samples have"
    rule += f", and drops samples that lack over {100 * most:g} % of those." if most < 1 else "."
    if not advice.going:
        spared = (advice.listed["fate"] == "stays").all()
        return f"{rule} Here it would drop {'nothing' if spared else 'everything'}."
    if advice.empty:
        rule += f" That takes the {counted(advice.empty, 'empty feature')} too."
    if by_class:
        return f"{rule} A feature that only one class has may be a finding, and stays."
    return f"{rule} To keep features that only one group has, first give the table its classes."

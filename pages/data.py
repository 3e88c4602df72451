"""Load a table, check how it was read, and drop what is too sparse."""

import streamlit as st

from imputers.dataset import Dataset
from imputers.diagnosis import patterns
from imputers.errors import counted, listing
from imputers.filtering import kept
from imputers.ui import router, tables, widgets
from imputers.ui.panels import upload
from imputers.ui.state import loading, visit

router.ensure_running(__file__)


def summary(data: Dataset) -> None:
    assert data.source is not None
    counts = patterns.counts(data)
    classes = "none" if data.classes is None else str(data.classes.nunique())
    with st.container(horizontal=True):
        for label, value in (
            ("Samples", f"{counts.samples:,}"),
            ("Features", f"{counts.features:,}"),
            (f"Gaps ({100 * counts.share:.1f} %)", f"{counts.gaps:,}"),
            ("Samples are in", data.source.samples_in),
            ("Classes", classes),
        ):
            st.metric(label, value, border=True)
    upload.switches(data)
    if counts.gaps:
        widgets.go_to("missingness", "Next: find out why values are missing")
    else:
        widgets.nothing_to_fill(data)


def filters(data: Dataset) -> None:
    version = visit.current().version
    settings: dict[str, float | bool] = {}
    for column, noun in zip(st.columns(2), ("feature", "sample"), strict=True):
        label, key = f"Drop {noun}s with more gaps than", f"{noun}_gaps_{version}"
        percent = column.slider(label, 0, 100, 100, format="%d%%", key=key, persist_state="session")
        settings[f"max_{noun}_gaps"] = percent / 100
    settings["any_class"] = data.classes is not None and st.checkbox(
        "Keep a feature that is present enough in any one class",
        key=f"any_class_{version}",
        persist_state="session",
    )
    samples, features = kept(data, **settings)  # type: ignore[arg-type]
    going = [
        f"{counted(len(names), noun)} would go: {listing(names, 30)}."
        for noun, names in (
            ("feature", data.values.columns[~features]),
            ("sample", data.values.index[~samples]),
        )
        if len(names)
    ]
    st.text("\n".join(going) or "Nothing would go with these settings.")
    something_left = samples.any() and features.any()
    if not something_left:
        st.warning("Nothing would be left. Allow more gaps.")
    with st.container(horizontal=True):
        ready = bool(going and something_left)
        widgets.action("Drop them", lambda: loading.apply_filter(settings), disabled=not ready)
        st.button("Undo the last drop", on_click=loading.undo_filter, disabled=not data.filters)


now = visit.current()
if now.data is None:
    widgets.heading(
        "ImputeLab",
        "Find out why values are missing from your metabolomics or lipidomics table, fill them "
        "with a method that suits, and see what that does to your conclusions.",
    )
    upload.second_try()
    upload.uploader()
    widgets.demos()
    st.stop()

data = now.data
assert data.source is not None
widgets.heading("Data", "Check that the table was read as you meant it.")
upload.second_try()
summary(data)
with st.container(border=True):
    st.markdown("**How it was read**")
    widgets.notes(data.notes)
upload.other_readings(data.source)
if now.upload:
    with st.expander("Correct the reading", key="correct"):
        upload.corrections(data.source)
    with st.expander("Add sample information from a second file", key="second_file"):
        upload.sample_sheet(now.upload)
with st.expander("Drop sparse features and samples", key="filters"):
    filters(data)
with st.expander("Open another table", key=f"another_{now.version}"):
    upload.uploader()
    widgets.demos()
st.subheader("Preview", anchor=False)
tables.values(data)

"""Tables on the page."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from imputers.dataset import Dataset
from imputers.result import Result
from imputers.ui import widgets
from imputers.ui.state import visit
from imputers.writing.csv_files import frame_to_csv

_ROWS, _COLUMNS = 100, 25  # marking cells is slow, so a large table is shown in parts
_FILLED = "background-color: #ffe699; color: #1a1a1a; font-weight: bold"
_REPLACED = "background-color: #bdd7ee; color: #1a1a1a; font-weight: bold"


def values(data: Dataset, result: Result | None = None) -> None:
    """The measurements, or a run's values with the filled cells marked."""
    key = f"{'preview' if result is None else 'result'}_{visit.current().version}"
    with st.container(horizontal=True):
        rows = _part("Samples", len(data.values), _ROWS, key)
        columns = _part("Features", data.values.shape[1], _COLUMNS, key)
    shown = (data if result is None else result).values.iloc[rows, columns]
    if data.classes is not None:
        label = next(name for name in ("Class", "Class ", "Class  ") if name not in shown)
        shown = shown.copy()
        shown.insert(0, label, data.classes.iloc[rows])
    options: dict[str, Any] = {"height": min(38 + 35 * len(shown), 390), "placeholder": ""}
    if result is None:
        config = {
            name: st.column_config.NumberColumn(format="%.10g")
            for name in data.values.columns[columns]
        }
        st.dataframe(shown, column_config=config, **options)
        return
    marks = np.where(result.imputed.iloc[rows, columns], _FILLED, "")
    if result.replaced is not None:
        marks = np.where(result.replaced.iloc[rows, columns], _REPLACED, marks)
    marks = np.pad(marks, ((0, 0), (shown.shape[1] - marks.shape[1], 0)), constant_values="")
    st.dataframe(shown.style.apply(lambda _: marks, axis=None).format(_short, na_rep=""), **options)


def _short(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return f"{cell:.0f}" if 1e6 <= abs(cell) < 1e15 else f"{cell:.6g}"


def _part(noun: str, count: int, size: int, key: str) -> slice:
    start = 0
    if count > size:
        start = st.selectbox(
            noun,
            range(0, count, size),
            format_func=lambda first: f"{first + 1:,}–{min(first + size, count):,} of {count:,}",
            key=f"{key}_{noun}",
            width=220,
        )
    return slice(start, start + size)


def tidy(
    frame: pd.DataFrame, columns: Mapping[str, str], *, save_as: str = "", **options: Any
) -> Any:
    """Show these columns, each given as ``"Title"`` or as ``"Title|number format"``."""
    config = {}
    for name, text in columns.items():
        title, _, number = text.partition("|")
        config[name] = st.column_config.NumberColumn(title, format=number) if number else title
    shown = frame[list(columns)].reset_index(drop=True)
    event = st.dataframe(shown, column_config=config, hide_index=True, placeholder="", **options)
    if save_as:
        label, name = "Save this table as CSV", f"{save_as}.csv"
        widgets.download(label, lambda: frame_to_csv(shown), name, key=name, type="tertiary")
    return event

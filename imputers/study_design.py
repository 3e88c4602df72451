"""The design of a study: editing what is known of the samples, and checking it."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from imputers.dataset import TYPE_LABELS, Dataset, as_dataset, control_rows
from imputers.errors import InputError, counted, listing, quoted

Labels: TypeAlias = Mapping[Any, Any] | pd.Series | None

_CLASSES, _TYPES = "Check the classes: ", "Check the sample types: "
_PARTS = {
    "classes": ("classes", "class"),
    "batches": ("batches", "batch"),
    "types": ("sample_types", "type"),
}
"""An argument of `edit_samples` -> the Dataset's field, and what one of its labels is called."""
_TYPE_SPELLINGS = {"": "sample", "study sample": "sample", "pool": "qc", "standard": "calibrator"}
_FEWEST_SAMPLES = 5
_NEARLY = 0.8
_ENOUGH_FEATURES = 20
_AS_FAR = 1.25  # times as far from the typical sample as the samples themselves are


def edit_samples(
    data: Dataset | pd.DataFrame,
    *,
    classes: Labels = None,
    batches: Labels = None,
    types: Labels = None,
    leave_out: Iterable[Hashable] = (),
) -> Dataset:
    """Change the class, batch or type of some samples, or leave some out.

    `classes`, `batches` and `types` map a sample's name to its new label, or to None for no label.
    Samples that are not named keep theirs. A type is ``"sample"``, ``"qc"``, ``"blank"`` or
    ``"calibrator"``. The edits are in the record and the Python lines of each run.
    """
    data = as_dataset(data)
    index, edit, parts, told = data.values.index, dict[str, Any](), dict[str, Any](), []
    for argument, given in (("classes", classes), ("batches", batches), ("types", types)):
        field, noun = _PARTS[argument]
        if changes := _changes(argument, given, getattr(data, field), index):
            edit[argument] = changes
            parts[field] = _relabelled(getattr(data, field), changes, index, noun)
            told.append(f"Set the {noun} of {counted(len(changes), 'sample')}: {listing(changes)}.")
    one = isinstance(leave_out, str) or not isinstance(leave_out, Iterable)
    gone = index.isin(_known("leave_out", [leave_out] if one else leave_out, index))
    if not edit and not gone.any():
        return data
    if gone.any():
        if data.gaps[~gone].all():
            raise InputError("No measurement would be left. Leave out fewer samples.")
        edit["leave_out"] = index[gone].unique().tolist()
        told.append(f"Left out {counted(int(gone.sum()), 'sample')}: {listing(index[gone])}.")
    info = data.sample_info
    if "batches" in edit and data.batches is not None and info is not None:
        parts["sample_info"] = info.drop(columns=data.batches.name, errors="ignore")  # now stale
    edits = (*data.edits, {"after_filters": len(data.filters), **edit})
    edited = replace(data, notes=[*data.notes, *told], edits=edits, **parts)
    return with_warnings(edited.take(~gone) if gone.any() else edited)


def _known(argument: str, names: Iterable[Any], index: pd.Index) -> list[Any]:
    own = list(names)
    if unknown := [name for name in own if not isinstance(name, Hashable) or name not in index]:
        raise InputError(
            f"{argument} names samples that the table lacks: {listing(unknown)}. Its own names "
            f"are such as {listing(index, 3)}."
        )
    return own


def _changes(argument: str, given: Labels, old: pd.Series | None, index: pd.Index) -> dict:
    """Those of the `given` labels that are new."""
    if given is None:
        return {}
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f'{argument} maps names of samples to labels, as in {{"S1": "blank"}}.')
    before = {} if old is None else {name: _label(label) for name, label in old.items()}
    wanted = {name: _label(label) for name, label in given.items()}
    _known(argument, wanted, index)
    usual = None
    if argument == "types":
        wanted, usual = {name: _type(name, label) for name, label in wanted.items()}, "sample"
    return {name: label for name, label in wanted.items() if label != before.get(name, usual)}


def _label(label: Any) -> str | None:
    if label is None or (pd.api.types.is_scalar(label) and pd.isna(label)):
        return None
    whole = isinstance(label, float) and label.is_integer()  # a column with a gap holds floats
    return str(int(label) if whole else label).strip() or None


def _type(name: Hashable, label: str | None) -> str:
    kind = (label or "").casefold()
    if (kind := _TYPE_SPELLINGS.get(kind, kind)) not in TYPE_LABELS:
        raise InputError(
            f"The type of {quoted(name)} cannot be {quoted(label)}. "
            f"Allowed: {listing(TYPE_LABELS)}."
        )
    return kind


def _relabelled(
    old: pd.Series | None, changes: Mapping[Any, str | None], index: pd.Index, noun: str
) -> pd.Series | None:
    if old is None:
        old = pd.Series("sample" if noun == "type" else None, index, name=noun.capitalize())
    labels = [changes.get(name, _label(label)) for name, label in old.items()]
    return pd.Series(labels, index, dtype="str", name=old.name) if any(labels) else None


def steps(data: Dataset) -> list[tuple[str, dict[str, Any]]]:
    """The calls that led from the table as it was read to this one: function and keywords."""
    return in_order(data.filters, data.edits)


def in_order(
    filters: Iterable[Mapping[str, Any]], edits: Iterable[Mapping[str, Any]]
) -> list[tuple[str, dict[str, Any]]]:
    placed = [(at + 0.5, "drop_sparse", dict(step)) for at, step in enumerate(filters)]
    placed += [(own.pop("after_filters"), "edit_samples", own) for own in map(dict, edits)]
    return [(function, keywords) for _, function, keywords in sorted(placed, key=lambda p: p[0])]


def with_warnings(data: Dataset) -> Dataset:
    """The table with notes on whatever in its design looks wrong, in place of any earlier ones."""
    notes = [note for note in data.notes if not is_warning(note)] + _warnings(data)
    return data if notes == data.notes else replace(data, notes=notes)


def is_warning(note: str) -> bool:
    return note.startswith((_CLASSES, _TYPES))


def _warnings(data: Dataset) -> list[str]:
    samples = np.ones(len(data.values), dtype=bool)
    if data.sample_types is not None:
        samples = (data.sample_types == "sample").to_numpy()
    found = [_controls_like_samples(data)]
    if data.classes is not None:
        classes = data.classes[samples]
        found.append(_nearly_all_different(classes))
        if data.batches is not None and not found[-1]:
            found.append(_confounded(classes, data.batches[samples]))
    return [warning for warning in found if warning]


def _nearly_all_different(classes: pd.Series) -> str | None:
    sizes = classes.value_counts()
    if sizes.sum() < _FEWEST_SAMPLES or (sizes == 1).sum() <= sizes.sum() / 2:
        return None
    return (
        f"{_CLASSES}there are {len(sizes):,} classes in {sizes.sum():,} samples, so they are "
        "nearly all different. A class is a group of replicates. If this column holds names or "
        "measurements, choose another."
    )


def _confounded(classes: pd.Series, batches: pd.Series) -> str | None:
    counts = pd.crosstab(classes.to_numpy(), batches.to_numpy())
    if min(counts.shape) < 2:
        return None
    cells = counts.to_numpy()
    # Goodman and Kruskal's lambda: the share of wrong guesses of one that knowing the other saves.
    told = max(
        (own.max(axis=0).sum() - own.sum(axis=1).max()) / (own.sum() - own.sum(axis=1).max())
        for own in (cells, cells.T)
    )
    if told < _NEARLY:
        return None
    name, batch = counts.index[0], counts.columns[cells[0].argmax()]
    return (
        f"{_CLASSES}they {'coincide' if told == 1 else 'nearly coincide'} with the batches. Batch "
        f"{quoted(batch)} has {cells[0].max():,} of the {counted(cells[0].sum(), 'sample')} of "
        f"class {quoted(name)}, for example. A difference between classes, in values or in gaps, "
        "may then be one between batches, and no method can tell which."
    )


def _controls_like_samples(data: Dataset) -> str | None:
    """An untreated group is often called "blank", and a diet "standard"."""
    controls = control_rows(data)
    if not controls.any() or (~controls).sum() < 3:
        return None
    x = data.array[:, :: max(1, data.values.shape[1] // 2000)]
    x = x[:, (x[~controls] > 0).mean(axis=0) > 0.5]
    if x.shape[1] < _ENOUGH_FEATURES:
        return None
    logs = np.log(np.where(x > 0, x, np.nan))
    apart = np.nan_to_num(np.abs(logs - np.nanmedian(logs[~controls], axis=0)), nan=np.inf)
    distance = np.quantile(apart, 0.75, axis=1, method="lower")
    usual = np.median(distance[~controls])
    alike = controls & (distance <= _AS_FAR * usual) & np.isfinite(usual)
    if alike.sum() < 2:  # one step of a calibration series may well be at the samples' level
        return None
    return (
        f"{_TYPES}{listing(data.values.index[alike], 5)} count as blanks or calibrators, but have "
        'values like the samples\'. If they are a group of the study, give them the type "sample".'
    )

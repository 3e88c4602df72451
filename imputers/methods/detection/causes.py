"""What the model found of batches and groups, in plain words."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from imputers.errors import counted, listing, quoted
from imputers.methods.detection.absence import Lack
from imputers.methods.detection.model import Model

_MOST_GROUPS = 6  # of one kind that get a sentence each


def causes(
    model: Model,
    features: Sequence[Hashable],
    samples: Sequence[Hashable],
    classes: pd.Series | None,
) -> list[str]:
    """One sentence a batch or group, with its count and the features' names."""
    sentences = []
    nowhere, absent = _in_no_class(model.absent, classes)
    if nowhere:
        sentences.append(
            f"{_subject(len(nowhere))} absent from every class, and measured only in other samples "
            f"such as QCs: {listing(features[column] for column in nowhere)}."
        )
    for lacks, predicate, noun, meaning in (
        (model.lost, "absent from", "batch", "as if not reported there, whatever the level"),
        (model.raised, "cut off at a higher limit in", "batch", "so the gaps there lie under it"),
        (absent, "absent from", "all of class", "which is unlikely to be chance"),
    ):
        lacks = sorted(lacks, key=lambda lack: -len(lack.features))
        for lack in lacks[:_MOST_GROUPS]:
            where = f"{noun} {quoted(lack.group)}"
            if lack.group is None:
                where = f"all of the samples {listing(samples[row] for row in lack.samples)}"
            names = listing(features[column] for column in lack.features)
            sentences.append(
                f"{_subject(len(lack.features))} {predicate} {where}, {meaning}: {names}."
            )
        if rest := lacks[_MOST_GROUPS:]:
            count = len({column for lack in rest for column in lack.features})
            sentences.append(f"{_subject(count)} {predicate} one of {len(rest)} further groups.")
    return sentences + _warnings(model, classes)


def _in_no_class(absent: list[Lack], classes: pd.Series | None) -> tuple[list[int], list[Lack]]:
    """The features that all classes lack, and the other absences."""
    lacking = Counter(
        int(own) for lack in absent if lack.group is not None for own in lack.features
    )
    count = 0 if classes is None else classes.nunique()
    nowhere = [feature for feature, times in lacking.items() if times == count > 1]
    rest = []
    for lack in absent:
        if (own := ~np.isin(lack.features, nowhere)).any():
            rest.append(replace(lack, features=lack.features[own], chances=lack.chances[own]))
    return nowhere, rest


def _subject(count: int) -> str:
    return f"{counted(count, 'feature')} {'is' if count == 1 else 'are'}"


def _warnings(model: Model, classes: pd.Series | None) -> list[str]:
    warnings = []
    if any(lack.group is None for lack in model.absent):
        warnings.append(
            "No label names that set of samples. It was taken for a group that lacks those "
            "compounds. If it is a batch, give the batches: its values are then not low."
        )
    if classes is not None and any(_is_one_class(lack, classes) for lack in model.lost):
        warnings.append(
            "A batch that lacks features is also a whole class, so the table cannot tell whether "
            "they were lost or are truly absent. They were taken as lost, which makes no finding. "
            "Leave the batches out if you know them to be absent."
        )
    return warnings


def _is_one_class(lack: Lack, classes: pd.Series) -> bool:
    inside = classes.iloc[lack.samples].value_counts()
    return classes.nunique() > 1 and bool(inside.eq(classes.value_counts()).any())

"""The samples and features that would be mostly fills, and the usual filter for them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from imputers.dataset import Dataset
from imputers.diagnosis.patterns import texts
from imputers.errors import counted, listing
from imputers.filtering import kept, study_rows, without_controls

_HALF = 0.5
_FAILED_SAMPLE = 0.8  # a dilute sample, or the control of a pull-down, can lack more than half
_MOST_NAMED = 30


@dataclass(frozen=True, eq=False)
class Sparsity:
    """Of the samples and QCs. What has no value at all is never filled, and is not counted."""

    share: float
    """Of the filled table, the share that would be fills."""
    features: pd.DataFrame
    """Those with more gaps than values, emptiest first, indexed by position in the whole table.
    Columns: name, measured, of."""
    samples: pd.DataFrame

    @property
    def warning(self) -> str:
        """For a table that is mostly gaps; otherwise empty. It quotes no name."""
        if self.share <= _HALF:
            return ""
        return (
            f"This table is too sparse to fill reliably: {100 * self.share:.0f} % of the filled "
            "table would be guesses. Drop the sparse features first, or report only where each "
            "was detected."
        )

    def naming(self, most: int) -> list[str]:
        """A sentence on the features and one on the samples, each with up to `most` names."""
        both = {"feature": self.features, "sample": self.samples}
        return [_named(sparse, noun, most) for noun, sparse in both.items() if len(sparse)]

    @property
    def notes(self) -> list[str]:
        return [note for note in (self.warning, *self.naming(_MOST_NAMED)) if note]


def sparsity(data: Dataset) -> Sparsity:
    measured = ~data.gaps & study_rows(data)[:, None]
    in_feature, in_sample = measured.sum(axis=0), measured.sum(axis=1)
    features, samples = np.count_nonzero(in_feature), np.count_nonzero(in_sample)
    return Sparsity(
        1 - in_feature.sum() / (features * samples) if features else 0.0,
        _mostly_gaps(data.values.columns, in_feature, int(samples)),
        _mostly_gaps(data.values.index, in_sample, int(features)),
    )


def _mostly_gaps(names: pd.Index, measured: np.ndarray, total: int) -> pd.DataFrame:
    at = np.flatnonzero((measured > 0) & (measured < _HALF * total))
    at = at[np.argsort(measured[at], kind="stable")]
    return pd.DataFrame({"name": texts(names[at]), "measured": measured[at], "of": total}, at)


def _named(sparse: pd.DataFrame, noun: str, most: int) -> str:
    fewest, total = sparse[["measured", "of"]].iloc[0]
    emptiest = int((sparse["measured"] == fewest).sum())
    which = "" if emptiest == len(sparse) else f"{emptiest:,} of them "
    return (
        f"{counted(len(sparse), noun)} would be mostly fills, {which}with only "
        f"{counted(fewest, 'value')} in {total:,}: {listing(sparse['name'], most)}."
    )


def usual_filter(data: Dataset) -> dict[str, Any]:
    """The arguments of `drop_sparse` for the 50 % rule, in a form that spares real differences.

    A feature stays if any one class has it, unless most classes are single samples. Samples with
    over 80 % gaps go, unless that would take a whole class.
    """
    classes = without_controls(data).classes
    sizes = pd.Series(dtype=int) if classes is None else classes.astype(object).value_counts()
    settings: dict[str, Any] = {
        "max_feature_gaps": _HALF,
        "max_sample_gaps": _FAILED_SAMPLE,
        "any_class": bool(len(sizes) > 1 and sizes.median() >= 2),
        "keep_controls": True,
    }
    staying = kept(data, **settings)[0][study_rows(data)]
    loses_class = (
        settings["any_class"] and classes is not None and (classes[staying].nunique() < len(sizes))
    )
    if loses_class or not staying.any():
        settings["max_sample_gaps"] = 1.0
    return settings

"""`Imputer`: any method as a scikit-learn transformer."""

import warnings
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from imputers.arrays import Floats, Indices
from imputers.contract.entry import COMMON_OPTIONS
from imputers.contract.floor import Floor
from imputers.dataset import Dataset, as_dataset
from imputers.errors import InputError, counted
from imputers.imputation import impute
from imputers.limits import Limits, with_detection_limit
from imputers.progress import silent
from imputers.result import Result
from imputers.running.block import Canvas
from imputers.running.plan import GroupMethods, Task, plan
from imputers.running.runner import fill_table
from imputers.scale import Scale, resolve_scale


class Imputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Fill gaps inside a scikit-learn pipeline.

    `fit` fills the training table and keeps it. `transform` changes nothing that was fitted, and
    uses the method, parameters, seed and scale (log or raw) that `fit` settled on:

    - Plain fills (zero, mean, median, the minimum and its fractions, the maximum) use the
      training table's statistics only.
    - Every other method runs again on the training table, with its gaps, and the new samples
      below it. So it takes about as long as `fit`, and samples that are passed together inform
      each other's fills. Pass them one at a time if they must not.
    - A sample that equals a training sample, gaps included, gets the fills it got in `fit`.
    - The gaps of a feature that had no value in training stay empty, as does a sample with no
      value. Both give a warning.

    `y` is ignored unless ``by_class=True``, and then only `fit` uses it: new samples have no
    class, so they are filled from all classes together.

    Parameters
    ----------
    method
        A name from `METHODS`; ``"auto"`` to choose one on the training table; or feature group ->
        name (or name and parameters).
    seed, scale
        As for `impute`.
    feature_groups
        Each feature's group, as a list or by name, for ``by_group=True`` or a method per group.
    **params
        The method's parameters, `by_group` and `detection_limit`, as for `impute`. They work with
        `set_params` and in a search, as in ``imputer__k``.

    Attributes
    ----------
    method_, params_
        The method that ran, and its settings.
    notes_
        Every guess, fallback and repair of `fit`. `notes_for` gives those of a `transform`.
    result_
        The `Result` of the training table.
    """

    def __init__(
        self,
        method: str | GroupMethods = "ns_knn",
        *,
        seed: int = 0,
        scale: str = "auto",
        feature_groups: Any = None,
        **params: Any,
    ) -> None:
        self.method = method
        self.seed = seed
        self.scale = scale
        self.feature_groups = feature_groups
        self.set_params(**params)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters, including those of the method that were given."""
        return {name: value for name, value in sorted(vars(self).items()) if _is_parameter(name)}

    def set_params(self, **params: Any) -> Self:
        """Set parameters. They are checked in `fit`, as they depend on the method."""
        for name, value in params.items():
            if not _is_parameter(name) or hasattr(type(self), name):
                raise InputError(f'Imputer has no parameter "{name}".')
            setattr(self, name, value)
        return self

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from a table of samples x features: a DataFrame, an array or a Dataset."""
        params = self.get_params()
        data = _with_groups(_table(X), params.pop("feature_groups"))
        data = _with_classes(data, y) if _asks_for_classes(params) else replace(data, classes=None)
        self.result_: Result = impute(data, **params)
        self.method_, self.params_ = self.result_.method, self.result_.params
        self.notes_ = self.result_.notes
        names = data.values.columns
        self.n_features_in_ = len(names)
        if all(isinstance(name, str) for name in names):
            self.feature_names_in_ = names.to_numpy(dtype=object, copy=True)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Floats:
        """Fit, and return the filled training table."""
        return _checked_full(self.fit(X, y).result_.values.to_numpy(copy=True))

    def transform(self, X: Any) -> Floats:
        """Fill new samples, which have the training table's features in the same order."""
        return _checked_full(self._fill(X)[0])

    def notes_for(self, X: Any) -> list[str]:
        """The notes of ``transform(X)``. Their counts include the training table's gaps."""
        return self._fill(X)[1]

    def _fill(self, X: Any) -> tuple[Floats, list[str]]:
        check_is_fitted(self, "result_")
        fitted, new = self.result_, _table(X)
        _check_features(new, fitted.data, named=isinstance(X, pd.DataFrame | Dataset))
        values, notes = new.array.copy(), list[str]()
        twins = _twins(new.array, fitted.data.array)
        values[twins >= 0] = fitted.values.to_numpy()[twins[twins >= 0]]
        if (twins < 0).any():
            values[twins < 0], notes = _fill_beside(fitted, new.take(twins < 0))
        return values, notes

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _is_parameter(name: str) -> bool:
    return not name.startswith("_") and not name.endswith("_")


def _table(X: Any) -> Dataset:
    if isinstance(X, Dataset | pd.DataFrame):
        return as_dataset(X)
    array = np.asarray(X, dtype=None if hasattr(X, "__array__") else object)
    if array.ndim != 2:
        raise InputError(
            "Expected a table of samples x features, with rows of equal length. "
            "Give a single sample as a table of one row."
        )
    return as_dataset(array)


def _with_groups(data: Dataset, groups: Any) -> Dataset:
    if groups is None:
        return data
    if not isinstance(groups, Mapping | pd.Series):
        groups = _labels(groups, data.values.columns, "feature_groups", "feature")
    return replace(data, feature_groups=pd.Series(groups))


def _with_classes(data: Dataset, y: Any) -> Dataset:
    if y is None:
        return data
    return replace(data, classes=_labels(y, data.values.index, "y", "sample"))


def _labels(labels: Any, names: pd.Index, argument: str, noun: str) -> pd.Series:
    if np.shape(labels) != (len(names),):
        raise InputError(f"{argument} needs one label for each of {counted(len(names), noun)}.")
    return pd.Series(list(labels), index=names)


def _asks_for_classes(params: Mapping[str, Any]) -> bool:
    requests = params["method"].values() if isinstance(params["method"], Mapping) else ()
    own = [part for request in requests if isinstance(request, tuple | list) for part in request]
    return any(isinstance(part, Mapping) and part.get("by_class") for part in (params, *own))


def _check_features(new: Dataset, training: Dataset, *, named: bool) -> None:
    given, expected = new.values.columns, training.values.columns
    if len(given) != len(expected):
        raise InputError(
            f"The table has {counted(len(given), 'feature')}, but the Imputer was fitted on "
            f"{len(expected):,}."
        )
    if named and not given.equals(expected) and not expected.equals(pd.RangeIndex(len(given))):
        at = next(i for i in range(len(given)) if not given[[i]].equals(expected[[i]]))
        raise InputError(
            f'Feature {at + 1} is "{given[at]}", but it was "{expected[at]}" when the Imputer was '
            "fitted. Give the same features in the same order."
        )


def _twins(new: Floats, training: Floats) -> Indices:
    """For each new row, the position of an equal training row, or -1."""
    if np.array_equal(new, training, equal_nan=True):
        return np.arange(len(new))
    known = {row.tobytes(): at for at, row in enumerate(np.nan_to_num(training, nan=np.inf))}
    return np.array([known.get(row.tobytes(), -1) for row in np.nan_to_num(new, nan=np.inf)])


def _fill_beside(fitted: Result, new: Dataset) -> tuple[Floats, list[str]]:
    """Fill new samples in one table with the training samples."""
    training, rows = fitted.data, len(fitted.values)
    unseen = training.gaps.all(axis=0)
    values = np.vstack([training.array, np.where(unseen, np.nan, new.array)])
    names = [*training.values.index, *new.values.index]
    both = Dataset(pd.DataFrame(values, index=names, columns=training.values.columns))
    limits, tasks = _joint_limits(fitted, new), _tasks(fitted)
    scale = resolve_scale(training, fitted.params["scale"])
    if scale.takes_logs and not all(task.method.plain for task in tasks):
        scale = _allowing_zeros(scale, both)
    canvas = Canvas(both, scale, limits, np.random.default_rng(fitted.seed), values, rows)
    floor = Floor.of(training, limits, scale)
    _, notes = fill_table(canvas, tasks, floor, silent)
    return np.where(unseen, new.array, canvas.values[rows:]), notes


def _tasks(fitted: Result) -> list[Task]:
    own = {name: value for name, value in fitted.params.items() if name not in COMMON_OPTIONS}
    by_group = fitted.params.get("by_group", False)
    return [
        replace(task, params=task.params | {"by_class": False})
        if "by_class" in task.params
        else task
        for task in plan(fitted.data, fitted.group_methods or fitted.method, own, by_group)
    ]


def _joint_limits(fitted: Result, new: Dataset) -> Limits:
    """A stated limit holds for the new samples too; a file's marks come with its Dataset."""
    stated = with_detection_limit(Dataset(fitted.values[:1]), fitted.params.get("detection_limit"))
    row = Limits.of(stated).lower
    parts = Limits.of(fitted.data), Limits.of(new)
    joint = Limits(*(np.vstack([getattr(part, f.name) for part in parts]) for f in fields(Limits)))
    return replace(joint, lower=np.where(np.isnan(row), joint.lower, row))


def _allowing_zeros(scale: Scale, both: Dataset) -> Scale:
    """The training scale, with an offset for features whose first zero is in a new sample."""
    if (both.array < 0).any():
        row, column = np.argwhere(both.array < 0)[0]
        raise InputError(
            f'Feature "{both.values.columns[column]}" is negative in sample '
            f'"{both.values.index[row]}", but the Imputer was fitted on logs. Fit it with the '
            'scale "raw".'
        )
    joint = resolve_scale(both, "log")
    return replace(joint, offset=np.where(scale.offset > 0, scale.offset, joint.offset))


def _checked_full(values: Floats) -> Floats:
    if count := int(np.isnan(values).sum()):
        warnings.warn(
            f"{counted(count, 'cell')} stayed empty, in samples with no value or in features that "
            "had none in training. Drop those first, for example with drop_sparse.",
            stacklevel=4,
        )
    return values

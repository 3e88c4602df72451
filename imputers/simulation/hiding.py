"""Hiding measured values, so that a fill can be compared with what was there."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from imputers.arrays import Mask
from imputers.contract.entry import Parameter
from imputers.dataset import Dataset, as_dataset
from imputers.errors import InputError, counted, listing
from imputers.running.runner import check_seed
from imputers.simulation import mechanisms
from imputers.simulation.mechanisms import CAUSES, CENSORED, Loss, Target

_FEWEST_LEFT = 3  # values per feature: with fewer there is no spread to learn from


def _share(name: str, label: str, default: float, help: str, most: float = 1) -> Parameter:
    return Parameter(name, label, float, default, help, minimum=0, maximum=most)


RATE = _share("rate", "Share hidden", 0.2, "The share of the measured values to hide.", 0.9)


@dataclass(frozen=True)
class Mechanism:
    """One way of hiding values."""

    name: str
    label: str
    description: str
    function: Callable[..., Loss]
    parameters: tuple[Parameter, ...] = ()
    needs_gaps: bool = False
    """It copies the table's own gaps."""

    def resolve(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Check the given parameters and add the defaults."""
        known = {parameter.name: parameter for parameter in self.parameters}
        if unknown := given.keys() - known.keys():
            allowed = listing(known, None) or "none"
            raise InputError(f"{self.name} has no parameter {listing(unknown)}. It has: {allowed}.")
        return {name: p.check(given.get(name, p.default)) for name, p in known.items()}


@dataclass(frozen=True, eq=False)
class Hidden:
    """A table with some of its measured values hidden."""

    data: Dataset
    """The table with the new gaps beside its own."""
    mask: Mask
    """True for the hidden cells; never for a gap that was there before."""
    causes: pd.Categorical
    """For each cell of ``values[mask]``: random, censored, too high, or other features."""
    rate: float
    """The share of the measured values that was hidden."""
    notes: list[str]

    @property
    def censored_share(self) -> float:
        """The share of the hidden cells that went because they were low."""
        return float(np.mean(self.causes == CAUSES[CENSORED])) if len(self.causes) else np.nan


def hide(
    data: Dataset | pd.DataFrame | np.ndarray,
    mechanism: str,
    rate: float,
    *,
    seed: int = 0,
    **params: Any,
) -> Hidden:
    """Hide a share of the measured values by a mechanism from `MECHANISMS`.

    Every feature keeps three values and every sample one. The result's notes say so where that, or
    the mechanism's design, keeps the rate from being met.
    """
    return hide_in(Target(as_dataset(data)), mechanism, rate, seed, params)


def hide_in(
    target: Target, mechanism: str, rate: float, seed: int, params: Mapping[str, Any]
) -> Hidden:
    """`hide`, for drawing many masks on one table."""
    entry = lookup_mechanism(mechanism)
    check_seed(seed)
    measured = int(target.sizes.sum())
    count = round(RATE.check(rate) * measured)
    rng = np.random.default_rng(seed)
    loss = entry.function(target, count, rng, **entry.resolve(params))
    picked = loss.causes != mechanisms.KEPT
    mask = _leave_enough(target, picked, loss, rng)
    reached = mask.sum() / max(measured, 1)

    notes = [loss.note] if loss.note else []
    if (spared := int(picked.sum() - mask.sum())) > 0.01 * count:
        reason = f"{counted(spared, 'value')} had to stay, so that each feature keeps three"
    else:
        reason = "the mechanism's settings reach no more"
    if mask.sum() < 0.99 * count:
        notes.append(
            f"{100 * reached:.1f} % of the values were hidden, not {100 * rate:g} %: {reason}."
        )
    censored = mask & (loss.causes == CENSORED)
    return Hidden(
        data=_without(target.data, mask, censored, marked=entry.needs_gaps and target.has_marks),
        mask=mask,
        causes=pd.Categorical.from_codes(loss.causes[mask] - 1, CAUSES[1:]),
        rate=float(reached),
        notes=notes,
    )


def lookup_mechanism(name: object) -> Mechanism:
    """The entry of that name, or an error that lists the names."""
    if not isinstance(name, str) or name not in MECHANISMS:
        raise InputError(f'There is no mechanism "{name}". Allowed: {listing(MECHANISMS, None)}.')
    return MECHANISMS[name]


def _leave_enough(target: Target, picked: Mask, loss: Loss, rng: np.random.Generator) -> Mask:
    """Give cells back to features and samples that would be left too bare; censored ones last."""
    mask = picked.copy()
    left = (target.measured & ~mask).sum(axis=0)
    for column in np.flatnonzero(left < np.minimum(target.sizes, _FEWEST_LEFT)):
        rows = rng.permutation(np.flatnonzero(mask[:, column]))
        depth = np.where(loss.causes[rows, column] == CENSORED, -target.x[rows, column], -np.inf)
        mask[rows[np.argsort(depth, kind="stable")[: _FEWEST_LEFT - left[column]]], column] = False
    for row in np.flatnonzero(mask.any(axis=1) & (mask == target.measured).all(axis=1)):
        mask[row, np.where(mask[row], target.standard[row], -np.inf).argmax()] = False
    return mask


def _without(data: Dataset, mask: Mask, censored: Mask, *, marked: bool) -> Dataset:
    """The table with the cells hidden, and what it says about its limits kept true.

    A newly censored feature loses its stated limit, which is now too low. With `marked`, the
    censored cells are marked as below the limit.
    """
    limits, below = data.detection_limits, data.below_limit
    if limits is not None:
        limits = data.frame(np.where(censored.any(axis=0), np.nan, limits.to_numpy(dtype=float)))
    if marked and below is not None:
        below = data.frame(below.to_numpy(dtype=bool) | censored)
    values = data.frame(np.where(mask, np.nan, data.array))
    return replace(data, values=values, detection_limits=limits, below_limit=below)


def _censored_share(default: float) -> Parameter:
    help = "The share of the hidden values that go because they are low."
    return _share("censored_share", "Censored share", default, help)


_ENTRIES = (
    Mechanism(
        "mcar",
        "Completely at random",
        "Every measured value is as likely to go as any other.",
        mechanisms.completely_at_random,
    ),
    Mechanism(
        "soft_limit",
        "Soft detection limit",
        "The lower a value is within its feature, the likelier it goes.",
        mechanisms.soft_limit,
        (
            _share(
                "softness", "Softness", 0.5, "The limit's width in SDs of the logs; 0 is sharp.", 5
            ),
        ),
    ),
    Mechanism(
        "like_my_data",
        "Like my data",
        "Random and censored gaps in the diagnosed mix, the censoring copied to intact features.",
        mechanisms.like_own_gaps,
        needs_gaps=True,
    ),
    Mechanism(
        "ns_knn_mnar",
        "Lowest values (NS-kNN's MNAR)",
        "Every feature loses its lowest values, and half of those just above them.",
        mechanisms.near_limit,
    ),
    Mechanism(
        "ns_knn_mnar_t",
        "Lowest plus random (NS-kNN's MNAR-T)",
        "A set share of the gaps are each feature's lowest values; the rest fall at random above.",
        mechanisms.titrated,
        (_censored_share(0.5),),
    ),
    Mechanism(
        "ns_knn_mixed",
        "Mixed by abundance (NS-kNN's MM)",
        "Faint features lose their lowest values, medium ones half as many; the rest is random.",
        mechanisms.mixed,
        (
            _share(
                "censored_features",
                "I: features that are censored",
                0.4,
                "The share of the features, faintest first, that lose low values.",
            ),
            _share(
                "low_features",
                "II: faint ones among them",
                0.5,
                "The share of the censored features that count as faint and not as medium.",
            ),
            _share(
                "low_loss",
                "III: a faint feature's loss",
                0.3,
                "The share of its values that a faint feature loses. A medium one loses half that.",
                0.9,
            ),
        ),
    ),
    Mechanism(
        "gsimp",
        "A limit per feature (GSimp)",
        "Features picked at random lose everything below a quantile of their own.",
        mechanisms.per_feature_limit,
        (
            _share("lowest_cut", "Lowest cut", 0.1, "The least that a picked feature loses.", 0.9),
            _share("highest_cut", "Highest cut", 0.5, "The most that a picked feature loses.", 0.9),
        ),
    ),
    Mechanism(
        "implimet_mar",
        "Set by other features (ImpLiMet's MAR)",
        "A value tends to go where the sum of its group's other features is very low or high.",
        mechanisms.by_other_features,
    ),
    Mechanism(
        "implimet_mnar",
        "Both tails (ImpLiMet's MNAR)",
        "Each feature tends to lose its lowest and its highest values, in equal numbers.",
        mechanisms.both_tails,
    ),
    Mechanism(
        "kmi",
        "60 % random, 40 % low (KMI)",
        "Two in five gaps are the lowest values, and the others fall at random.",
        mechanisms.low_and_random,
        (
            _censored_share(0.4),
            Parameter(
                "lowest_of",
                "Lowest values of",
                str,
                "feature",
                "Whether each feature loses its lowest values, or one limit holds for the table.",
                choices=("feature", "table"),
            ),
        ),
    ),
)

MECHANISMS: Mapping[str, Mechanism] = MappingProxyType({entry.name: entry for entry in _ENTRIES})

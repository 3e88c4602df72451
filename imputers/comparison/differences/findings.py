"""`differences`: the reference test as a table, with what a reader should know about it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from imputers.arrays import Floats
from imputers.comparison.differences.contrast import Contrast, contrast_of
from imputers.comparison.differences.reference import Outcome, moderated_test, reference_test
from imputers.dataset import Dataset, as_dataset
from imputers.diagnosis.associations import SIGNIFICANCE, q_values
from imputers.errors import counted, listing, quoted, shortened
from imputers.limits import Limits
from imputers.result import Result
from imputers.running.threads import single_thread
from imputers.scale import Scale, resolve_scale

VALUES, DETECTION, BOTH = "measured values", "detection", "both"

_UNEVEN_GAPS = 1.5  # odds
_LOPSIDED, _ENOUGH_TO_TELL = 0.8, 50  # the share of features that move one way, and of how many


@dataclass(frozen=True)
class Question:
    """The arguments of `differences`."""

    reference: Hashable
    tested: Hashable
    adjust_for: tuple[Hashable, ...] = ()
    scale: str = "auto"
    batches: bool = True
    """Whether to adjust for them."""

    def contrast(self, data: Dataset) -> Contrast:
        data = data if self.batches else replace(data, batches=None)
        return contrast_of(data, self.reference, self.tested, self.adjust_for)


@dataclass(frozen=True, eq=False)
class Findings:
    data: Dataset
    question: Question
    contrast: Contrast
    scale: Scale
    table: pd.DataFrame
    """As `differences` returns it."""
    notes: list[str]

    @property
    def subject(self) -> str:
        return f"{shortened(self.question.tested)} against {shortened(self.question.reference)}"

    @property
    def sizes(self) -> tuple[int, int]:
        """Of the reference and the tested class."""
        return int(self.contrast.reference.sum()), int(self.contrast.tested.sum())

    @property
    def unit(self) -> str:
        return "log2 fold change" if self.scale.takes_logs else "Difference in means"

    def taking_fills_as_measured(self, y: Floats) -> pd.DataFrame:
        """The same model on a filled table, on the working scale. Columns: effect, p, q."""
        with single_thread():
            measured = moderated_test(y[self.contrast.rows], self.contrast)
        effect, p = _as_reported(measured.difference, self.scale), measured.p
        return pd.DataFrame({"effect": effect, "p": p, "q": q_values(p)})


def differences(
    data: Dataset | Result,
    reference: Hashable,
    tested: Hashable,
    *,
    adjust_for: Hashable | Sequence[Hashable] = (),
    scale: str = "auto",
) -> pd.DataFrame:
    """Test each feature for a difference between two classes, allowing for its gaps.

    Batches are adjusted for. QCs, blanks and calibrators stay out.

    Parameters
    ----------
    data
        The table with its gaps. Of a `Result`, the table before filling is used.
    reference, tested
        Two classes. A positive effect is higher in `tested`.
    adjust_for
        Columns of ``data.sample_info``, such as the subject of a paired design.
    scale
        As for `impute`.

    Returns
    -------
    One row a feature, in the table's order. ``attrs["notes"]`` has every guess and warning.

    - ``effect``, ``lower``, ``upper``: the log2 fold change and its 95 % interval. Where a class
      has no value, the far end is infinite and the effect is a cautious one.
    - ``p``, and ``q`` after Benjamini and Hochberg's correction; NaN if nothing can be tested.
    - ``measured_reference``, ``measured_tested``: how many values each class has.
    - ``basis``: ``"measured values"``, ``"detection"`` or ``"both"``.
    - ``p_overall``, ``q_overall``: with more than two classes, whether any of them differ.
    """
    table = data.data if isinstance(data, Result) else as_dataset(data)
    if isinstance(adjust_for, str) or not np.iterable(adjust_for):
        adjust_for = [] if adjust_for is None else [adjust_for]
    found = find(table, Question(reference, tested, tuple(adjust_for), scale))
    found.table.attrs["notes"] = found.notes
    return found.table


def find(data: Dataset, question: Question, *, quick: bool = False) -> Findings:
    contrast = question.contrast(data)
    study = data.take(contrast.rows)
    working = resolve_scale(study, question.scale)
    with single_thread():
        y, limits = working.forward(study.array), working.limits(Limits.of(study))
        outcome = reference_test(y, limits, contrast, quick=quick)
    table = _table(study, contrast, working, outcome)
    notes = [*data.doubts, *contrast.notes, *_scale_notes(study, working)]
    if data.batches is not None and not question.batches:
        notes.append("The batches were not adjusted for, so their effects may show as findings.")
    notes += _warnings(table, contrast, outcome)
    return Findings(data, question, contrast, working, table, notes)


def _as_reported(difference: Floats, scale: Scale) -> Floats:
    return (
        np.where(scale.signed, np.nan, difference / np.log(2)) if scale.takes_logs else difference
    )


def _table(study: Dataset, contrast: Contrast, scale: Scale, outcome: Outcome) -> pd.DataFrame:
    basis = np.array([None, VALUES, DETECTION, BOTH])[outcome.uses_values + 2 * outcome.uses_gaps]
    columns = {
        **{name: _as_reported(end, scale) for name, end in outcome.estimate._asdict().items()},
        "p": outcome.p,
        "q": q_values(outcome.p),
        "measured_reference": (~study.gaps[contrast.reference]).sum(axis=0),
        "measured_tested": (~study.gaps[contrast.tested]).sum(axis=0),
        "basis": basis,
    }
    if outcome.overall_p is not None:
        columns |= {"p_overall": outcome.overall_p, "q_overall": q_values(outcome.overall_p)}
    return pd.DataFrame(columns, index=study.values.columns)


def _scale_notes(study: Dataset, scale: Scale) -> list[str]:
    notes, names = [], study.values.columns
    if scale.already_logged:
        notes.append(
            "The values look like logs already, so an effect is their plain difference: a log2 "
            "fold change if they are log2. Multiply it by 3.32 for log10, or 1.44 for natural "
            'logs. If they are plain abundances, set the scale to "log".'
        )
    elif not scale.takes_logs:
        notes.append(
            "No logs were taken, so an effect is a difference in means, not a fold change."
        )
    if scale.signed.any():
        notes.append(
            "A feature with negative values is tested, but has no fold change: "
            f"{listing(names[scale.signed])}."
        )
    if (zeros := scale.offset > 0).any():
        notes.append(
            f"Zeros count as measured values in {counted(int(zeros.sum()), 'feature')}, to which "
            "half of the smallest positive value was added before taking logs. That shrinks "
            "their fold changes."
        )
    return notes


def _warnings(table: pd.DataFrame, contrast: Contrast, outcome: Outcome) -> list[str]:
    notes, names = [], contrast.names
    if len(names) > 2:
        notes.append(f"The noise is estimated from all {len(names)} classes.")
    if not np.isnan(outcome.dependent_share):
        notes.append(
            f"About {round(10 * outcome.dependent_share) * 10} % of the two classes' gaps behave "
            "like values beyond a limit. Gaps count as evidence only that far."
        )
    if untested := int(table["p"].isna().sum()):
        notes.append(f"Too few values for any test: {counted(untested, 'feature')}.")
    if abs(np.log(outcome.gap_odds)) > np.log(_UNEVEN_GAPS):
        notes.append(
            f"The samples of {quoted(names[int(outcome.gap_odds > 1)])} have more gaps even in "
            "features that do not differ, as poorer samples would. Only gaps beyond that excess "
            "count as evidence."
        )
    effects = table["effect"][outcome.uses_values].dropna()
    rising = (effects > 0).mean()
    found = (table["q"] < SIGNIFICANCE).any()
    if found and len(effects) >= _ENOUGH_TO_TELL and max(rising, 1 - rising) > _LOPSIDED:
        notes.append(
            f"{100 * max(rising, 1 - rising):.0f} % of the features are higher in "
            f"{quoted(names[int(rising > 0.5)])}. Unless you expect that, the classes differ in "
            "the amount of material: normalise the samples first, which this test does not do."
        )
    return notes

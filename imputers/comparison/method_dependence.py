"""What each way of filling does to the findings: which it invents, and which it loses."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil

import numpy as np
import pandas as pd

from imputers.arrays import Mask
from imputers.comparison.differences.contrast import testable_classes
from imputers.comparison.differences.findings import Findings, Question, find
from imputers.comparison.side_by_side import stacked, working_values
from imputers.diagnosis.associations import SIGNIFICANCE
from imputers.diagnosis.patterns import texts
from imputers.errors import counted
from imputers.result import Result

REFERENCE = "Allowing for the gaps"
HOLDS, DEPENDS, ONE_CLASS = "holds", "depends", "one_class"
MOSTLY_MEASURED, MANY_GAPS, IN_ONE_CLASS = "Mostly measured", "Many gaps", "In one class only"

_MANY = 0.25  # of a class's samples
_CLEARLY_NOT = 0.2  # a q so far from significance that no threshold decides it
_FEWEST_WRONG, _SHARE_WRONG = 3, 0.1  # for a note: features, and their share of the findings
_MOST_CHECKED, _MOST_CELLS = 3000, 150_000  # features, and cells


@dataclass(frozen=True, eq=False)
class Agreement:
    findings: Findings
    tests: pd.DataFrame
    """The reference, then each run with its fills taken for measurements.

    Columns: run, feature, column, effect, p, q, significant, evidence.
    """
    table: pd.DataFrame
    """The findings, strongest first, with feature, column, significant_in (a number of runs), and
    the masks `HOLDS`, `DEPENDS` and `ONE_CLASS`."""
    tally: pd.DataFrame
    """One row a run. Columns: run, significant, shared, invented, lost."""

    def download(self, rows: pd.DataFrame) -> pd.DataFrame:
        """These rows of `table`, with all that a reader needs who has only the file."""
        question, sizes = self.findings.question, self.findings.sizes
        about_runs = [] if len(self.tally) else ["significant_in", HOLDS, DEPENDS]
        rows = rows.drop(columns=["column", *about_runs]).reset_index(drop=True)
        return rows.assign(
            **({"runs_compared": len(self.tally)} if len(self.tally) else {}),
            reference=question.reference,
            samples_reference=sizes[0],
            tested=question.tested,
            samples_tested=sizes[1],
        )


def agreement(findings: Findings, runs: Mapping[str, Result]) -> Agreement:
    """A run shares a finding if it is significant there too, and in the same direction."""
    reference = findings.table.reset_index(drop=True)
    tests = {label: _plain_test(findings, run) for label, run in runs.items()}
    found = _significant(reference)
    hits = np.array([_significant(test) for test in tests.values()], bool).reshape(-1, len(found))
    against = [_opposed(test, reference) for test in tests.values()]
    shared = hits & found & ~np.array(against, bool).reshape(hits.shape)
    tally = pd.DataFrame(
        {
            "run": list(runs),
            "significant": hits.sum(axis=1),
            "shared": shared.sum(axis=1),
            "invented": (hits & ~shared).sum(axis=1),
            "lost": (found & ~shared).sum(axis=1),
        }
    )
    names = {"feature": texts(findings.table.index), "column": np.arange(len(found))}
    evidence, holds = _evidence(findings), found & shared.all(axis=0)
    marks = {
        "significant_in": hits.sum(axis=0),
        HOLDS: holds,
        DEPENDS: (found | hits.any(axis=0)) & ~holds,
        ONE_CLASS: evidence == IN_ONE_CLASS,
    }
    table = pd.DataFrame({**names, **reference, **marks})
    parts = {
        label: {
            **names,
            **test[["effect", "p", "q"]],
            "significant": _significant(test),
            "evidence": evidence,
        }
        for label, test in {REFERENCE: reference, **tests}.items()
    }
    strongest_first = np.lexsort((-table["effect"].abs(), table["p"]))
    return Agreement(findings, stacked(parts), table.iloc[strongest_first], tally)


def _plain_test(findings: Findings, run: Result) -> pd.DataFrame:
    return findings.taking_fills_as_measured(working_values(run, findings.scale))


def _significant(test: pd.DataFrame) -> Mask:
    return (test["q"] < SIGNIFICANCE).to_numpy()


def _opposed(one: pd.DataFrame, other: pd.DataFrame) -> Mask:
    return one["effect"].to_numpy() * other["effect"].to_numpy() < 0


def _evidence(findings: Findings) -> np.ndarray:
    measured = findings.table[["measured_reference", "measured_tested"]].to_numpy()
    many = (measured < (1 - _MANY) * np.array(findings.sizes)).any(axis=1)
    one_class = (measured == 0).sum(axis=1) == 1
    return np.select([one_class, many], [IN_ONE_CLASS, MANY_GAPS], MOSTLY_MEASURED).astype(object)


def misleading_fills(result: Result) -> list[str]:
    """A note if a t-test of this run, between its first two classes, would clearly go wrong."""
    classes = testable_classes(result.data)
    if len(classes) < 2 or not result.imputed.to_numpy().any():
        return []
    try:
        return _misleading(result, Question(classes[0], classes[1], scale=result.params["scale"]))
    except (ValueError, ArithmeticError, MemoryError):  # InputError is among the first
        return []  # a table that cannot be tested can still be filled


def _misleading(result: Result, question: Question) -> list[str]:
    step = ceil(max(result.values.shape[1] / _MOST_CHECKED, result.values.size / _MOST_CELLS))
    columns = np.arange(0, result.values.shape[1], step)
    data = result.data if step == 1 else result.data.take(features=columns)
    findings = find(data, question, quick=True)
    reference = findings.table
    plain = findings.taking_fills_as_measured(working_values(result, findings.scale, columns))
    measured = reference["measured_reference"] + reference["measured_tested"]
    filled = (measured < sum(findings.sizes)).to_numpy()

    def only(one: pd.DataFrame, other: pd.DataFrame) -> int:
        absent = ~(other["q"].to_numpy() < _CLEARLY_NOT) | _opposed(one, other)
        return int((filled & _significant(one) & absent).sum())

    wrong = {"invent": only(plain, reference), "lose": only(reference, plain)}
    least = max(_FEWEST_WRONG, _SHARE_WRONG * _significant(reference).sum())
    if sum(wrong.values()) < least:
        return []
    harm = " and ".join(
        f"{verb} about {counted(count * step, 'finding')}" for verb, count in wrong.items() if count
    )
    return [
        f"These fills would mislead a test that takes them for measurements: for "
        f"{findings.subject}, a t-test would {harm}. Test the table with its gaps instead, on the "
        "Compare page or with `imputelab differences`."
    ]

"""The findings in words: a paragraph for a manuscript, and cells for a table."""

import numpy as np
import pandas as pd

from imputers.charts.labels import told_apart
from imputers.comparison.differences.findings import Findings
from imputers.comparison.method_dependence import Agreement
from imputers.diagnosis.associations import SIGNIFICANCE
from imputers.errors import counted, quoted
from imputers.version import __version__

TALLY = {
    "run": "Run",
    "significant": "Significant",
    "shared": "Shared",
    "invented": "Invented",
    "lost": "Lost",
}
ABOUT_TALLY = (
    "Each filled table gets the same model, with its fills taken for measurements. Invented: "
    "significant only after filling, or in the other direction. Lost: significant only in the "
    "test that allows for the gaps. Near q = 0.05, a few of each come about by chance."
)
_CITED = (
    "Smyth, Statistical Applications in Genetics and Molecular Biology 3:3, 2004",
    "Benjamini and Hochberg, Journal of the Royal Statistical Society B 57:289, 1995",
)


def summary(findings: Findings) -> str:
    table = findings.table
    found = table[table["q"] < SIGNIFICANCE]
    ways = f": {(found['effect'] > 0).sum():,} higher and {(found['effect'] < 0).sum():,} lower"
    return (
        f"{len(found):,} of {counted(int(table['q'].notna().sum()), 'tested feature')} differ at "
        f"q < {SIGNIFICANCE}{f'{ways} in the class under test' if len(found) else ''}."
    )


def findings_paragraph(agreement: Agreement) -> str:
    """How the classes were compared, with its references in brackets."""
    findings, runs = agreement.findings, len(agreement.tally)
    contrast, table = findings.contrast, findings.table
    reference, tested = (
        f"{quoted(name)} (n = {size})"
        for name, size in zip(contrast.names, findings.sizes, strict=False)
    )
    values = "log2 values" if findings.scale.takes_logs else "values"
    terms = " and ".join(term.name for term in contrast.terms)
    sentences = [
        f"{tested} was compared with {reference} in ImputeLab {__version__}, without counting "
        "imputed values as measurements.",
        f"A linear model was fitted to each feature's measured {values}"
        f"{f', adjusting for {terms}' if terms else ''}, with variances moderated across features "
        f"({_CITED[0]}).",
    ]
    if len(contrast.rows) < len(findings.data.values):
        sentences.append("Only study samples with a class were used, and no QCs or blanks.")
    if (table["measured_reference"] + table["measured_tested"] < sum(findings.sizes)).any():
        sentences.append(
            "For features with missing values, the moderated t-statistic was corrected with the "
            "residuals of correlated features, and combined with an exact test of the detection "
            "counts, weighted by how far missingness was estimated to depend on the value. "
            "Features undetected in one class were judged against the detection patterns of the "
            "whole table, and given a one-sided bound."
        )
    if len(contrast.names) > 2:
        sentences.append(
            f"The model held all {len(contrast.names)} classes, and an overall test joined the "
            "moderated F-test with each class's detection counts."
        )
    sentences.append(f"The false discovery rate was controlled at 5 % ({_CITED[1]}).")
    if runs:
        found, holds = (table["q"] < SIGNIFICANCE).sum(), agreement.table["holds"].sum()
        after = f"each of {runs} imputations" if runs > 1 else "imputation"
        sentences.append(
            f"Of {counted(int(found), 'significant feature')}, {holds:,} stayed so when the same "
            f"model was fitted after {after}."
        )
    return " ".join(sentences)


def headings(agreement: Agreement) -> dict[str, str]:
    """The columns of `readable` that a reader is shown, and their titles."""
    findings = agreement.findings
    pair = [str(name) for name in findings.contrast.names[:2]]
    reference, tested = told_apart(pair, 12).values()
    titles = {
        "feature": "Feature",
        "effect": findings.unit,
        "interval": "95 % interval",
        "q": "q",
        "measured_reference": f"Measured: {reference}",
        "measured_tested": f"Measured: {tested}",
        "significant_in": "Significant in",
        "q_overall": "q, all classes",
        "basis": "Rests on",
    }
    absent = {
        "significant_in": agreement.tally.empty,
        "q_overall": len(findings.contrast.names) < 3,
    }
    return {name: title for name, title in titles.items() if not absent.get(name)}


def readable(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of `Agreement.table`, with the interval as text."""
    return rows.assign(interval=list(map(_interval, rows["lower"], rows["upper"])))


def number(value: float) -> str:
    """Two decimals, unless they would hide the value or run long."""
    if np.isnan(value):
        return ""
    return f"{value:.2f}" if value == 0 or 0.005 <= abs(value) < 1e4 else f"{value:.2g}"


def _interval(lower: float, upper: float) -> str:
    if np.isnan(lower):
        return ""
    if np.isinf(upper):
        return f"{number(lower)} or more"
    return f"{number(upper)} or less" if np.isinf(lower) else f"{number(lower)} to {number(upper)}"

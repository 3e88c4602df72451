"""One HTML file that tells what was found, chosen and changed. It loads nothing from outside."""

import base64
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape

import pandas as pd

from imputers.charts import captions, comparison, findings, missingness, runs
from imputers.charts.export import joined, pictures, specification
from imputers.charts.style import Chart, method_colour
from imputers.comparison.differences.contrast import testable_classes
from imputers.comparison.differences.findings import Question, find
from imputers.comparison.method_dependence import DEPENDS, HOLDS, ONE_CLASS, Agreement, agreement
from imputers.comparison.ordination import CLASS, groupings, ordination
from imputers.comparison.side_by_side import Comparison
from imputers.diagnosis import patterns
from imputers.diagnosis.associations import SIGNIFICANCE
from imputers.diagnosis.mechanism import Diagnosis
from imputers.errors import InputError, shortened
from imputers.progress import Progress, silent
from imputers.result import Result
from imputers.version import __version__
from imputers.writing import findings_text
from imputers.writing.run_record import methods_paragraph, python_snippet

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem }
img { max-width: 100% } figure { margin: 1.5rem 0 } figcaption, footer { color: #555 }
table { border-collapse: collapse; display: block; overflow-x: auto; font-size: 14px }
th, td { border-bottom: 1px solid #ddd; padding: .2rem .6rem; text-align: left }
td:not(:first-child) { white-space: nowrap } h2, h3, li { overflow-wrap: anywhere }
@media print { table { display: table; font-size: 11px } figure { break-inside: avoid } }
pre { white-space: pre-wrap; background: #f4f5f7; padding: 1rem }
"""
_MOST_ROWS = 50
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


@dataclass(frozen=True)
class _Figure:
    charts: Sequence[Chart]
    caption: captions.Caption


_Part = str | _Figure
"""HTML, in which all text is escaped already, or a figure that is still to be drawn."""


def html_report(
    results: Mapping[str, Result],
    chosen: str,
    diagnosis: Diagnosis,
    question: Question | None = None,
    progress: Progress = silent,
) -> bytes:
    """The report on runs of one table, by label; `chosen` is the label of the one to be used.

    Without a `question`, the first two classes are tested.
    """
    result = results[chosen]
    compared = Comparison(result.data, results, question.scale if question else "auto")
    parts = [*_data(result), *_diagnosis(compared, diagnosis), *_choice(chosen, result)]
    progress(0.2)
    section, paragraphs = _findings(compared, chosen, question)
    parts += [
        *section,
        *_comparison(compared),
        _tag("h2", "Methods paragraph"),
        _tag("pre", "\n\n".join([methods_paragraph(result), *paragraphs])),
        _tag("h2", "To repeat this run in Python"),
        _tag("pre", python_snippet(result)),
        _tag("footer", f"Made with ImputeLab {__version__}."),
    ]
    progress(0.5)
    parts = [part for part in parts if isinstance(part, str) or part.charts]
    figures = [
        joined([specification(c) for c in part.charts])
        for part in parts
        if isinstance(part, _Figure)
    ]
    drawn = iter(pictures(figures, "svg"))
    body = [_figure(part, next(drawn)) if isinstance(part, _Figure) else part for part in parts]
    progress(1.0)
    head = (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>ImputeLab report</title><style>{_STYLE}</style><h1>ImputeLab report</h1>"
    )
    return _CONTROLS.sub("\ufffd", "\n".join([head, *body, "</html>"])).encode()


def _data(result: Result) -> list[_Part]:
    data = result.data
    name = data.source.name if data.source else "A table"
    return [_tag("h2", "Data"), _tag("p", f"{name}: {patterns.counts(data)}."), _list(data.notes)]


def _diagnosis(compared: Comparison, diagnosis: Diagnosis) -> list[_Part]:
    gap_map = missingness.gap_map(patterns.gap_map(compared.data, "abundance"))
    return [
        _tag("h2", "Diagnosis"),
        _tag("p", f"{diagnosis.verdict} {diagnosis.confidence} {diagnosis.advice}"),
        _list([*diagnosis.causes, *diagnosis.notes]),
        _Figure([gap_map], captions.SORTED_GAP_MAP),
    ]


def _choice(label: str, result: Result) -> list[_Part]:
    how = "chosen automatically" if result.selection else "chosen by the user"
    parts: list[_Part] = [_tag("h2", "Choice"), _tag("p", f"{label}: {how}."), _list(result.notes)]
    if (selection := result.selection) is not None:
        if not selection.group_methods and not selection.scores.empty:
            parts.append(_Figure([runs.leaderboard(selection.scores)], captions.LEADERBOARD))
        parts.append(
            _table(selection.scores.drop(columns="method", errors="ignore").rename(columns=_spaced))
        )
    return parts


def _colours(compared: Comparison) -> dict[str, str]:
    return {label: method_colour(result.method) for label, result in compared.runs.items()}


def _comparison(compared: Comparison) -> list[_Part]:
    colours = _colours(compared)
    figures = [
        _Figure(
            comparison.distributions(compared.distributions(), colours), captions.DISTRIBUTIONS
        ),
        _Figure(comparison.variances(compared.shapes(), colours), captions.VARIANCES),
    ]
    for grouping in groupings(compared.data)[:2]:
        if (maps := ordination(compared, grouping)) is not None:
            title, reading = captions.SAMPLE_PCA
            title += "" if grouping == CLASS else f", by {grouping.lower()}"
            caption = captions.Caption(title, f"{reading} {maps.note}")
            figures.append(_Figure(comparison.components(maps.samples, colours), caption))
    return [_tag("h2", "Comparison"), *figures]


def _findings(
    compared: Comparison, chosen: str, question: Question | None
) -> tuple[list[_Part], list[str]]:
    """The section, and its paragraph of methods."""
    if question is None:
        if len(classes := testable_classes(compared.data)) < 2:
            return [], []
        question = Question(classes[0], classes[1], scale=compared.scale_option)
    try:
        found = find(compared.data, question)
    except InputError as error:
        return [_tag("h2", "Findings"), _tag("p", str(error))], []
    agreed = agreement(found, compared.runs)
    table = agreed.table
    significant = table[table["q"] < SIGNIFICANCE]
    parts: list[_Part] = [
        _tag("h2", f"Findings: {found.subject}"),
        _tag("p", findings_text.summary(found)),
        _list(found.notes),
        _Figure(findings.volcano(agreed), findings.VOLCANO),
        *_listed("Significant features", significant, agreed),
        _tag("p", f"Hold whichever way the gaps are filled: {table[HOLDS].sum():,}."),
        *_listed("Depend on the method", table[table[DEPENDS]], agreed),
        *_listed("Seen in one class only", table[table[ONE_CLASS]], agreed),
        _tag("h3", "What each way of filling invents and loses"),
        _table(agreed.tally.rename(columns=findings_text.TALLY)),
        _tag("p", findings_text.ABOUT_TALLY),
        _Figure(findings.volcanoes(agreed, _colours(compared)), findings.VOLCANOES),
    ]
    for column in [c for c in significant["column"] if compared.filled[:, c].any()][:1]:
        cells = compared.feature(column, intervals=True, runs=[chosen])
        title = f"The strongest finding with gaps: {shortened(compared.features[column])}"
        panels = findings.feature(cells, logs=compared.scale.takes_logs)
        parts.append(_Figure(panels, findings.FEATURE._replace(title=title)))
    return parts, [findings_text.findings_paragraph(agreed)]


def _listed(title: str, rows: pd.DataFrame, agreed: Agreement) -> list[str]:
    titles, sizes = findings_text.headings(agreed), agreed.findings.sizes
    shown = findings_text.readable(rows)[list(titles)].assign(
        feature=rows["feature"].map(shortened),
        effect=rows["effect"].map(findings_text.number),
        measured_reference=rows["measured_reference"].map(f"{{}}/{sizes[0]}".format),
        measured_tested=rows["measured_tested"].map(f"{{}}/{sizes[1]}".format),
        significant_in=rows["significant_in"].map(f"{{}} of {len(agreed.tally)}".format),
        basis=rows["basis"].fillna(""),
    )
    return [_tag("h3", f"{title}: {len(rows):,}"), _table(shown.rename(columns=titles))]


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def _list(notes: Sequence[str]) -> str:
    return f"<ul>{''.join(_tag('li', note) for note in notes)}</ul>"


def _spaced(name: str) -> str:
    return name.replace("_", " ")


def _table(frame: pd.DataFrame) -> str:
    if frame.empty:
        return ""
    shown = frame.head(_MOST_ROWS)
    html = shown.to_html(index=False, border=0, na_rep="", float_format="{:.3g}".format)
    return html + (_tag("p", f"The first {_MOST_ROWS} rows.") if len(frame) > _MOST_ROWS else "")


def _figure(figure: _Figure, svg: bytes) -> str:
    """As an image, an SVG can run no script and fetch nothing, whatever names it holds."""
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    title, reading = figure.caption
    return (
        f'<figure>{_tag("h3", title)}<img alt="{escape(title)}" src="{source}">'
        f"{_tag('figcaption', reading)}</figure>"
    )

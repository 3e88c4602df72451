"""One HTML file that tells what was found, chosen and changed. It loads nothing from outside."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape

import pandas as pd

from imputers.charts import captions, comparison, missingness, runs
from imputers.charts.export import joined, pictures, specification
from imputers.charts.style import Chart, method_colour
from imputers.comparison.method_dependence import (
    method_dependent,
    resting_on_fills,
    testable_classes,
    volcano,
)
from imputers.comparison.ordination import ordination
from imputers.comparison.side_by_side import Comparison
from imputers.diagnosis import patterns
from imputers.diagnosis.mechanism import Diagnosis
from imputers.progress import Progress, silent
from imputers.result import Result
from imputers.version import __version__
from imputers.writing.run_record import methods_paragraph, python_snippet

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem }
img { max-width: 100% } figure { margin: 1.5rem 0 } figcaption, footer { color: #555 }
table { border-collapse: collapse; display: block; overflow-x: auto; font-size: 14px }
th, td { border-bottom: 1px solid #ddd; padding: .2rem .6rem; text-align: left }
pre { white-space: pre-wrap; background: #f4f5f7; padding: 1rem }
"""
_MOST_ROWS = 50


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
    pair: Sequence[str] = (),
    progress: Progress = silent,
) -> bytes:
    """The report on runs of one table, by label; `chosen` is the label of the one to be used.

    `pair` names the two classes to test, by default the first two.
    """
    result = results[chosen]
    compared = Comparison(result.data, results)
    parts = [*_data(result), *_diagnosis(compared, diagnosis), *_choice(chosen, result)]
    progress(0.2)
    parts += _comparison(compared, pair or testable_classes(result.data)[:2])
    parts += [
        _tag("h2", "Methods paragraph"),
        _tag("pre", methods_paragraph(result)),
        _tag("h2", "To repeat this run in Python"),
        _tag("pre", python_snippet(result)),
        _tag("footer", f"Made with ImputeLab {__version__}."),
    ]
    progress(0.5)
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
    return "\n".join([head, *body, "</html>"]).encode()


def _data(result: Result) -> list[_Part]:
    data = result.data
    name = data.source.name if data.source else "A table"
    return [_tag("h2", "Data"), _tag("p", f"{name}: {patterns.counts(data)}."), _list(data.notes)]


def _diagnosis(compared: Comparison, diagnosis: Diagnosis) -> list[_Part]:
    gap_map = missingness.gap_map(patterns.gap_map(compared.data, "abundance"))
    return [
        _tag("h2", "Diagnosis"),
        _tag("p", f"{diagnosis.verdict} {diagnosis.confidence} {diagnosis.advice}"),
        _list(diagnosis.notes),
        _Figure([gap_map], captions.SORTED_GAP_MAP),
    ]


def _choice(label: str, result: Result) -> list[_Part]:
    how = "chosen automatically" if result.selection else "chosen by the user"
    parts: list[_Part] = [_tag("h2", "Choice"), _tag("p", f"{label}: {how}."), _list(result.notes)]
    if (selection := result.selection) is not None:
        if not selection.group_methods:
            parts.append(_Figure([runs.leaderboard(selection.scores)], captions.LEADERBOARD))
        parts.append(_table(selection.scores.drop(columns="method")))
    return parts


def _comparison(compared: Comparison, classes: Sequence[str]) -> list[_Part]:
    colours = {label: method_colour(result.method) for label, result in compared.runs.items()}
    figures = [
        _Figure(
            comparison.distributions(compared.distributions(), colours), captions.DISTRIBUTIONS
        ),
        _Figure(comparison.variances(compared.shapes(), colours), captions.VARIANCES),
    ]
    if (maps := ordination(compared)) is not None:
        figures.append(_Figure(comparison.components(maps.samples, colours), captions.SAMPLE_PCA))
    parts: list[_Part] = [_tag("h2", "Comparison"), *(f for f in figures if f.charts)]
    if len(classes) < 2:
        return parts
    tests = volcano(compared, *classes)
    parts.append(_tag("h2", f"{classes[1]} against {classes[0]}"))
    if panels := comparison.volcanoes(tests, colours, logs=compared.scale.takes_logs):
        parts.append(_Figure(panels, captions.VOLCANOES))
    if doubtful := resting_on_fills(tests):
        parts.append(_tag("p", captions.resting_on_fills(doubtful)))
    if len(compared.runs) > 1:
        dependent = method_dependent(tests).drop(columns="column")
        count = f"Features whose significance depends on the method: {len(dependent):,}."
        parts += [_tag("p", count), _table(dependent)]
    return parts


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def _list(notes: Sequence[str]) -> str:
    return f"<ul>{''.join(_tag('li', note) for note in notes)}</ul>"


def _table(frame: pd.DataFrame) -> str:
    if frame.empty:
        return ""
    shown = frame.head(_MOST_ROWS).rename(columns=lambda name: name.replace("_", " "))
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

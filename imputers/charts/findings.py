"""Volcano plots, and one feature by class."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from imputers.charts import labels, style
from imputers.charts.captions import Caption
from imputers.charts.style import ACCENT, INK, MEASURED, Chart, Colours, tooltips
from imputers.comparison.method_dependence import (
    IN_ONE_CLASS,
    MANY_GAPS,
    MOSTLY_MEASURED,
    REFERENCE,
    Agreement,
)
from imputers.diagnosis.associations import SIGNIFICANCE

VOLCANO = Caption(
    "Volcano plot",
    "Each mark is a feature, coloured if significant. A hollow one lacks over a quarter of a "
    "class's values. A triangle was seen in one class only, so its change may be much larger.",
)
VOLCANOES = Caption(
    "Volcano plots after filling",
    "The same model on each filled table, taking the fills for measurements as another program "
    "would. Hollow marks rest on fills: see how they move from panel to panel.",
)
FEATURE = Caption(
    "One feature by class",
    "Solid points are measured, and hollow ones filled. A box holds the middle half of all the "
    "points. Judge whether the fills sit where the missing values could be.",
)

_EVIDENCE = {MOSTLY_MEASURED: "circle", MANY_GAPS: "circle", IN_ONE_CLASS: "triangle-up"}
_KINDS = {"measured": "circle", "filled": "circle", "replaced": "square"}
_GRAIN = 150  # of marks that fall in one cell of such a grid, one is drawn
_MOST_UPRIGHT = 5  # classes whose names fit under their boxes


def volcano(agreement: Agreement) -> list[Chart]:
    """Of the test that allows for the gaps."""
    tests = _drawable(agreement.tests[agreement.tests["run"] == REFERENCE])
    if tests.empty:
        return []
    found = f"{tests['significant'].sum():,} of {len(tests):,} features at q < {SIGNIFICANCE}"
    chart = _volcano(tests, ACCENT, agreement, _scales(tests), alone=True)
    return [style.panel(chart, REFERENCE, found).properties(height=440)]


def volcanoes(agreement: Agreement, colours: Colours) -> list[Chart]:
    """One panel a run, on shared axes."""
    tests = _drawable(agreement.tests[agreement.tests["run"] != REFERENCE])
    tally, scales, panels = agreement.tally.set_index("run"), _scales(tests), []
    for run, rows in tests.groupby("run", sort=False):
        chart = _volcano(rows, colours[run], agreement, scales, alone=False)
        counts = "{significant:,} significant: {invented:,} invented. {lost:,} lost."
        panels.append(style.panel(chart, run, counts.format(**tally.loc[run])))
    return [panel.properties(height=style.PANEL_HEIGHT + 50) for panel in panels]


def _drawable(tests: pd.DataFrame) -> pd.DataFrame:
    tests = tests.dropna(subset=["p", "effect"])
    return tests.assign(height=-np.log10(tests["p"].clip(lower=1e-300)))


def _scales(tests: pd.DataFrame) -> tuple[alt.Scale, alt.Scale]:
    """High enough for the threshold line, even if nothing reaches it."""
    strictest = -np.log10(SIGNIFICANCE / max(tests["column"].nunique(), 1))
    top = 1.08 * max(tests["height"].max(), strictest) if len(tests) else 1.0
    across = style.span(1.1 * tests["effect"], -1.1 * tests["effect"])
    return across, alt.Scale(domain=[0, float(top)], nice=False)


def _volcano(
    rows: pd.DataFrame,
    colour: str,
    agreement: Agreement,
    scales: tuple[alt.Scale, alt.Scale],
    *,
    alone: bool,
) -> Chart:
    findings, (across, up) = agreement.findings, scales
    threshold = -np.log10(SIGNIFICANCE * max(rows["significant"].sum(), 1) / len(rows))
    (left, right), top = across["domain"], up["domain"][1]
    rows = rows.assign(x=(rows["effect"] - left) / (right - left), y=rows["height"] / top)
    rows = rows.sort_values("p", kind="stable")
    cells = rows[["significant", "evidence"]].join((rows[["x", "y"]] * _GRAIN).round())
    rows = rows[~cells.duplicated()].reset_index(drop=True)

    pair = [str(name) for name in findings.contrast.names[:2]]
    reference, tested = labels.told_apart(pair, 36 if alone else 18).values()
    title = [findings.unit, f"← {reference}   higher in   {tested} →"]
    x = alt.X("effect:Q", title=title, scale=across, axis=alt.Axis(grid=False, tickCount=6))
    y = alt.Y("height:Q", title="−log10 p", scale=up, axis=alt.Axis(grid=False, tickCount=6))
    tone = alt.Scale(domain=[True, False], range=[colour, MEASURED])
    shown = ["feature", "column", "effect", "height", "q", "significant", "evidence"]
    dots = style.clickable(
        alt.Chart(rows[shown][::-1]).mark_point(
            size=45 if len(rows) < 300 else 24, strokeWidth=1.1, opacity=0.85, cursor="pointer"
        )
    ).encode(
        x,
        y,
        stroke=alt.Stroke("significant:N", scale=tone, legend=None),
        fill=alt.Fill("significant:N", scale=tone, legend=None),
        tooltip=tooltips(feature="Feature", effect=f"{findings.unit}|.2f", q="q|.2~g"),
        **_hollow("evidence", _EVIDENCE),
    )
    line = pd.DataFrame({"effect": [left], "height": [threshold], "text": [f"q = {SIGNIFICANCE}"]})
    note = alt.Chart(line).mark_text(align="left", dx=3, dy=8, fontSize=10, color=MEASURED)

    hits = rows[rows["significant"]].head(14 if alone else 6)
    names = labels.told_apart(hits["feature"], 30 if alone else 16)
    texts = [(at, names[name]) for at, name in hits["feature"].items()]
    room = (620, 300) if alone else (290, 210)
    places = pd.DataFrame(
        labels.placed(texts, rows["x"].to_numpy(), rows["y"].to_numpy(), room),
        columns=labels.Place._fields,
    )
    layers = [style.guide(y=float(threshold)), note.encode(x, y, text="text:N"), dots]
    for side, own in places.groupby("side"):
        points = rows.loc[own["point"]]
        tags = pd.DataFrame(
            {
                "effect": left + own["x"].to_numpy() * (right - left),
                "height": own["y"].to_numpy() * top,
                "to_x": points["effect"].to_numpy(),
                "to_y": points["height"].to_numpy(),
                "text": points["feature"].map(names).to_numpy(),
            }
        )
        base = alt.Chart(tags).encode(x, y)
        leader = base.mark_rule(color=MEASURED, strokeWidth=0.6).encode(x2="to_x:Q", y2="to_y:Q")
        text = base.mark_text(align=side, dx=1 if side == "left" else -1, fontSize=10, color=INK)
        layers = [leader, *layers, text.encode(text="text:N")]
    return alt.layer(*layers)


def _hollow(field: str, shapes: dict[str, str]) -> dict[str, Any]:
    """Shape and fill with one legend: only the first kind is solid."""
    key = style.legend(
        orient="bottom", symbolFillColor=INK, symbolStrokeColor=INK, symbolSize=45, columnPadding=6
    )
    kinds, solid = list(shapes), [0.9] + [0.0] * (len(shapes) - 1)
    outline = alt.Scale(domain=kinds, range=list(shapes.values()))
    fill = alt.Scale(domain=kinds, range=solid)
    return {
        "shape": alt.Shape(f"{field}:N", scale=outline, legend=key),
        "fillOpacity": alt.FillOpacity(f"{field}:N", scale=fill, legend=key),
    }


def feature(cells: pd.DataFrame, *, logs: bool) -> list[Chart]:
    """Points over boxes, one panel a run. The frame is that of `Comparison.feature`."""
    colours = style.group_colours(cells["class"])
    upright = len(colours) <= _MOST_UPRIGHT
    width = (44 if cells["run"].nunique() > 1 else 90) // len(colours)
    names = labels.told_apart(colours, 3 * width if upright else 20)
    if upright:
        names = {name: labels.BREAK.join(labels.lines(t, width)) for name, t in names.items()}
    cells = cells.dropna(subset="value")
    if cells.empty:
        return []
    up = style.value_scale(*(cells[c] for c in ("value", "lower", "upper", "true")), logs=logs)
    axis = alt.Axis(
        labelAngle=0 if upright else -50,
        labelExpr=f"split(datum.label, '{labels.BREAK}')",
        labelOverlap=False,
        labelLimit=0,
        ticks=False,
        labelPadding=6,
    )
    x = alt.X("label:N", title=None, axis=axis, scale=alt.Scale(domain=list(names.values())))
    aside = alt.XOffset("aside:Q", scale=alt.Scale(domain=[-0.3, 1.3]))
    tone = alt.Scale(domain=list(names.values()), range=list(colours.values()))
    stroke, fill = (
        channel("label:N", scale=tone, legend=None) for channel in (alt.Stroke, alt.Fill)
    )
    kinds = {k: s for k, s in _KINDS.items() if k == "measured" or (cells["kind"] == k).any()}

    def y(field: str) -> alt.Y:
        title = "Value (log scale)" if up["type"] == "log" else "Value"
        return alt.Y(f"{field}:Q", title=title, **style.on_scale(up))

    panels = []
    for run, rows in cells.groupby("run", sort=False):
        members = rows.groupby("class", sort=False)["value"]
        rows = rows.assign(
            label=rows["class"].map(names),
            aside=(members.cumcount() + 0.5) / members.transform("size"),
        )
        quartiles = members.quantile(np.array([0.25, 0.5, 0.75])).unstack()
        quartiles = quartiles.set_axis(["low", "median", "high"], axis=1).rename(index=names)
        boxes, points = alt.Chart(quartiles.reset_index(names="label")), alt.Chart(rows)
        band = alt.RelativeBandSize(0.8)
        layers = [
            boxes.mark_bar(width=band, fillOpacity=0.1, strokeWidth=0.8).encode(
                x, y("low"), stroke, fill, y2="high:Q"
            ),
            boxes.mark_bar(width=band, height=2).encode(x, y("median"), fill),
        ]
        key = []
        if rows["lower"].notna().any():
            bars = points.mark_rule(opacity=0.55)
            layers.append(bars.encode(x, aside, y("lower"), stroke, y2="upper:Q"))
            key.append("Lines: 90 % intervals.")
        if rows["true"].notna().any():
            crosses = points.mark_point(shape="M-1,-1L1,1M-1,1L1,-1", color=INK, size=22)
            tips = tooltips(sample="Sample", true="True|.4~g")
            layers.append(crosses.encode(x, aside, y("true"), tooltip=tips))
            key.append("Crosses: true values.")
        dots = points.mark_point(size=42 if len(rows) < 100 else 20, strokeWidth=1.3, opacity=1)
        tips = tooltips(sample="Sample", **{"class": "Class"}, kind="Kind", value="Value|.4~g")
        layers.append(
            dots.encode(x, aside, y("value"), stroke, fill, tooltip=tips, **_hollow("kind", kinds))
        )
        chart = style.panel(alt.layer(*layers), run, " ".join(key) or " ")
        panels.append(chart.properties(height=style.PANEL_HEIGHT + 50))
    return panels

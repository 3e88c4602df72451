"""A benchmark's results. The frames come from `BenchmarkResult`."""

import altair as alt
import pandas as pd

from imputers.charts import style
from imputers.charts.captions import Caption
from imputers.charts.style import ACCENT, Chart, Colours, tooltips

RANKING = Caption(
    "Ranking",
    "In each trial, all methods fill the same hidden values and are placed from best to worst. A "
    "shorter bar is a better average place. Methods marked = are tied: a Mann-Whitney test "
    "cannot tell them apart. The measure's own values are in the next chart.",
)
HEATMAP = Caption(
    "Methods by way of hiding",
    "The measure's mean over all shares hidden. In each column, the darkest tile is the best.",
)


def _by_method(chart: alt.Chart, colours: Colours, key: alt.Legend | None) -> alt.Chart:
    return chart.encode(
        color=style.colour_by("method", colours, key), shape=style.shape_by("method", colours, key)
    )


def _key() -> alt.Legend:
    return style.legend(orient="bottom", columns=2, labelLimit=150)


def _curves(rows: pd.DataFrame, colours: Colours, along: alt.X, title: str, up: alt.Scale) -> Chart:
    base = alt.Chart(rows).encode(x=along, color=style.colour_by("method", colours, _key()))
    mean = alt.Y("mean:Q", title=title, **style.on_scale(up))
    points = _by_method(base.mark_point(filled=True, size=60, opacity=1), colours, _key())
    return alt.layer(
        points.encode(y=mean, tooltip=tooltips(method="Method", mean=f"{title}|.3~g")),
        base.mark_line().encode(y=mean),
        base.mark_rule(opacity=0.6).encode(y=alt.Y("low:Q", scale=up), y2="high:Q"),
    )


def error_against_rate(summary: pd.DataFrame, colours: Colours, title: str) -> list[Chart]:
    """A line a method and a panel a mechanism. If the rate is fixed, along what varies instead."""
    spread = summary["sd"].fillna(0)
    summary = summary.assign(low=summary["mean"] - spread, high=summary["mean"] + spread)
    up, height = (
        style.span(summary["low"], summary["high"]),
        style.PANEL_HEIGHT + 60 + 9 * len(colours),
    )
    if summary["rate"].nunique() > 1:
        column, words, other, kind = "rate", "Share hidden", "outlier_rate", "outliers"
    elif summary["outlier_rate"].nunique() > 1:
        column, words, other, kind = "outlier_rate", "Share of outliers", "rate", "hidden"
    else:
        names = alt.Axis(labelAngle=0, labelLimit=170)
        along = alt.X("mechanism:N", sort=None, title="Way of hiding", axis=names)
        return [_curves(summary, colours, along, title, up).properties(height=height)]
    shares = alt.Axis(format=".3~%", tickCount=5)
    along = alt.X(f"{column}:Q", title=words, axis=shares, scale=style.span(summary[column]))
    return [
        style.panel(
            _curves(rows, colours, along, title, up),
            mechanism,
            f"{100 * share:g} % {kind}" if share else "",
        ).properties(height=height)
        for (mechanism, share), rows in summary.groupby(["mechanism", other], sort=False)
    ]


def heatmap(summary: pd.DataFrame, title: str, *, higher_is_better: bool) -> Chart:
    """Methods by mechanisms, over all rates, shaded by their place within the mechanism."""
    cells = summary.groupby(["mechanism", "method"], sort=False)["mean"].mean().reset_index()
    cells["place"] = cells.groupby("mechanism")["mean"].rank(ascending=not higher_is_better)
    count = max(cells["method"].nunique(), 2)
    cells["dark"] = cells["place"] < (count + 1) / 2 - 0.5
    base = alt.Chart(cells).encode(
        x=alt.X(
            "mechanism:N",
            sort=None,
            title="Way of hiding",
            axis=alt.Axis(labelAngle=0, labelLimit=170),
        ),
        y=alt.Y("method:N", sort=None, title=None, axis=alt.Axis(labelLimit=230)),
        tooltip=tooltips(method="Method", mechanism="Way of hiding", mean=f"{title}|.3~g"),
    )
    shade = alt.Scale(domain=[1, count], range=[ACCENT, "#eef3f7"], interpolate="rgb")
    numbers = base.mark_text().encode(
        text=alt.Text("mean:Q", format=".3~g"),
        color=alt.condition("datum.dark", alt.value("white"), alt.value("black")),
    )
    tiles = base.mark_rect().encode(fill=alt.Fill("place:Q", scale=shade, legend=None))
    return alt.layer(tiles, numbers).properties(height=80 + 28 * count)


def ranking(table: pd.DataFrame, colours: Colours, title: str) -> Chart:
    """The bars show what the order rests on, since the measure's means can be in another order."""
    labels = (
        table["rank"].astype(str) + table["tied"].map({True: "= ", False: ". "}) + table["method"]
    )
    scores = [
        f"{mean:.3g}" + ("" if pd.isna(sd) else f" ± {sd:.2g}")
        for mean, sd in zip(table["mean"], table["sd"], strict=True)
    ]
    rows = table.assign(label=labels, score=scores)
    places = list(range(1, len(table) + 1))
    base = alt.Chart(rows).encode(
        x=alt.X(
            "mean_rank:Q",
            title="Average place among the methods (1 = best in every trial)",
            scale=alt.Scale(domain=[0, len(table) + 0.4], nice=False),
            axis=alt.Axis(values=places, format="d"),
        ),
        y=alt.Y(
            "label:N", sort=None, title=None, axis=alt.Axis(labelLimit=300, labelOverlap=False)
        ),
        tooltip=tooltips(method="Method", mean_rank="Average place|.1f", score=title),
    )
    bars = base.mark_bar().encode(color=style.colour_by("method", colours, None))
    numbers = base.mark_text(align="left", dx=6, color=style.MEASURED).encode(
        text=alt.Text("mean_rank:Q", format=".1f")
    )
    return alt.layer(bars, numbers).properties(height=80 + 27 * len(rows))


def roc(points: pd.DataFrame, colours: Colours) -> Chart:
    unit = alt.Scale(domain=[0, 1])
    lines = (
        alt.Chart(points.assign(order=range(len(points))))
        .mark_line()
        .encode(
            x=alt.X("false_positive_rate:Q", title="False positive rate", scale=unit),
            y=alt.Y("true_positive_rate:Q", title="True positive rate", scale=unit),
            color=style.colour_by("method", colours, _key()),
            strokeDash=alt.StrokeDash(
                "method:N", scale=alt.Scale(domain=list(colours)), legend=_key()
            ),
            order="order:Q",
            tooltip=tooltips(method="Method"),
        )
    )
    return alt.layer(lines, style.diagonal(unit)).properties(height=440)


def error_against_time(scores: pd.DataFrame, colours: Colours, measure: str, title: str) -> Chart:
    by_method = scores.groupby("method", sort=False)
    means = by_method.agg(seconds=("seconds", "mean"), value=(measure, "mean")).reset_index()
    across = style.value_scale(means["seconds"], logs=True)
    base = alt.Chart(means).encode(
        x=alt.X("seconds:Q", title="Seconds a run", **style.on_scale(across)),
        y=alt.Y("value:Q", title=title, **style.on_scale(style.span(means["value"]))),
        tooltip=tooltips(method="Method", seconds="Seconds|.2~g", value=f"{title}|.3~g"),
    )
    points = _by_method(base.mark_point(filled=True, size=140, opacity=1), colours, _key())
    return points.properties(height=420)

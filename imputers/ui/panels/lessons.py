"""The Learn page's lessons: their words, their slider, their experiment and their chart."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from imputers.charts import captions
from imputers.charts import lessons as charts
from imputers.charts.captions import Caption
from imputers.charts.style import Chart
from imputers.teaching import experiments as experiments


@dataclass(frozen=True, kw_only=True)
class Lesson:
    title: str
    text: str
    slider: str
    values: range
    """Per cent if `is_share`."""
    start: int
    experiment: Callable[[Any], experiments.Experiment]
    draw: Callable[[experiments.Experiment], list[Chart]]
    caption: Caption
    moral: str
    is_share: bool = True


LESSONS = {
    "mechanisms": Lesson(
        title="Three ways to go missing",
        text="A value can be lost by sheer chance, because of something else that was measured, "
        "or because it was itself too low. The table shows the same empty cell each time, but what "
        "is left is biased in different ways.",
        slider="Share missing",
        values=range(5, 65, 5),
        start=30,
        experiment=experiments.mechanisms,
        draw=charts.mechanisms,
        caption=Caption(
            "The same 200 samples, three times",
            "Orange samples lose the feature on the upright axis. In real data you never see them.",
        ),
        moral="No method suits all three. Find out why values are missing before filling them.",
    ),
    "limit": Lesson(
        title="What a detection limit does",
        text="An instrument reports nothing below its limit. The logs of this feature are a "
        "symmetric bell, until the limit cuts off its left side.",
        slider="Share below the limit",
        values=range(5, 75, 5),
        start=30,
        experiment=experiments.detection_limit,
        draw=charts.detection_limit,
        caption=Caption("One feature in 400 samples", "Only the grey part reaches your table."),
        moral="Logs that are skewed to the right, with a cliff on the left, hint at a limit.",
    ),
    "half-minimum": Lesson(
        title="The spike of half the minimum",
        text="The commonest fill gives every gap half of the lowest measured value. The true "
        "values were spread over a long tail, and now they all stand in one place.",
        slider="Share below the limit",
        values=range(5, 75, 5),
        start=40,
        experiment=experiments.half_minimum,
        draw=charts.half_minimum,
        caption=Caption("The same feature, filled", "The orange bar holds every filled value."),
        moral="In a widely spread feature like this one, the spike shrinks the variance. In a "
        "narrow one it lands far too low and inflates it. Either way, tests are misled.",
    ),
    "neighbours": Lesson(
        title="kNN against NS-kNN",
        text="kNN averages the most similar samples that have the feature, so it can never fill "
        "below what was measured. NS-kNN also counts similar samples that lack it, as low values.",
        slider="Share of the gaps that are below a limit",
        values=range(0, 110, 10),
        start=60,
        experiment=experiments.neighbours,
        draw=charts.neighbours,
        caption=captions.TRUTH,
        moral="kNN wins where gaps are random, and NS-kNN once enough of them are low values.",
    ),
    "gibbs": Lesson(
        title="A Gibbs sampler settles",
        text="GSimp starts from rough guesses. Then it predicts each gap from the other features, "
        "draws a value below the limit near that prediction, and repeats with the new values.",
        slider="Rounds, of two draws each",
        values=range(1, 31),
        start=20,
        is_share=False,
        experiment=experiments.gibbs,
        draw=charts.gibbs,
        caption=captions.TRACE,
        moral="The draws never stop moving. Converged means that they no longer drift.",
    ),
    "outliers": Lesson(
        title="What outliers do",
        text="A few wild values pull averages towards them, and the fills follow. Here some "
        "measured values are turned into outliers at five times their feature's mean.",
        slider="Share of outliers",
        values=range(16),
        start=8,
        experiment=experiments.outliers,
        draw=charts.outliers,
        caption=Caption("Error of the filled values", "Shorter is better."),
        moral="Medians and weighted fits such as KMI barely notice. Taking logs also helps.",
    ),
    "by-class": Lesson(
        title="How to manufacture significance",
        text="These two classes are drawn from the same population. Filling each class from its "
        "own samples copies its chance differences into the gaps, and the test counts those copies "
        "as evidence.",
        slider="Share missing",
        values=range(5, 55, 5),
        start=30,
        experiment=experiments.by_class,
        draw=charts.by_class,
        caption=Caption(
            "p-values of 200 features",
            "With no real difference the bars should be level. Orange is p < 0.05.",
        ),
        moral="Never show the imputer the labels that you are going to test.",
    ),
}

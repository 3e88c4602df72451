"""Hide known values, and measure how well each method brings them back."""

from dataclasses import replace
from typing import Any

import streamlit as st

from imputers.benchmarking.benchmark import estimate_seconds, run_design
from imputers.benchmarking.design import Choice, Design
from imputers.benchmarking.measures import MEASURES
from imputers.benchmarking.presets import PRESETS
from imputers.dataset import Dataset
from imputers.errors import InputError
from imputers.methods.registry import METHODS
from imputers.simulation.hiding import MECHANISMS
from imputers.simulation.studies import STUDIES
from imputers.ui import forms, router, widgets
from imputers.ui.panels import benchmark_result
from imputers.ui.state import visit, work

router.ensure_running(__file__)

OWN = "own"
RATES = (0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5)
OUTLIER_RATES = (0.0, 0.01, 0.03, 0.05, 0.07, 0.1, 0.2)
KEEP: dict[str, Any] = {"persist_state": "session"}


def readable(label: str, registry: Any) -> str:
    """A design's label with the registry's words in place of its short name."""
    name, comma, rest = label.partition(",")
    return registry[name].label + comma + rest if name in registry else label


def choices(label: str, start: tuple[Choice, ...], registry: Any, key: str) -> list[Choice]:
    """Pick among a preset's own choices, with their parameters, and the registry's entries."""
    named = {readable(choice.label, registry): choice for choice in start}
    offered = {entry.label: Choice(name) for name, entry in registry.items()} | named
    picked = st.multiselect(label, offered, list(named), key=key, **KEEP)
    return [replace(offered[name], label=name) for name in picked]


def adjusted(design: Design, key: str) -> Design:
    methods = choices("Methods", design.methods, METHODS, f"{key}_methods")
    mechanisms = choices("Ways of hiding values", design.mechanisms, MECHANISMS, f"{key}_hiding")
    left, middle, right = st.columns([2, 2, 1])
    rates = left.multiselect(
        "Shares to hide",
        RATES,
        design.rates,
        format_func=benchmark_result.percent,
        key=f"{key}_rates",
        **KEEP,
    )
    outliers = middle.multiselect(
        "Shares of outliers",
        OUTLIER_RATES,
        design.outlier_rates,
        format_func=benchmark_result.percent,
        key=f"{key}_outliers",
        **KEEP,
    )
    repeats = right.number_input("Repeats", 1, 100, design.repeats, key=f"{key}_repeats", **KEEP)
    measures = st.multiselect(
        "Measures",
        MEASURES,
        design.measures,
        format_func=lambda m: MEASURES[m].label,
        key=f"{key}_measures",
        **KEEP,
    )
    for index, choice in enumerate(mechanisms):
        entry = MECHANISMS[choice.name]
        st.caption(f"**{choice.label}:** {entry.description}")
        own = forms.parameters(entry.parameters, f"{key}_{choice.label}", start=choice.params)
        if entry.resolve(own) != entry.resolve(choice.params):
            settings = ", ".join(f"{name}={value}" for name, value in entry.resolve(own).items())
            mechanisms[index] = Choice(choice.name, own, f"{entry.label}, {settings}")
    return replace(
        design,
        methods=methods,  # type: ignore[arg-type]
        mechanisms=mechanisms,  # type: ignore[arg-type]
        rates=tuple(sorted(rates)),
        outlier_rates=tuple(sorted(outliers)) or (0.0,),
        repeats=repeats,
        measures=tuple(measures),
    )


def controls(data: Dataset | None) -> None:
    now = visit.current()
    left, right = st.columns(2)
    name = left.selectbox(
        "Design", PRESETS, format_func=lambda p: PRESETS[p].title, key="preset", **KEEP
    )
    preset = PRESETS[name]
    left.caption(preset.description)
    subjects = [OWN] * (data is not None) + list(STUDIES)
    chosen = right.selectbox(
        "Data",
        subjects,
        subjects.index(preset.study) if preset.study else 0,
        format_func=lambda s: "The loaded table" if s == OWN else f"Simulated: {STUDIES[s].title}",
        key=f"subject_{name}_{len(subjects)}",
        **KEEP,
    )
    right.caption(
        "Only the values that are hidden for the test are scored."
        if chosen == OWN
        else STUDIES[chosen].description
    )
    subject = data if chosen == OWN and data else chosen
    try:
        with st.expander("Change the design"):
            design = adjusted(preset.design, f"design_{name}")
        seconds = now.remember(
            ("estimate", chosen, repr(design)), lambda: estimate_seconds(subject, design)
        )
    except InputError as error:
        widgets.error(str(error))
        return

    def start() -> None:
        where = "the loaded table" if chosen == OWN else f"simulated data ({STUDIES[chosen].title})"
        table = subject if isinstance(subject, Dataset) else STUDIES[subject].make(seed=0)
        now.start(
            "benchmark",
            "Running the benchmark",
            lambda progress: run_design(subject, design, progress=progress),
            lambda result: now.keep_benchmark(f"{preset.title}, on {where}", result),
            memory=work.benchmark_memory(table, [method.name for method in design.methods]),
        )

    with st.container(horizontal=True, vertical_alignment="center"):
        kind: Any = "secondary" if now.benchmark else "primary"
        busy = "benchmark" in now.jobs
        widgets.action(
            "Run the benchmark",
            start,
            type=kind,
            icon=":material/play_arrow:",
            disabled=busy,
        )
        st.caption(
            f"{design.runs:,} runs should take {widgets.duration(seconds)}. "
            "Cancel keeps what is finished."
        )


widgets.heading(
    "Benchmark", "Hide values that are known, and measure how well each method recovers them."
)
now = visit.current()
with st.container(border=True):
    controls(now.data)
with st.container():
    widgets.job_status("benchmark")
if now.benchmark:
    benchmark_result.show(*now.benchmark)
elif now.data is None:
    st.info("No table is loaded, so this runs on a simulated study. You can also use your own.")
    widgets.go_to("data", "Upload a table", primary=False)
    widgets.demos()

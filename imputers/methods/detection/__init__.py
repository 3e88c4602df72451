"""ImputeLab's own model, which works out why each value is missing and fills it accordingly."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from imputers.arrays import Floats
from imputers.contract.context import Context, Fill
from imputers.contract.entry import Method, Parameter
from imputers.errors import counted, listing
from imputers.methods.detection.absence import mark_absences
from imputers.methods.detection.model import ROUNDS, fit_model


def detection_aware(x: Floats, context: Context, *, n_iterations: int, class_absence: bool) -> Fill:
    classes = context.classes if class_absence else None
    limits, absent = mark_absences(np.isnan(x), context.limits, classes)
    if absent.size:
        context.notes.append(
            f"A whole class lacks {counted(absent.size, 'feature')}, which chance cannot explain, "
            "so those gaps were taken to be below the limit: "
            f"{listing(context.features[column] for column in absent)}."
        )
    model = fit_model(
        x,
        limits,
        logs=context.scale.is_logarithmic,
        rng=context.rng,
        progress=context.progress,
        rounds=n_iterations,
    )
    if model.floored.size:
        context.notes.append(
            f"In {counted(model.floored.size, 'feature')} the lowest value repeats, as if low "
            "values had been filled before, so no fill was put below it: "
            f"{listing(context.features[column] for column in model.floored)}."
        )
    x[np.isnan(x)] = model.gaps.fill
    return Fill(x, spread=model.gaps, below_probability=model.below_probability)


def _cost(samples: int, features: int, gap_share: float, params: Mapping[str, Any]) -> float:
    per_feature = 6e-5 + samples * (1e-6 + 3e-6 * gap_share) + 5e-8 * features
    per_round = 0.016 + features * per_feature
    return (params["n_iterations"] + 0.5) * per_round


ENTRIES = (
    Method(
        name="detection_aware",
        label="Detection-aware",
        function=detection_aware,
        suits="mixed",
        summary=(
            "Each gap is predicted from related features and moved towards the detection limit by "
            "the estimated chance that it lies below it."
        ),
        assumes="Gaps are a mix of random loss and values below a sharp or gradual limit.",
        use_when="You do not know why values are missing, or you need an interval for each fill.",
        avoid_when="A gap means that the compound is truly absent, or there are very few samples.",
        citation="",
        parameters=(
            Parameter(
                "n_iterations",
                "Rounds",
                int,
                ROUNDS,
                "How often the predictions are redone from the last round's fills.",
                minimum=1,
                maximum=20,
            ),
            Parameter(
                "class_absence",
                "Absent from a whole class means low",
                bool,
                True,
                "The only use of the classes. Turn it off if a class was never measured for some "
                "features, as when the classes are batches.",
            ),
        ),
        cost=_cost,
        copies=16,
        uses_limits=True,
        quick=True,
        models_constants=True,
        has_intervals=True,
    ),
)

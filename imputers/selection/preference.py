"""When the choice passes over the method with the lowest error on hidden values."""

from imputers.diagnosis.censoring import Censoring
from imputers.selection.leaderboard import tied
from imputers.selection.race import FAILED, FINISHED, Candidate

DEFAULT = "detection_aware"

_SPARSE, _LIKE_REAL = 0.5, 0.5


def preferred(ranked: list[Candidate], censoring: Censoring, share: float) -> tuple[Candidate, str]:
    """The candidate to apply and, unless it is the first, why."""
    first = ranked[0]
    default = next(candidate for candidate in ranked if candidate.method.name == DEFAULT)
    if first is default:
        return first, ""
    if default.status != FAILED and (why := _beyond_trials(censoring)):
        return default, (
            f"{default.method.label} was taken, although {first.method.label} came closest to the "
            f"values that were hidden for the test: {why}."
        )
    close = [
        own for own in (default, *ranked) if own.status == FINISHED and tied(own, first, share)
    ]
    with_intervals = [candidate for candidate in close if candidate.method.has_intervals]
    if with_intervals and not first.method.has_intervals:
        return with_intervals[0], (
            f"{with_intervals[0].method.label} was taken because it gives intervals, and is tied "
            f"with {first.method.label}, which came closest to the values that were hidden for the "
            "test."
        )
    return first, ""


def _beyond_trials(censoring: Censoring) -> str:
    """What the table's gaps have that hidden values cannot show."""
    if (model := censoring.model) is None:
        return ""
    if model.follows_design:
        return "some gaps follow a group of samples or a batch, which no other method knows"
    if censoring.data.gaps[censoring.rows][:, censoring.columns].mean() >= _SPARSE:
        return "in a table that is mostly gaps, the few measured values are no guide to the others"
    # Its fills lie where real gaps do, which costs it on hidden values and pays on real ones.
    if model.curve is not None or model.realism > _LIKE_REAL:
        return "the gaps gather in some features, and such gaps behave unlike hidden values"
    return ""

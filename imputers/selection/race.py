"""Scoring candidates on the same hidden values, round by round, dropping clear losers."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from imputers.arrays import Floats
from imputers.contract.entry import Method
from imputers.dataset import Dataset
from imputers.errors import Cancelled, InputError
from imputers.progress import Progress, silent
from imputers.running.runner import run
from imputers.scale import Scale
from imputers.simulation.fill_errors import log_error, working_values
from imputers.simulation.hiding import Hidden
from imputers.simulation.mechanisms import CAUSES, CENSORED

FINISHED, DROPPED, FAILED, TOO_SLOW = "finished", "dropped early", "failed", "out of time"

# How far above the leader's error a candidate is dropped, after one round, two, and more.
_MARGINS = (1.3, 1.15, 1.08)
_FEWEST_TO_DROP = 100  # hidden cells


@dataclass(eq=False)
class Candidate:
    """A method with one choice of its parameters, and its record so far."""

    method: Method
    params: Mapping[str, Any]
    cost: float
    """The estimated seconds of one round."""
    status: str = FINISHED
    detail: str = ""
    seconds: list[float] = field(default_factory=list)
    squares: list[tuple[float, float]] = field(default_factory=list)
    """Per round, the mean squared error on the random and on the censored cells."""
    doublings: list[float] = field(default_factory=list)
    """Per round, the mean absolute error in log2 units."""

    def errors(self, censored_share: float) -> Floats:
        """Per round, the two errors weighed by the table's own mix of gaps."""
        random, censored = np.reshape(self.squares, (-1, 2)).T
        mixed = (1 - censored_share) * random + censored_share * censored
        return np.sqrt(np.where(np.isnan(mixed), np.fmax(random, censored), mixed))

    def error(self, censored_share: float) -> float:
        errors = self.errors(censored_share)
        return float(np.sqrt(np.mean(errors**2))) if errors.size else np.nan


@dataclass(frozen=True, eq=False)
class Track:
    """What all candidates share."""

    data: Dataset
    scale: Scale
    scale_option: str
    complete_sd: Floats
    masks: list[Hidden]
    censored_share: float
    seed: int
    time_limit: float
    """CPU seconds for one run, so that a busy machine does not change the result."""


class _OutOfTime(Exception):
    pass


def race(
    track: Track,
    candidates: list[Candidate],
    *,
    drop_losers: bool,
    n_jobs: int | None,
    progress: Progress,
) -> None:
    """Run every round, and leave each candidate's scores and status in it."""
    for candidate in candidates:
        if candidate.status == FINISHED and candidate.cost > track.time_limit:
            candidate.status = TOO_SLOW
            candidate.detail = f"It would take about {candidate.cost:.0f} s a round."
    done = shown = 0.0
    for index, hidden in enumerate(track.masks):
        running = sorted((c for c in candidates if c.status == FINISHED), key=lambda c: -c.cost)
        rounds_left = len(track.masks) - index - 1
        ahead = sum(c.cost for c in running) * (1 + rounds_left * (0.3 if drop_losers else 1))
        total = done + ahead
        outcomes = _round(track, hidden, running, n_jobs, lambda _: progress(shown))  # noqa: B023
        for candidate, outcome in zip(running, outcomes, strict=True):
            candidate.status, candidate.detail, squares, doublings, seconds = outcome
            if candidate.status == FINISHED:
                candidate.squares.append(squares)
                candidate.doublings.append(doublings)
                candidate.seconds.append(seconds)
            done += candidate.cost
            shown = max(shown, done / total)
            progress(shown)
        seen = sum(len(mask.causes) for mask in track.masks[: index + 1])
        if drop_losers and rounds_left and seen >= _FEWEST_TO_DROP:
            _drop_losers(running, track.censored_share, index + 1)


def _drop_losers(candidates: list[Candidate], censored_share: float, rounds: int) -> None:
    errors = {c: c.error(censored_share) for c in candidates if c.status == FINISHED}
    margin = _MARGINS[min(rounds, len(_MARGINS)) - 1]
    for candidate, error in errors.items():
        if error > margin * min(errors.values()):
            candidate.status = DROPPED
            candidate.detail = f"It was clearly behind after round {rounds}."


_Outcome = tuple[str, str, tuple[float, float], float, float]


def _round(
    track: Track, hidden: Hidden, candidates: list[Candidate], n_jobs: int | None, pulse: Progress
) -> Iterator[_Outcome]:
    """Threads by default: they share the table, and a cancel reaches into their runs."""
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    if not getattr(get_active_backend(prefer="threads")[0], "supports_sharedmem", False):
        pulse = silent
    parallel = Parallel(n_jobs, prefer="threads", return_as="generator")
    return parallel(
        delayed(_attempt)(track, hidden, c.method.name, c.params, pulse) for c in candidates
    )


def _attempt(
    track: Track, hidden: Hidden, method: str, params: Mapping[str, Any], pulse: Progress
) -> _Outcome:
    started = time.thread_time()

    def watch(share_done: float) -> None:
        pulse(share_done)
        if time.thread_time() - started > track.time_limit:
            raise _OutOfTime

    nothing = (np.nan, np.nan), np.nan, np.nan
    try:
        result = run(
            hidden.data, method, seed=track.seed, scale=track.scale_option, progress=watch, **params
        )
    except Cancelled:
        raise
    except _OutOfTime:
        return TOO_SLOW, f"It was stopped after {track.time_limit:g} s.", *nothing
    except Exception as error:
        cause = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        return FAILED, f"{cause}{error}", *nothing
    seconds = time.thread_time() - started
    censored = np.zeros_like(hidden.mask)
    censored[hidden.mask] = hidden.causes == CAUSES[CENSORED]
    truth, filled = track.data.array, result.values.to_numpy()
    # A random gap may fall in a censored feature, whose measured values understate its SD. A
    # feature that is given a limit stands in for a complete one, so its own SD is the right one.
    random = log_error(truth, filled, hidden.mask & ~censored, track.scale, track.complete_sd) ** 2
    low = log_error(truth, filled, censored, track.scale) ** 2
    if np.isnan(random) and np.isnan(low):
        return FAILED, "The hidden values were all in features without spread.", *nothing
    return FINISHED, "", (random, low), _doublings_off(track, filled, hidden), seconds


def _doublings_off(track: Track, filled: Floats, hidden: Hidden) -> float:
    truth, scale = track.data.array, track.scale
    cells = hidden.mask & ~scale.signed
    if not (scale.is_logarithmic and cells.any()):
        return np.nan
    misses = (working_values(truth, filled, scale) - scale.forward(truth))[cells]
    base = scale.input_base(truth) or np.e
    return float(np.abs(misses).mean() * np.log2(base))

"""`select`: choose a method by how well it recovers values hidden like the table's own gaps."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from imputers.choice import Selection
from imputers.contract.entry import Parameter
from imputers.dataset import Dataset, as_dataset
from imputers.diagnosis.censoring import Censoring, estimate_censoring
from imputers.errors import counted, quoted
from imputers.filtering import without_controls
from imputers.limits import StatedLimit, with_detection_limit
from imputers.methods.registry import METHODS
from imputers.progress import Progress, part, silent
from imputers.result import PER_GROUP
from imputers.running.plan import feature_groups
from imputers.running.runner import check_n_jobs, check_seed
from imputers.scale import resolve_scale, trial_scale
from imputers.selection import implimet, leaderboard
from imputers.selection.preference import DEFAULT, preferred
from imputers.selection.race import FINISHED, TOO_SLOW, Candidate, Track, race
from imputers.simulation.hiding import Hidden, hide_in
from imputers.simulation.mechanisms import Target

STRATEGIES = ("quick", "thorough", "implimet", "implimet_full")
OPTIONS = ("strategy", "n_jobs", "time_limit")

_STRATEGY = Parameter("strategy", "Strategy", str, "quick", "", choices=STRATEGIES)
_TIME_LIMIT = Parameter("time_limit", "Time limit", float, 60.0, "", minimum=0)

# A larger table is judged on a random part, of these many samples and cells.
_LARGEST_TRIAL = {"quick": (100, 16_000), "thorough": (300, 150_000)}
# How many times the default method's time a candidate may need for the whole table.
_MOST_TIME = {"quick": 2, "thorough": 100}
_HIDDEN_SHARE = 0.06
_ENOUGH_CELLS, _FEWEST_CELLS = 2_000, 10  # hidden in all rounds together
_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 5


def select(
    data: Dataset | pd.DataFrame | np.ndarray,
    seed: int = 0,
    *,
    strategy: str = "quick",
    by_group: bool = False,
    scale: str = "auto",
    detection_limit: StatedLimit = None,
    n_jobs: int | None = None,
    time_limit: float = 60.0,
    progress: Progress | None = None,
) -> Selection:
    """Choose an imputation method for a table.

    Parameters
    ----------
    strategy
        ``"quick"`` tries the fast methods. ``"thorough"`` tries all, with their parameter grids,
        and drops clear losers early. ``"implimet"`` and ``"implimet_full"`` choose as the web
        tool ImpLiMet does, with its fast and its full grid.
    by_group
        Choose for each feature group apart.
    n_jobs
        Workers for joblib: by default two for a thorough search, else one. The choice is the same.
    time_limit
        CPU seconds that one run of a candidate may take before it is listed as out of time.

    The other arguments are those of `impute`. Blanks and calibrators are left out.
    """
    check_seed(seed)
    strategy, time_limit = _STRATEGY.check(strategy), _TIME_LIMIT.check(time_limit)
    check_n_jobs(n_jobs)
    data = with_detection_limit(without_controls(as_dataset(data)), detection_limit)
    progress = progress or silent
    if strategy.startswith("implimet"):
        return _as_implimet(data, strategy, seed, scale, progress)
    search = _Search(strategy, seed, trial_scale(data, scale), n_jobs, time_limit)
    if not by_group:
        return search.choose(data, progress)
    groups, chosen = feature_groups(data), {}
    for index, (group, columns) in enumerate(groups.items()):
        step = part(progress, index / len(groups), (index + 1) / len(groups))
        chosen[group] = search.choose(data.take(features=columns), step)
    return _combined(chosen, strategy, [data.gaps[:, at].sum() for at in groups.values()])


def estimate_seconds(
    data: Dataset, strategy: str, *, by_group: bool = False, time_limit: float = 60.0
) -> float:
    """Roughly how long `select` takes on one core."""
    if strategy.startswith("implimet"):
        return implimet.estimate_seconds(data, strategy == "implimet_full")
    widths = [len(at) for at in feature_groups(data).values()] if by_group else [data.gaps.shape[1]]
    total, gap_share = 0.0, float(data.gaps.mean())
    for width in widths:
        whole = len(data.values), width
        candidates = _candidates(strategy, whole, gap_share)
        costs = sum(c.cost for c in candidates if c.status == FINISHED and c.cost <= time_limit)
        rounds = _rounds(int(np.prod(trial_shape(whole, strategy))))
        later = (rounds - 1) * (0.2 if strategy == "thorough" else 1)
        total += METHODS[DEFAULT].seconds(whole, gap_share) + costs * (1 + later)
    return total


def trial_shape(shape: tuple[int, ...], strategy: str) -> tuple[int, int]:
    """The size of the part of a table that the candidates are tried on."""
    most_samples, most_cells = _LARGEST_TRIAL[strategy]
    if shape[0] * shape[1] <= most_cells:
        return shape[0], shape[1]
    samples = min(shape[0], max(most_samples, most_cells // shape[1]))
    return samples, min(shape[1], most_cells // samples)


@dataclass(frozen=True)
class _Search:
    strategy: str
    seed: int
    scale: str
    n_jobs: int | None
    time_limit: float

    def choose(self, data: Dataset, progress: Progress) -> Selection:
        rng, scale = np.random.default_rng(self.seed), resolve_scale(data, self.scale)
        censoring = estimate_censoring(data, scale, rng, part(progress, 0, 0.5))
        choice = self._try_out(censoring, rng, part(progress, 0.5, 1))
        return replace(choice, _fits=(censoring.model,))

    def _try_out(self, whole: Censoring, rng: np.random.Generator, progress: Progress) -> Selection:
        share, gaps = float(np.nan_to_num(whole.share)), whole.data.gaps
        candidates = _candidates(self.strategy, gaps.shape, float(gaps.mean()))
        censoring, notes = _manageable(whole, self.strategy, rng)
        data, scale = censoring.data, resolve_scale(censoring.data, self.scale)
        masks = _masks(Target(data, censoring=censoring), rng)
        if sum(len(mask.causes) for mask in masks) < _FEWEST_CELLS:
            return self._untested(candidates, share, "The table has too few values to hide any")

        thorough = self.strategy == "thorough"
        race(
            Track(data, scale, self.scale, censoring.sd, masks, share, self.seed, self.time_limit),
            candidates,
            drop_losers=thorough,
            n_jobs=2 if thorough and self.n_jobs is None else self.n_jobs,
            progress=progress,
        )
        ranked = leaderboard.ordered(candidates, share)
        if ranked[0].status != FINISHED:
            return self._untested(candidates, share, "No method finished its trials")
        chosen, why = preferred(ranked, whole, share)
        ranked.sort(key=lambda candidate: candidate is not chosen)
        scores = leaderboard.table(ranked, share)
        notes.insert(0, leaderboard.caveat(scores))
        if not gaps.any():
            notes.append("The table has no gaps, so the methods were tried on random ones.")
        notes += [
            f"{row.label} was not ranked ({row.status}). {row.detail}"
            for row in scores[scores["error"].isna()].itertuples()
        ]
        return Selection(
            best=ranked[0].method.name,
            params=dict(ranked[0].params),
            scores=scores,
            reason=why or leaderboard.reason(scores, share),
            strategy=self.strategy,
            censored_share=share,
            notes=notes,
        )

    def _untested(self, candidates: list[Candidate], share: float, cause: str) -> Selection:
        for candidate in candidates:
            if candidate.status == FINISHED:
                candidate.status = "not tried"
        return Selection(
            best=DEFAULT,
            params={},
            scores=leaderboard.table(leaderboard.ordered(candidates, share), share),
            reason=f"{cause}, so nothing was compared. {METHODS[DEFAULT].label} was taken "
            "because it allows for both kinds of gap.",
            strategy=self.strategy,
            censored_share=share,
        )


def _manageable(
    censoring: Censoring, strategy: str, rng: np.random.Generator
) -> tuple[Censoring, list[str]]:
    """A random part of the table, with what the fit to the whole says of its features."""
    data = censoring.data
    shape = trial_shape(data.values.shape, strategy)
    if shape == data.values.shape:
        return censoring, []
    rows, columns = (
        np.sort(rng.choice(size, most, replace=False))
        for size, most in zip(data.values.shape, shape, strict=True)
    )
    note = (
        f"To save time, the methods were tried on {counted(len(rows), 'sample')} and "
        f"{counted(len(columns), 'feature')} picked at random."
    )
    features, sd = censoring.features.iloc[columns], censoring.sd[columns]
    return replace(
        censoring, data=data.take(rows, columns), features=features, sd=sd, model=None
    ), [note]


def _rounds(cells: int) -> int:
    return int(np.clip(_ENOUGH_CELLS / (_HIDDEN_SHARE * cells + 1), _FEWEST_ROUNDS, _MOST_ROUNDS))


def _masks(target: Target, rng: np.random.Generator) -> list[Hidden]:
    seeds = rng.integers(2**32, size=_rounds(target.x.size)).tolist()
    masks = (hide_in(target, "like_my_data", _HIDDEN_SHARE, seed, {}) for seed in seeds)
    return [hidden for hidden in masks if hidden.mask.any()]


def _candidates(strategy: str, whole: tuple[int, int], gap_share: float) -> list[Candidate]:
    candidates, shape = [], trial_shape(whole, strategy)
    affordable = _MOST_TIME[strategy] * (METHODS[DEFAULT].seconds(whole, gap_share) + 1)
    for method in METHODS.values():
        grids = {p.name: p.grid for p in method.parameters if p.grid and strategy == "thorough"}
        if method.quick or strategy == "thorough":
            for values in product(*grids.values()):
                params = dict(zip(grids, values, strict=True))
                cost = method.seconds(shape, min(gap_share + _HIDDEN_SHARE, 1), params)
                candidates.append(Candidate(method, params, cost))
                if (seconds := method.seconds(whole, gap_share, params)) > affordable:
                    candidates[-1].status = TOO_SLOW
                    candidates[-1].detail = f"The whole table would take about {seconds:,.0f} s."
    return candidates


def _as_implimet(
    data: Dataset, strategy: str, seed: int, scale: str, progress: Progress
) -> Selection:
    full = strategy == "implimet_full"
    choice = implimet.optimise(data, full=full, seed=seed, scale=scale, progress=progress)
    return Selection(
        best=choice.method,
        params=choice.params,
        scores=choice.table.set_axis(choice.table["method"].tolist()),
        reason=choice.reason,
        strategy=strategy,
        censored_share=np.nan,
        notes=choice.notes,
    )


def _combined(chosen: dict[Hashable, Selection], strategy: str, gaps: list[int]) -> Selection:
    shares = [own.censored_share for own in chosen.values()]
    return Selection(
        best=PER_GROUP,
        params={},
        scores=pd.concat(
            own.scores.assign(group=str(group), censored_share=own.censored_share)
            for group, own in chosen.items()
        ),
        reason=" ".join(f"Group {quoted(group)}: {own.reason}" for group, own in chosen.items()),
        strategy=strategy,
        censored_share=float(np.dot(shares, gaps) / max(sum(gaps), 1)),
        notes=[
            f"Group {quoted(group)}: {note}" for group, own in chosen.items() for note in own.notes
        ],
        group_methods={group: (own.best, own.params) for group, own in chosen.items()},
        _fits=tuple(fit for own in chosen.values() for fit in own._fits),
    )

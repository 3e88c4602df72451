"""A finished race as a table, and the reason for its winner in words."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from imputers.selection.race import DROPPED, FINISHED, Candidate

_STANDING = {FINISHED: 0, DROPPED: 1}
_TOO_CLOSE = 0.02  # a lead of this share of the error is a tie, however steady

HIDDEN_NOT_REAL = (
    "These errors are on measured values that were hidden for the test. Real gaps miss by more: in "
    "six studies where their values became known, typically by a factor of 1.7 to 3."
)


def ordered(candidates: list[Candidate], censored_share: float) -> list[Candidate]:
    """Each method at its best parameters, best first."""

    def standing(candidate: Candidate) -> tuple[int, float]:
        error = np.nan_to_num(candidate.error(censored_share), nan=np.inf)
        return _STANDING.get(candidate.status, len(_STANDING)), error

    best: dict[str, Candidate] = {}
    for candidate in sorted(candidates, key=standing):
        best.setdefault(candidate.method.name, candidate)
    return list(best.values())


def table(ranked: list[Candidate], censored_share: float) -> pd.DataFrame:
    """See `Selection.scores`."""
    rows = []
    for candidate in ranked:
        random, censored = np.sqrt(
            pd.DataFrame(candidate.squares, columns=[0, 1], dtype=float).mean()
        )
        rows.append(
            {
                "method": candidate.method.name,
                "label": candidate.method.label,
                "error": candidate.error(censored_share),
                "spread": pd.Series(candidate.errors(censored_share)).std(),
                "error_random": random,
                "error_censored": censored,
                "factor": 2 ** pd.Series(candidate.doublings, dtype=float).mean(),
                "seconds": pd.Series(candidate.seconds, dtype=float).median(),
                "rounds": len(candidate.squares),
                "tied": tied(candidate, ranked[0], censored_share),
                "settings": ", ".join(f"{k}={v}" for k, v in candidate.params.items()),
                "status": candidate.status,
                "detail": candidate.detail,
            }
        )
    return pd.DataFrame(rows, index=[candidate.method.name for candidate in ranked])


def tied(candidate: Candidate, winner: Candidate, censored_share: float) -> bool:
    """Whether the winner's lead is within the noise of the rounds (one-sided paired t, 5 %)."""
    if candidate is winner or {candidate.status, winner.status} != {FINISHED}:
        return False
    lead = candidate.errors(censored_share) - winner.errors(censored_share)
    noise = (
        stdtrit(len(lead) - 1, 0.95) * lead.std(ddof=1) / len(lead) ** 0.5 if len(lead) > 1 else 0
    )
    return bool(abs(lead.mean()) <= max(noise, _TOO_CLOSE * winner.error(censored_share)))


def caveat(scores: pd.DataFrame) -> str:
    """What the chosen method's error means, and what it does not."""
    factor = scores["factor"].iloc[0]
    size = "" if np.isnan(factor) else f"Its fills were typically off by a factor of {factor:.2f}. "
    return f"{size}{HIDDEN_NOT_REAL}"


def reason(scores: pd.DataFrame, censored_share: float) -> str:
    scored = scores[scores["status"].isin(_STANDING)]
    winner = scored.iloc[0]
    percent = round(100 * censored_share)
    text = (
        f"{winner['label']} came closest to known values that were hidden the way this table's "
        f"gaps arose ({percent} % below a limit, {100 - percent} % at random)"
    )
    if len(scored) == 1:
        return f"{text}, but it was the only method that finished."
    if scored["tied"].any():
        others = ", ".join(scored.loc[scored["tied"], "label"].head(3))
        return f"{text}. Its lead is too small to be sure of, so it is tied with: {others}."
    second = scored.iloc[1]
    lead = 1 - winner["error"] / second["error"] if second["error"] else 0.0
    gains = {
        "the random gaps": (1 - censored_share)
        * (second["error_random"] ** 2 - winner["error_random"] ** 2),
        "the values below a limit": censored_share
        * (second["error_censored"] ** 2 - winner["error_censored"] ** 2),
    }
    where = max(gains, key=lambda kind: np.nan_to_num(gains[kind], nan=-np.inf))
    return (
        f"{text}. Its error was {100 * lead:.0f} % lower than that of "
        f"{second['label']}, mostly on {where}."
    )

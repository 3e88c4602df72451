"""The constants that were set on real gaps. Sizes are in doublings, that is log2 units.

``benchmarks/real_gaps.py`` sets them on six studies, and again with each study left out in turn.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    absent_depth: float = 3.0
    """How far an absent compound lies under the lowest fifth of its measured values."""
    absent_pull: float = 0.25
    """The share of the way to the table's faint features that it lies lower still. Not on the
    grid: it is half of the slope seen within each of the three studies that have absences."""
    noise_depth: float = 0.45
    """How much deeper a value under the noise lies than the measured ones suggest."""
    soft_doubt: float = 0.4
    """The share of the way back to the feature's mean that a gap under the softest limit goes."""
    excess_depth: float = 2.0
    """How far under their prediction the gaps of a feature lie, per unit of its gap rate that
    neither a limit nor the table's usual random loss explains."""
    small_study_depth: float = 1.0
    """In the feature's SD: how much lower seemingly random gaps lie in a very small study. Set on
    studies of 6 and 12 samples cut from the same six, so never left out."""
    stray: float = 1.0
    """The SD of a real gap around its fill, beyond what the measured values suggest. It makes
    90 % intervals cover that share."""

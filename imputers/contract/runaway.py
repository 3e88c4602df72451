"""Fills that lie absurdly far from everything that was measured."""

import numpy as np

from imputers.arrays import Floats, Mask, autoscale, column_max, column_min
from imputers.contract.context import Context
from imputers.errors import counted

_REACH_IN_SD, _REACH_FACTOR = 5.0, 100.0
FAR_FACTOR = 1000.0


def rein_in(fit: Floats, x: Floats, used: Mask, context: Context) -> Floats:
    """Hold back a model that extrapolates without a bound of its own."""
    reach, how_far = _REACH_IN_SD * autoscale(x)[2], f"{_REACH_IN_SD:g} SD"
    if context.scale.takes_logs:
        reach = np.minimum(reach, np.log(_REACH_FACTOR))
        how_far += f", or a factor of {_REACH_FACTOR:g},"
    held = np.clip(fit, column_min(x) - reach, column_max(x) + reach)
    if count := int(((np.abs(held - fit) > 0) & used).sum()):
        context.notes.append(
            f"{counted(count, 'filled value')} ran more than {how_far} outside the feature's "
            "measured range and stopped there. Such fills are not reliable."
        )
    return held


def far_out(values: Floats, x: Floats) -> Mask:
    """The positive values that are `FAR_FACTOR` times above or below their feature's range."""
    low, high = column_min(x) / FAR_FACTOR, column_max(x) * FAR_FACTOR
    return (values > 0) & ((values < low) | ((values > high) & (high > 0)))

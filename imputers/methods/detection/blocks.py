"""The model's arrays: features x samples in single precision, worked through in blocks.

Predictions are rough by nature, and single precision halves time and memory.
"""

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]

_BLOCK_CELLS = 100_000


def feature_blocks(features: int, cells_each: int) -> list[slice]:
    """Runs of features whose arrays are small enough to stay in the processor's cache."""
    size = max(_BLOCK_CELLS // cells_each, 1)
    return [slice(start, start + size) for start in range(0, features, size)]

"""The array types that pass between modules."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def summed(index: Ints, values: Floats, size: int) -> Floats:
    """(size,) the sum of the values at each index."""
    return np.asarray(np.bincount(index, values, size), float)

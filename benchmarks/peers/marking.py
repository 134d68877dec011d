"""The marking that both adaptive peers use."""

import numpy as np
from numpy.typing import NDArray


def bulk(squares: NDArray[np.float64], share: float = 0.5) -> NDArray[np.bool_]:
    """Flag the largest squared indicators that together hold `share` of the sum (Doerfler)."""
    descending = np.sort(squares)[::-1]
    sums = np.cumsum(descending)
    return squares >= descending[np.searchsorted(sums, share * sums[-1])]

"""Tells a negative cycle from one that only the rounding of rates made so."""

import numpy as np

from tpr.core.arrays import Vector

_RATE_ERROR = 2.0**-50  # a few roundings of a number near 1
_MOST_SHARE = 2.0**-10


def with_rate_error(weights: Vector) -> Vector:
    """Each weight at the most that it could be, were it the logarithm of a rounded rate.

    A rate's relative error is its logarithm's absolute one, however small the logarithm is. The share keeps
    the negative cycles among weights that are simply tiny.
    """
    raised: Vector = weights + np.minimum(_RATE_ERROR, _MOST_SHARE * np.abs(weights))
    return raised

"""A vertex that is likely to lie in the giant component."""

import numpy as np

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.sampling import SCATTERED

_SAMPLE = 1 << 13


def choose_pivot(arcs: Arcs) -> int:
    """The greatest product of in- and out-degree, in a sample of the arcs."""
    if not arcs.m:
        return 0
    sample = SCATTERED[1] * np.arange(min(arcs.m // 256 + 256, _SAMPLE)) % arcs.m
    tails, leaving = np.unique(arcs.tails[sample], return_counts=True)
    heads = np.sort(arcs.heads[sample])
    entering = np.searchsorted(heads, tails, "right") - np.searchsorted(heads, tails, "left")
    return int(tails[np.argmax(leaving * (2 * entering + 1))])

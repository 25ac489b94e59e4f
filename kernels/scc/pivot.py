"""A vertex that is likely to lie in the giant component."""

import numpy as np

from tpr.kernels.primitives.arcs import Arcs

_SAMPLE = 1 << 13


def choose_pivot(arcs: Arcs) -> int:
    """The greatest product of in- and out-degree, in a sample of the arcs."""
    if not arcs.m:
        return 0
    sample = np.random.default_rng(0).integers(0, arcs.m, _SAMPLE)
    tails, leaving = np.unique(arcs.tails[sample], return_counts=True)
    heads = np.sort(arcs.heads[sample])
    entering = np.searchsorted(heads, tails, "right") - np.searchsorted(heads, tails, "left")
    return int(tails[np.argmax(leaving * (2 * entering + 1))])

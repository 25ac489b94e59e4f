"""An order of the arcs that keeps a scatter by vertex in the cache, for the CPU.

People build networks as groups of arcs, each of which runs through all the vertices. Taken as they come, each
group sweeps the whole network. Short blocks of arcs, sorted by their first vertex, sweep it once.
"""

import numpy as np

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.language import Vector
from tpr.kernels.runtime.tuning import tuning


def blocks_of(arcs: Arcs) -> Vector:
    """The first arc and the end of each block, in turn."""
    size = tuning.arc_block
    if arcs.m < 2 * tuning.items_per_thread:  # they fit the cache
        return np.array([0, arcs.m], np.int32)
    first = np.argsort(np.minimum(arcs.tails[::size], arcs.heads[::size]), kind="stable") * size
    return np.column_stack([first, np.minimum(first + size, arcs.m)]).astype(np.int32).ravel()

"""An order of the arcs that keeps a scatter by vertex in the cache, for the CPU.

People build networks as groups of arcs, each of which runs through all the vertices. Taken as they come, each
group sweeps the whole network. Short blocks of arcs, sorted by their first vertex, sweep it once.
"""

import numpy as np

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.language import Vector
from tpr.kernels.runtime.tuning import tuning


def blocks_of(arcs: Arcs, spans: Vector | None = None) -> Vector:
    """The first arc and the end of each block, in turn.

    `spans` has a row for each stretch to cover, if not all. Its further columns follow each block's two.
    """
    spans, size = np.array([[0, arcs.m]]) if spans is None else spans, tuning.arc_block
    if arcs.m < 2 * tuning.prefetch_from:  # they fit the cache
        return spans.astype(np.int32, copy=False).ravel()
    counts = -((spans[:, 0] - spans[:, 1]) // size)
    blocks = np.repeat(spans, counts, axis=0).astype(np.int32)
    blocks[:, 0] += size * (np.arange(len(blocks)) - np.repeat(np.cumsum(counts) - counts, counts))
    blocks[:, 1] = np.minimum(blocks[:, 0] + size, blocks[:, 1])
    first = blocks[:, 0]
    return blocks[np.argsort(np.minimum(arcs.tails[first], arcs.heads[first]), kind="stable")].ravel()

"""A grid as a general flow network."""

from typing import Any

import numpy as np

from tpr.core.arrays import exact_sum
from tpr.core.graph import Graph, check_size
from tpr.formats.lattices import cell_network
from tpr.kernels.grids.costs import BACKWARD, FORWARD, Costs


def graph_of(costs: Costs) -> tuple[Graph, Any]:
    """And what every labelling costs beyond its cut, since a capacity cannot be negative."""
    check_size(costs.n + 2, costs.m + costs.n)
    cells = np.arange(costs.n, dtype=np.int32).reshape(costs.shape)
    tails, heads, caps = [], [], []
    for link in costs.links:
        near, far = cells[link.tails(costs.shape)], cells[link.heads(costs.shape)]
        joined = np.broadcast_to(costs.joined(link), near.shape)
        for way, start, end in ((FORWARD, near, far), (BACKWARD, far, near)):
            if link.ways & way:
                tails.append(start[joined])
                heads.append(end[joined])
                caps.append(np.broadcast_to(link.inside(costs.shape), near.shape)[joined])
    supply, demand = (
        each if costs.mask is None else np.where(costs.mask, each, 0) for each in (costs.source, costs.sink)
    )
    constant = 0
    if (below := np.minimum(np.minimum(supply, demand), 0)).any():
        below = below.astype(np.float64 if below.dtype.kind == "f" else object)
        supply, demand, constant = (
            supply - below,
            demand - below,
            exact_sum(below) if below.dtype.kind == "f" else below.sum(),
        )
    return cell_network(tails, heads, caps, supply, demand), constant

"""A grid as a general flow network."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tpr.arrays import Vector, exact_sum
from tpr.graph import Graph, check_size

if TYPE_CHECKING:
    from tpr.kernels.grids.costs import Costs


def neighbour_pairs(shape: tuple[int, ...]) -> tuple[list[Vector], list[Vector]]:
    """For each axis, the cells that have a next cell along it, and those next cells."""
    cells = np.arange(np.prod(shape), dtype=np.int32).reshape(shape)
    before = [(slice(None),) * axis for axis in range(len(shape))]
    near = [cells[(*index, slice(None, -1))].ravel() for index in before]
    far = [cells[(*index, slice(1, None))].ravel() for index in before]
    return near, far


def cell_network(
    tails: list[Vector], heads: list[Vector], caps: list[Vector], supply: Vector, demand: Vector
) -> Graph:
    """Cells in row-major order, then the source and the sink. Empty terminal arcs are left out."""
    cells = supply.size
    fed, drained = (np.flatnonzero(each != 0).astype(np.int32) for each in (supply, demand))
    graph = Graph.from_edges(
        np.concatenate([*tails, np.full(len(fed), cells, np.int32), drained]),
        np.concatenate([*heads, fed, np.full(len(drained), cells + 1, np.int32)]),
        _joined([*caps, supply.ravel()[fed], demand.ravel()[drained]]),
        n=cells + 2,
    )
    return replace(graph, source=cells, sink=cells + 1, task="maxflow")


def graph_of(costs: "Costs") -> tuple[Graph, Any]:
    """And what every labelling costs beyond its cut, since a capacity cannot be negative."""
    from tpr.kernels.grids.costs import BACKWARD, FORWARD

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


def _joined(parts: list[Vector]) -> Vector:
    """Like np.concatenate, which would round huge integers beside infinity."""
    rounded = np.result_type(*parts).kind == "f"
    if rounded and any(part.dtype.kind == "i" and part.max(initial=0) >= 2**53 for part in parts):
        return np.concatenate([part.astype(object) for part in parts])
    return np.concatenate(parts, dtype=np.float64 if rounded else None)

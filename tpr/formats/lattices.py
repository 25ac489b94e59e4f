"""The arcs between the cells of a grid, and to its terminals."""

from dataclasses import replace

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.graph import Graph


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


def _joined(parts: list[Vector]) -> Vector:
    """Like np.concatenate, which would round huge integers beside infinity."""
    rounded = np.result_type(*parts).kind == "f"
    if rounded and any(part.dtype.kind == "i" and part.max(initial=0) >= 2**53 for part in parts):
        return np.concatenate([part.astype(object) for part in parts])
    return np.concatenate(parts, dtype=np.float64 if rounded else None)

"""Flow networks of images and volumes."""

from dataclasses import replace
from typing import Any

import numpy as np

from tpr.arrays import Vector, as_numbers
from tpr.errors import InputError
from tpr.graph import Graph, check_size


def neighbour_pairs(shape: tuple[int, ...]) -> tuple[list[Vector], list[Vector]]:
    """For each axis, the cells that have a next cell along it, and those next cells."""
    cells = np.arange(np.prod(shape), dtype=np.int32).reshape(shape)
    before = [(slice(None),) * axis for axis in range(len(shape))]
    near = [cells[(*index, slice(None, -1))].ravel() for index in before]
    far = [cells[(*index, slice(1, None))].ravel() for index in before]
    return near, far


def grid_graph(source_caps: Any, sink_caps: Any, neighbor_caps: Any) -> Graph:
    """Cells in row-major order, then the source and the sink. Empty terminal arcs are left out."""
    supply, demand = as_numbers(source_caps, "source_caps"), as_numbers(sink_caps, "sink_caps")
    if supply.shape != demand.shape or supply.ndim == 0:
        raise InputError(
            f"source_caps and sink_caps must be arrays of one shape, not {supply.shape} and {demand.shape}"
        )
    cells = supply.size
    check_size(cells + 2, cells * 2 * (supply.ndim + 1))
    links = _links(neighbor_caps, supply.shape)
    near, far = neighbour_pairs(supply.shape)
    fed, drained = (np.flatnonzero(caps != 0).astype(np.int32) for caps in (supply, demand))
    graph = Graph.from_edges(
        np.concatenate([*near, *far, np.full(len(fed), cells, np.int32), drained]),
        np.concatenate([*far, *near, fed, np.full(len(drained), cells + 1, np.int32)]),
        _joined([*links, *links, supply.ravel()[fed], demand.ravel()[drained]]),
        n=cells + 2,
    )
    return replace(graph, source=cells, sink=cells + 1, task="maxflow")


def _links(neighbor_caps: Any, shape: tuple[int, ...]) -> list[Vector]:
    """The capacities between neighbours along each axis, flat."""
    scalar = not isinstance(neighbor_caps, (list, tuple)) and np.ndim(neighbor_caps) == 0
    per_axis = [neighbor_caps] * len(shape) if scalar else list(neighbor_caps)
    if len(per_axis) != len(shape):
        raise InputError(f"neighbor_caps must be a number, or {len(shape)} arrays: one for each axis")
    links = []
    for axis, given in enumerate(per_axis):
        caps = as_numbers(given, "neighbor_caps")
        wanted = tuple(max(size - (each == axis), 0) for each, size in enumerate(shape))
        if caps.ndim and caps.shape != wanted:
            raise InputError(f"neighbor_caps[{axis}] must have shape {wanted}, not {caps.shape}")
        if caps.ndim == 0 and caps.dtype.kind == "i" and abs(int(caps)) < 2**31:
            caps = caps.astype(np.int32)
        links.append(np.broadcast_to(caps, wanted).ravel())
    return links


def _joined(parts: list[Vector]) -> Vector:
    """Like np.concatenate, which would round uint64 beside int64, and huge integers beside infinity."""
    rounded = np.result_type(*parts).kind == "f"
    if rounded and any(part.dtype.kind in "iu" and part.max(initial=0) >= 2**53 for part in parts):
        return np.concatenate([part.astype(object) for part in parts])
    if rounded and all(part.dtype.kind != "f" for part in parts):
        return np.concatenate(parts, dtype=np.int64, casting="unsafe")
    return np.concatenate(parts, dtype=np.float64 if rounded else None)

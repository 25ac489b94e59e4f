"""Cuts a grid as a general flow network, where its own network cannot hold the costs or serve the method."""

from typing import Any

import numpy as np

from tpr.core.arrays import INT64_MAX
from tpr.core.errors import UnboundedFlowError
from tpr.core.graph import Graph, check_size
from tpr.core.results import common_fields
from tpr.formats.lattices import cell_network
from tpr.kernels.grids.costs import BACKWARD, FORWARD, Costs
from tpr.tasks.grids.inputs import cell_at, cost_of, refuse_bad_costs
from tpr.tasks.maxflow import max_flow
from tpr.tasks.session import Options

_is_integer = np.frompyfunc(lambda each: isinstance(each, int), 1, 1)


def cut_as_graph(costs: Costs, options: Options) -> dict[str, Any]:
    """The fields of a GridCut."""
    kept = None if costs.mask is None else np.flatnonzero(costs.mask)
    for name, caps in (("source_caps", costs.source), ("sink_caps", costs.sink)):
        refuse_bad_costs(name, caps if kept is None else caps.ravel()[kept], kept, costs.shape)
    graph = _graph_of(costs)
    try:
        flow = max_flow(graph, **options._asdict())
    except UnboundedFlowError as error:
        cells = [cell_at(position, costs.shape) for position in error.witness[1:-1]]
        message = f"every labelling costs infinity: the cell {cells[0]} must be false, and "
        message += (
            "must be true"
            if len(cells) == 1
            else f"infinite links join it to {cells[-1]}, which must be true"
        )
        raise UnboundedFlowError(message, cells, error.report) from None
    labels = flow.sink_side[:-2].reshape(costs.shape)
    return {"value": cost_of(costs, labels), "labels": labels, **common_fields(flow)}


def _graph_of(costs: Costs) -> Graph:
    """Without what both labels of a cell cost, which may be negative, or swamp their difference."""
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
    if supply.dtype.kind != "O":
        wide = np.float64 if supply.dtype.kind == "f" else np.int64 if supply.dtype == np.int32 else object
        supply, demand = supply.astype(wide), demand.astype(wide)
    shared = np.where((lesser := np.minimum(supply, demand)) < np.inf, lesser, 0)
    with np.errstate(over="ignore"):
        beyond = [each - shared for each in (supply, demand)]
    if shared.dtype.kind == "O":  # no flow that fits 64 bits could fill a greater integer
        beyond = [
            np.where(_is_integer(each).astype(bool), np.minimum(each, INT64_MAX), each) for each in beyond
        ]
    return cell_network(tails, heads, caps, *beyond)

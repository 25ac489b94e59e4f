"""Cuts a grid as a general flow network, where its own network cannot hold the costs or serve the method."""

from typing import Any

import numpy as np

from tpr.core.errors import UnboundedFlowError
from tpr.core.graph import Graph, check_size
from tpr.core.results import common_fields
from tpr.formats.lattices import cell_network
from tpr.kernels.grids.costs import BACKWARD, FORWARD, Costs
from tpr.tasks.grids.costs import cell_at, checked_value, cost_of, refuse_bad_costs
from tpr.tasks.maxflow import max_flow
from tpr.tasks.session import Options


def cut_as_graph(costs: Costs, options: Options) -> dict[str, Any]:
    """The fields of a GridCut."""
    kept = None if costs.mask is None else np.flatnonzero(costs.mask)
    for name, caps in (("source_caps", costs.source), ("sink_caps", costs.sink)):
        refuse_bad_costs(name, caps if kept is None else caps.ravel()[kept], kept, costs.shape)
    graph, constant = _graph_of(costs)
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
    value = cost_of(costs, labels) if constant is None else checked_value(flow.value + constant)
    return {"value": float(value) if costs.is_float else value, "labels": labels, **common_fields(flow)}


def _graph_of(costs: Costs) -> tuple[Graph, Any]:
    """And what every labelling costs beyond its cut, since a capacity cannot be negative; None for floats."""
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
    lesser, constant = np.minimum(supply, demand), None
    if lesser.dtype.kind == "f":  # what both labels cost would take the precision from their difference
        shared = np.where(lesser < np.inf, lesser, 0).astype(np.float64)
    else:
        shared = np.minimum(lesser, 0)
        shared = shared.astype(object) if shared.any() else shared
        constant = None if shared.any() and costs.is_float else np.sum(shared, dtype=object)
    with np.errstate(over="ignore"):
        supply, demand = supply - shared, demand - shared
    return cell_network(tails, heads, caps, supply, demand), constant

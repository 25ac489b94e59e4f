"""A feasible flow whose value is the capacity of a cut proves both optimal."""

import math
from typing import Any

import numpy as np

from tpr.core.arrays import Vector, read_only
from tpr.core.graph import Graph
from tpr.kernels.checks.sides import HEAD_INSIDE, TAIL_INSIDE
from tpr.verify import require
from tpr.verify.reach import ends_inside, is_acyclic, reaches_all
from tpr.verify.walks import arcs_along

_TOLERANCE = 1e-9


def check_flow(
    graph: Graph, sources: Vector, sinks: Vector, value: Any, sink_side: Vector, cut: Vector, flows: Vector
) -> None:
    capacities = graph.weights_of()
    require(len(sink_side) == graph.n, "each vertex has a side")
    require(((flows >= 0) & (flows <= capacities)).all(), "every flow is within its arc's capacity")
    require(
        sink_side[sinks].all() and not sink_side[sources].any(), "the cut parts the sources from the sinks"
    )
    crossing = np.flatnonzero(ends_inside(graph.tails, graph.heads, sink_side) == HEAD_INSIDE)
    require(np.array_equal(crossing, cut), "the cut lists the arcs that enter the sink side")

    is_float, carrying = flows.dtype.kind == "f", np.flatnonzero(flows != 0)
    total, tolerance = (math.fsum, _TOLERANCE * value) if is_float else (sum, 0)
    used, flows = (
        Graph(graph.n, read_only(graph.tails[carrying]), read_only(graph.heads[carrying])),
        flows[carrying],
    )
    surplus = (
        _surplus(used, flows) if is_float or flows.max(initial=0) < 2**32 else _huge_surplus(used, flows)
    )
    arrived = total(surplus[sinks].tolist())
    surplus[sources] = surplus[sinks] = 0
    require((abs(surplus) <= tolerance).all(), "flow is conserved at every vertex")
    require(abs(arrived - value) <= tolerance, "the flow into the sink is the value")
    require(abs(total(capacities[cut].tolist()) - value) <= tolerance, "the cut's capacity is the value")
    require(is_acyclic(used.n, used.tails, used.heads), "no flow circulates")


def check_sink_side(graph: Graph, sinks: Vector, sink_side: Vector, flows: Vector) -> None:
    """Of all minimum cuts, it has the smallest. The flows are checked, and exact."""
    inside = ends_inside(graph.tails, graph.heads, sink_side) == HEAD_INSIDE + TAIL_INSIDE
    spare, used = np.flatnonzero(inside & (flows < graph.weights_of())), np.flatnonzero(inside & (flows > 0))
    later = np.concatenate([graph.heads[spare], graph.tails[used]])
    earlier = np.concatenate([graph.tails[spare], graph.heads[used]])
    starts = np.concatenate([sinks, np.flatnonzero(~sink_side)])
    require(reaches_all(later, earlier, sink_side, starts), "all of the sink side still reaches a sink")


def check_paths(
    graph: Graph,
    sources: Vector,
    sinks: Vector,
    flows: Vector,
    amounts: Vector,
    lengths: Vector,
    arcs: Vector,
    is_whole: bool,
) -> None:
    """Against checked flows, in whole units."""
    require((amounts > 0).all() and (lengths > 0).all() and lengths.sum() == len(arcs), "no path is empty")
    lasts = np.cumsum(lengths) - 1
    require(np.isin(graph.tails[arcs[lasts - lengths + 1]], sources).all(), "each path starts at a source")
    require(np.isin(graph.heads[arcs[lasts]], sinks).all(), "each path ends at a sink")
    joined = graph.heads[arcs[:-1]] == graph.tails[arcs[1:]]
    joined[lasts[:-1]] = True
    require(joined.all(), "each arc of a path leaves the head of the last")
    carried = np.zeros(graph.m, np.int64)
    np.add.at(carried, arcs, np.repeat(amounts, lengths))
    require((carried == flows if is_whole else carried <= flows).all(), "the paths add up to the flow")


def check_unbounded_path(graph: Graph, sources: Vector, sinks: Vector, path: Vector) -> None:
    require(path[0] in sources and path[-1] in sinks, "the path leads from a source to a sink")
    arcs_along(graph, path, closed=False, usable=graph.infinite_arcs())


def _surplus(graph: Graph, flows: Vector) -> Vector:
    surplus = np.zeros(graph.n, flows.dtype)
    np.add.at(surplus, graph.heads, flows)
    np.subtract.at(surplus, graph.tails, flows)
    return surplus


def _huge_surplus(graph: Graph, flows: Vector) -> Vector:
    surplus: Vector = _surplus(graph, flows >> 32).astype(object) * 2**32 + _surplus(
        graph, flows & 0xFFFFFFFF
    )
    return surplus

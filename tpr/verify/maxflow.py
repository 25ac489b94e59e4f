"""A feasible flow whose value is the capacity of a cut proves both optimal."""

import math
from typing import Any

import numpy as np

from tpr.arrays import Vector
from tpr.graph import Graph
from tpr.verify import require
from tpr.verify.walks import arcs_along

_TOLERANCE, _ROUNDING = 1e-9, 1e-14


def check_flow(
    graph: Graph, sources: Vector, sinks: Vector, value: Any, sink_side: Vector, cut: Vector, flows: Vector
) -> None:
    capacities = graph.weights_of()
    require(((flows >= 0) & (flows <= capacities)).all(), "every flow is within its arc's capacity")
    require(
        sink_side[sinks].all() and not sink_side[sources].any(), "the cut parts the sources from the sinks"
    )
    crossing = np.flatnonzero(sink_side[graph.heads] & ~sink_side[graph.tails])
    require(np.array_equal(crossing, cut), "the cut lists the arcs that enter the sink side")

    is_float = flows.dtype.kind == "f"
    total, tolerance = (math.fsum, _TOLERANCE * value) if is_float else (sum, 0)
    surplus = (
        _surplus(graph, flows) if is_float or flows.max(initial=0) < 2**32 else _huge_surplus(graph, flows)
    )
    arrived = total(surplus[sinks].tolist())
    surplus[sources] = surplus[sinks] = 0
    # Flow that circulates may be far larger than the value, and so may its rounding.
    rounding = _ROUNDING * flows.max(initial=0) if is_float else 0
    require((abs(surplus) <= tolerance + rounding).all(), "flow is conserved at every vertex")
    require(abs(arrived - value) <= tolerance, "the flow into the sink is the value")
    require(abs(total(capacities[cut].tolist()) - value) <= tolerance, "the cut's capacity is the value")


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

"""A feasible flow whose value is the capacity of a cut proves both optimal."""

from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.core.problem import Problem
from tpr.kernels.checks.sides import HEAD_INSIDE, TAIL_INSIDE
from tpr.verify import require
from tpr.verify.flows import Flow, lower_bounds
from tpr.verify.reach import ends_inside, is_acyclic, reaches_all


def check_flow(
    problem: Problem, value: Any, sink_side: Vector, cut: Vector, cut_vertices: Vector, flows: Vector
) -> None:
    flow, graph = Flow(problem, flows, value), problem.graph
    flow.check_greatest(sink_side, cut, cut_vertices)
    if problem.lower is None:
        require(is_acyclic(graph.n, graph.tails[flow.used], graph.heads[flow.used]), "no flow circulates")
    if flow.is_exact:
        _check_sink_side(flow, sink_side, cut_vertices)


def _check_sink_side(flow: Flow, sink_side: Vector, cut_vertices: Vector) -> None:
    """Of all minimum cuts, it has the smallest."""
    problem, graph, flows = flow.problem, flow.problem.graph, flow.flows
    tails, heads, sinks = graph.tails, graph.heads, problem.sinks
    rises, falls = (flows < graph.weights_of()) & ~flow.barred, flows > lower_bounds(problem)
    inside = sink_side
    if problem.vertex_capacities is not None:  # vertex v is left as v + n
        own = np.arange(graph.n, dtype=np.int32)
        tails, heads, sinks = np.r_[tails + graph.n, own], np.r_[heads, own + graph.n], sinks + graph.n
        rises, falls = np.r_[rises, flow.handled < problem.vertex_capacities], np.r_[falls, flow.handled > 0]
        (inside := np.r_[sink_side, sink_side])[cut_vertices + graph.n] = True
    within = ends_inside(tails, heads, inside) == HEAD_INSIDE + TAIL_INSIDE
    spare, used = np.flatnonzero(within & rises), np.flatnonzero(within & falls)
    later, earlier = np.r_[heads[spare], tails[used]], np.r_[tails[spare], heads[used]]
    starts = np.r_[sinks, np.flatnonzero(~inside)]
    require(reaches_all(later, earlier, inside, starts), "all of the sink side still reaches a sink")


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

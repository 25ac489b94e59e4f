"""Runs a max-flow method, and reads the value, the sink side, the cut and the flows off the network."""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from tpr.kernels.maxflow.network import bcsr, kept, stencil
from tpr.kernels.maxflow.network.settling import settle
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.parallel import add_up, lanes, parts_for, share, weight_of
from tpr.kernels.primitives.vectors import vectorised
from tpr.kernels.runtime.language import Input, Output, Template, Vector, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import acquire


class Problem(NamedTuple):
    """The capacities must be as `bcsr.fill` asks."""

    arcs: Arcs
    source: int
    sink: int
    flows: bool = False  # whether the answer is to have them
    is_kept: bool = False  # whether it is to have its network, to go on from


class Cut(NamedTuple):
    value: int
    sink_side: Vector
    flows: Vector | None
    network: Any = None  # a `resolving.KeptFlow`


@kernel
def _read_sink_side(net: Template, sides: Template, n: int, parts: int, sink_side: Output) -> None:
    net.deficit[None] = 0
    for lane in range(lanes(n, parts)):
        _, begin, end = share(lane, n, parts)
        lack = ti.i64(0)
        for v in range(begin, end):
            vectorised()
            sink_side[v] = ti.u8(sides.reaches_sink(v))
            lack += ti.max(-net.excess[v], 0)
        add_up(net.deficit, lane, lack)


@kernel
def _mark_crossing(m: int, tails: Input, heads: Input, sink_side: Input, crosses: Output) -> None:
    for arc in range(m):
        crosses[arc] = ti.u8(sink_side[heads[arc]] > sink_side[tails[arc]])


@kernel
def _read_flows(
    net: Template,
    source: int,
    sink: int,
    m: int,
    tails: Input,
    heads: Input,
    capacities: Input,
    flows: Output,
) -> None:
    """The terminals' arcs count as full, which the excesses make up for."""
    for arc in range(m):
        tail, head, flow = tails[arc], heads[arc], ti.i64(weight_of(capacities, arc))
        if (tail == sink) | (head == source) | (tail == head):
            flow = 0
        elif (tail != source) & (head != sink):  # a pair of opposite arcs never carries flow both ways
            flow = ti.max(flow - net.residual[net.at(net.slot_of(arc, tail, head))], 0)
        flows[arc] = flow


def minimum_cut(method: ModuleType, problem: Problem, run: Run) -> Cut:
    arcs, source, sink, flows, _ = problem
    seeks_grid = getattr(method, "SEEKS_GRID", False) and run.relabel_period is None
    repeatable = getattr(method, "REPEATABLE", False)
    net: bcsr.Preflow | None = stencil.network(arcs, source, sink, run) if seeks_grid else None
    if net is None and not repeatable:
        net = kept.network(arcs, source, sink, run)
    if net is None:
        with run.phase("build"):
            net = rows = acquire(bcsr.Network, arcs.n, arcs.m, arcs.value_type)
            bcsr.fill(rows, arcs, source, sink, keep_slots=flows or repeatable, pair=not repeatable)
    return read(net, method.solve(net, arcs.n, run) or net, arcs, source, sink, flows, run)


def read(net: bcsr.Preflow, sides: Any, arcs: Arcs, source: int, sink: int, flows: bool, run: Run) -> Cut:
    """Of a solved network. `sides` knows which vertices reach the sink."""
    _read_sink_side(net, sides, arcs.n, parts_for(arcs.n), sink_side := np.empty(arcs.n, np.uint8))
    sink_side[sink] = 1
    value = net.demand - net.read().deficit
    run.tick(flow=value, active=0, excess=0, round=run.stats["rounds"])
    if not flows:
        return Cut(value, sink_side.view(bool), None)
    _read_flows(net, source, sink, arcs.m, *arcs.columns, per_arc := np.empty(arcs.m, np.int64))
    settle(arcs, per_arc, net.excess.download(arcs.n), run)
    return Cut(value, sink_side.view(bool), per_arc)


def crossing_arcs(arcs: Arcs, sink_side: Vector) -> Vector:
    crosses = np.empty(arcs.m, np.uint8)
    _mark_crossing(arcs.m, arcs.tails, arcs.heads, sink_side.view(np.uint8), crosses)
    return np.flatnonzero(crosses.view(bool))

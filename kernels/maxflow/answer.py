"""Runs a max-flow method, and reads the value, the sink side, the cut and the flows off the network."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from kernels.maxflow import bcsr
from kernels.primitives.arcs import Arcs
from kernels.primitives.parallel import add_up, lanes, parts_for, share, weight_of
from kernels.runtime.language import Input, Output, Template, Vector, ti
from kernels.runtime.launch import kernel
from kernels.runtime.run import Run


class Cut(NamedTuple):
    value: int
    sink_side: Vector
    flows: Vector | None


@kernel
def _read_sink_side(net: Template, n: int, parts: int, sink_side: Output) -> None:
    net.deficit[None] = 0
    for lane in range(lanes(n, parts)):
        _, begin, end = share(lane, n, parts)
        lack = ti.i64(0)
        for v in range(begin, end):
            sink_side[v] = ti.u8(net.height[v] < n)
            lack += ti.max(-net.excess[v], 0)
        add_up(net.deficit, lane, lack)


@kernel
def _mark_crossing(m: int, tails: Input, heads: Input, sink_side: Input, crosses: Output) -> None:
    for arc in range(m):
        crosses[arc] = ti.u8(sink_side[heads[arc]] > sink_side[tails[arc]])


@kernel
def _read_flows(net: Template, staging: Template, m: int, capacities: Input, flows: Output) -> None:
    for arc in range(m):
        slot, flow = staging.slot_of(arc), ti.i64(0)
        if slot >= 0:  # a pair of opposite arcs never carries flow both ways
            flow = ti.max(weight_of(capacities, arc) - net.residual[slot], 0)
        flows[arc] = flow


def minimum_cut(method: ModuleType, arcs: Arcs, source: int, sink: int, flows: bool, run: Run) -> Cut:
    """The capacities must be as `bcsr.build` asks."""
    repeatable = getattr(method, "REPEATABLE", False)
    with run.phase("build"):
        net = bcsr.build(arcs, source, sink, keep_slots=flows or repeatable, pair=not repeatable)
    method.solve(net, arcs.n, run)
    _read_sink_side(net, arcs.n, parts_for(arcs.n), sink_side := np.empty(arcs.n, np.uint8))
    sink_side[sink] = 1
    value = net.demand - net.read().deficit
    run.tick(flow=value, active=0, round=run.stats["rounds"])
    per_arc = _flows(method, net, arcs, source, sink, run) if flows else None
    return Cut(value, sink_side.view(bool), per_arc)


def crossing_arcs(arcs: Arcs, sink_side: Vector) -> Vector:
    crosses = np.empty(arcs.m, np.uint8)
    _mark_crossing(arcs.m, arcs.tails, arcs.heads, sink_side.view(np.uint8), crosses)
    return np.flatnonzero(crosses.view(bool))


def _flows(method: ModuleType, net: bcsr.Network, arcs: Arcs, source: int, sink: int, run: Run) -> Vector:
    """Send stranded excess back. That is a max-flow too, whose deficits are the arcs from the source."""
    capacities = np.broadcast_to(arcs.weight_array, arcs.m)
    supplying, draining = np.flatnonzero(arcs.tails == source), np.flatnonzero(arcs.heads == sink)
    direct = supplying[arcs.heads[supplying] == sink]
    supplying = supplying[(arcs.heads[supplying] != source) & (arcs.heads[supplying] != sink)]
    draining = draining[(arcs.tails[draining] != source) & (arcs.tails[draining] != sink)]
    supply, demand = np.zeros(arcs.n, np.int64), np.zeros(arcs.n, np.int64)
    np.add.at(supply, arcs.heads[supplying], capacities[supplying].astype(np.int64))
    np.add.at(demand, arcs.tails[draining], capacities[draining].astype(np.int64))

    excess = net.excess.download(arcs.n)
    demand += np.minimum(excess, 0)
    if (excess > supply).any():
        net.excess.upload(np.where(excess >= 0, excess - supply, 0))
        with run.aside():
            method.solve(net, arcs.n, run)
        supply = np.where(excess >= 0, -net.excess.download(arcs.n), supply)
    else:
        supply -= np.maximum(excess, 0)

    flows = np.empty(arcs.m, np.int64)
    _read_flows(net, net.staging, arcs.m, arcs.weight_array, flows)
    flows[direct] = capacities[direct]
    flows[supplying] = _share_out(supply, arcs.heads[supplying], capacities[supplying])
    flows[draining] = _share_out(demand, arcs.tails[draining], capacities[draining])
    return flows


def _share_out(totals: Vector, ends: Vector, capacities: Vector) -> Vector:
    """Fill each vertex's parallel terminal arcs in input order, until they carry its total."""
    order = np.argsort(ends, kind="stable")
    ends, capacities = ends[order], capacities[order].astype(np.int64)
    before = np.cumsum(capacities) - capacities
    opens = np.append(True, ends[1:] != ends[:-1])[: len(ends)]
    before -= np.maximum.accumulate(np.where(opens, before, 0))
    flows = np.empty(len(ends), np.int64)
    flows[order] = np.clip(totals[ends] - before, 0, capacities)
    return flows

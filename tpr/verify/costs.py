"""A flow is the cheapest if prices exist at which no change on any arc would pay."""

import math
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.verify import require

_TOLERANCE = 1e-9
_ROWS_AT_ONCE = 1 << 20  # entries of a matrix


def _total(values: Vector) -> Any:
    return math.fsum(values.tolist()) if values.dtype.kind == "f" else sum(values.tolist())


def _agree(one: Any, other: Any, size: Any) -> bool:
    is_exact = isinstance(one, int) and isinstance(other, int)
    return bool(one == other if is_exact else abs(one - other) <= _TOLERANCE * size)


def _lower(graph: Graph) -> Vector:
    return np.zeros(graph.m, np.int32) if graph.lower is None else graph.lower


def _check_flow(graph: Graph, flows: Vector, supplies: Vector, free: list[int]) -> tuple[Vector, Any]:
    """Returns each vertex's outflow, and by how much a float may be off. `free` vertices need not balance."""
    require(
        ((flows >= _lower(graph)) & (flows <= graph.weights_of())).all(), "every flow is within its bounds"
    )
    used = np.flatnonzero(flows != 0)
    is_float = flows.dtype.kind == "f"
    amounts = (
        flows[used] if is_float or np.abs(flows[used] * 1.0).sum() < 2**62 else flows[used].astype(object)
    )
    outflow = np.zeros(graph.n, amounts.dtype)
    np.add.at(outflow, graph.tails[used], amounts)
    np.subtract.at(outflow, graph.heads[used], amounts)
    slack = 2 * _TOLERANCE * (np.abs(supplies).sum() + np.abs(amounts).max(initial=0)) if is_float else 0
    require((np.abs(np.delete(outflow - supplies, free)) <= slack).all(), "every vertex sends out its supply")
    return outflow, slack


def _price_slack(costs: Vector, least: float, potentials: Vector) -> float:
    """For these costs in use, and the least of all."""
    if potentials.dtype.kind != "f":
        return 0
    return float(
        _TOLERANCE * max(np.abs(costs).max(initial=0), -least) + 1e-15 * np.abs(potentials).max(initial=0)
    )


def _check_cost(costs: Vector, flows: Vector, cost: Any) -> None:
    kind = np.float64 if isinstance(cost, float) else object
    terms = costs.astype(kind) * flows.astype(kind)
    require(_agree(_total(terms), cost, np.abs(terms).sum()), "the flows cost that much")


def check_cheapest(graph: Graph, hub: int | None, cost: Any, flows: Vector, potentials: Vector) -> None:
    assert graph.costs is not None
    supplies = np.zeros(graph.n, np.int64) if graph.supplies is None else graph.supplies
    _, slack = _check_flow(graph, flows, supplies, [] if hub is None else [hub])
    costs = graph.costs if graph.costs.dtype != np.int64 else np.minimum(graph.costs, 2**62)
    reduced = costs + (potentials[graph.tails] - potentials[graph.heads])
    may_fall = flows > _lower(graph) + slack
    price_slack = _price_slack(costs[may_fall], costs.min(initial=0), potentials)
    may_rise = (flows + slack < graph.weights_of()) | graph.infinite_arcs()
    require((reduced[may_rise] >= -price_slack).all(), "no arc with room is worth more flow")
    require((reduced[may_fall] <= price_slack).all(), "no arc in use is worth less flow")
    _check_cost(graph.costs[flows != 0], flows[flows != 0], cost)


def check_plan(
    costs: Vector,
    sign: int,
    masses: list[Vector],
    spare: int | None,
    plan: list[Vector],
    duals: list[Vector],
    cost: Any,
) -> None:
    """Of a matrix, for the least of `sign` times the cost. The `spare` axis may keep some of its masses."""
    rows, columns, flows = plan
    require((flows > 0).all() and np.isfinite(costs[rows, columns]).all(), "the plan uses only allowed pairs")
    slack = 2 * _TOLERANCE * masses[0].sum() if flows.dtype.kind == "f" else 0
    least = min(np.fmin.reduce(block, axis=None, initial=0) for block in _blocks(costs, sign, 0.0)[1])
    price_slack = _price_slack(costs[rows, columns], least, np.concatenate(duals))
    for axis, ends in enumerate((rows, columns)):
        left = masses[axis].astype(flows.dtype)
        np.subtract.at(left, ends, flows)
        require(
            (left >= -slack).all() and (axis == spare or (left <= slack).all()), "the plan meets the masses"
        )
        if axis == spare:
            prices = sign * duals[axis]
            is_fair = (prices <= price_slack).all() and (prices[left > slack] >= -price_slack).all()
            require(is_fair, "what is left over is worth nothing")
    for begin, block in zip(*_blocks(costs, sign, duals[0].dtype.type(0)), strict=True):
        reduced = block - sign * (duals[0][begin : begin + len(block), None] + duals[1])
        require(not (reduced < -price_slack).any(), "no pair is worth more")
    paid = costs[rows, columns] - (duals[0][rows] + duals[1][columns])
    require((np.abs(paid) <= price_slack).all(), "no pair in use is worth less")
    _check_cost(costs[rows, columns], flows, cost)


def _blocks(costs: Vector, sign: int, zero: Any) -> tuple[range, Any]:
    starts = range(0, len(costs), max(_ROWS_AT_ONCE // max(costs.shape[1], 1), 1))
    blocks = (sign * (costs[begin : begin + starts.step] + zero) for begin in starts)
    return starts, (block if block.dtype.kind == "f" else np.minimum(block, 2**62) for block in blocks)


def _crossing(graph: Graph, inside: Vector) -> tuple[Any, Any]:
    """The most that can enter these vertices, net; and the size of the terms of that."""
    enters = inside[graph.heads] > inside[graph.tails]
    require(not graph.infinite_arcs()[enters].any(), "no unlimited arc crosses the cut")
    room, owed = graph.weights_of(enters), _lower(graph)[inside[graph.heads] < inside[graph.tails]]
    return _total(room) - _total(owed), _total(np.abs(room)) + _total(np.abs(owed))


def check_shortage(graph: Graph, vertices: Vector, is_lack: bool, shortfall: Any) -> None:
    """They need more than can enter them; or else they have more than can leave."""
    inside = np.zeros(graph.n, bool)
    inside[vertices] = True
    supplies = np.zeros(0, np.int64) if graph.supplies is None else graph.supplies[vertices]
    room, size = _crossing(graph, inside if is_lack else ~inside)
    excess = _total(supplies) * (-1 if is_lack else 1) - room
    size += 0 if graph.supplies is None else _total(np.abs(graph.supplies))
    require(excess > 0 and _agree(excess, shortfall, 4 * size), "those vertices fall short by that much")


def check_bounded_flow(
    graph: Graph, source: int, sink: int, value: Any, sink_side: Vector, flows: Vector
) -> None:
    outflow, _ = _check_flow(graph, flows, np.zeros(graph.n, np.int64), [source, sink])
    require(sink_side[sink] and not sink_side[source], "the cut parts the source from the sink")
    room, size = _crossing(graph, sink_side)
    require(
        _agree(outflow[source : source + 1].tolist()[0], value, size),
        "the flow out of the source is the value",
    )
    require(
        _agree(room, value, size),
        "the cut's capacity, less the lower bounds that cross it backwards, is the value",
    )


def check_free_cycle(graph: Graph, cycle: Vector) -> None:
    assert graph.costs is not None
    following = np.full(graph.n, -1)
    following[cycle] = np.roll(cycle, -1)
    along = np.flatnonzero(graph.infinite_arcs() & (following[graph.tails] == graph.heads))
    along = along[np.argsort(graph.costs[along], kind="stable")]
    cheapest = along[np.unique(graph.tails[along], return_index=True)[1]]
    require(len(cheapest) == len(cycle), "unlimited arcs join the cycle's vertices")
    require(_total(graph.costs[cheapest]) < 0, "the cycle's cost is negative")

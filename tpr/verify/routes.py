"""Tables of distances, the loads along them, and the best routes.

A row of distances is right if no arc improves one, and tight arcs reach each from the source. The loads are
counted again from such rows.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import INT64_MAX, Vector
from tpr.core.graph import Graph
from tpr.core.problem import Problem
from tpr.kernels.checks import reach, routes
from tpr.kernels.runtime.run import current
from tpr.verify import require

_TOLERANCE, _FLUSHED, _NO_ROUTE = 1e-9, 1e-307, 2**62


def _rows(problem: Problem, arcs: Vector, lengths: Vector) -> tuple[Vector, tuple[Vector, ...]]:
    """The order of these arcs by their tails, and the rows that makes."""
    graph = problem.graph
    order = np.argsort(graph.tails[arcs], kind="stable")
    offset = np.searchsorted(graph.tails[arcs[order]], np.arange(graph.n + 1)).astype(np.int32)
    is_zone = np.zeros(graph.n, np.uint8) if problem.zones is None else problem.zones.astype(np.uint8)
    return order, (offset, graph.heads[arcs[order]], lengths[order], is_zone)


def _require_shortest(
    rows: tuple[Vector, ...], sources: Vector, table: Vector, limit: Any, none: Any
) -> None:
    is_float = table.dtype.kind == "f"
    slack = _TOLERANCE * -rows[2].min(initial=0) + _FLUSHED if is_float else 0
    bounds = np.array(
        [none if limit is None or limit >= none else limit if is_float else int(limit), none], table.dtype
    )
    with current.run.on_cpu():
        faults = routes.wrong_rows(
            rows, sources.astype(np.int32), bounds, table, _TOLERANCE * is_float, slack
        )
    require(not faults.any(), "no arc shortens a distance, and a route has each")


def check_table(problem: Problem, sources: Vector, table: Vector, limit: Any) -> None:
    """It has a column for every vertex."""
    lengths = problem.graph.weights_of(arcs := np.flatnonzero(~problem.graph.infinite_arcs()))
    none: Any = math.inf
    if lengths.dtype.kind == "i":
        known, none = np.where(is_known := table != np.inf, table, 0), INT64_MAX
        require((known % 1 == 0).all(), "the distances are whole")
        lengths, table = lengths.astype(np.int64), np.where(is_known, known.astype(np.int64), none)
    _require_shortest(_rows(problem, arcs, lengths)[1], sources, table, limit, none)


class WholeLengths(NamedTuple):
    """Those by which ties were found."""

    arcs: Vector
    units: Vector
    scale: Any
    hairs: int  # that make one of the scale's units. An arc on a cycle of no length has one
    potentials: tuple[Vector, Vector] | None  # where a route leaves each vertex, and where one enters it


def _require_true_lengths(problem: Problem, whole: WholeLengths, sources: Vector, table: Vector) -> None:
    graph, (arcs, units, scale, hairs, potentials) = problem.graph, whole
    tails, heads, weights = graph.tails[arcs], graph.heads[arcs], graph.weights_of(arcs)
    stated = scale.whole(weights) if potentials else scale.whole(weights, _NO_ROUTE - 1).astype(np.int64)
    if potentials:
        is_same = potentials[0] == potentials[1]
        require(
            (is_same if problem.zones is None else is_same | problem.zones).all(),
            "each vertex has one potential",
        )
        stated = stated + potentials[0][tails] - potentials[1][heads]
    is_hair = (stated == 0) & (units == 1)
    is_true = np.where(stated < (_NO_ROUTE - 1) // hairs, units == stated * hairs, units == _NO_ROUTE - 1)
    require((is_true | is_hair).all() and (stated >= 0).all(), "the lengths are the graph's")
    is_inner = np.ones(graph.n, bool) if problem.zones is None else ~problem.zones
    free = (units == 0) & is_inner[tails] & is_inner[heads]
    with current.run.on_cpu():
        require(reach.before_any_cycle(graph.n, tails[free], heads[free]).all(), "no cycle is free")
    is_passed = (table < _NO_ROUTE).any(axis=0) & is_inner
    is_passed[sources] = True
    is_needed = is_passed[graph.tails] & ~graph.infinite_arcs() & (graph.tails != graph.heads)
    is_needed[arcs] = False
    require(not is_needed.any(), "no open arc is left out")


def check_loads(
    problem: Problem,
    whole: WholeLengths,
    sources: Vector,
    table: Vector,
    trips: Any,
    of_arcs: Vector,
    of_vertices: Vector,
    routed: float,
) -> None:
    """`trips` has offsets, destinations and amounts; or is None, for one to each vertex."""
    _require_true_lengths(problem, whole, sources, table)
    order, rows = _rows(problem, whole.arcs, whole.units)
    _require_shortest(rows, sources, table, None, _NO_ROUTE)
    wanted = np.full(table.shape, float(trips is None))
    if trips is not None:
        own = slice(trips.offset[0], trips.offset[-1])
        wanted[np.repeat(np.arange(len(table)), np.diff(trips.offset)), trips.destinations[own]] = (
            trips.amounts[own]
        )
    wanted[np.arange(len(table)), sources] = 0
    with current.run.on_cpu():
        counted = routes.loads_along(rows, sources, table, wanted)
    claimed = np.r_[of_arcs[order], of_vertices, routed]
    is_near = np.isclose(claimed, np.append(counted, wanted[table < _NO_ROUTE].sum()), _TOLERANCE, 1e-200)
    require(is_near.all(), "the loads are the trips' shares of their shortest routes")


def check_best_routes(
    problem: Problem, goal: int, found: list[Vector], count: int, shortest: Callable[[Problem], Any]
) -> None:
    """`found` has the arcs of each. `shortest` proves the length of a problem's best route to the goal.

    Any other route leaves the found ones after some beginning that it shares with them.
    """
    graph, (source,) = problem.graph, problem.sources
    is_zone = np.zeros(graph.n, bool) if problem.zones is None else problem.zones
    weights, onward = graph.weights_of().astype(object), dict[tuple[int, ...], set[int]]()
    for arcs in found:
        stops = np.r_[source, graph.heads[arcs]]
        is_joined = np.array_equal(stops[:-1], graph.tails[arcs]) and stops[-1] == goal
        require(is_joined and not graph.infinite_arcs()[arcs].any(), "each route joins the two ends")
        require(
            len(set(stops.tolist())) == len(stops) and not is_zone[stops[1:-1]].any(),
            "none has a loop or a zone",
        )
        for place, arc in enumerate(listed := arcs.tolist()):
            onward.setdefault(tuple(listed[:place]), set()).add(arc)
    lengths = [weights[arcs].sum() for arcs in found]
    is_float = graph.weights_of().dtype.kind == "f"
    slack = _TOLERANCE * max((abs(weights[arcs]).sum() for arcs in found), default=0) if is_float else 0
    require(len({tuple(each) for each in found}) == len(found) <= count, "the routes differ")
    require(all(lengths[i] <= lengths[i + 1] + slack for i in range(len(found) - 1)), "they are in order")
    for beginning, taken in onward.items() or [((), set())] * bool(source != goal):
        stops = np.r_[source, graph.heads[list(beginning)]]
        is_open = ~np.isin(graph.heads, stops) & ~np.isin(graph.tails, stops[:-1]) & ~graph.infinite_arcs()
        is_open[list(taken)] = False
        rest = Graph(graph.n, graph.tails[is_open], graph.heads[is_open], graph.weights_of(is_open))
        if (length := shortest(Problem(rest, stops[-1:], zones=problem.zones))) is not None:
            is_worse = len(found) == count and weights[list(beginning)].sum() + length >= lengths[-1] - (
                slack or 0
            )
            require(is_worse, "no other route is shorter than the last")

"""From a network with costs down to the kernels and back: scale, solve, unscale, verify."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import INT32_MAX, INT64_MAX, Vector, exact_sum, span_of
from tpr.core.errors import InputError, NegativeCycleError
from tpr.core.graph import Graph
from tpr.core.scale import Scale
from tpr.kernels.costs.problem import MOST_FLOW, Answer, Problem, cheapest_flow
from tpr.kernels.primitives.arcs import Arcs
from tpr.tasks.costs.units import CostRange, CostUnits, better_units, cost_units
from tpr.tasks.flows.bounded import Whole, forced, in_whole_units
from tpr.tasks.methods import COSTS
from tpr.tasks.session import Session

_ORDINARY = (
    2**20
)  # times the supplies or a typical capacity, above which a capacity may stand for "unlimited"


class Cheapest(NamedTuple):
    cost: Any
    flows: Vector
    potentials: Vector


def cheapest(
    graph: Graph, named: Graph, hub: int | None, session: Session, is_acyclic: bool = False
) -> Cheapest:
    """`named` is the caller's graph, whose vertices come first in this one. A hub takes what is left."""
    costs = graph.costs
    assert costs is not None
    cost_range = _range_of(costs, graph.n)
    may_circulate = cost_range.least < 0 and not is_acyclic
    for most in _bounds(graph, costs) if may_circulate else [forced(graph)]:
        whole, units = in_whole_units(graph, most, hub), cost_units(cost_range)
        while True:
            problem = _problem(whole, costs, units)
            session.run.unit = float(whole.scale.numbers(1))
            is_balanced = not exact_sum(whole.supplies)
            above, prices = session.solve(COSTS, cheapest_flow, problem) if is_balanced else Answer()
            if above is None or prices is None:
                whole = _served(graph, named, whole, hub, session)
                continue
            used = np.flatnonzero(above != 0)
            if (better := better_units(cost_range, units, costs[used].max(initial=0).item())) is None:
                break
            units = better
        if may_circulate and graph.weight_range[1] == math.inf:
            _refuse_unbounded(graph, named, costs, session)
        if cost_range.least >= 0 and not costs[used].any():
            prices[:] = 0  # which no rounding can spoil
        held = used[above[used] == whole.most]
        if not (
            problem.costs[held] + prices[graph.tails[held]]
            < prices[graph.heads[held]] - (not problem.is_exact)
        ).any():
            return _unscaled(
                graph,
                whole,
                units,
                above.astype(np.int64, copy=False),
                prices - (prices.min(initial=INT64_MAX) if hub is None else prices[hub]),
            )
    raise InputError("the capacities are too large: the cheapest flow does not fit 64 bits")


def _range_of(costs: Vector, n: int) -> CostRange:
    span = span_of(costs) or (costs.min(initial=0).item(), costs.max(initial=0).item())
    return CostRange(
        *span, n, (lambda top: Scale.decimal(costs[costs <= top])) if costs.dtype.kind == "f" else None
    )


def _bounds(graph: Graph, costs: Vector) -> list[float]:
    """What no arc needs more than, likely and then sure: all supplies, and what negative cycles carry."""
    total = forced(graph)
    room = graph.weights_of().astype(np.float64) - (0 if graph.lower is None else graph.lower)
    room[graph.infinite_arcs()] = np.inf
    finite = room[(room > 0) & (room < np.inf)]
    typical = np.quantile(finite[:: len(finite) // 999 + 1], 0.1, method="lower") if len(finite) else 0
    ordinary = finite[finite <= _ORDINARY * max(total, typical)]
    most = math.inf if graph.weights_of().dtype.kind == "f" else MOST_FLOW - 2 * total
    with np.errstate(over="ignore"):
        cycling = room[costs < 0].sum()
        return sorted({total + max(min(cycling, each.sum(), most), 0) for each in (ordinary, finite)})


def _problem(whole: Whole, costs: Vector, units: CostUnits) -> Problem:
    """With one type for capacities and costs, the narrower if both fit it."""
    kind = np.int32 if max(whole.most, units.steepest) < INT32_MAX // 2 else np.int64
    capacities = whole.arcs.weight_array
    if capacities.dtype != kind:
        capacities = np.minimum(capacities, np.int64(whole.most)).astype(kind, copy=False)
    if costs.dtype.kind == "f":
        costs = np.minimum(units.scale.whole(np.minimum(costs, units.ceiling)), units.steepest)
    elif costs.dtype == np.int64:
        costs = np.minimum(costs, units.steepest)
    arcs = replace(whole.arcs, weights=capacities)
    return Problem(
        arcs, costs.astype(kind, copy=False), whole.supplies, whole.most, units.steepest, units.scale.is_exact
    )


def _served(graph: Graph, named: Graph, whole: Whole, hub: int | None, session: Session) -> Whole:
    """With supplies that can be met. Raises InfeasibleError, unless only rounding was at fault."""
    from tpr.tasks.flows.feasibility import Shortage, feasible_flow, refusal

    if isinstance(flows := feasible_flow(whole, hub, session), Shortage):
        raise refusal(graph, named, whole, flows, session)
    assert not whole.scale.is_exact, "a method found no flow where there is one"
    supplies = np.zeros(graph.n, np.int64)
    np.add.at(supplies, graph.tails, flows)
    np.subtract.at(supplies, graph.heads, flows)
    return whole._replace(supplies=supplies)


def _refuse_unbounded(graph: Graph, named: Graph, costs: Vector, session: Session) -> None:
    from tpr.kernels.paths import serial
    from tpr.kernels.paths.graph import Start, shortest_tree

    is_free = graph.infinite_arcs()
    least = costs[is_free].min(initial=0).item()
    units = cost_units(
        _range_of(costs[is_free], graph.n), -least * graph.n
    )  # no dearer arc is on such a cycle
    free = np.flatnonzero(is_free & (costs <= units.ceiling))
    with session.run.aside(), session.run.on_cpu():
        arcs = Arcs(graph.n, graph.tails[free], graph.heads[free], units.scale.whole(costs[free]))
        cycle = shortest_tree(serial, arcs, Start(np.zeros(1)), session.run).cycle
    if cycle is not None:
        cycle = np.roll(cycle, -int(cycle.argmin()))
        if session.verify:
            from tpr.verify.costs import check_free_cycle

            check_free_cycle(graph, cycle)
        what = "the cost has no lower limit, round a negative cycle of unlimited arcs"
        raise session.no_answer(NegativeCycleError, what, named, cycle)


def total_cost(flows: Vector, amounts: Scale, costs: Vector, prices: Scale) -> Any:
    """Of these flows, in units, at the caller's costs: exact, if both scales are."""
    if not (amounts.is_exact and prices.is_exact and prices.holds(costs).all()):
        with np.errstate(over="ignore"):
            total = exact_sum(amounts.numbers(flows) * costs.astype(np.float64))
    else:
        whole = prices.whole(costs)
        fits = np.abs(flows * 1.0) @ np.abs(whole * 1.0) < 2**62
        total = int(flows @ whole) if fits else int(flows.astype(object) @ whole.astype(object))
        if (amounts.base, prices.base) != (1, 1):
            total /= 10 ** (amounts.exponent + prices.exponent)
    if abs(total) > INT64_MAX if isinstance(total, int) else not math.isfinite(total):
        raise InputError("the least cost is too large: it does not fit 64 bits")
    return total


def _unscaled(graph: Graph, whole: Whole, units: CostUnits, above: Vector, prices: Vector) -> Cheapest:
    assert graph.costs is not None
    sent = above if whole.lower is None else above + whole.lower
    used = np.flatnonzero(sent != 0)
    cost = total_cost(sent[used], whole.scale, graph.costs[used], units.scale)
    return Cheapest(cost, whole.numbers(above, graph), units.scale.numbers(prices))

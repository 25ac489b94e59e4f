"""From a plain network with costs down to the kernels and back: scale, solve, unscale."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import INT32_MAX, INT64_MAX, Vector, exact_sum, span_of
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.scale import Scale
from tpr.kernels.costs.problem import MOST_FLOW, Answer, Problem, cheapest_flow
from tpr.kernels.primitives.arcs import Arcs
from tpr.tasks.costs.crumbs import dear_crumbs, refuse_coarse
from tpr.tasks.costs.units import CostRange, CostUnits, better_units, cost_units, in_parts, needed_unit
from tpr.tasks.flows.question import EndlessError
from tpr.tasks.flows.reduction import extended
from tpr.tasks.flows.whole import Whole, forced, in_whole_units, stated_amounts
from tpr.tasks.methods import COSTS
from tpr.tasks.session import Session

_ORDINARY = 2.0**20  # times an amount, above which a capacity may stand for "unlimited"


class Cheapest(NamedTuple):
    cost: Any
    flows: Vector
    prices: list[Vector]  # they add up to the potentials, the largest first


class _Solution(NamedTuple):
    whole: Whole
    above: Vector  # the lower bounds, in units
    prices: list[Vector]
    scale: Scale  # of the costs
    undone: Vector  # the arcs whose crumbs were dropped
    is_held_back: bool  # by `whole.most`


def drawing_on_a_hub(graph: Graph) -> Graph:
    """The suppliers get up to their supplies from a new vertex. What they do not need then costs no work."""
    givers = np.flatnonzero(graph.supplies > 0)
    return extended(
        graph.with_columns(supplies=np.minimum(graph.supplies, 0)), 1, graph.n, givers, graph.supplies[givers]
    )


def cheapest(
    graph: Graph, hub: int | None, session: Session, blur: float, is_acyclic: bool = False
) -> Cheapest:
    """A hub supplies what the others leave lacking."""
    costs, total = graph.costs, forced(graph)
    may_circulate = _range_of(costs, graph.n).least < 0 and not is_acyclic
    bounds, is_tightened = _bounds(graph, total) if may_circulate else [total], False
    while bounds:
        found = _solve(graph, in_whole_units(graph, bounds[0], hub, blur), costs, hub, session)
        if may_circulate and graph.weight_range[1] == math.inf:
            _refuse_unbounded(graph, costs, session)
        scale = found.whole.scale
        if found.is_held_back:
            del bounds[0]
        elif (
            scale.is_exact
            or is_tightened
            or not 0 < (need := total + 2 * scale.numbers(found.above.max(initial=0))) < bounds[0] / 1024
        ):
            return _unscaled(graph, found)
        else:  # the units can be finer
            bounds, is_tightened = [float(need), *bounds], True
    raise InputError("the capacities are too large: the cheapest flow does not fit 64 bits")


def _solve(
    graph: Graph, whole: Whole, costs: Vector, hub: int | None, session: Session, finest: float | None = None
) -> _Solution:
    """For these costs, which rank all flows as the graph's do. `finest` is the unit that they need."""
    units, undone = cost_units(cost_range := _range_of(costs, graph.n)), np.empty(0, np.intp)
    while True:
        problem, session.run.unit = _problem(whole, costs, units), float(whole.scale.numbers(1))
        above, prices = (
            Answer() if exact_sum(whole.supplies) else session.solve(COSTS, cheapest_flow, problem)
        )
        if above is None or prices is None:
            whole = _served(graph, whole, hub, session)
            continue
        used = np.flatnonzero(above != 0)
        if whole.crumb:
            is_crumb = dear_crumbs(
                whole, above[used], graph.costs[used], above[used] < whole.arcs.weight_array[used]
            )
            above[undone := used[is_crumb]], used = 0, used[~is_crumb]
        if (better := better_units(cost_range, units, dearest := costs[used].max(initial=0).item())) is None:
            break
        units = better
    largest = max(dearest, -cost_range.least)
    if (finest := needed_unit(units, largest, costs, finest)) is not None:
        return _refined(graph, whole, problem, costs, units, hub, session, finest)
    held = used[above[used] == whole.most]
    gains = (
        prices[graph.heads[held]] - prices[graph.tails[held]] - (not problem.is_exact) > problem.costs[held]
    )
    parts = in_parts(prices - (prices.min(initial=INT64_MAX) if hub is None else prices[hub]), units, largest)
    return _Solution(whole, above.astype(np.int64, copy=False), parts, units.scale, undone, bool(gains.any()))


def _refined(
    graph: Graph,
    whole: Whole,
    problem: Problem,
    costs: Vector,
    units: CostUnits,
    hub: int | None,
    session: Session,
    finest: float,
) -> _Solution:
    """Where huge costs must be paid, their prices cancel them. What is left is small, and has finer units.

    An arc that still gains more than a unit for each vertex is full in every cheapest flow.
    """
    scale, coarse = units.scale, np.rint(units.scale.units(np.minimum(costs, units.ceiling)))
    exact = problem._replace(costs=coarse.astype(problem.costs.dtype), is_exact=True)
    with session.helping():
        prices = session.solve(COSTS, cheapest_flow, exact).prices
    assert prices is not None
    reduced = exact.costs + prices[graph.tails] - prices[graph.heads]
    with np.errstate(over="ignore"):
        left = scale.numbers(np.maximum(reduced, -graph.n - 2)) + (costs - scale.numbers(coarse))
    found = _solve(graph, whole, np.minimum(left, np.finfo(float).max), hub, session, finest)
    prices = prices - (prices.min() if hub is None else prices[hub])
    return found._replace(prices=[*in_parts(prices, units, finest), *found.prices], scale=scale)


def _range_of(costs: Vector, n: int) -> CostRange:
    span = span_of(costs) or (costs.min(initial=0).item(), costs.max(initial=0).item())
    return CostRange(
        *span, n, (lambda top: Scale.decimal(costs[costs <= top])) if costs.dtype.kind == "f" else None
    )


def _bounds(graph: Graph, total: float) -> list[float]:
    """What no arc needs more than, from likely to sure: all supplies, and what negative cycles carry."""
    room = graph.weights_of().astype(np.float64) - (0 if graph.lower is None else graph.lower)
    room[graph.infinite_arcs()] = np.inf
    finite = room[(room > 0) & (room < np.inf)]
    most = math.inf if graph.weights_of().dtype.kind == "f" else MOST_FLOW - 2 * total
    bounds: set[float] = set()
    least = total or float(finite.min(initial=np.inf))
    with np.errstate(over="ignore"):
        most = min(most, room[graph.costs < 0].sum())
        while not bounds or least < np.inf:
            is_ordinary = finite <= _ORDINARY * least
            bounds.add(total + max(min(most, finite[is_ordinary].sum()), 0))
            least = float(finite[~is_ordinary].min(initial=np.inf))
    return sorted(bounds)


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


def _served(graph: Graph, whole: Whole, hub: int | None, session: Session) -> Whole:
    """With supplies that can be met. Raises ShortageError, unless only rounding was at fault."""
    from tpr.tasks.flows.feasibility import feasible_flow

    session.run.method = session.run.method or session.asked
    flows = feasible_flow(whole, hub, session)
    assert not whole.scale.is_exact, "a method found no flow where there is one"
    supplies = np.zeros(graph.n, np.int64)
    np.add.at(supplies, graph.tails, flows)
    np.subtract.at(supplies, graph.heads, flows)
    return whole._replace(supplies=supplies)


def _refuse_unbounded(graph: Graph, costs: Vector, session: Session) -> None:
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
        raise EndlessError(np.roll(cycle, -int(cycle.argmin())), is_cycle=True)


def total_cost(flows: Vector, amounts: Scale, costs: Vector, prices: Scale) -> Any:
    """Of these flows, in units, at the caller's costs: exact, if both scales are."""
    is_held = prices.base == 1 or (prices.holds(costs) & (np.abs(prices.units(costs)) < 2**62)).all()
    if not (amounts.is_exact and prices.is_exact and is_held):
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


def _unscaled(graph: Graph, found: _Solution) -> Cheapest:
    whole, above = found[:2]
    flows, sent = whole.numbers(above, graph), above if whole.lower is None else above + whole.lower
    used = np.flatnonzero(sent != 0)
    if whole.scale.is_exact:
        return Cheapest(
            total_cost(sent[used], whole.scale, graph.costs[used], found.scale), flows, found.prices
        )
    stated = np.r_[stated_amounts(graph), np.abs(flows[used][flows[used] == graph.weights_of(used)])]
    refuse_coarse(whole, stated, flows[used], graph.costs[used], graph.costs[found.undone])
    return Cheapest(
        total_cost(flows[used], Scale.binary(0), graph.costs[used], found.scale), flows, found.prices
    )

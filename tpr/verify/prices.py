"""A flow is the cheapest if at some prices no change would pay: on an arc, at a vertex, or of a supply."""

from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.problem import Problem
from tpr.verify import require
from tpr.verify.flows import Flow, lower_bounds
from tpr.verify.sums import agree, price_slack, total


def check_cheapest(
    problem: Problem,
    cost: Any,
    value: Any,
    flows: Vector,
    prices: list[Vector],
    cut: tuple[Vector, ...] | None,
) -> None:
    """The prices add up to what a unit is worth on arriving at each vertex, on leaving each, and at the two
    ends of the flow. Between terminals, or if it is partial, `cut` shows that the value is the greatest."""
    flow, graph, costs, n = (
        Flow(problem, flows, value),
        problem.graph,
        np.asarray(problem.costs),
        problem.graph.n,
    )
    if len(problem.sources) or problem.partial:
        assert cut is not None
        flow.check_greatest(*cut)
    margin = 0 if flow.is_exact else flow.size * 2.0**-56 * max(graph.m, 64)
    may_fall = flows - margin > lower_bounds(problem)
    may_rise = ((flows + margin < graph.weights_of()) | graph.infinite_arcs()) & ~flow.barred
    slack = 0.0
    if prices[0].dtype.kind == "f":
        largest = max(costs[may_fall].max(initial=0), -costs.min(initial=0))
        slack = price_slack(largest, np.abs(costs[costs != 0] * 1.0).min(initial=np.inf))

    def settled(costs: Any, before: Any, after: Any, may_rise: Any, may_fall: Any) -> bool:
        own = slack + 1e-15 * np.abs(costs) if slack else 0
        with np.errstate(over="ignore"):
            reduced = costs + sum(each[before] - each[after] for each in prices)
        return bool(
            np.isfinite(prices).all()
            and not ((may_rise & (reduced < -own)) | (may_fall & (reduced > own))).any()
        )

    bounded = np.minimum(costs, 2**62) if costs.dtype == np.int64 else costs
    require(
        settled(bounded, graph.tails + n, graph.heads, may_rise, may_fall),
        "no arc is worth more flow, or less",
    )
    own, has_room, is_busy = np.arange(n), True, True
    if (limits := problem.vertex_capacities) is not None:
        has_room, is_busy = (
            flow.handled + flow.slack < limits,
            (flow.handled > flow.slack) | (limits == np.inf),
        )
    require(settled(0, own, own + n, has_room, is_busy), "no vertex is worth passing more through, or less")
    is_free, sent = problem.lower is not None, flow.sent  # bounds may turn a terminal's flow round
    gives, takes = ((flow.least < flow.most) & each for each in (flow.most > 0, flow.least < 0))
    are_fair = [
        settled(0, 2 * n, problem.sources, True, is_free | (sent > flow.slack)[problem.sources]),
        settled(0, problem.sinks + n, 2 * n + 1, True, is_free | (-sent > flow.slack)[problem.sinks]),
        settled(0, 2 * n, own, gives & (sent + flow.slack < flow.most), gives & (sent > flow.slack)),
        settled(
            0, own + n, 2 * n + 1, takes & (sent - flow.slack > flow.least), takes & (-sent > flow.slack)
        ),
    ]
    require(all(are_fair), "no other supplier or consumer would be cheaper")
    check_cost(costs[flow.used], flows[flow.used], cost, flow.size)


def check_cost(costs: Vector, flows: Vector, cost: Any, rounded: float) -> None:
    """`rounded` is the size of the amounts, unless they are exact."""
    if costs.dtype.kind == flows.dtype.kind == "i":
        return require(total(costs.astype(object) * flows.astype(object)) == cost, "the flows cost that much")
    with np.errstate(over="ignore"):
        size = total(np.abs(terms := costs.astype(np.float64) * flows))
    require(agree(total(terms), cost, size * 1e-11), "the flows cost that much")
    is_crumb = np.abs(flows) < rounded * 2.0**-44
    is_crumb[is_crumb] = np.round(flows[is_crumb], 9) != flows[is_crumb]  # which nobody typed
    require(total(np.abs(terms[is_crumb])) <= 1e-3 * max(size, 0.01), "the cost is that of real flows")

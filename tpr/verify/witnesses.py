"""Whether the vertices that an error lists do show that a flow problem has no answer."""

from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.problem import Problem
from tpr.verify import require
from tpr.verify.flows import barred_arcs, lower_bounds
from tpr.verify.sums import TOLERANCE, agree, total
from tpr.verify.walks import arcs_along


def check_barred_bound(problem: Problem, arc: int) -> None:
    require(
        barred_arcs(problem)[arc] and lower_bounds(problem)[arc] > 0,
        "an arc that no flow may use must carry some",
    )


def check_shortage(problem: Problem, entries: Vector, exits: Vector, amount: Any) -> None:
    """They need that much more than can enter them; or, if it is negative, have more than can leave.

    A vertex with a capacity may be among them only as it is entered, or only as it is left.
    """
    graph, limits = problem.graph, problem.vertex_capacities
    require(
        not entries[problem.sources].any() and not exits[problem.sinks].any(), "no terminal is short of flow"
    )
    supplies = np.zeros(graph.n, int) if problem.supplies is None else problem.supplies
    own = np.r_[
        supplies[entries & (supplies > 0) & (amount > 0 or not problem.spare)],
        supplies[exits & (supplies < 0) & (amount < 0 or not problem.partial)],
    ]
    if amount < 0:
        entries, exits, own = ~entries, ~exits, -own
    enters = (entries[graph.heads] > exits[graph.tails]) & ~barred_arcs(problem)
    passing = (np.full(graph.n, np.inf) if limits is None else limits)[exits > entries]
    require(
        not graph.infinite_arcs()[enters].any() and (passing < np.inf).all(),
        "nothing unlimited crosses the cut",
    )
    owed = lower_bounds(problem)[entries[graph.heads] < exits[graph.tails]]
    terms = [owed, -own, -graph.weights_of(enters), -passing]
    if all((each == each // 1).all() for each in terms) and isinstance(amount, int):
        excess, slack = sum(sum(map(int, each.tolist())) for each in terms), 0
    else:
        excess = total(joined := np.concatenate(terms, dtype=np.float64, casting="unsafe"))
        slack = 4 * TOLERANCE * total(np.abs(np.r_[joined, supplies[supplies < 0], lower_bounds(problem)]))
    require(excess > 0 and agree(excess, abs(amount), slack), "those vertices fall short by that much")


def check_endless(problem: Problem, walk: Vector, is_cycle: bool) -> None:
    graph, limits = problem.graph, problem.vertex_capacities
    require(limits is None or (limits[walk] == np.inf).all(), "no vertex on the way has a capacity")
    arcs = arcs_along(graph, walk, closed=is_cycle, usable=graph.infinite_arcs() & ~barred_arcs(problem))
    if not is_cycle:
        return require(
            walk[0] in problem.sources and walk[-1] in problem.sinks, "the path leads from a source to a sink"
        )
    assert problem.costs is not None
    cheapest = np.full(graph.n, problem.costs[arcs].max())
    np.minimum.at(cheapest, graph.tails[arcs], problem.costs[arcs])
    require(total(cheapest[walk]) < 0, "the cycle's cost is negative")

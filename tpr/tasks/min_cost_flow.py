"""The cheapest flow that meets supplies and demands, or the cheapest of the maximum flows."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector, exact_sum
from tpr.core.graph import Graph
from tpr.core.problem import Problem, pose
from tpr.core.results import LazyResult, ProgressCallback
from tpr.core.rows import Chooser, Rows
from tpr.core.scale import as_typed
from tpr.core.tabulating import Columns, arc_columns
from tpr.tasks.flows.question import Question
from tpr.tasks.racing.race import raced
from tpr.tasks.route import route
from tpr.tasks.session import Session

if TYPE_CHECKING:
    from tpr.tasks.flows.reduction import Reduction


class _Found(NamedTuple):
    reduction: "Reduction"
    network: Graph  # with any vertices and arcs that stand for the terminals, or take spare supply
    carrying: Vector
    flows: Vector  # on those arcs
    potentials: Vector


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MinCostFlow(LazyResult[_Found]):
    cost: Any  # an int if all the numbers are integers, else a float
    flows: Vector  # on each arc
    # What a unit is worth on arriving at each vertex; on leaving, it is worth the vertex's toll more. An arc
    # that costs less than a unit gains along it is full, and one that costs more is at its lower bound.
    potentials: Vector
    tolls: Vector  # 0, unless the vertex's capacity binds
    value: Any  # how much is delivered: all the demands, or the maximum flow
    unmet: Vector  # of each vertex's demand; 0, unless the plan is partial
    unsent: Vector  # of each vertex's supply; 0, unless it is partial or has spare supply

    def savings(self, arcs: Any, progress: ProgressCallback | None = None, *, by_arc: bool = False) -> Vector:
        """For each of these rows, what easing the limit that binds it saves on a unit; 0 if none binds.

        The potentials only bound that from above, so each arc costs a search for its cheapest way round.
        With `by_arc`, each index is an arc's, and means that direction alone.
        """
        reduction, graph, carrying, amounts, potentials = self._found
        shape, chosen, owners, _ = Chooser(self._rows(), reduction.problem.graph.m).choose(arcs, by_arc)
        flows, lower = np.zeros(graph.m, amounts.dtype), 0 if graph.lower is None else graph.lower
        flows[carrying] = amounts
        reduced = graph.costs + potentials[graph.tails] - potentials[graph.heads]
        rises, falls = (flows < graph.weights_of()) & (reduced >= 0), (flows > lower) & (reduced <= 0)
        if reduced.dtype.kind == "f":  # rounding gives a tie either sign
            rises, falls = flows < graph.weights_of(), flows > lower
        ways = Graph.from_edges(
            np.r_[graph.tails[rises], graph.heads[falls]],
            np.r_[graph.heads[rises], graph.tails[falls]],
            np.maximum(np.r_[reduced[rises], -reduced[falls]], 0),
            graph.n,
        )

        def saving(arc: int) -> Any:
            ends = (graph.heads[arc], graph.tails[arc])[:: 1 if reduced[arc] < 0 else -1]
            is_bound = reduced[arc] < 0 or (
                reduced[arc] > 0 and graph.lower is not None and graph.lower[arc] != 0
            )
            is_bound &= reduction.closed is None or not reduction.closed[arc]
            back = route(ways, *ends, progress=progress).length if is_bound else None
            return 0 if back is None else max(abs(reduced[arc]) - back, 0)

        savings = np.zeros(shape, reduced.dtype)
        np.maximum.at(savings.reshape(-1), np.arange(savings.size)[owners], [*map(saving, chosen)])
        return savings

    def _columns(self) -> Columns:
        problem = self._found.reduction.problem
        graph, lower = problem.graph, {} if problem.lower is None else {"lower": problem.lower}
        reduced = problem.costs + (self.potentials + self.tolls)[graph.tails] - self.potentials[graph.heads]
        return {
            **arc_columns(graph),
            **lower,
            "cost": problem.costs,
            "flow": self.flows,
            "reduced_cost": reduced,
        }

    def _rows(self) -> Rows | None:
        return self._found.reduction.problem.graph.rows

    def _answer(self) -> dict[str, Any]:
        return {"cost": self.cost, "value": self.value}


@raced
def min_cost_flow(
    graph: Graph,
    supplies: Any = None,
    costs: Any = None,
    lower: Any = None,
    *,
    source: Any = None,
    sink: Any = None,
    spare: bool = False,
    partial: bool = False,
    vertex_capacities: Any = None,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> MinCostFlow:
    """The cheapest way to bring supplies to demands.

    Parameters
    ----------
    graph : Graph
        Its weights are the capacities.
    supplies : array by position, or mapping by name
        A demand is negative. With none, and no terminals, only cycles carry flow.
    costs, lower : array or number
        For each row: the cost of a unit, and the least flow. Like the supplies, they default to the input's.
    source, sink : name, or list of names
        In place of supplies: find the cheapest of the maximum flows.
    spare : bool
        Supply above the demand stays where it is.
    partial : bool
        Deliver as much as can be delivered, at the least cost. It implies `spare`.
    vertex_capacities : array, mapping or number
        The most that each vertex may handle. One number is for those where no flow begins or ends.
    method, verify, progress, timeout
        As for every task: see `tpr.Result`.

    Returns
    -------
    MinCostFlow
        `cost`, the `flows` on the arcs, and `potentials`: what a unit is worth at each vertex.
        Each vertex has its `unmet` demand and its `unsent` supply.

    Raises
    ------
    InfeasibleError
        If no flow meets the supplies and the bounds.
    NegativeCycleError
        If the cost has no lower limit.

    Examples
    --------
    >>> roads = tpr.Graph.from_edges(["mill", "depot", "mill"], ["depot", "shop", "shop"], [4, 9, 9])
    >>> plan = tpr.min_cost_flow(roads, {"mill": 6, "shop": -6}, costs=[1, 2, 7])
    >>> plan.cost, plan.flows.tolist()
    (26, [4, 4, 2])
    >>> tpr.min_cost_flow(roads, {"mill": 6, "shop": -8}, costs=[1, 2, 7], partial=True).unmet.tolist()
    [0, 0, 2]
    """
    from tpr.tasks.costs.cheapest import cheapest, drawing_on_a_hub
    from tpr.tasks.flows.reduction import Reduction
    from tpr.tasks.flows.whole import refuse_lost

    roles = {"supplies": supplies, "costs": costs, "lower": lower, "vertex_capacities": vertex_capacities}
    problem = pose("min-cost-flow", graph, source=source, sink=sink, spare=spare, partial=partial, **roles)
    n, reduction, hub, cut = problem.graph.n, Reduction(problem), None, None
    with (
        Session("min-cost-flow", problem.graph, method, verify, progress, timeout) as session,
        reduction.explaining(session),
    ):
        if len(reduction.question.sources):
            with session.helping():
                most = reduction.maximum(False, session)
            if isinstance(most.value, float) and not (most.scale.is_exact and abs(most.whole.value) < 2**50):
                refuse_lost(reduction.question.graph.weights_of(most.cut), np.array(most.value))
            value, cut, network = (
                most.value,
                reduction.cut(most),
                _between_terminals(reduction.question, most.value),
            )
        else:
            given, network = (
                np.zeros(0, int) if problem.supplies is None else problem.supplies,
                reduction.question.graph,
            )
            if not (value := 0 - exact_sum(given[given < 0])) and problem.lower is None:
                session.note(
                    "nothing is demanded, so only a negative cycle could carry flow; a demand is negative"
                )
            value = as_typed(np.array(value), given).item()
            if problem.spare and exact_sum(given) > 0:
                network, hub = drawing_on_a_hub(network), network.n
        cost, on_network, prices = cheapest(network, hub, session, problem.blur)
        flows, exits, potentials = (
            reduction.flows(on_network),
            reduction.exits(np.arange(n)),
            sum(prices[1:], prices[0]),
        )
        if verify:
            with session.verifying():
                from tpr.verify.prices import check_cheapest

                parts = [np.r_[each[:n], each[exits], each[-2:] if cut else [0, 0]] for each in prices]
                check_cheapest(problem, cost, value, flows, parts, cut)
        carrying, tolls = np.flatnonzero(on_network != 0), np.maximum(potentials[exits] - potentials[:n], 0)
        unmet, unsent = _left_over(
            problem, on_network[problem.graph.m + len(reduction.limited) :], hub, reduction
        )
        result = MinCostFlow(
            cost=cost,
            flows=flows,
            potentials=potentials[:n].copy(),
            tolls=tolls,
            value=value,
            unmet=unmet,
            unsent=unsent,
            **session.report(),
        )
    return result.resting_on(_Found(reduction, network, carrying, on_network[carrying], potentials))


def _left_over(
    problem: Problem, drawn: Vector, hub: int | None, reduction: "Reduction"
) -> tuple[Vector, Vector]:
    """Of the demands and of the supplies. `drawn` begins with the flows on the arcs that stand for those."""
    supplies = np.zeros(problem.graph.n, int) if problem.supplies is None else problem.supplies
    ends = np.flatnonzero((supplies != 0) & problem.partial | (supplies > 0) & (hub is not None))
    ends = ends[np.argsort(np.where(supplies[ends] < 0, reduction.exits(ends), ends))]
    left = np.zeros(len(supplies), np.result_type(supplies, drawn))
    left[ends] = np.maximum(as_typed(np.abs(supplies[ends]) - drawn[: len(ends)], supplies, drawn), 0)
    return left * (supplies < 0), left * (supplies > 0)


def _between_terminals(question: Question, value: Any) -> Graph:
    """With two last vertices that supply and demand this value, through unlimited arcs to the terminals."""
    from tpr.tasks.flows.reduction import extended

    (graph, sources, sinks), n = question, question.graph.n
    tails, heads = np.r_[np.full(len(sources), n), sinks], np.r_[sources, np.full(len(sinks), n + 1)]
    if graph.lower is not None:  # the bounds may force flow from the sinks to the sources
        tails, heads = np.r_[tails, heads], np.r_[heads, tails]
    supplies = np.r_[np.zeros(n, type(value)), value, -value]
    return extended(graph, 2, tails, heads, np.inf).with_columns(supplies=supplies)

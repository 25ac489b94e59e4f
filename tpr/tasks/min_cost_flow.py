"""The cheapest flow that meets supplies and demands, or the cheapest of the maximum flows."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector, as_weights, exact_sum, read_only
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.results import LazyResult, ProgressCallback
from tpr.core.rows import Rows
from tpr.core.tabulating import Columns, arc_columns
from tpr.tasks.flows.question import Question, checked_terminals, with_capacities
from tpr.tasks.route import route
from tpr.tasks.session import Session, require_graph


class _Found(NamedTuple):
    # as it was solved: with any vertices and arcs that stand for the terminals, or take spare supply
    graph: Graph
    carrying: Vector
    flows: Vector  # on those arcs
    potentials: Vector
    named: Graph  # the caller's


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MinCostFlow(LazyResult[_Found]):
    cost: Any  # an int if all the numbers are integers, else a float
    flows: Vector  # on each arc
    # What a unit is worth at each vertex. An arc that costs less than its head's minus its tail's is full,
    # and one that costs more is at its lower bound.
    potentials: Vector
    value: Any  # how much is delivered: all the demands, or the maximum flow

    def savings(self, arcs: Any, progress: ProgressCallback | None = None) -> Vector:
        """For each of these arcs, what easing the limit that binds it saves on a unit; 0 if none binds.

        The potentials only bound that from above, so each arc costs a search for its cheapest way round.
        """
        graph, carrying, amounts, potentials, _ = self._found
        assert graph.costs is not None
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
            back = route(ways, *ends, progress=progress).length if is_bound else None
            return 0 if back is None else max(abs(reduced[arc]) - back, 0)

        try:
            chosen = np.arange(len(self.flows))[arcs]
        except IndexError as error:
            raise InputError(f"the arcs must be indices, a slice or a mask: {error}") from None
        return np.array([saving(arc) for arc in chosen.ravel()], reduced.dtype).reshape(chosen.shape)

    def _columns(self) -> Columns:
        graph = self._found.named
        assert graph.costs is not None
        lower = {} if graph.lower is None else {"lower": graph.lower}
        reduced = graph.costs + self.potentials[graph.tails] - self.potentials[graph.heads]
        return {
            **arc_columns(graph),
            **lower,
            "cost": graph.costs,
            "flow": self.flows,
            "reduced_cost": reduced,
        }

    def _rows(self) -> Rows | None:
        return self._found.named.rows

    def _answer(self) -> dict[str, Any]:
        return {"cost": self.cost, "value": self.value}


def min_cost_flow(
    graph: Graph,
    supplies: Any = None,
    costs: Any = None,
    lower: Any = None,
    *,
    source: Any = None,
    sink: Any = None,
    spare: bool = False,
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
        A demand is negative. With none, and no terminals, the answer is the cheapest circulation.
    costs, lower : array or number
        For each arc: the cost of a unit, and the least flow. Like the supplies, they default to the input's.
    source, sink : name, or list of names
        In place of supplies: find the cheapest of the maximum flows.
    spare : bool
        Supply above the demand stays where it is.
    method, verify, progress, timeout
        As for every task: see `tpr.Result`.

    Returns
    -------
    MinCostFlow
        `cost`, the `flows` on the arcs, and `potentials`: what a unit is worth at each vertex.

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
    """
    from tpr.tasks.costs.solving import cheapest
    from tpr.tasks.flows.bounded import drawing_on_a_hub, of_each_arc, with_lower

    require_graph(graph)
    named = with_lower(with_capacities(graph.for_task("min-cost-flow")), lower)
    if costs is None and named.costs is None:
        raise InputError(
            "the graph has no costs: give one for each arc, as costs= or in a column called cost"
        )
    named = replace(named, costs=of_each_arc(named, named.costs if costs is None else costs, "costs"))
    terminals = _terminals(named, supplies, source, sink)
    named = replace(named, supplies=None if terminals else _supplies(named, supplies))
    with Session("min-cost-flow", named, method, verify, progress, timeout) as session:
        solved, hub = named, None
        if terminals:
            solved, value = _with_maximum_flow(terminals._replace(graph=named), session)
        else:
            given = np.zeros(0, np.int64) if named.supplies is None else named.supplies
            value, givers = 0 - exact_sum(given[given < 0]), np.flatnonzero(given > 0)
            if not value and named.lower is None:
                session.note(
                    "nothing is demanded, so only a negative cycle could carry flow; a demand is negative"
                )
            if spare and exact_sum(given) > 0:
                solved, hub = drawing_on_a_hub(named, givers), named.n
        cost, flows, potentials = cheapest(solved, named, hub, session)
        if verify:
            with session.verifying():
                from tpr.verify.costs import check_cheapest

                check_cheapest(solved, hub, cost, flows, potentials)
        carrying = np.flatnonzero(flows != 0)
        result = MinCostFlow(
            cost=cost,
            flows=flows[: named.m],
            potentials=potentials[: named.n].copy(),
            value=value,
            **session.report(),
        )
    return result.resting_on(_Found(solved, carrying, flows[carrying], potentials, named))


def _terminals(graph: Graph, supplies: Any, source: Any, sink: Any) -> Question | None:
    """The input's own count only where there are no supplies."""
    if source is None and sink is None:
        if supplies is not None or graph.supplies is not None or graph.source is None or graph.sink is None:
            return None
    elif supplies is not None:
        raise InputError("give supplies, or a source and a sink, but not both")
    return checked_terminals(graph, source, sink)


def _supplies(graph: Graph, given: Any) -> Vector | None:
    from tpr.tasks.flows.bounded import of_each_vertex

    if given is None and graph.supplies is None:
        return None
    stated = graph.supplies if given is None else of_each_vertex(graph, given, "supplies", 0)
    supplies = as_weights(stated, "supplies")[0]
    if not (is_finite := np.isfinite(supplies)).all():
        raise InputError(
            f"supplies must be finite, but that of {graph.name_of(int(is_finite.argmin()))!r} is not"
        )
    return read_only(balanced(supplies, stated))


def balanced(supplies: Vector, given: Any) -> Vector:
    """Where single-precision supplies nearly balance, the demands are scaled so that they do."""
    total, demand = exact_sum(supplies[supplies > 0]), -exact_sum(supplies[supplies < 0])
    if getattr(given, "dtype", None) == np.float32 and 0 < abs(total - demand) < 1e-5 * total:
        return np.where(supplies < 0, supplies * (total / demand), supplies)
    return supplies


def _with_maximum_flow(question: Question, session: Session) -> tuple[Graph, Any]:
    """With one source that supplies its value, and one sink that demands it."""
    from tpr.tasks.flows.limits import limited_flow, with_terminal_arcs

    with session.helping():
        value = limited_flow(question, None, session).value
    graph = with_terminal_arcs(question).graph
    return replace(graph, supplies=np.r_[np.zeros(graph.n - 2, type(value)), value, -value]), value

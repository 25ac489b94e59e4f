"""The maximum flow for each of many pairs of vertices."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tpr.core.arrays import EXACT_IN_FLOAT, Vector, as_numbers, as_objects
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.problem import Problem, pose
from tpr.core.results import ProgressCallback, Result
from tpr.core.tabulating import Columns
from tpr.tasks.session import Session

_FINE = 2**38  # units, from which rounding each arc of a cut up does no harm


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MaxFlows(Result):
    sources: Vector  # names
    sinks: Vector
    values: Vector  # for each pair; inf where a path of unlimited arcs joins the two

    def _columns(self) -> Columns:
        return {"source": self.sources, "sink": self.sinks, "flow": self.values}

    def _answer(self) -> dict[str, Any]:
        return {"values": self.values}


def max_flows(
    graph: Graph,
    pairs: Any,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> MaxFlows:
    """How much can flow from the first vertex of each pair to the second, with the network to itself.

    Parameters
    ----------
    graph : Graph
        Its weights are the capacities. Its zones, lower bounds and vertex capacities hold as in `max_flow`.
    pairs : list of pairs of names, table, or path
        Each has a source and a sink.
    method, verify, progress, timeout
        As for every task: see `tpr.Result`.

    Returns
    -------
    MaxFlows
        `values` has the flow of each pair, in their order.

    Raises
    ------
    InfeasibleError
        If no flow of some pair meets the lower bounds.

    Examples
    --------
    >>> pipes = tpr.Graph.from_edges(["well", "well", "pump"], ["pump", "town", "town"], [5, 1, 3])
    >>> tpr.max_flows(pipes, [("well", "town"), ("pump", "town"), ("town", "well")]).values.tolist()
    [4, 3, 0]
    """
    from tpr.formats.trips import pairs_among
    from tpr.tasks.many import sharing
    from tpr.tasks.shortest import note_one_way

    graph = (problem := pose("maxflow", graph)).graph
    sources, sinks, notes = pairs_among(graph, pairs)
    if (is_same := sources == sinks).any():
        raise InputError(f"{graph.name_of(sources[is_same.argmax()])!r} is both the source and the sink")
    with Session("max-flows", graph, method, verify, progress, timeout) as session:
        for note in notes:
            session.note(note)
        shares = sharing.in_shares(
            partial(_values, problem, sources, sinks), len(sources), len(sources), session
        )
        parts = [part for _, part in shares]
        is_mixed = len({each.dtype for each in parts}) > 1
        values = _of_one_type(np.concatenate(parts, dtype=object)) if is_mixed else np.concatenate(parts)
        for pair in np.flatnonzero(values == 0)[:1]:
            note_one_way(problem._replace(sources=sources[[pair]]), sinks[[pair]], session)
        names: dict[str, Any] = {"sources": graph.names_of(sources), "sinks": graph.names_of(sinks)}
        return MaxFlows(**names, values=values, **session.report_of_cpu("two-ended"))


def _values(
    problem: Problem, all_sources: Vector, all_sinks: Vector, share: slice, session: Session
) -> Vector:
    from tpr.kernels.many.flows import HARD, MOST, Jobs, Network
    from tpr.kernels.primitives.arcs import Arcs
    from tpr.tasks.flows.reduction import Reduction
    from tpr.tasks.many.capacities import Capacities, single_value

    sources, sinks = all_sources[share], all_sinks[share]
    starts, apart = _with_starts(problem)
    graph = (reduction := Reduction(apart)).question.graph
    capacities, units = Capacities.of(graph), np.full(len(sources), HARD)

    def single(pair: Any) -> Any:
        return single_value(problem._replace(sources=sources[[pair]], sinks=sinks[[pair]]), session)

    with session.run.on_cpu():
        if problem.lower is None:
            ends = starts[sources], reduction.exits(sinks).astype(np.int32)
            network = Network(Arcs(graph.n, graph.tails, graph.heads, capacities.units), None, session.run)
            units = network.solve(Jobs(*ends, np.full(len(sources), capacities.endless)))
        is_coarse = (units > 0) & (units < _FINE) & (not capacities.scale.is_exact)
        is_left = (units == HARD) | (units == MOST) | is_coarse
        values = capacities.numbers(units * ~is_left, (units >= capacities.endless) & ~is_left)
        if is_left.any():
            (values := values.astype(object))[is_left] = as_objects(
                list(map(single, np.flatnonzero(is_left)))
            )
            values = _of_one_type(values)
            session.run.count(handed_over=int(is_left.sum()))
        if session.verify:
            with session.verifying():
                from tpr.verify.many_flows import check_values

                check_values(values[~is_left], map(single, np.flatnonzero(~is_left)))
    return values


def _of_one_type(values: Vector) -> Vector:
    """An integer that became a float beside inf turns back, or it would round the huge ones."""
    if any(isinstance(each, (int, np.integer)) and each >= EXACT_IN_FLOAT for each in values):
        values = as_objects([int(each) if float(each).is_integer() else each for each in values])
    return as_numbers(values, "flows")


def _with_starts(problem: Problem) -> tuple[Vector, Problem]:
    """With no zones: the arcs that leave one do so from a new vertex. And where each vertex starts."""
    graph, starts = problem.graph, np.arange(problem.graph.n, dtype=np.int32)
    if problem.zones is None:
        return starts, Problem(graph, vertex_capacities=problem.vertex_capacities)
    zones = np.flatnonzero(problem.zones)
    starts[zones] = graph.n + np.arange(len(zones))
    apart = Graph(
        graph.n + len(zones), starts[graph.tails], graph.heads, graph.weights, unlimited=graph.unlimited
    )
    limits = problem.vertex_capacities
    return starts, Problem(apart, vertex_capacities=None if limits is None else np.r_[limits, limits[zones]])

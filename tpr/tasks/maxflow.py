"""Maximum flow and minimum cut."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tpr.arrays import Vector, distinct
from tpr.errors import InputError, UnboundedFlowError
from tpr.graph import Graph
from tpr.results import ProgressCallback, Result
from tpr.tasks.session import Session, arcs_of, refuse_arc, require_graph
from tpr.tasks.shortest import fewest_arcs

if TYPE_CHECKING:
    from kernels.primitives.arcs import Arcs


@dataclass(frozen=True, kw_only=True, eq=False)
class MaxFlow(Result):
    value: Any  # an int for integer capacities, else a float
    source: Any  # a name, or a list of names if several were given
    sink: Any
    sink_side: Vector  # for each vertex: can it still reach the sink?
    cut: Vector  # the indices of the arcs that enter the sink side
    flows: Vector | None  # on each arc, if asked for


def max_flow(
    graph: Graph,
    source: Any = None,
    sink: Any = None,
    flows: bool = False,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
    global_relabel: int | None = None,
) -> MaxFlow:
    """The weights are the capacities. Either terminal may be a list; they default to the file's.

    `global_relabel` sets the rounds between global relabels; 0 leaves only the first and the last.
    Raises UnboundedFlowError if a path of infinite arcs joins the terminals.
    """
    require_graph(graph)
    graph = graph.for_task("maxflow")
    if graph.uncapacitated:
        graph = graph.with_weights(np.full(graph.m, np.inf))
    sources = _terminals(graph, graph.source if source is None else source, "source")
    sinks = _terminals(graph, graph.sink if sink is None else sink, "sink")
    if len(both := np.intersect1d(sources, sinks, assume_unique=True)):
        raise InputError(f"{graph.name_of(both[0])!r} is both the source and the sink")
    if not graph.weight_range[0] >= 0:
        raise refuse_arc(graph, ~(graph.weights_of() >= 0), "a capacity must be zero or more")
    if global_relabel is not None and (not isinstance(global_relabel, int) or global_relabel < 0):
        raise InputError(f"global_relabel must be a whole number of rounds, or 0, not {global_relabel!r}")

    def solve(session: Session) -> MaxFlow:
        from kernels.maxflow import answer, auto
        from tpr.tasks import capacities

        run = session.run
        run.relabel_period = global_relabel
        chosen = session.method("push-relabel", "vertex-centric")
        solver = auto if method == "auto" and session.arch == "cpu" else chosen
        arcs = _merge_terminals(graph, sources, sinks)
        if graph.weight_range[1] == np.inf:
            _refuse_unbounded(graph, sources, sinks, session)

        def cut_of(scaled: "Arcs", from_vertex: int, to_vertex: int, with_flows: bool) -> answer.Cut:
            return answer.minimum_cut(solver, scaled, from_vertex, to_vertex, with_flows, run)

        problem = capacities.Problem(cut_of, int(sources[0]), int(sinks[0]), flows or verify)
        value, sink_side, per_arc = capacities.solve_any(problem, arcs, graph.weight_range[1])
        sink_side[sinks] = True
        cut = answer.crossing_arcs(arcs, sink_side)
        if graph.unlimited is not None and graph.unlimited[cut].any():
            raise capacities.too_large()
        if verify:
            with session.verifying():
                from tpr.verify.maxflow import check_flow

                assert per_arc is not None
                check_flow(graph, sources, sinks, value, sink_side, cut, per_arc)
        return MaxFlow(
            value=value,
            source=_named(graph, sources),
            sink=_named(graph, sinks),
            sink_side=sink_side,
            cut=cut,
            flows=per_arc if flows else None,
            **session.report(),
        )

    return Session("maxflow", graph, method, verify, progress, timeout).solve(solve)


def _terminals(graph: Graph, given: Any, role: str) -> Vector:
    if given is None:
        raise InputError(f"the graph does not name a {role}: give one (--{role})")
    several = isinstance(given, (list, set, frozenset, range, tuple)) or np.ndim(given) > 0
    positions = (
        graph.positions(given, role) if several and given not in graph else [graph.position(given, role)]
    )
    if not len(positions):
        raise InputError(f"give at least one {role}")
    return distinct(np.asarray(positions))


def _named(graph: Graph, terminals: Vector) -> Any:
    names = graph.names_of(terminals).tolist()
    return names[0] if len(names) == 1 else names


def _merge_terminals(graph: Graph, sources: Vector, sinks: Vector) -> "Arcs":
    arcs = arcs_of(graph, graph.weights)
    if len(sources) + len(sinks) == 2:
        return arcs
    merged = np.arange(graph.n, dtype=np.int32)
    merged[sources], merged[sinks] = sources[0], sinks[0]
    return replace(arcs, tails=merged[graph.tails], heads=merged[graph.heads])


def _refuse_unbounded(graph: Graph, sources: Vector, sinks: Vector, session: Session) -> None:
    path = fewest_arcs(arcs_of(graph, kept=graph.infinite_arcs()), sources, sinks, session)
    if path is not None:
        if session.verify:
            from tpr.verify.maxflow import check_unbounded_path

            check_unbounded_path(graph, sources, sinks, path)
        raise session.no_answer(UnboundedFlowError, "the flow is unbounded, along infinite arcs", graph, path)

"""Shortest paths from one source. Negative weights are allowed."""

import math
from dataclasses import dataclass, replace
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from tpr.arrays import EXACT_IN_FLOAT, INT64_MAX, Vector, decimal_places, exact_sum
from tpr.errors import InputError, NegativeCycleError
from tpr.graph import Graph
from tpr.results import ProgressCallback, Result
from tpr.rounding import with_rate_error
from tpr.tasks.methods import find_method
from tpr.tasks.session import Session, arcs_of, refuse_arc, require_graph

if TYPE_CHECKING:
    from kernels.paths.graph import Tree
    from kernels.primitives.arcs import Arcs


@dataclass(frozen=True, kw_only=True, eq=False)
class ShortestPaths(Result):
    source: Any
    distances: Vector  # int64 or float64; 2^63 - 1 or infinity where unreached
    reached: Vector
    predecessors: Vector  # positions; -1 for the source and the unreached
    target: Any
    length: Any  # to the target; None without one, or if it is unreached
    path: Vector | None  # names, from the source to the target

    @property
    def distance_sum(self) -> Any:
        return exact_sum(self.distances[self.reached])


def shortest_paths(
    graph: Graph,
    source: Any = None,
    target: Any = None,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> ShortestPaths:
    """An infinite weight is no arc. Raises NegativeCycleError if the source reaches such a cycle."""
    require_graph(graph)
    graph = graph.for_task("shortest-path")
    if source is None and graph.source is None:
        raise InputError("the graph does not name a source: give one (--source)")
    origin = graph.position(graph.source if source is None else source, "source")
    goal = None if target is None else graph.position(target, "target")
    least, greatest = graph.weight_range
    if not least > -math.inf:
        raise refuse_arc(graph, ~(graph.weights_of() > -math.inf), "a length must be a number above -inf")
    if least < 0 and method == "buckets":
        raise refuse_arc(graph, graph.weights_of() < 0, "the buckets method takes no negative weights")

    def solve(session: Session) -> ShortestPaths:
        from kernels.paths.graph import unreached
        from kernels.paths.links import follow

        solver = session.method("serial" if least < 0 else "buckets", "frontier")
        arcs = arcs_of(graph, graph.weights, ~graph.infinite_arcs() if greatest == math.inf else None)
        search = _search_signed_floats if least < 0 and arcs.value_type.kind == "f" else _search
        distances, predecessors, cycle = search(solver, arcs, np.array([origin]), session)
        if cycle is not None:
            raise _negative_cycle(graph, arcs, origin, cycle, session)
        reached = distances < unreached(distances.dtype)
        if max(-least, greatest) * graph.n >= (1e307 if distances.dtype.kind == "f" else INT64_MAX):
            _refuse_overflow(arcs, distances, reached)
        path = None if goal is None or not reached[goal] else follow(predecessors, goal)[::-1]
        if verify:
            with session.verifying():
                from tpr.verify.paths import check_distances

                check_distances(graph, origin, distances, reached, predecessors, path, goal)
        return ShortestPaths(
            source=graph.name_of(origin),
            distances=distances,
            reached=reached,
            predecessors=predecessors,
            target=None if goal is None else graph.name_of(goal),
            length=None if path is None else distances[goal].item(),
            path=None if path is None else graph.names_of(path),
            **session.report(),
        )

    return Session("shortest-path", graph, method, verify, progress, timeout).solve(solve)


def fewest_arcs(arcs: "Arcs", sources: Vector, targets: Vector, session: Session) -> Vector | None:
    """A path from any source to any target, whatever the weights."""
    from kernels.paths.links import follow

    solver = find_method("shortest-path", "buckets" if session.arch == "cpu" else "frontier").load()
    with session.run.aside():
        hops, predecessors, _ = _search(solver, replace(arcs, weights=None), sources, session)
    nearest = int(targets[hops[targets].argmin()])
    return None if hops[nearest] == INT64_MAX else follow(predecessors, nearest)[::-1]


def _search(
    solver: ModuleType, arcs: "Arcs", sources: Vector, session: Session, margin: float = 0.0
) -> "Tree":
    from kernels.paths.graph import Start, shortest_tree

    return shortest_tree(solver, arcs, Start.at(sources, arcs.value_type), session.run, margin=margin)


def _search_signed_floats(solver: ModuleType, arcs: "Arcs", sources: Vector, session: Session) -> "Tree":
    """0.3 - 0.1 - 0.2 is below zero in floats, but is no negative cycle."""
    from kernels.paths.graph import ROUNDING_MARGIN

    weights = arcs.weight_array
    places = decimal_places(weights, min(EXACT_IN_FLOAT, INT64_MAX // (arcs.n + 1)))
    if places is not None:
        whole = np.rint(weights * 10**places).astype(np.int64)
        tree = _search(solver, replace(arcs, weights=whole), sources, session)
        return tree._replace(
            distances=np.where(tree.distances < INT64_MAX, tree.distances / 10**places, np.inf)
        )
    if float(np.abs(weights).max()) * arcs.n >= 1e307:
        raise _overflow()
    tree = _search(solver, arcs, sources, session, ROUNDING_MARGIN)
    if tree.cycle is not None:
        raised = replace(arcs, weights=with_rate_error(weights))
        tree = _search(solver, raised, sources, session, ROUNDING_MARGIN)
    if tree.cycle is not None:
        return tree
    # Add up again along the tree alone, where no cycle calls for a margin.
    kept = tree.predecessors[arcs.heads] == arcs.tails
    branches = replace(arcs, tails=arcs.tails[kept], heads=arcs.heads[kept], weights=weights[kept])
    with session.run.aside():
        return _search(solver, branches, sources, session)


def _negative_cycle(graph: Graph, arcs: "Arcs", origin: int, cycle: Vector, session: Session) -> Exception:
    cycle = np.roll(cycle, -int(cycle.argmin()))
    if session.verify:
        with session.verifying():
            from tpr.verify.paths import check_negative_cycle

            check_negative_cycle(graph, origin, fewest_arcs(arcs, np.array([origin]), cycle, session), cycle)
    return session.no_answer(NegativeCycleError, "the source reaches a negative cycle", graph, cycle)


def _refuse_overflow(arcs: "Arcs", distances: Vector, reached: Vector) -> None:
    """The kernels pass over a sum that would wrap. That is right unless it was a vertex's best."""
    leaving = reached[arcs.tails]
    weights, before = np.broadcast_to(arcs.weight_array, arcs.m)[leaving], distances[arcs.tails[leaving]]
    too_low = distances.dtype.kind == "i" and ((weights < 0) & (before + weights >= before)).any()
    if too_low or not reached[arcs.heads[leaving]].all():
        raise _overflow()


def _overflow() -> InputError:
    return InputError("the weights are too large: a distance does not fit 64 bits")

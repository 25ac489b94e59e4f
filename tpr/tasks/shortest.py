"""Shortest paths from one source or several. Negative weights are allowed."""

import math
import numbers
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tpr.core.arrays import EXACT_IN_FLOAT, INT64_MAX, Vector, chain_ends, exact_sum
from tpr.core.errors import InputError, NegativeCycleError
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.core.problem import Problem, has_untold_direction, pose, refuse_arc, vertices_of
from tpr.core.results import LazyResult, ProgressCallback
from tpr.core.rounding import with_rate_error
from tpr.core.scale import Scale
from tpr.core.tabulating import Columns, Naming, where
from tpr.kernels.primitives.arcs import Arcs
from tpr.tasks.methods import Auto
from tpr.tasks.racing.race import raced
from tpr.tasks.session import Session, arcs_of, named

if TYPE_CHECKING:
    from tpr.kernels.paths.graph import Tree

_UNSIGNED = Auto.of("shortest-path", "buckets", "frontier")
_OF_FLOWS = ("maxflow", "max-flows", "critical-links")
_SIGNED = Auto.of("shortest-path", "serial", "frontier")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ShortestPaths(LazyResult[Naming]):
    source: Any  # a name, or a list of names if several were given
    distances: Vector  # int64 or float64; 2^63 - 1 or infinity where unreached
    reached: Vector
    predecessors: Vector  # positions; -1 for a source and the unreached
    nearest: Vector | None  # of several sources, the position of each vertex's; -1 for the unreached
    target: Any
    length: Any  # to the target; None without one, or if it is unreached
    path: Vector | None  # names, from the nearest source to the target
    distance_sum: Any  # over the reached

    def _columns(self) -> Columns:
        return {
            "vertex": self._found.names(),
            "distance": where(self.reached, self.distances),
            "predecessor": where(self.predecessors >= 0, self._found.names(self.predecessors)),
            **(
                {"nearest": where(self.reached, self._found.names(self.nearest))}
                if self.nearest is not None
                else {}
            ),
        }

    def _answer(self) -> dict[str, Any]:
        to_target = {} if self.target is None else {"length": self.length, "target": self.target}
        return {**to_target, "reached": int(np.count_nonzero(self.reached)), "source": self.source}


@raced
def shortest_paths(
    graph: Graph,
    source: Any = None,
    target: Any = None,
    *,
    limit: float | None = None,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> ShortestPaths:
    """The distance from a source to every vertex.

    Parameters
    ----------
    graph : Graph
        Its weights are the lengths. They may be negative, and an infinite one is no arc.
    source : name, or list of names
        With several, each distance is from the nearest, which the result's `nearest` names.
    target : name
        Also give the path to this vertex.
    limit : number
        What lies further away is left unreached.
    method, verify, progress, timeout
        As for every task: see `tpr.Result`.

    Returns
    -------
    ShortestPaths
        `distances`, `reached` and `predecessors` for each vertex; `length` and `path` for a target.

    Raises
    ------
    NegativeCycleError
        If a source reaches a cycle of negative length.

    Examples
    --------
    >>> roads = tpr.Graph.from_edges([0, 1, 0], [1, 2, 2], [2, 3, 9])
    >>> tpr.shortest_paths(roads, 0).distances.tolist()
    [0, 2, 5]
    """
    problem = with_lengths(graph, method)
    origins = vertices_of(graph, graph.source if source is None else source, "source")
    graph = open_roads(problem := problem._replace(sources=origins))
    goal = None if target is None else graph.position(target, "target")
    check_limit(limit)

    may_take_gpu = limit is None or method != "auto"
    with Session("shortest-path", graph, method, verify, progress, timeout, may_take_gpu) as session:
        distances, reached, predecessors, path = search(problem, graph, goal, limit, session)
        if goal is not None and path is None and limit is None:
            note_one_way(problem, np.array([goal]), session)
        return ShortestPaths(
            source=named(graph, origins),
            distances=distances,
            reached=reached,
            predecessors=predecessors,
            nearest=_roots(predecessors, reached) if len(origins) > 1 else None,
            target=None if goal is None else graph.name_of(goal),
            length=None if path is None else distances[goal].item(),
            path=None if path is None else graph.names_of(path),
            distance_sum=exact_sum(distances if reached.all() else distances[reached]),
            **session.report(),
        ).resting_on(Naming.of(graph))


def _roots(predecessors: Vector, reached: Vector) -> Vector:
    above = np.where(predecessors < 0, np.arange(len(reached), dtype=np.int32), predecessors)
    return np.where(reached, chain_ends(above), -1)


def check_limit(limit: float | None) -> None:
    if limit is not None and not (isinstance(limit, numbers.Real) and limit >= 0):
        raise InputError(f"the limit must be a number from 0 up, not {limit!r}")


def with_lengths(graph: Graph, method: str) -> Problem:
    graph = (problem := pose("shortest-path", graph)).graph
    least = graph.weight_range[0]
    if not least > -math.inf:
        raise refuse_arc(graph, ~(graph.weights_of() > -math.inf), "a length must be a number above -inf")
    if least < 0 and method in ("buckets", "bidirectional"):
        raise refuse_arc(graph, graph.weights_of() < 0, f"the {method} method takes no negative weights")
    return problem


def open_roads(problem: Problem) -> Graph:
    """Without infinite arcs, and without those that leave a zone, unless a path may begin there."""
    graph = problem.graph.without_infinite_arcs()
    if problem.zones is None:
        return graph
    (is_shut := problem.zones.copy())[problem.sources] = False
    is_closed = is_shut[graph.tails]
    if graph.weight_range[0] < 0:  # or a way that leads into a source could go on from it
        is_closed |= _enters_a_starting_zone(problem, graph)
    return replace(graph, columns={}, rows=None).without_arcs(is_closed)


def _enters_a_starting_zone(problem: Problem, graph: Graph) -> Vector:
    assert problem.zones is not None
    enters: Vector = problem.zones[graph.heads] & np.isin(graph.heads, problem.sources)
    return enters


def _refuse_a_nearer_source(problem: Problem, distances: Vector, reached: Vector) -> None:
    """Such a zone would end one way and begin another, and one tree cannot hold both."""
    graph = problem.graph.without_infinite_arcs()
    assert problem.zones is not None
    may_leave = reached & (~problem.zones | np.isin(np.arange(graph.n), problem.sources))
    arcs = np.flatnonzero(_enters_a_starting_zone(problem, graph) & may_leave[graph.tails])
    arcs = arcs[graph.tails[arcs] != graph.heads[arcs]]
    for arc in arcs[distances[graph.tails[arcs]] < -graph.weights_of(arcs)][:1]:
        raise InputError(
            f"the zone {graph.name_of(graph.heads[arc])!r} is one of several sources, and a way of negative "
            "length leads into it: use distances, which answers for each source"
        )


def note_one_way(problem: Problem, targets: Vector, session: Session) -> None:
    """For an answer of no flow or no route, where edges that run both ways would give one."""
    if has_untold_direction(problem.graph):
        is_open = (
            problem.graph.weights_of() > 0 if session.task in _OF_FLOWS else ~problem.graph.infinite_arcs()
        )
        tails, heads = problem.graph.tails[is_open], problem.graph.heads[is_open]
        if (
            fewest_arcs(
                Arcs(problem.graph.n, np.r_[tails, heads], np.r_[heads, tails]),
                problem.sources,
                targets,
                session,
            )
            is not None
        ):
            session.note(
                f"each edge was taken to run one way; with {Option('undirected', True)}, there is a way"
            )


def may_overflow(graph: Graph) -> bool:
    least, greatest = graph.weight_range
    return bool(max(-least, greatest) * graph.n >= (1e307 if isinstance(greatest, float) else INT64_MAX))


def search(
    problem: Problem, graph: Graph, goal: int | None, limit: Any, session: Session
) -> tuple[Vector, Vector, Vector, Vector | None]:
    """The distances, who is reached, the predecessors, and the path to the goal, on the open roads."""
    from tpr.kernels.paths.graph import unreached
    from tpr.kernels.paths.links import follow

    may_enter = problem.zones is not None and len(problem.sources) > 1 and problem.graph.weight_range[0] < 0
    arcs, is_signed = arcs_of(graph, graph.weights), may_enter or graph.weight_range[0] < 0
    infinity, origins = unreached(arcs.value_type), problem.sources
    if limit is not None:
        limit = None if limit >= min(infinity.item(), 1e308) else type(infinity.item())(limit)
    bound = None if is_signed else limit  # a negative arc may lead back within the limit
    if is_signed and arcs.value_type.kind == "f":
        distances, predecessors, cycle = _search_signed_floats(arcs, origins, session)
    else:
        distances, predecessors, cycle = _search(
            _SIGNED if is_signed else _UNSIGNED, arcs, origins, session, bound
        )
    if cycle is not None:
        raise _negative_cycle(problem, arcs, cycle, session)
    reached = distances < infinity
    if bound is None and may_overflow(graph):
        _refuse_overflow(arcs, distances, reached)
    if may_enter:
        _refuse_a_nearer_source(problem, distances, reached)
    if bound is not None and session.run.method != "buckets":
        _leave_out_beyond(bound, distances, reached, predecessors, infinity)
    path = None if goal is None or not reached[goal] else follow(predecessors, goal)[::-1]
    if session.verify:
        with session.verifying():
            from tpr.verify.paths import check_distances

            check_distances(problem, distances, reached, predecessors, path, goal, bound)
    if limit is not None and is_signed:
        _leave_out_beyond(limit, distances, reached, predecessors, infinity)
    return distances, reached, predecessors, path if path is not None and reached[path[-1]] else None


def _leave_out_beyond(
    limit: Any, distances: Vector, reached: Vector, predecessors: Vector, infinity: Any
) -> None:
    """A vertex beyond it keeps its predecessor only if the way to a nearer one leads through it."""
    reached &= distances <= limit
    distances[~reached] = infinity
    is_needed, jump = np.append(reached, True), np.append(predecessors, -1)
    while not is_needed[predecessors[is_needed[:-1]]].all():
        is_needed[jump[is_needed]] = True
        jump = jump[jump]
    predecessors[~is_needed[:-1]] = -1


def _unsigned_tree(arcs: Arcs, sources: Vector, session: Session) -> "Tree":
    from tpr.kernels.paths.graph import Start, shortest_tree

    with (run := session.run).aside():
        return shortest_tree(
            _UNSIGNED.on(run.backend.arch).load(), arcs, Start.at(sources, arcs.value_type), run
        )


def distances_from(arcs: Arcs, sources: Vector, session: Session) -> Vector:
    """For lengths of zero or more."""
    return _unsigned_tree(arcs, sources, session).distances


def reached_from(arcs: Arcs, sources: Vector, session: Session) -> Vector:
    is_reached: Vector = distances_from(replace(arcs, weights=None), sources, session) < INT64_MAX
    return is_reached


def fewest_arcs(arcs: Arcs, sources: Vector, targets: Vector, session: Session) -> Vector | None:
    """A path from any source to any target, whatever the weights."""
    from tpr.kernels.paths.links import follow

    hops, predecessors, _ = _unsigned_tree(replace(arcs, weights=None), sources, session)
    nearest = int(targets[hops[targets].argmin()])
    return None if hops[nearest] == INT64_MAX else follow(predecessors, nearest)[::-1]


def _search(
    auto: Auto, arcs: Arcs, sources: Vector, session: Session, limit: Any = None, margin: float = 0.0
) -> "Tree":
    from tpr.kernels.paths.graph import Start, shortest_tree

    return session.solve(
        auto, shortest_tree, arcs, Start.at(sources, arcs.value_type, limit)._replace(margin=margin)
    )


def _search_signed_floats(arcs: Arcs, sources: Vector, session: Session) -> "Tree":
    """0.3 - 0.1 - 0.2 is below zero in floats, but is no negative cycle."""
    from tpr.kernels.paths.graph import ROUNDING_MARGIN

    weights = arcs.weight_array
    if scale := Scale.decimal(weights, min(EXACT_IN_FLOAT, INT64_MAX // (arcs.n + 1))):
        tree = _search(_SIGNED, replace(arcs, weights=scale.whole(weights)), sources, session)
        return tree._replace(
            distances=np.where(tree.distances < INT64_MAX, scale.numbers(tree.distances), np.inf)
        )
    if float(np.abs(weights).max()) * arcs.n >= 1e307:
        raise too_long()
    tree = _search(_SIGNED, arcs, sources, session, margin=ROUNDING_MARGIN)
    if tree.cycle is not None:
        raised = replace(arcs, weights=with_rate_error(weights))
        tree = _search(_SIGNED, raised, sources, session, margin=ROUNDING_MARGIN)
    if tree.cycle is not None:
        return tree
    # Add up again along the tree alone, where no cycle calls for a margin.
    kept = tree.predecessors[arcs.heads] == arcs.tails
    branches = replace(arcs, tails=arcs.tails[kept], heads=arcs.heads[kept], weights=weights[kept])
    with session.run.aside():
        return _search(_SIGNED, branches, sources, session)


def _negative_cycle(problem: Problem, arcs: Arcs, cycle: Vector, session: Session) -> Exception:
    cycle = np.roll(cycle, -int(cycle.argmin()))
    if session.verify:
        with session.verifying():
            from tpr.verify.paths import check_negative_cycle

            check_negative_cycle(problem, fewest_arcs(arcs, problem.sources, cycle, session), cycle)
    return session.no_answer(NegativeCycleError, "the source reaches a negative cycle", problem.graph, cycle)


def _refuse_overflow(arcs: Arcs, distances: Vector, reached: Vector) -> None:
    """The kernels pass over a sum that would wrap. That is right unless it was a vertex's best."""
    leaving = reached[arcs.tails]
    weights, before = np.broadcast_to(arcs.weight_array, arcs.m)[leaving], distances[arcs.tails[leaving]]
    too_low = distances.dtype.kind == "i" and ((weights < 0) & (before + weights >= before)).any()
    if too_low or not reached[arcs.heads[leaving]].all():
        raise too_long()


def too_long() -> InputError:
    return InputError(
        "the weights are too large: a distance does not fit 64 bits; write inf for a closed road"
    )

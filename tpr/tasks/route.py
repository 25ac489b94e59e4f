"""The shortest route from one vertex to another."""

import numbers
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import INT64_MAX, Vector, exact_sum
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.lightest import lightest_arcs
from tpr.core.messages import Option
from tpr.core.problem import Problem
from tpr.core.results import LazyResult, ProgressCallback
from tpr.core.scale import as_typed
from tpr.core.tabulating import Columns, where
from tpr.kernels.runtime.forking import cached_property
from tpr.tasks.methods import Auto
from tpr.tasks.racing.race import raced
from tpr.tasks.session import Options, Session, arcs_of
from tpr.tasks.shortest import (
    fewest_arcs,
    may_overflow,
    note_one_way,
    open_roads,
    search,
    too_long,
    with_lengths,
)

_MOST_FLOAT = 8e307


class Way(NamedTuple):
    """One of the best routes."""

    length: Any
    path: Vector  # names
    distances: Vector
    rows: Vector


class _Found(NamedTuple):
    graph: Graph
    stops: Vector | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Route(LazyResult[_Found]):
    source: Any
    target: Any
    # These are None if there is no route.
    length: Any
    path: Vector | None  # names, from the source to the target
    distances: Vector | None  # from the source to each of them
    routes: list[Way] | None = None  # the k best, if they were asked for

    @cached_property
    def rows(self) -> Vector | None:
        """For each leg, the position of its row in the table that the graph came from."""
        graph, stops = self._found
        if self.routes or stops is None:
            return self.routes[0].rows if self.routes else None
        return _rows_of(graph, lightest_arcs(graph, stops[:-1], stops[1:]))

    def _columns(self) -> Columns:
        if self.routes:
            _, paths, distances, rows = zip(*self.routes, strict=True)
            legs = np.concatenate([np.r_[-1, each] for each in rows])
            return {
                "route": np.repeat(np.arange(1, len(paths) + 1), list(map(len, paths))),
                "vertex": np.concatenate(paths),
                "leg": np.concatenate([as_typed(np.diff(each, prepend=0), each) for each in distances]),
                "distance": np.concatenate(distances),
                "row": where(legs >= 0, legs),
            }
        if self.path is None or self.distances is None:
            return dict.fromkeys(("vertex", "leg", "distance"), np.empty(0))
        return {"vertex": self.path, "leg": np.diff(self.distances, prepend=0), "distance": self.distances}

    def _answer(self) -> dict[str, Any]:
        return {"length": self.length, "path": self.path}


def _rows_of(graph: Graph, arcs: Vector) -> Vector:
    return arcs if graph.rows is None else graph.rows.of_arcs()[0][arcs]


@raced
def route(
    graph: Graph,
    source: Any = None,
    target: Any = None,
    *,
    k: int | None = None,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> Route:
    """The shortest way from one vertex to another. It searches no further than it must.

    Parameters
    ----------
    graph : Graph
        Its weights are the lengths. With a negative one anywhere, it searches all that the source reaches.
    source, target : name
        They default to the file's source and sink.
    k : int
        Also find this many routes without loops, the best first. Parallel rows make different routes.
    method, verify, progress, timeout
        As for every task: see `tpr.Result`.

    Returns
    -------
    Route
        `length`, `path`, and the `distances` along it, and the `rows` of the table that it takes. All are
        None if there is no way. With `k`, `routes` has those four for each route.

    Raises
    ------
    NegativeCycleError
        If the source reaches a cycle of negative length.

    Examples
    --------
    >>> roads = tpr.Graph.from_edges(["a", "b", "a"], ["b", "c", "c"], [2, 3, 9])
    >>> way = tpr.route(roads, "a", "c")
    >>> way.length, way.path.tolist()
    (5, ['a', 'b', 'c'])
    """
    problem = with_lengths(graph, method)
    origin = _end(graph, graph.source if source is None else source, "source")
    goal = _end(graph, graph.sink if target is None else target, "target")
    problem = problem._replace(sources=np.array([origin]))
    if k is not None:
        return _several(problem, goal, k, Options(method, verify, progress, timeout))
    graph = open_roads(problem)

    with Session("route", graph, method, verify, progress, timeout, method != "auto") as session:
        is_near = method == "bidirectional" or (method, session.arch) == ("auto", "cpu")
        found = (
            _from_both_ends(problem, graph, goal, session) if is_near and graph.weight_range[0] >= 0 else None
        )
        if found is None:
            session.asked = "auto" if is_near else method
            found = _by_a_whole_search(problem, graph, goal, session)
        path, distances = found
        if path is None:
            note_one_way(problem, np.array([goal]), session)
        return Route(
            source=graph.name_of(origin),
            target=graph.name_of(goal),
            length=None if distances is None else distances[-1].item(),
            path=None if path is None else graph.names_of(path),
            distances=distances,
            **session.report(),
        ).resting_on(_Found(problem.graph, path))


def _several(problem: Problem, goal: int, k: Any, options: Options) -> Route:
    from tpr.tasks.many.best_routes import best_routes

    if not isinstance(k, numbers.Integral) or k < 1:
        raise InputError(f"{Option('k')} must be a whole number from 1 up, not {k!r}")
    if options.method != "auto":
        raise InputError(f"{Option('k')} has one method: leave out {Option('method')}")

    def shortest(rest: Problem) -> Any:
        distances = _by_a_whole_search(rest, open_roads(rest), goal, session)[1]
        return None if distances is None else distances[-1].item()

    graph, ways = problem.graph, []
    with Session("route", graph, *options, may_take_gpu=False) as session, session.run.on_cpu():
        found = best_routes(problem, goal, int(k), session)
        if options.verify:
            with session.verifying():
                from tpr.verify.routes import check_best_routes

                check_best_routes(problem, goal, found, int(k), shortest)
        if not found:
            note_one_way(problem, np.array([goal]), session)
        report = session.report_of_cpu("yen")
    for arcs in found:
        legs, path = graph.weights_of(arcs), graph.names_of(np.r_[problem.sources, graph.heads[arcs]])
        if legs.dtype.kind == "i" and abs(exact_sum(legs)) > INT64_MAX:
            raise too_long()
        distances = as_typed(np.cumsum(np.r_[0, legs], dtype=np.result_type(legs, np.int64)), legs)
        ways.append(Way(distances[-1].item(), path, distances, _rows_of(graph, arcs)))
    best: dict[str, Any] = dict(zip(Way._fields[:3], ways[0] if ways else [None] * 3, strict=False))
    ends = {"source": graph.name_of(problem.sources[0]), "target": graph.name_of(goal)}
    return Route(**ends, **best, routes=ways, **report).resting_on(_Found(graph, None))


def _end(graph: Graph, name: Any, role: str) -> int:
    if name is None:
        raise InputError(f"a route needs a {role}: give one ({Option(role)})")
    if isinstance(name, (list, set, np.ndarray)) and name not in graph:
        raise InputError(
            f"a route has one {role} ({Option(role)}); shortest paths can start from several vertices"
        )
    return graph.position(name, role)


def _by_a_whole_search(problem: Problem, graph: Graph, goal: int, session: Session) -> tuple[Any, Any]:
    """With no negative weight, a distance that overflows matters only if it is the goal's."""
    least, greatest = graph.weight_range
    is_bounded = least >= 0 and may_overflow(graph)
    limit = (_MOST_FLOAT if isinstance(greatest, float) else INT64_MAX - 1) if is_bounded else None
    distances, _, _, path = search(problem, graph, goal, limit, session)
    ends = problem.sources, np.array([goal])
    if path is None and is_bounded and fewest_arcs(arcs_of(graph), *ends, session) is not None:
        raise too_long()
    return path, None if path is None else distances[path]


def _from_both_ends(problem: Problem, graph: Graph, goal: int, session: Session) -> tuple[Any, Any] | None:
    """The path and its distances. None if a route may have been passed over as too long."""
    finder = session.method(Auto.of("route", "bidirectional", "bidirectional"))
    path, distances, potentials = finder.find(
        arcs_of(graph, graph.weights), int(problem.sources[0]), goal, session.verify, session.run
    )
    if path is None and may_overflow(graph):
        return None
    if session.verify:
        with session.verifying():
            from tpr.verify.paths import check_route

            check_route(problem, goal, path, distances, potentials)
    return path, distances

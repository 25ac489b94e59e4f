"""The shortest route from one vertex to another."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tpr.core.arrays import INT64_MAX, Vector
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.core.problem import Problem
from tpr.core.results import ProgressCallback, Result
from tpr.core.tabulating import Columns
from tpr.tasks.methods import Auto
from tpr.tasks.racing.race import raced
from tpr.tasks.session import Session, arcs_of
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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Route(Result):
    source: Any
    target: Any
    # These are None if there is no route.
    length: Any
    path: Vector | None  # names, from the source to the target
    distances: Vector | None  # from the source to each of them

    def _columns(self) -> Columns:
        if self.path is None or self.distances is None:
            return dict.fromkeys(("vertex", "leg", "distance"), np.empty(0))
        return {"vertex": self.path, "leg": np.diff(self.distances, prepend=0), "distance": self.distances}

    def _answer(self) -> dict[str, Any]:
        return {"length": self.length, "path": self.path}


@raced
def route(
    graph: Graph,
    source: Any = None,
    target: Any = None,
    *,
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
    method, verify, progress, timeout
        As for every task: see `tpr.Result`.

    Returns
    -------
    Route
        `length`, `path`, and the `distances` along it. All are None if there is no way.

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
    graph = open_roads(problem := problem._replace(sources=np.array([origin])))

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
        )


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

"""Triangles of the simple undirected graph: directions, loops and repeats do not count."""

from dataclasses import InitVar, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tpr.core.arrays import Vector, exact_sum
from tpr.core.graph import Graph
from tpr.core.results import ProgressCallback, Result
from tpr.tasks.session import Session, arcs_of, require_graph


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Triangles(Result):
    count: int
    transitivity: float  # the share of paths of two edges that a third closes
    degrees: Vector  # in the simple graph
    known: InitVar[Vector | Graph]  # the counts by vertex, or the graph to find them in

    def __post_init__(self, known: Vector | Graph) -> None:
        vars(self)["_graph" if isinstance(known, Graph) else "per_vertex"] = known

    @cached_property
    def per_vertex(self) -> Vector:
        """The triangles at each vertex. Counted on first use, unless the call asked for them."""
        return triangles(vars(self)["_graph"], per_vertex=True, verify=self.verified).per_vertex

    @property
    def clustering(self) -> Vector:
        clustering: Vector = self.per_vertex / np.maximum(_wedges(self.degrees), 1)
        return clustering

    def _answer(self) -> dict[str, Any]:
        return {"count": self.count, "transitivity": self.transitivity}


def triangles(
    graph: Graph,
    per_vertex: bool = False,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> Triangles:
    require_graph(graph)
    graph = graph.for_task("triangles")

    def solve(session: Session) -> Triangles:
        counter = session.method("bitmap", "merge")
        count, degrees, corners = counter.count(arcs_of(graph), bool(per_vertex), session.run)
        wedges = exact_sum(_wedges(degrees))
        if verify:
            with session.verifying():
                from tpr.verify.triangles import check_triangles

                check_triangles(graph, count, degrees, corners)
        return Triangles(
            count=count,
            transitivity=3 * count / wedges if wedges else 0.0,
            degrees=degrees,
            known=graph if corners is None else corners,
            **session.report(),
        )

    return Session("triangles", graph, method, verify, progress, timeout).solve(solve)


def _wedges(degrees: Vector) -> Vector:
    return degrees.astype(np.int64) * (degrees - 1) >> 1

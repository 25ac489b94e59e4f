"""Triangles of the simple undirected graph: directions, loops and repeats do not count."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector, exact_sum
from tpr.core.graph import Graph
from tpr.core.problem import pose
from tpr.core.results import LazyResult, ProgressCallback
from tpr.core.tabulating import Columns, Naming
from tpr.kernels.runtime.forking import cached_property
from tpr.kernels.triangles import count_triangles
from tpr.tasks.methods import Auto
from tpr.tasks.racing.race import raced
from tpr.tasks.session import Session, arcs_of

_AUTO = Auto.of("triangles", "bitmap", "merge")


class _Found(NamedTuple):
    wedges: Vector  # at each vertex
    corners: Vector | Graph  # the triangles at each vertex, or the graph to count them in
    naming: Naming


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Triangles(LazyResult[_Found]):
    count: int
    transitivity: float  # the share of paths of two edges that a third closes
    degrees: Vector  # in the simple graph

    @cached_property
    def per_vertex(self) -> Vector:
        """The triangles at each vertex. Counted on first use, unless the call asked for them."""
        return self._corners.copy()

    @property
    def clustering(self) -> Vector:
        clustering: Vector = self._corners / np.maximum(self._found.wedges, 1)
        return clustering

    @cached_property
    def _corners(self) -> Vector:
        known = self._found.corners
        return triangles(known, True, verify=self.verified)._corners if isinstance(known, Graph) else known

    def _columns(self) -> Columns:
        return {**self._glimpse(), "triangles": self.per_vertex, "clustering": self.clustering}

    def _glimpse(self) -> Columns:
        return {"vertex": self._found.naming.names(), "degree": self.degrees}

    def _answer(self) -> dict[str, Any]:
        return {"count": self.count, "transitivity": self.transitivity}


@raced
def triangles(
    graph: Graph,
    per_vertex: bool = False,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> Triangles:
    """Count the triangles. Directions, loops and repeated edges are ignored.

    Parameters
    ----------
    graph : Graph
    per_vertex : bool
        Count those at each vertex now, and not on first use.
    method, verify, progress, timeout
        As for every task: see `tpr.Result`.

    Returns
    -------
    Triangles
        `count` and `transitivity`; and for each vertex, `per_vertex` and `clustering`.

    Examples
    --------
    >>> found = tpr.triangles(tpr.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3]))
    >>> found.count, found.per_vertex.tolist()
    (1, [1, 1, 1, 0])
    """
    graph = pose("triangles", graph).graph

    with Session("triangles", graph, method, verify, progress, timeout) as session:
        count, degrees, corners = session.solve(_AUTO, count_triangles, arcs_of(graph), bool(per_vertex))
        wedges = degrees.astype(np.int64) * (degrees - 1) >> 1
        if verify:
            with session.verifying():
                from tpr.verify.triangles import check_triangles

                check_triangles(graph, count, degrees, corners)
        transitivity = 3 * count / (exact_sum(wedges) or 1)
        result = Triangles(count=count, transitivity=transitivity, degrees=degrees, **session.report())
    return result.resting_on(_Found(wedges, graph if corners is None else corners, Naming.of(graph)))

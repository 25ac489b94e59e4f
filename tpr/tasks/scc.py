"""Strongly connected components."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector, distinct
from tpr.core.graph import Graph
from tpr.core.problem import pose
from tpr.core.results import LazyResult, ProgressCallback
from tpr.core.tabulating import Columns
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.forking import cached_property
from tpr.tasks.critical import depths
from tpr.tasks.methods import Auto
from tpr.tasks.racing.race import raced
from tpr.tasks.session import Session, arcs_of

_AUTO = Auto.of("scc", "contraction", "forward-backward")


class _Found(NamedTuple):
    graph: Graph
    labels: Vector


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Components(LazyResult[_Found]):
    count: int
    largest: int
    labels: Vector  # components are numbered in the order of their first vertices
    sizes: Vector

    @property
    def order(self) -> Vector:
        """The components in topological order. Found on first use, like the condensation."""
        return self._condensed[0]

    @property
    def condensation(self) -> Vector:
        """A row (from, to) for each pair of components that an arc joins, in topological order."""
        return self._condensed[1]

    @cached_property
    def _condensed(self) -> tuple[Vector, Vector]:
        graph, labels = self._found
        with Session("scc", graph) as session:
            condensed = _condense(graph, labels, self.count, session)
        if self.verified:
            from tpr.verify.scc import check_condensation

            check_condensation(graph, labels, *condensed)
        return condensed

    def _columns(self) -> Columns:
        return {**self._glimpse(), "topological_rank": np.argsort(self.order)[self.labels]}

    def _glimpse(self) -> Columns:
        return {"vertex": self._found.graph.names, "component": self.labels}

    def _answer(self) -> dict[str, Any]:
        return {"count": self.count, "largest": self.largest}


@raced
def strong_components(
    graph: Graph,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> Components:
    """The groups of vertices in which each can reach every other.

    Parameters
    ----------
    graph : Graph
    method, verify, progress, timeout
        As for every task: see `tpr.Result`.

    Returns
    -------
    Components
        Their `count` and `sizes`, and each vertex's component in `labels`. `order` sorts them so that all
        arcs lead forward.

    Examples
    --------
    >>> parts = tpr.strong_components(tpr.Graph.from_edges([0, 1, 1], [1, 0, 2]))
    >>> parts.count, parts.labels.tolist()
    (2, [0, 0, 1])
    """
    graph = pose("scc", graph).graph

    with Session("scc", graph, method, verify, progress, timeout) as session:
        labels = labels_of(arcs_of(graph), session)
        sizes = np.bincount(labels)
        if verify:
            with session.verifying():
                from tpr.verify.scc import check_components

                check_components(graph, labels)
        largest = int(sizes.max(initial=0))
        result = Components(count=len(sizes), largest=largest, labels=labels, sizes=sizes, **session.report())
    return result.resting_on(_Found(graph, labels.copy()))


def labels_of(arcs: Arcs, session: Session) -> Vector:
    from tpr.kernels.scc.numbering import components

    return session.solve(_AUTO, components, arcs)


def _condense(graph: Graph, labels: Vector, count: int, session: Session) -> tuple[Vector, Vector]:
    tails, heads = labels[graph.tails], labels[graph.heads]
    crossing = tails != heads
    dag = Arcs(count, tails[crossing], heads[crossing])
    order = np.argsort(depths(dag, session.run), kind="stable")
    place = np.empty(count, np.int64)
    place[order] = np.arange(count)
    pairs = distinct(place[dag.tails] << 32 | place[dag.heads])
    return order, order[np.column_stack([pairs >> 32, pairs & 0xFFFFFFFF])]

"""Strongly connected components."""

from dataclasses import InitVar, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tpr.core.arrays import Vector, distinct
from tpr.core.graph import Graph
from tpr.core.results import ProgressCallback, Result
from tpr.tasks.critical import depths
from tpr.tasks.session import Session, arcs_of, require_graph


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Components(Result):
    count: int
    largest: int
    labels: Vector  # components are numbered in the order of their first vertices
    sizes: Vector
    graph: InitVar[Graph]

    def __post_init__(self, graph: Graph) -> None:
        vars(self)["_graph"] = graph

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
        graph = vars(self)["_graph"]
        session = Session("scc", graph, "auto", False, None, None)
        condensed = session.solve(lambda _: _condense(graph, self.labels, self.count, session))
        if self.verified:
            from tpr.verify.scc import check_condensation

            check_condensation(graph, self.labels, *condensed)
        return condensed

    def _answer(self) -> dict[str, Any]:
        return {"count": self.count, "largest": self.largest}


def strong_components(
    graph: Graph,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> Components:
    require_graph(graph)
    graph = graph.for_task("scc")

    def solve(session: Session) -> Components:
        from tpr.kernels.scc.numbering import canonical

        finder, arcs = session.method("contraction", "forward-backward"), arcs_of(graph)
        labels = canonical(finder.representatives(arcs, session.run))
        sizes = np.bincount(labels)
        if verify:
            with session.verifying():
                from tpr.verify.scc import check_components

                check_components(graph, labels)
        largest = int(sizes.max(initial=0))
        return Components(
            count=len(sizes), largest=largest, labels=labels, sizes=sizes, graph=graph, **session.report()
        )

    return Session("scc", graph, method, verify, progress, timeout).solve(solve)


def _condense(graph: Graph, labels: Vector, count: int, session: Session) -> tuple[Vector, Vector]:
    tails, heads = labels[graph.tails], labels[graph.heads]
    crossing = tails != heads
    dag = Graph(count, tails[crossing], heads[crossing])
    order = np.argsort(depths(arcs_of(dag), session.run), kind="stable")
    place = np.empty(count, np.int64)
    place[order] = np.arange(count)
    pairs = distinct(place[dag.tails] << 32 | place[dag.heads])
    return order, order[np.column_stack([pairs >> 32, pairs & 0xFFFFFFFF])]

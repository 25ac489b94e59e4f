"""The first step: a graph and its terminals, checked."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.kernels.primitives.arcs import Arcs
from tpr.tasks.session import arcs_of, refuse_arc, require_graph, vertices_of


class Question(NamedTuple):
    """A checked graph, and the positions of its terminals."""

    graph: Graph
    sources: Vector
    sinks: Vector

    def arcs(self) -> Arcs:
        """With each side's terminals merged into its first."""
        graph = self.graph
        arcs = arcs_of(graph, graph.weights)
        if len(self.sources) + len(self.sinks) == 2:
            return arcs
        merged = np.arange(graph.n, dtype=np.int32)
        merged[self.sources], merged[self.sinks] = self.sources[0], self.sinks[0]
        return replace(arcs, tails=merged[graph.tails], heads=merged[graph.heads])

    def vertex_limits(self) -> Vector | None:
        """The input's capacities of vertices. Nothing passes through a zone."""
        graph, limits = self.graph, self.graph.vertex_capacities
        if graph.zones is None:
            return limits
        (is_shut := graph.zones.copy())[np.r_[self.sources, self.sinks]] = False
        return np.where(is_shut, 0, np.inf if limits is None else limits)

    def reversed(self) -> "Question":
        return Question(
            replace(self.graph, tails=self.graph.heads, heads=self.graph.tails), self.sinks, self.sources
        )


def checked_question(graph: Graph, source: Any, sink: Any) -> Question:
    require_graph(graph)
    return checked_terminals(with_capacities(graph.for_task("maxflow")), source, sink)


def with_capacities(graph: Graph) -> Graph:
    if not graph.weight_range[0] >= 0:
        raise refuse_arc(graph, ~(graph.weights_of() >= 0), "a capacity must be zero or more")
    return graph.with_weights(np.full(graph.m, np.inf)) if graph.uncapacitated else graph


def checked_terminals(graph: Graph, source: Any, sink: Any) -> Question:
    sources = vertices_of(graph, graph.source if source is None else source, "source")
    sinks = vertices_of(graph, graph.sink if sink is None else sink, "sink")
    if len(sources) + len(sinks) > 2 or sources[0] == sinks[0]:
        both = np.intersect1d(sources, sinks, assume_unique=True)
        if len(both):
            raise InputError(f"{graph.name_of(both[0])!r} is both the source and the sink")
    return Question(graph, sources, sinks)

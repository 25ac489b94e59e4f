"""A plain maximum flow: a network and its terminals. And the ways in which a network can have no answer."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.kernels.primitives.arcs import Arcs
from tpr.tasks.session import arcs_of


class Question(NamedTuple):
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

    def reversed(self) -> "Question":
        graph = self.graph
        return Question(replace(graph, tails=graph.heads, heads=graph.tails), self.sinks, self.sources)


# These two name the network's vertices. `Reduction.explaining` turns them into the caller's errors.
@dataclass
class EndlessError(Exception):
    walk: (
        Vector  # along unlimited arcs: from a source to a sink, or round a cycle that costs less than nothing
    )
    is_cycle: bool = False


@dataclass
class ShortageError(Exception):
    vertices: Vector
    amount: Any  # that cannot reach them; negative for what cannot leave them

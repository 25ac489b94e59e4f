"""A flow as paths from the sources to the sinks, each with an amount."""

from collections.abc import Sequence
from typing import Any, NamedTuple, overload

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.graph import Graph


class FlowPath(NamedTuple):
    path: Vector  # names
    amount: Any


class FlowPaths(Sequence[FlowPath]):
    """The largest amount first. The arrays describe all the paths at once."""

    def __init__(self, graph: Graph, amounts: Vector, lengths: Vector, arcs: Vector) -> None:
        order = np.argsort(-amounts, kind="stable")
        self._graph, self._arcs = graph, arcs
        self._starts = (np.cumsum(lengths, dtype=np.int64) - lengths)[order]
        self._amounts, self._lengths = amounts[order], lengths[order]  # a length counts arcs
        self.amounts, self.lengths = self._amounts.copy(), self._lengths.copy()

    def arcs(self, index: int) -> Vector:
        """The indices of one path's arcs, which tell parallel ones apart."""
        return self._arcs[self._starts[index] :][: self._lengths[index]].copy()

    def vertices(self) -> tuple[Vector, Vector]:
        """Where each path starts in one array of the positions of all their vertices; and that array."""
        firsts = np.sort(self._starts)
        vertices = np.insert(self._graph.heads[self._arcs], firsts, self._graph.tails[self._arcs[firsts]])
        return self._starts + np.searchsorted(firsts, self._starts), vertices

    def __len__(self) -> int:
        return len(self._amounts)

    @overload
    def __getitem__(self, index: int) -> FlowPath: ...

    @overload
    def __getitem__(self, index: slice) -> list[FlowPath]: ...

    def __getitem__(self, index: int | slice) -> FlowPath | list[FlowPath]:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        graph, arcs = self._graph, self.arcs(index)
        vertices = np.append(graph.tails[arcs[0]], graph.heads[arcs])
        return FlowPath(graph.names_of(vertices), self._amounts[index].item())

    def __repr__(self) -> str:
        return f"FlowPaths({len(self):,} paths)"

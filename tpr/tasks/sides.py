"""A graph as pairs of a row and a column, for matching and assignment."""

from typing import NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.graph import Graph

_MATRICES = ("mtx", "matrix", "csr", "npz")


class Sides(NamedTuple):
    names: tuple[Vector, Vector]  # of the rows and of the columns
    arcs: Vector  # those of the graph that are pairs
    rows: Vector  # of each of those
    columns: Vector

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.names[0]), len(self.names[1])


def sides_of(graph: Graph) -> Sides:
    """An arc's tail is a row, and its head a column. An undirected graph must have two sides."""
    arcs = np.arange(graph.m)
    if graph.supplies is not None:  # the input has said who is on which side
        is_row, is_column = graph.supplies > 0, graph.supplies < 0
        arcs = np.flatnonzero(is_row[graph.tails] & is_column[graph.heads])
        is_whole = len(arcs) * (1 + graph.is_undirected) == graph.m
        if not is_whole or (np.abs(graph.supplies) != 1).any():
            raise InputError(
                "this is a network with supplies, and not pairs from two sides: see min-cost-flow"
            )
    elif graph.format in _MATRICES:
        is_row = is_column = np.ones(graph.n, bool)
    else:
        if graph.is_undirected:
            arcs = np.flatnonzero(_first_side(graph)[graph.tails])
        is_row, is_column = (
            np.bincount(ends[arcs], minlength=graph.n) > 0 for ends in (graph.tails, graph.heads)
        )
    rows, columns = (
        (np.cumsum(side, dtype=np.int32) - 1)[ends[arcs]]
        for side, ends in ((is_row, graph.tails), (is_column, graph.heads))
    )
    return Sides(
        (graph.names_of(np.flatnonzero(is_row)), graph.names_of(np.flatnonzero(is_column))),
        arcs,
        rows,
        columns,
    )


def _first_side(graph: Graph) -> Vector:
    """The vertices at an even number of edges from the first of their component."""
    from tpr.tasks.scc import strong_components
    from tpr.tasks.shortest import shortest_paths

    if not graph.m:
        return np.ones(graph.n, bool)
    plain = Graph(graph.n, graph.tails, graph.heads)
    firsts = np.unique(strong_components(plain).labels, return_index=True)[1]
    is_even: Vector = shortest_paths(plain, firsts).distances % 2 == 0
    if (is_within := is_even[graph.tails] == is_even[graph.heads]).any():
        raise InputError(
            f"the graph has no two sides: {graph.describe_arc(int(is_within.argmax()))} lies on a cycle of "
            "odd length. If each edge goes from one side to the other as it is written, read it as directed"
        )
    return is_even

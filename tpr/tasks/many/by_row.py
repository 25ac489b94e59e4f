"""Results that have a figure for each row of the caller's table."""

from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.core.results import LazyResult
from tpr.core.rows import Rows
from tpr.core.tabulating import Columns, as_frame, where


def rows_of(graph: Graph) -> Rows:
    return graph.rows or Rows(graph.m)


def summed(graph: Graph, values: Vector) -> Vector:
    """From a value for each arc."""
    if (rows := rows_of(graph)).are_the_arcs:
        return values
    totals: Vector = np.append(values, np.zeros(1, values.dtype))[rows.arcs()].sum(axis=0)
    return totals


class RowResult(LazyResult[Graph]):
    def _figures(self) -> Columns:
        """The first ranks the rows."""
        raise NotImplementedError

    def _columns(self) -> Columns:
        graph, rows = self._found, rows_of(self._found)
        (forward, back), is_against = rows.arcs(), np.append(rows.of_arcs()[1], False)
        arcs = np.where(forward >= 0, forward, back)
        ends = np.append([graph.tails, graph.heads], [[0], [0]], axis=1)[:, arcs]
        tails, heads = np.where(is_against[arcs], ends[::-1], ends)
        names = (where(arcs >= 0, graph.names_of(each) if graph.n else each) for each in (tails, heads))
        return {**dict(zip(("tail", "head"), names, strict=True)), **self._figures()}

    def _glimpse(self) -> Columns:
        order = np.argsort(-next(iter(self._figures().values())), kind="stable")
        return {name: values[order] for name, values in self._columns().items()}

    def to_frame(self) -> Any:
        return as_frame(self._columns(), rows_of(self._found).labels)

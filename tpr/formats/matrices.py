"""What a dense matrix means to each task."""

import math
from dataclasses import replace

import numpy as np

from tpr.core.arrays import Vector, read_only
from tpr.core.graph import Graph, Weights
from tpr.core.messages import Option
from tpr.formats.readings import ENDLESS

PATH_TASKS = ("shortest-path", "critical-path")


def with_infinity_as_capacity(graph: Graph) -> Graph:
    """In a dense matrix, `inf` is an arc to max-flow alone. Its zeros are gone, which an assignment needs."""
    refusal = (
        f"a zero in this matrix was taken for no arc: read it with {Option('format', 'costs')}, "
        "or pass the array itself"
    )
    by_task: dict[str, Weights | str] = {"assignment": refusal} if graph.m < graph.n**2 else {}
    if graph.weight_range[1] == math.inf:
        finite = Weights(graph.weights, absent=graph.infinite_arcs())
        by_task |= dict.fromkeys(("triangles", "scc", *PATH_TASKS), finite)
    return replace(graph, by_task=by_task)


def two_sided(rows: Vector, columns: Vector, tails: Vector, heads: Vector, costs: Vector | None) -> Graph:
    """Rows and columns with these names, which supply 1 and demand 1, and unlimited arcs between them."""
    graph = Graph.from_edges(tails, heads + len(rows), costs, len(rows) + len(columns))
    labels = np.concatenate([rows, columns], dtype=object)
    supplies = np.repeat([1, -1], [len(rows), len(columns)])
    graph = replace(graph, labels=read_only(labels), task="assignment", by_task={"min-cost-flow": ENDLESS})
    return graph.with_columns(costs=graph.weights_of(), supplies=supplies)

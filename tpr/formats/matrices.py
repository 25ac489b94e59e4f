"""What an input means to each task, where they differ: as they do on a dense matrix."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tpr.core.arrays import Vector, read_only
from tpr.core.graph import Graph, Weights
from tpr.core.messages import Option
from tpr.formats import numbers

PATH_TASKS = ("shortest-path", "critical-path")
ENDLESS = Weights(are_endless=True)


def with_readings(graph: Graph, readings: Mapping[str, Graph | str]) -> Graph:
    """Each gives its task's weights, or says why there are none. Its other columns are for every task."""
    by_task, columns = dict(graph.by_task), dict(graph.columns)
    for task, read in readings.items():
        if isinstance(read, str):
            by_task[task] = read
        elif read.m != graph.m or read.read_as.get("reverse") != graph.read_as.get("reverse"):
            by_task[task] = f"to {task}, this input has other arcs: read it with task={task!r}"
        else:
            weights = read.by_task.get(task) or Weights(read.weights, read.unlimited)
            by_task[task] = weights if isinstance(weights, str) else weights._replace(read_as=read.read_as)
            columns = {**read.columns, **columns}
    return replace(graph, by_task=by_task, columns=columns)


def with_infinity_as_capacity(graph: Graph) -> Graph:
    """In a dense matrix, `inf` is an arc to max-flow alone. Its zeros are gone, which an assignment needs."""
    remedy = f"read it with {Option('format', 'costs')}, or pass the array itself"
    refusal = f"a zero in this matrix was taken for no arc: {remedy}"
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


def cost_graph(rows: Vector, columns: Vector, costs: Vector, given: Vector | bool = True) -> Graph:
    is_allowed = given & (abs(costs) != np.inf)
    tails, heads = np.nonzero(is_allowed)
    graph = two_sided(rows, columns, tails, heads, numbers.compact(numbers.join([costs[is_allowed]])))
    by_task = {
        "min-cost-flow": ENDLESS._replace(read_as={"cost": "value"}),
        "matching": Weights(graph.weights, absent=graph.weights_of() == 0),  # to which 0 is no pair
    }
    return replace(
        graph, format="costs", read_as={"ends": ["row", "column"], "weight": "value"}, by_task=by_task
    )

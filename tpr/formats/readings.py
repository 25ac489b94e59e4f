"""Joins what each task would read from an input into one graph."""

from collections.abc import Mapping
from dataclasses import replace

from tpr.core.graph import Graph, Weights

ENDLESS = Weights(are_endless=True)


def with_readings(graph: Graph, readings: Mapping[str, Graph | str]) -> Graph:
    """Each gives its task's weights, or says why there are none. Its other columns are for every task."""
    by_task, columns = dict(graph.by_task), dict(graph.columns)
    for task, read in readings.items():
        if isinstance(read, Graph) and (read.m, read.read_as.get("reverse")) != (
            graph.m,
            graph.read_as.get("reverse"),
        ):
            read = f"to {task}, this input has other arcs: read it with task={task!r}"
        if isinstance(read, str):
            by_task[task] = read
        else:
            weights = read.by_task.get(task) or Weights(read.weights, read.unlimited)
            by_task[task] = weights if isinstance(weights, str) else weights._replace(read_as=read.read_as)
            columns = {**read.columns, **columns}
    return replace(graph, by_task=by_task, columns=columns)

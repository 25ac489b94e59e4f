"""Graphs from matrices and NetworkX graphs: the work behind `Graph`'s `from_` methods."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tpr.core.arrays import (
    Vector,
    as_numbers,
    as_objects,
    distinct,
    nonzero_entries,
    read_only,
)
from tpr.core.errors import InputError
from tpr.core.graph import Graph

_PATH_TASKS = ("shortest-path", "critical-path")


def from_scipy(matrix: Any) -> Graph:
    if not hasattr(matrix, "tocoo"):
        raise InputError("from_scipy takes a SciPy sparse matrix; for an array, use from_dense")
    _check_square(matrix.shape)
    entries = matrix.tocoo()
    graph = Graph.from_edges(entries.row, entries.col, entries.data, n=matrix.shape[0])
    is_canonical = getattr(matrix, "has_canonical_format", True)
    return graph if is_canonical else replace(graph, notes=note_on_repeats(graph))


def note_on_repeats(graph: Graph) -> tuple[str, ...]:
    """For a graph that is, or is about to be, a sparse matrix."""
    repeats = graph.m - len(distinct(graph.tails.astype(np.int64) * graph.n + graph.heads))
    note = f"positions repeat in {repeats:,} entries: tpr keeps parallel arcs, where SciPy would add them"
    return (note,) if repeats else ()


def from_dense(matrix: Any) -> Graph:
    array = as_numbers(matrix, "the matrix", 0)
    _check_square(array.shape)
    tails, heads = nonzero_entries(array)
    return with_infinity_as_capacity(Graph.from_edges(tails, heads, array[tails, heads], n=len(array)))


def with_infinity_as_capacity(graph: Graph) -> Graph:
    """In a dense matrix, `inf` is an arc to max-flow alone. Its zeros are gone, which an assignment needs."""
    refusal = (
        "a zero in this matrix was taken for no arc: read it with --format costs, or pass the array itself"
    )
    by_task: dict[str, Graph | str] = {"assignment": refusal} if graph.m < graph.n**2 else {}
    if graph.weight_range[1] == math.inf:
        by_task |= dict.fromkeys(("triangles", "scc", *_PATH_TASKS), graph.without_infinite_arcs())
    return replace(graph, by_task=by_task)


def two_sided(rows: Vector, columns: Vector, tails: Vector, heads: Vector, costs: Vector | None) -> Graph:
    """Rows and columns with these names, which supply 1 and demand 1, and unlimited arcs between them."""
    graph = Graph.from_edges(tails, heads + len(rows), costs, len(rows) + len(columns))
    labels = np.concatenate([rows, columns], dtype=object)
    supplies = np.repeat([1, -1], [len(rows), len(columns)])
    graph = replace(
        graph, labels=read_only(labels), costs=graph.weights_of(), supplies=supplies, task="assignment"
    )
    return replace(graph, by_task={"min-cost-flow": replace(graph, weights=None, uncapacitated=True)})


def arcs_of_networkx(graph: Any) -> tuple[Graph, list[dict[Any, Any]]]:
    """An arc for each edge, with no weight; and each edge's own dictionary of attributes."""
    if not hasattr(graph, "is_directed") or not hasattr(graph, "edges"):
        raise InputError("from_networkx takes a NetworkX graph")
    edges = list(graph.edges(data=True))
    position = {label: v for v, label in enumerate(graph)}
    arcs = Graph.from_edges(
        np.array([position[tail] for tail, _, _ in edges], np.int64),
        np.array([position[head] for _, head, _ in edges], np.int64),
        n=len(position),
    )
    return replace(arcs, labels=read_only(as_objects(position))), [data for *_, data in edges]


def from_networkx(graph: Any, weight: str | None, default: float | None) -> Graph:
    arcs, attributes = arcs_of_networkx(graph)

    def weighted_by(key: str | None) -> Graph:
        missing = default if default is not None else math.inf if key == "capacity" else 1
        if key is None and missing == 1:
            return arcs
        return arcs.with_weights([data.get(key, missing) for data in attributes])

    if weight != "auto":
        made = weighted_by(weight)
    elif keys := [key for key in ("capacity", "weight") if any(key in data for data in attributes)]:
        made = weighted_by(keys[0])
        if len(keys) == 2:
            made = replace(made, by_task=dict.fromkeys(_PATH_TASKS, weighted_by("weight")))
    else:
        made = replace(weighted_by(None), uncapacitated=default is None)
    if weight == "auto":
        made = replace(made, by_task={**made.by_task, **_with_costs(graph, arcs, attributes)})
    return made if graph.is_directed() else made.undirected()


def _with_costs(graph: Any, arcs: Graph, attributes: list[dict[Any, Any]]) -> dict[str, Graph | str]:
    """The view of min-cost-flow, as NetworkX has it: unless the weights are all that there is."""
    keys, demands = set().union(*attributes), [demand for _, demand in graph.nodes(data="demand", default=0)]
    cost = "cost" if "cost" in keys else "weight" if "weight" in keys else None
    if not any(demands) and not (cost == "cost" or (cost and "capacity" in keys)):
        return {}

    def column(key: str | None, missing: float) -> Any:
        return (
            as_numbers([data.get(key, missing) for data in attributes], f"the edges' {key}")
            if key in keys
            else None
        )

    try:
        network = (
            arcs.with_weights(column("capacity", math.inf))
            if "capacity" in keys
            else replace(arcs, uncapacitated=True)
        )
        lower = column("lower_bound" if "lower_bound" in keys else "lower", 0)
        supplies = 0 - as_numbers(demands, "the demands") if any(demands) else None
        return {"min-cost-flow": replace(network, costs=column(cost, 0), lower=lower, supplies=supplies)}
    except InputError as error:
        return {"min-cost-flow": str(error)}


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"an adjacency matrix must be square, but this one has shape {shape}")

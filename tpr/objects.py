"""Graphs from arrays, matrices and NetworkX graphs: the work behind `Graph`'s `from_` methods."""

import itertools
import math
import operator
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tpr.arrays import (
    Vector,
    as_ids,
    as_numbers,
    as_objects,
    as_weights,
    distinct,
    is_masked,
    nonzero_entries,
    numbered,
    read_only,
)
from tpr.errors import InputError
from tpr.graph import Graph, check_size

_PATH_TASKS = ("shortest-path", "critical-path")


def from_edges(tails: Any, heads: Any, weights: Any, n: int | None, durations: Any) -> Graph:
    if is_masked(tails) or is_masked(heads):
        tails, heads, weights = _without_masked_ends(tails, heads, weights)
    labels = None
    if _holds_names(tails) or _holds_names(heads):
        tails, heads, labels = _number_names(tails, heads, durations)
        if n is not None and _as_count(n) != len(labels):
            raise InputError(f"the arcs name {len(labels):,} vertices, but n is {n}")
        n, durations = len(labels), None if durations is None else list(durations.values())
    tail_ids, last_tail = as_ids(tails, "tails")
    head_ids, last_head = as_ids(heads, "heads")
    if len(tail_ids) != len(head_ids):
        raise InputError(f"there are {len(tail_ids):,} tails but {len(head_ids):,} heads")
    last = max(last_tail, last_head)
    if durations is not None:
        durations = read_only(as_weights(durations, "durations")[0])
        n = len(durations) if n is None else n
        if len(durations) != n:
            raise InputError(f"there are {len(durations):,} durations for {n} vertices")
    n = last + 1 if n is None else _as_count(n)
    if last >= n:
        raise InputError(f"an arc names vertex {last}, but n is {n}")
    check_size(n, len(tail_ids))
    graph = Graph(n, read_only(tail_ids), read_only(head_ids), durations=durations, labels=labels)
    return graph if weights is None else graph.with_weights(weights)


def _without_masked_ends(tails: Any, heads: Any, weights: Any) -> tuple[Vector, Vector, Any]:
    if weights is not None and not is_masked(weights):
        weights = as_numbers(weights, "weights")
    if len({np.shape(each) for each in (tails, heads, weights) if each is not None}) > 1:
        raise InputError("tails, heads and weights must have one length")
    kept = ~(np.ma.getmaskarray(tails) | np.ma.getmaskarray(heads))
    return np.asarray(tails)[kept], np.asarray(heads)[kept], None if weights is None else weights[kept]


def _holds_names(ends: Any) -> bool:
    if isinstance(ends, (list, tuple)):
        return any(issubclass(kind, (str, bytes)) for kind in set(map(type, ends)))
    if not hasattr(ends, "__array__") or (array := np.asarray(ends)).ndim != 1:
        return False
    return array.dtype.kind in "UST" or (array.dtype.kind == "O" and _holds_names(array.tolist()))


def _number_names(tails: Any, heads: Any, durations: Any) -> tuple[Vector, Vector, Vector]:
    if durations is not None and not isinstance(durations, Mapping):
        raise InputError("for named vertices, give the durations as a mapping from name to duration")
    try:
        ends = [
            each if isinstance(each, (list, tuple)) else np.asarray(each).tolist() for each in (tails, heads)
        ]
        if len(ends[0]) != len(ends[1]):
            raise InputError(f"there are {len(ends[0]):,} tails but {len(ends[1]):,} heads")
        ids, names = numbered(itertools.chain.from_iterable(zip(*ends, strict=True)), durations or ())
        if any(name is None or name != name for name in names):
            raise InputError("a name is missing, but an arc needs both its ends")
    except TypeError:
        raise InputError("tails and heads must be sequences of numbers or names, with none missing") from None
    if durations is not None and len(names) > len(durations):
        raise InputError(f"{names[len(durations)]!r} has no duration")
    return ids[0::2], ids[1::2], read_only(as_objects(names))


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
    array = as_numbers(matrix, "the matrix")
    _check_square(array.shape)
    tails, heads = nonzero_entries(array)
    return with_infinity_as_capacity(Graph.from_edges(tails, heads, array[tails, heads], n=len(array)))


def with_infinity_as_capacity(graph: Graph) -> Graph:
    """In a dense matrix, `inf` is an arc to max-flow alone."""
    if graph.weight_range[1] != math.inf:
        return graph
    finite = graph.without_infinite_arcs()
    return replace(graph, by_task=dict.fromkeys(("triangles", "scc", *_PATH_TASKS), finite))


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
    return made if graph.is_directed() else made.undirected()


def _as_count(n: Any) -> int:
    try:
        count = operator.index(n)
    except TypeError:
        count = -1
    if count < 0:
        raise InputError(f"n must be a whole number of vertices, not {n!r}")
    return count


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"an adjacency matrix must be square, but this one has shape {shape}")

"""The parts of a graph that a file may lose: how to leave them out, and how to tell that one is lost."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from tpr.core.arrays import EXACT_IN_FLOAT, Vector, distinct
from tpr.core.graph import Graph, Weights
from tpr.core.roles import DUTIES, OF_ARCS
from tpr.formats.names import as_labels
from tpr.formats.options import COUNTING_TASKS, PREFIX

_ROLES = {
    "costs": np.nan,
    "lower": 0,
    "supplies": 0,
    "vertex_capacities": np.inf,
    "zones": 0,
    "durations": np.nan,
}
PARTS = ("names", "isolated", "terminals", "direction", "other_weights", "other_columns", *_ROLES)


def values_for(graph: Graph, task: str) -> Vector | None:
    """The task's weights, with infinity in its place; None if it has none, or asks about them."""
    seen = graph.weights_for(task)
    if isinstance(seen, str) or seen.are_endless:
        return None if isinstance(seen, str) else np.full(graph.m, np.inf)
    if seen.values is None or seen.unlimited is None:
        return seen.values
    return np.where(seen.unlimited, np.inf, seen.values.astype(object))


def terminals_of(graph: Graph) -> dict[str, Vector]:
    given = {role: each for role in ("source", "sink") if (each := getattr(graph, role)) is not None}
    listed = {role: each if isinstance(each, list) else [each] for role, each in given.items()}
    return {role: graph.positions(names, role) for role, names in listed.items()}


def renamed(graph: Graph, **naming: Any) -> Graph:
    other = replace(graph, aliases=None, **naming)
    names = {role: other.names_of(each).tolist() for role, each in terminals_of(graph).items()}
    return replace(other, **{role: each[0] if len(each) == 1 else each for role, each in names.items()})


def without(graph: Graph, parts: Collection[str], task: str, first_id: int) -> Graph:
    """The weights of `task` stay. Isolated vertices are left to the writer."""
    graph = graph.for_task(task) if "other_weights" in parts else graph
    if "other_columns" in parts:
        graph = replace(graph, others={}, aliases=None, read_as={**graph.read_as, "unused": []})
    if "terminals" in parts:
        graph = replace(graph, source=None, sink=None)
    graph = graph.with_columns(
        **dict.fromkeys({*parts} & {*_ROLES} | ({"anchors"} if "durations" in parts else set()))
    )
    graph = replace(graph, is_undirected=False) if "direction" in parts else graph
    return renamed(graph, labels=None, first_id=first_id) if "names" in parts else graph


def _mixed(*columns: Any) -> Vector:
    """64 bits for each row of these numbers, which go by their values and not their types."""
    mixed: Any = np.uint64(1)
    for column in map(np.atleast_1d, columns):
        if column.dtype.kind != "u":
            reals = column.astype(np.float64) + 0.0
            bits, is_rounded = reals.view(np.uint64), (abs(reals) >= EXACT_IN_FLOAT) & (abs(reals) < np.inf)
            bits[is_rounded] += (column[is_rounded] % 4096).astype(np.uint64) if is_rounded.any() else 0
            column = bits
        mixed = (mixed + column) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    return mixed * (mixed | np.uint64(1))


def _ids(graph: Graph) -> Vector:
    names = (
        graph.names if graph.labels is None or graph.labels.dtype.kind in "iu" else as_labels(graph.labels)
    )
    return (np.fromiter(map(hash, map(str, names)), np.int64) if names.dtype == object else names).astype(
        np.uint64
    )


@np.errstate(all="ignore")
def _sums(graph: Graph, ids: Vector) -> dict[str, Any]:
    """For each part and each task's weights, a number that no order of the arcs or vertices changes."""
    arcs, is_used = _mixed(ids[graph.tails], ids[graph.heads]), np.zeros(graph.n, bool)
    is_used[graph.tails] = is_used[graph.heads] = True
    sums: dict[str, Any] = {"edges": arcs.sum(), "isolated": _mixed(ids[~is_used]).sum()}
    sums["direction"] = graph.is_undirected and graph.m > 0
    sums["terminals"] = {role: set(ids[each].tolist()) for role, each in terminals_of(graph).items()}
    for role, usual in _ROLES.items():
        values, places = getattr(graph, role), arcs if role in OF_ARCS else ids
        sums[role] = 0 if values is None else _mixed(places, values)[values != usual].sum()
    if isinstance(anchors := graph.columns.get("anchors"), np.ndarray):
        sums["durations"] = sums["durations"], _mixed(arcs, *anchors.T).sum()
    known: dict[Any, Any] = {}  # most tasks share their weights
    for task in DUTIES:
        if isinstance(seen := graph.weights_for(task), Weights) and (
            task != "min-cost-flow" or sums["costs"]
        ):
            values = None if task in COUNTING_TASKS else values_for(graph, task)
            usual = int(task != "critical-path" or graph.durations is None)  # between tasks, no lag
            if (key := (id(values), id(seen.absent), usual)) not in known:
                mixed = _mixed(arcs, usual if values is None else values)
                known[key] = (mixed if seen.absent is None else mixed[~seen.absent]).sum(), values
            sums[task] = known[key][0]
    return sums


def pose_the_same(one: Graph, other: Graph, task: str) -> bool:
    """To this task, whatever the order of their arcs."""
    own, others = (_sums(graph, _ids(graph)) for graph in (one, other))
    return all(own.get(key) == others.get(key) for key in (task, *DUTIES[task].obeys))


def lacks_columns(graph: Graph, is_table: bool, has_vertex_rows: bool) -> bool:
    """Whether such a file has no place for a column without a role, or the graph was read without one."""
    readings = filter(None, (getattr(each, "read_as", None) for each in graph.by_task.values()))
    unused = set.intersection(*({*each.get("unused", ())} for each in (graph.read_as, *readings)))
    unread = unused - {each for name in graph.others for each in (name, str(name).removeprefix(PREFIX))}
    of_vertices = graph.aliases is not None or any(str(name).startswith(PREFIX) for name in graph.others)
    return bool(unread or (graph.others and not is_table) or (of_vertices and not has_vertex_rows))


def lost(graph: Graph, back: Graph, task: str, by_position: bool) -> list[str]:
    """What differs in the graph that was read back. "edges" are the arcs, or this task's weights."""
    ids, others = _ids(graph), _ids(back)
    own, other = _sums(graph, ids), _sums(back, ids if by_position and back.n == graph.n else others)
    differing = {key for key in own if own[key] != other.get(key)}
    is_misread = "edges" in differing or len(distinct(ids)) < graph.n
    if not np.array_equal(ids, others) if by_position else is_misread:
        differing = differing | {"names"} if by_position or graph.labels is None else {"names"}
    if graph.costs is not None and np.array_equal(np.asarray(values_for(graph, "maxflow")), graph.costs):
        differing -= {"maxflow", "min-cut"} - {task}  # they were never capacities
    is_plain = getattr(graph.weights_for(task), "absent", None) is None
    differing |= {
        "edges" if each == task and is_plain else "other_weights" for each in differing & DUTIES.keys()
    }
    return [part for part in ("edges", *PARTS) if part in differing]

"""Graphs from matrices and NetworkX graphs: the work behind `Graph`'s `from_` methods."""

import functools
import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from tpr.core.arrays import as_numbers, as_objects, distinct, nonzero_entries, read_only, stored_entries
from tpr.core.errors import InputError, did_you_mean
from tpr.core.graph import Graph
from tpr.core.roles import UNPRICED
from tpr.formats.matrices import ENDLESS, PATH_TASKS, with_infinity_as_capacity, with_readings
from tpr.formats.options import Options
from tpr.formats.source import Origin


def from_scipy(matrix: Any) -> Graph:
    if not hasattr(matrix, "tocoo"):
        raise InputError("from_scipy takes a SciPy sparse matrix; for an array, use from_dense")
    _check_square(matrix.shape)
    entries = stored_entries(matrix)
    graph = Graph.from_edges(entries.row, entries.col, entries.data, n=matrix.shape[0])
    if getattr(matrix, "has_canonical_format", True):
        return graph
    return replace(graph, notes=note_on_repeats(graph))


def note_on_repeats(graph: Graph) -> tuple[str, ...]:
    """For a graph that is, or is about to be, a sparse matrix."""
    repeats = graph.m - len(distinct(graph.tails.astype(np.int64) * graph.n + graph.heads))
    note = f"positions repeat in {repeats:,} entries: tpr keeps parallel arcs, where SciPy would add them"
    return (note,) * bool(repeats)


def from_dense(matrix: Any) -> Graph:
    if hasattr(matrix, "iloc") and hasattr(matrix, "columns"):
        return _from_labelled(matrix)
    array = as_numbers(matrix, "the matrix", 0)
    _check_square(array.shape)
    tails, heads = nonzero_entries(array)
    return with_infinity_as_capacity(Graph.from_edges(tails, heads, array[tails, heads], n=len(array)))


def _from_labelled(frame: Any) -> Graph:
    """A pandas frame. An axis that only counts from 0 takes the other's labels."""
    axes = [each for each in (frame.index, frame.columns) if list(each) != list(range(len(each)))]
    if len(axes) == 1 and set(frame.index) != set(frame.columns):
        _check_square(frame.shape)
        frame = frame.set_axis(axes[0]).set_axis(axes[0], axis=1)
    if not (frame.index.is_unique and frame.columns.is_unique):
        raise InputError("two rows, or two columns, of the matrix have the same label")
    names = frame.index.append(frame.columns).unique()
    graph = from_dense(frame.reindex(index=names, columns=names, fill_value=0).fillna(0).to_numpy())
    is_plain = list(names) == list(range(len(names)))
    labels = names.to_numpy() if names.dtype.kind == "i" else as_objects(names)
    return graph if is_plain else replace(graph, labels=labels)


def arcs_of_networkx(graph: Any) -> tuple[Graph, list[dict[Any, Any]]]:
    """An arc for each edge, with no weight; and each edge's own dictionary of attributes."""
    if not hasattr(graph, "is_directed") or not hasattr(graph, "edges"):
        raise InputError("from_networkx takes a NetworkX graph")
    edges = list(graph.edges(data=True))
    position = {label: v for v, label in enumerate(graph)}
    tails, heads = (np.array([position[edge[end]] for edge in edges], np.int64) for end in (0, 1))
    arcs = Graph.from_edges(tails, heads, n=len(position))
    return replace(arcs, labels=read_only(as_objects(position))), [data for *_, data in edges]


def from_networkx(graph: Any, weight: str | None, default: float | None, ignore: Any = None) -> Graph:
    arcs, attributes = arcs_of_networkx(graph)
    keys, origin = list(dict.fromkeys(itertools.chain.from_iterable(attributes))), Origin("the graph")
    if ignore is not None and not all(str(each).startswith("vertex.") for each in np.atleast_1d(ignore)):
        raise InputError(
            "ignore= takes attributes of vertices, such as 'vertex.capacity'; weight= picks an edge's"
        )
    weight = None if weight == "none" and weight not in keys else weight
    if weight not in ("auto", None, *keys) and attributes and default is None:
        listed = f"; they have {', '.join(map(repr, keys[:9])) or 'none'}"
        known = did_you_mean(str(weight), map(str, keys)) or listed
        raise InputError(f"no edge has the attribute {weight!r}{known}. weight=None counts each edge as 1")

    @functools.cache
    def weighted_by(key: Any) -> Graph:
        missing = default if default is not None else math.inf if key == "capacity" else 1
        unused = {"unused": [str(each) for each in keys if each != key]} if set(keys) - {key} else {}
        read_as = {"format": "networkx", "ends": ["source", "target"], "weight": key, "direction": "directed"}
        plain = replace(arcs, read_as=read_as | unused)
        if key is None and missing == 1:
            return plain
        values = [data.get(key) for data in attributes]
        if default is None and key not in (None, "capacity") and any(each is None for each in values):
            if key != "weight":  # which NetworkX defines as 1
                lacking = arcs.describe_arc(values.index(None))
                raise InputError(f"{lacking} has no {key!r}: give it one, or say what to take with default=")
            origin.note(f"not every edge has {key!r}; a missing one is 1")
        return plain.with_weights(_numbers([missing if each is None else each for each in values], key))

    def seen_by(task: str) -> Graph | str:
        own = [key for key in ("capacity", "weight")[task != "maxflow" :] if key in keys]
        try:
            weighted_by(key := own[0] if own else _by_role(attributes, keys, task, origin))
        except InputError as question:
            return question.message
        is_endless = key is None and default is None and task == "maxflow"
        return replace(weighted_by(key), by_task={task: ENDLESS}) if is_endless else weighted_by(key)

    if weight != "auto":
        made = weighted_by(weight)
    else:
        views = {task: seen_by(task) for task in ("maxflow", *PATH_TASKS)}
        made = replace(
            next((each for each in views.values() if isinstance(each, Graph)), weighted_by(None)), by_task={}
        )
        if isinstance(flow := views["maxflow"], Graph) and flow.by_task:
            views["min-cut"] = weighted_by(None)  # which counts each edge as 1
        has_demands = any(demand for _, demand in graph.nodes(data="demand", default=0))
        made = _with_costs(with_readings(made, views), attributes, keys, has_demands)
    if lower := next((key for key in ("lower_bound", "lower") if key in keys and key != weight), None):
        made = made.with_columns(lower=_column(attributes, lower, 0))
    if any(described := [data for _, data in graph.nodes(data=True)]):
        from tpr.formats.tables.vertices import with_attributes

        made = with_attributes(made, described, origin, Options(ignore=ignore).apart(bool)[1], Options())
    made = replace(made, notes=tuple(origin.notes))
    return made if graph.is_directed() else made.undirected()


def _numbers(values: list[Any], key: Any) -> Any:
    """Text counts as it does in a table."""
    if not any(issubclass(kind, str) for kind in set(map(type, values))):
        return values
    from tpr.formats.tables.frames import table_of

    return table_of({str(key): values}, Origin("the graph")).amounts(0).values


def _by_role(attributes: list[dict[Any, Any]], keys: list[Any], task: str, origin: Origin) -> Any:
    """The attribute that a table with these columns would be weighed by."""
    if keys in ([], ["capacity"]):
        return next(iter(keys), None)
    from tpr.formats.tables.accounting import account
    from tpr.formats.tables.vertices import keyed_table
    from tpr.formats.tables.weights import find_weights

    table = keyed_table(origin, attributes, *[["v"] * len(attributes)] * 2)
    spare = list(range(2, table.width))
    if (column := find_weights(table, Options(), spare, task)[0]) is None:
        account(table, Options(), (0, 1), spare, None, task)
        return None
    origin.note(f"took the weights from the attribute {keys[column - 2]!r}")
    return keys[column - 2]


def _with_costs(graph: Graph, attributes: list[dict[Any, Any]], keys: list[Any], has_demands: bool) -> Graph:
    """As NetworkX has them: but weights alone are capacities to a caller who brings costs."""
    cost = "cost" if "cost" in keys else "weight" if "weight" in keys else None
    if not has_demands and not (cost == "cost" or (cost and "capacity" in keys)):
        return replace(graph, by_task={**graph.by_task, UNPRICED: ENDLESS}) if cost else graph
    graph = graph.with_columns(costs=cost and _column(attributes, cost, 0))
    return (
        graph if "capacity" in keys else replace(graph, by_task={**graph.by_task, "min-cost-flow": ENDLESS})
    )


def _column(attributes: list[dict[Any, Any]], key: str, missing: float) -> Any:
    """Or why there is none."""
    try:
        return as_numbers([data.get(key, missing) for data in attributes], f"the edges' {key}")
    except InputError as error:
        return error.message


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"an adjacency matrix must be square, but this one has shape {shape}")

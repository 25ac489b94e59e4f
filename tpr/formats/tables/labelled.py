"""A table whose header states each column's roles, as in `km[shortest-path+costs]`. It can hold any graph.

A row without a head describes a vertex. An empty weight means that the row is no edge to that task.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from tpr.core.arrays import Vector, as_objects, distinct, read_only
from tpr.core.graph import Graph, Weights
from tpr.core.messages import Option
from tpr.core.roles import DUTIES
from tpr.formats import numbers
from tpr.formats.arcs import assemble
from tpr.formats.matrices import ENDLESS
from tpr.formats.names import as_labels
from tpr.formats.options import COLUMN_OPTIONS, PREFIX, WEIGHING_TASKS, Options
from tpr.formats.tables.columns import Column
from tpr.formats.tables.directions import oriented, ways_of
from tpr.formats.tables.naming import coded_ends, with_distinct_ids
from tpr.formats.tables.table import Table

OF_VERTICES = {"supplies": 0, "vertex_capacities": np.inf, "zones": 0, "durations": 0, "source": 0, "sink": 0}
SHARES = ("tail-share", "head-share")  # of their durations, in the lag of a schedule's link
_READ_AS = {"cost": "costs", "lower": "lower"}
_LABELS = {
    "tail",
    "head",
    "direction",
    "costs",
    "lower",
    *SHARES,
    *OF_VERTICES,
    *DUTIES,
    *(f"{t}?" for t in DUTIES),
}


def _split(name: str) -> tuple[str, list[str]]:
    found = re.fullmatch(r"(?s)(.*)\[([-\w+?]+)\]", name)
    return (
        (found[1], found[2].split("+")) if found and _LABELS.issuperset(found[2].split("+")) else (name, [])
    )


def has_labels(table: Table) -> bool:
    return {"tail", "head"} <= {
        label for name in table.names[:99] if "[" in name for label in _split(name)[1]
    }


def read_labelled(table: Table, options: Options) -> Graph:
    options.refuse(table.origin, set(COLUMN_OPTIONS) - {"weight"}, "a table whose header states the roles")
    names, listed = zip(*map(_split, table.names), strict=True)
    roles = {label: column for column, labels in enumerate(listed) for label in labels}
    if len(roles) < sum(map(len, listed)):
        raise table.question("two columns have the same role", "keep one")
    table.names, table.is_labelled = list(names), True
    if options.weight is not None:
        roles = {label: column for label, column in roles.items() if label.rstrip("?") not in DUTIES}
        if not options.unweighted:
            roles |= dict.fromkeys(WEIGHING_TASKS, table.find(options.weight, "weight"))
    every, is_edge = _rows_as_arcs(table, (roles["tail"], roles["head"]), options)
    edges, vertices = table.only(np.flatnonzero(is_edge)), table.only(np.flatnonzero(~is_edge))
    graph = _with_weights(
        replace(every, tails=every.tails[is_edge], heads=every.heads[is_edge]), edges, roles
    )
    graph = _with_vertices(graph, vertices, every.tails[~is_edge], roles)
    is_told = "direction" in roles and options.undirected is None
    return oriented(graph, ways_of(edges, roles["direction"], graph)) if is_told else graph


def _with_weights(arcs: Graph, edges: Table, roles: dict[str, int]) -> Graph:
    unused = [column for column in range(edges.width) if column not in roles.values()]
    named = {key: edges.names[roles[role]] for key, role in _READ_AS.items() if role in roles}
    read_as: dict[str, Any] = {
        "ends": [edges.names[roles[end]] for end in ("tail", "head")],
        "weight": None,
        **named,
    }
    read_as |= {"unused": list(map(edges.label, unused))} if unused else {}
    by_task: dict[str, Any] = dict.fromkeys(WEIGHING_TASKS, Weights(read_as=read_as))
    by_task |= {"min-cost-flow": ENDLESS._replace(read_as=read_as)} if "costs" in roles else {}
    columns: dict[str, Any] = {}
    for label, column in roles.items():
        if label.endswith("?"):
            by_task[label[:-1]] = edges.question(
                "no column is clearly the weights", f"use {Option('weight')}"
            ).message
        elif label in (*DUTIES, "costs", "lower", *SHARES):
            values, given, _ = edges.amounts(column)
            own, absent = arcs.with_weights(numbers.merged(given, values, 0)), None if given.all() else ~given
            if label == "costs" and absent is not None:
                raise edges.error("the cost is missing", absent.argmax())
            if label in DUTIES:
                by_task[label] = Weights(
                    own.weights, own.unlimited, absent, False, read_as | {"weight": edges.names[column]}
                )
            else:
                columns[label] = own.weights
    if columns.keys() >= set(SHARES):
        columns["anchors"] = np.column_stack([columns.pop(each) for each in SHARES])
    first = next((each for each in by_task.values() if isinstance(each, Weights)), Weights())
    graph = replace(arcs, weights=first.values, unlimited=first.unlimited, by_task=by_task, columns=columns)
    others = {edges.label(column): edges.column(column) for column in unused}
    return replace(graph, others=others, format="edges", read_as=dict(first.read_as or read_as))


def _with_vertices(graph: Graph, rows: Table, places: Vector, roles: dict[str, int]) -> Graph:
    """`places` says which vertex each of these rows describes."""
    if len(distinct(places)) < len(places):
        raise rows.origin.error("a vertex has more than one row")
    row_of, changes = np.full(graph.n, -1), dict[str, Any]()
    row_of[places] = np.arange(len(places))
    for role in roles.keys() & OF_VERTICES:
        values, given, _ = rows.amounts(roles[role])
        values = numbers.merged(np.append(given, False), values, OF_VERTICES[role])[row_of]
        if role in ("source", "sink"):
            names = graph.names_of(np.flatnonzero(values)).tolist()
            changes[role] = names[0] if len(names) == 1 else names or None
        else:
            graph = graph.with_columns(**{role: values != 0 if role == "zones" else values})
    others = dict(graph.others)
    for name in (each for each in others if str(each).startswith(PREFIX)):
        others[name] = Column.joined([rows.column(rows.names.index(name)), Column.of([""])]).only(row_of)
    task = "critical-path" if "durations" in roles else "min-cost-flow" if "supplies" in roles else None
    return replace(graph, others=others, task=task, **changes)


def _rows_as_arcs(table: Table, ends: tuple[int, int], options: Options) -> tuple[Graph, Any]:
    """A vertex's row is a loop. And which rows are edges."""
    codes, names = coded_ends(table, ends, options)
    is_named = as_objects(names) != ""
    if not is_named[codes[:, 0]].all():
        raise table.error(f"{table.quote(ends[0])} is empty", int(is_named[codes[:, 0]].argmin()))
    is_edge, labels = is_named[codes[:, 1]], as_objects(names)[is_named]
    tails, heads = (np.cumsum(is_named) - 1)[np.where(is_edge, codes.T, codes[:, 0])]
    labels = read_only(labels) if options.names else as_labels(labels)
    is_numbered = labels.dtype.kind == "i"
    return with_distinct_ids(labels[tails], labels[heads]) if is_numbered else assemble(
        len(labels), tails, heads, labels=labels
    ), is_edge

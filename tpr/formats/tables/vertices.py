"""The attributes of vertices: durations, capacities and demands are used, and the rest is accounted for."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.graph import Graph, Weights
from tpr.core.messages import Option
from tpr.core.roles import DUTIES
from tpr.formats import numbers
from tpr.formats.options import PREFIX, Options
from tpr.formats.source import Origin
from tpr.formats.tables.accounting import could_be_a_weight
from tpr.formats.tables.columns import Column
from tpr.formats.tables.table import Table
from tpr.formats.tables.vocabulary import is_measure, plainest

MOST_KEYS = 200
_TASKS = ("critical-path", "maxflow", "min-cost-flow", "min-cut")  # whose readings list them apart
_SIGNS = {"supply": 1, "demand": -1}


def keyed_table(
    origin: Origin, records: Sequence[Mapping[Any, Any]], *ends: Sequence[Any], **traits: Any
) -> Table:
    """The two ends, if these are edges; and then a column for each attribute."""
    keys = list(dict.fromkeys(itertools.chain.from_iterable(records)))[:MOST_KEYS]

    def load(column: int, rows: int | None) -> Column:
        key = keys[column - len(ends)] if column >= len(ends) else None
        return Column.of(
            ends[column][:rows] if column < len(ends) else [each.get(key) for each in records[:rows]]
        )

    header = [*["source", "target"][: len(ends)], *map(str, keys)]
    return Table(origin, header, load, keyed=True, is_text=True, noun="edge" if ends else "vertex", **traits)


def with_attributes(
    graph: Graph, records: Sequence[Mapping[Any, Any]], origin: Origin, ignored: list[str], options: Options
) -> Graph:
    """With the roles that concern the task, or with all. A doubt waits for a task that it concerns."""
    table = keyed_table(origin, [*records, *[{}] * (graph.n - len(records))])
    names, duty, used = [PREFIX + each for each in table.names], DUTIES.get(str(options.task)), {}
    if unknown := set(ignored) - set(names):
        raise origin.error(f"{Option('ignore')} names {min(unknown)!r}, which the vertices do not have")
    free = [column for column, name in enumerate(names) if name not in ignored and table.cells(column)]
    for role in ("durations", "vertex_capacities", "supplies") if free else ():
        if duty is None or (role not in duty.irrelevant and (role != "supplies" or "costs" in duty.obeys)):
            try:
                used[role] = _columns_for(role, table, free, graph, options)
                values: Any = _values(role, table, used[role]) if used[role] else None
            except InputError as question:
                if duty:
                    raise
                values = question.message
            graph = graph if values is None else graph.with_columns(**{role: values})

    def listed(read_as: Mapping[str, Any], task: str | None) -> dict[str, Any]:
        own = [c for role in used if task in DUTIES and role in DUTIES[task].obeys for c in used[role]]
        unused = [*read_as.get("unused", ()), *(name for c, name in enumerate(names) if c not in own)]
        found = {"vertices": [table.names[each] for each in own], "unused": list(dict.fromkeys(unused))}
        return {**read_as, **{key: each for key, each in found.items() if each}}

    users = _TASKS if duty is None and any(used.values()) else ()
    by_task = {task: graph.weights_for(task) for task in (*graph.by_task, *users)}
    for task, each in by_task.items():
        if isinstance(each, Weights):
            by_task[task] = each._replace(read_as=listed(each.read_as or graph.read_as, task))
    left = sorted(set(range(table.width)).difference(*used.values())) if duty is None else []
    others = {names[column]: table.column(column) for column in left}
    return replace(
        graph, by_task=by_task, read_as=listed(graph.read_as, options.task), others={**graph.others, **others}
    )


def _columns_for(role: str, table: Table, free: list[int], graph: Graph, options: Options) -> list[int]:
    if role == "supplies":
        return [column for column in free if table.phrases[column] in _SIGNS and options.supplies is None]
    if role == "durations" and options.unweighted:
        return []
    usable = [column for column in free if could_be_a_weight(table, column)]
    kinds = ("duration", "time") if role == "durations" else ("capacity",)
    fitting = next(filter(None, (plainest(table.phrases, usable, kind) for kind in kinds)), [])
    doubtful, remedy = fitting * (len(fitting) > 1), "keep one"
    has_lags = getattr(graph.weights_for("critical-path"), "values", 0) is not None
    if not fitting and role == "durations" and not has_lags:
        doubtful, remedy = [c for c in usable if is_measure(table.phrases[c])], "call it duration"
    if names := [PREFIX + table.names[each] for each in doubtful]:
        cause = f"the attribute {' and '.join(names)} could hold the {kinds[0]}"
        raise table.origin.error(f"{cause}: {remedy}, or use {Option('ignore', ','.join(names))}")
    return fitting


def _values(role: str, table: Table, columns: list[int]) -> Vector:
    missing, read = math.inf if role == "vertex_capacities" else 0, map(table.amounts, columns)
    filled = [numbers.merged(given, values, missing) for values, given, _ in read]
    return np.sum(
        [_SIGNS.get(table.phrases[c], 1) * each for c, each in zip(columns, filled, strict=True)], axis=0
    )

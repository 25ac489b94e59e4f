"""A table whose rows are tasks. Durations go on the vertices; a link's type and lag make its weight."""

import contextlib
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from tpr.core.arrays import Vector, as_objects, numbered, read_only
from tpr.core.errors import InputError
from tpr.core.graph import Graph, Weights
from tpr.formats import numbers
from tpr.formats.arcs import assemble, with_durations
from tpr.formats.names import as_labels
from tpr.formats.options import PREFIX, Options
from tpr.formats.quantities import Amount, as_array, common_unit, parse_amount, unit_in
from tpr.formats.tables.schedule_checks import refuse_unused, summary_rows
from tpr.formats.tables.schedule_details import find_durations, with_units
from tpr.formats.tables.schedule_links import Links, merged, read_links
from tpr.formats.tables.schedule_roles import ScheduleRoles
from tpr.formats.tables.table import Table


def read_schedule(table: Table, roles: ScheduleRoles, options: Options) -> Graph:
    duration, question = None, None
    try:
        duration = find_durations(table, roles.spare, options)
        refuse_unused(table, roles, [column for column in roles.spare if column != duration])
    except InputError as error:
        if options.task in ("critical-path", "convert"):
            raise
        question = error.message  # no other task needs the answer
    if not len(tasks := _keys(table, roles.task)):
        raise table.origin.error("the schedule has no tasks")
    lists = _lists(table, roles, duration)
    by_column = [read_links(table, link, lists[link.column], _keys(table, link.key)) for link in roles.links]
    linked = np.isin(np.arange(len(tasks)), np.concatenate([ends for each in by_column for ends in each[:2]]))
    rows = np.flatnonzero(~summary_rows(table, roles, tasks, linked))
    cells = np.full(len(tasks), "1", object) if duration is None else table.texts(duration)
    stated = None if duration is None else unit_in(table.phrases[duration])
    if duration is not None and not stated:  # else a "unit" is something else's
        cells = with_units(table, roles.spare, cells)
    vertex_of, firsts = _vertices(table, tasks, rows, cells, linked)
    links = merged(by_column, vertex_of)
    labels = read_only(tasks[firsts]) if options.names else as_labels(tasks[firsts])
    graph, unit = _timed(
        table, assemble(len(labels), *links[:2], labels=labels), links, cells[firsts], firsts, stated
    )
    graph = replace(
        graph, by_task={**graph.by_task, "critical-path": question} if question else graph.by_task
    )
    unused = [column for column in roles.spare if column != duration and table.names[column]]
    others = {PREFIX + str(table.label(column)): table.column(column).only(firsts) for column in unused}
    return replace(graph, read_as=_described(table, roles, duration, unit, unused), others=others)


def _keys(table: Table, column: int) -> Vector:
    names = table.texts(column)
    are_floats = all(name.endswith(".0") and name[:-2].isdigit() for name in names)
    return as_objects([name[:-2] for name in names]) if are_floats else names


def _lists(table: Table, roles: ScheduleRoles, duration: int | None) -> dict[int, Vector]:
    """If nothing is named after the last list, then where it lacks quotes it spills into further cells."""
    lists = {link.column: table.texts(link.column) for link in roles.links}
    last, width = max(lists), len(table.header or table.names)
    spills = not any(table.names[last + 1 :]) and max(roles.task, duration or 0) < last
    spills &= bool(table.header) or last == table.width - 1
    for cells in (*map(table.texts, range(last + 1 if spills else width, table.width)), table.rest()):
        if cells is not None and not spills and cells.any():
            raise table.error(
                f"expected at most {width} fields; a list needs quotes", cells.astype(bool).argmax()
            )
        lists[last] = (
            lists[last] if cells is None else np.where(cells != "", lists[last] + "\t" + cells, lists[last])
        )
    return lists


def _vertices(
    table: Table, tasks: Vector, rows: Vector, durations: Vector, linked: Vector
) -> tuple[Vector, Vector]:
    """Each row's vertex, and each vertex's first row. A task may have a row for each of its links."""
    if (nameless := rows[tasks[rows] == ""]).size:
        raise table.error("the task has no name", int(nameless[0]))
    vertex_of = np.zeros(len(tasks), np.int32)
    vertex_of[rows] = numbered(tasks[rows])[0]
    first_rows = rows[np.unique(vertex_of[rows], return_index=True)[1]]
    firsts = first_rows[vertex_of[rows]]
    if (clash := rows[(rows != firsts) & (~linked[rows] | (durations[rows] != durations[firsts]))]).size:
        raise table.error(f"{tasks[clash[0]]!r} names a task for the second time", int(clash[0]))
    if len(first_rows) < len(rows):
        table.origin.note("took rows with the same task and duration for one task, with all their links")
    return vertex_of, first_rows


def _timed(
    table: Table, graph: Graph, links: Links, cells: Vector, rows: Vector, stated: str | None
) -> tuple[Graph, str | None]:
    """With the durations in these cells. The sums are exact, so that 0.1 + 0.2 is 0.3."""
    codes, spelled = numbered(cells)
    with contextlib.suppress(InputError):
        plain = numbers.parse_all(spelled, table.decimal_comma)
        if not links.details and (abs(plain) < np.inf).all():
            return with_durations(graph, plain[codes]), stated
    # A list of links may have passed for a decimal.
    readings = (
        [parse_amount(text, comma) for text in spelled] for comma in [True] * table.decimal_comma + [False]
    )
    amounts: list[Any] = min(readings, key=lambda each: each.count(None))
    if None in amounts:
        task = int((codes == amounts.index(None)).argmax())
        raise table.error(f"{cells[task]!r} stands where a duration belongs, but is not one", int(rows[task]))
    lags = [lag for _, lag in links.details.values() if lag and lag.value and lag.unit != "%"]
    own_units = {each.unit or stated for each in amounts if each.value}
    units = {unit for unit in own_units | {lag.unit for lag in lags} if unit}
    if own_units == {None} and units:
        units.add("days")  # the planners' default; a lag in hours cannot be added to it
    common = common_unit(units, stated)
    has_bare = None in own_units or any(lag.unit is None for lag in lags)
    if common is None or "%" in units or (has_bare and len(units) > 1 and not stated):
        raise table.question(
            f"the times are in {' and '.join(sorted(units))}, which only a calendar can compare",
            "export them all in one unit",
        )
    unit, sizes = common

    def exact(amount: Amount) -> Fraction:
        return amount.value * sizes.get(amount.unit or stated or "", 1)

    lengths = list(map(exact, amounts))
    graph = with_durations(graph, as_array(lengths, "the durations")[codes])
    offsets, anchors = {}, np.zeros((graph.m, 2))
    for arc, (kind, lag) in links.details.items():
        before, after = (lengths[codes[ends[arc]]] for ends in (links.before, links.after))
        wait = 0 if lag is None else before * lag.value / 100 if lag.unit == "%" else exact(lag)
        # An arc's weight runs from the predecessor's finish to the successor's start.
        offsets[arc] = wait - before * (kind[0] == "S") - after * (kind[1] == "F")
        share = lag.value / 100 if lag and lag.unit == "%" else 0
        anchors[arc] = share - (kind[0] == "S"), -(kind[1] == "F")
    if anchors.any():
        graph = graph.with_columns(
            anchors=anchors.astype(np.int32) if (anchors == anchors // 1).all() else anchors
        )
    if not any(offsets.values()):
        return graph, unit
    values = as_array(list(offsets.values()), "the lags")
    weights = np.zeros(graph.m, values.dtype)
    weights[list(offsets)] = values
    unweighted = dict.fromkeys(("maxflow", "shortest-path"), Weights())  # a lag is no capacity or length
    return replace(graph.with_weights(weights), by_task=unweighted), unit


def _described(
    table: Table, roles: ScheduleRoles, duration: int | None, unit: str | None, unused: list[int]
) -> dict[str, Any]:
    def labels(columns: Any) -> list[str | int]:
        return [table.label(column) for column in columns if column is not None]

    read_as = {
        "activity": table.label(roles.task),
        "predecessors": labels(link.column for link in roles.links if not link.lists_successors),
        "successors": labels(link.column for link in roles.links if link.lists_successors),
        "lag": labels(link.lag for link in roles.links),
        "link_type": labels(link.link_type for link in roles.links),
        "unit": unit,
        "unused": labels(unused),
    }
    ends = labels([roles.links[0].column, roles.task])[:: -1 if roles.links[0].lists_successors else 1]
    return {"ends": ends, "weight": [*labels([duration]), None][0]} | {
        key: each for key, each in read_as.items() if each
    }

"""A table whose rows are tasks. Durations go on the vertices; a link's type and lag make its weight."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from tpr.core.arrays import Vector, as_objects, numbered, read_only
from tpr.core.errors import InputError
from tpr.core.graph import Graph, Weights
from tpr.formats.arcs import assemble, with_durations
from tpr.formats.names import as_labels, unguarded
from tpr.formats.options import Options
from tpr.formats.quantities import Amount, as_array, common_unit, parse_amount, unit_in
from tpr.formats.tables.memory import parse_lines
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
    columns = _read_columns(table, roles, duration)
    if all(name.endswith(".0") and name[:-2].isdigit() for name in columns[roles.task]):  # saved as floats
        columns[roles.task] = [name[:-2] for name in columns[roles.task]]
    tasks = columns[roles.task]
    if not tasks:
        raise table.origin.error("the schedule has no tasks")
    by_column = [
        read_links(table, link, columns[link.column], columns[link.key], columns) for link in roles.links
    ]
    linked = np.zeros(len(tasks), bool)
    for each in by_column:
        linked[each.before] = linked[each.after] = True
    rows = np.flatnonzero(~summary_rows(table, roles, tasks, linked))
    cells = ["1"] * len(tasks) if duration is None else columns[duration]
    if duration is not None and not _stated_unit(table, duration):  # else a "unit" is something else's
        cells = with_units(table, roles.spare, cells)
    vertex_of, first_rows = _vertices(table, tasks, rows, cells, by_column)
    links = merged(by_column, vertex_of)

    names = list(map(unguarded, as_objects(tasks)[first_rows]))
    labels = read_only(as_objects(names)) if options.names else as_labels(names)
    plain = assemble(len(names), links.before, links.after, None, labels=labels)
    own = as_objects(cells)[first_rows].tolist()
    if not links.details and (durations := _plain_numbers(own, table.decimal_comma)) is not None:
        graph, unit = with_durations(plain, durations), _stated_unit(table, duration)
    else:
        codes, amounts = _amounts(table, own, first_rows)
        graph, unit = _timed(table, plain, links, codes, amounts, _stated_unit(table, duration))
    return _described(table, graph, roles, duration, unit, question)


def _stated_unit(table: Table, column: int | None) -> str | None:
    return None if column is None else unit_in(table.phrases[column])


def _plain_numbers(cells: list[str], decimal_comma: bool) -> Vector | None:
    try:
        values = parse_lines("\n".join([*cells, ""]).encode(errors="replace"), len(cells), decimal_comma)
    except InputError:
        return None
    return values if values.dtype.kind != "O" and np.isfinite(values).all() else None


def _amounts(table: Table, cells: list[str], rows: Vector) -> tuple[Vector, list[Amount]]:
    """Each distinct spelling is parsed once."""
    codes, spelled = numbered(cells)
    readings = (
        [parse_amount(text, comma) for text in spelled] for comma in [True] * table.decimal_comma + [False]
    )
    amounts = min(
        readings, key=lambda each: each.count(None)
    )  # a list of links may have passed for a decimal
    if None in amounts:
        task = int((codes == amounts.index(None)).argmax())
        raise table.error(f"{cells[task]!r} stands where a duration belongs, but is not one", int(rows[task]))
    return codes, list(filter(None, amounts))


def _read_columns(table: Table, roles: ScheduleRoles, duration: int | None) -> dict[int, list[str]]:
    last = max(link.column for link in roles.links)
    # Nothing is named after the last list, so where it lacks quotes it spills into further cells.
    spills = (
        not any(table.names[last + 1 :])
        and max(roles.task, duration or 0) < last
        and (table.header or last == table.width - 1)
    )
    wanted = {roles.task, *(each for link in roles.links for each in (link.column, link.key, *link.details))}
    if not spills:
        table.require_width()
    plain = sorted((wanted if duration is None else wanted | {duration}) - {last if spills else -1})
    columns = dict(zip(plain, table.texts(plain), strict=True))
    return columns | {last: table.rest_of_rows(last)} if spills else columns


def _vertices(
    table: Table, tasks: list[str], rows: Vector, durations: list[str], links: list[Links]
) -> tuple[Vector, Vector]:
    """Each row's vertex, and each vertex's first row. A task may have a row for each of its links."""
    if "" in tasks and (nameless := rows[as_objects(tasks)[rows] == ""]).size:
        raise table.error("the task has no name", int(nameless[0]))
    vertex_of = np.zeros(len(tasks), np.int32)
    vertex_of[rows], names = numbered(as_objects(tasks)[rows])
    if len(names) == len(rows):
        return vertex_of, rows
    first_rows = rows[np.unique(vertex_of[rows], return_index=True)[1]]
    has_link = np.isin(rows, np.concatenate([ends for each in links for ends in (each.before, each.after)]))
    cells, firsts = as_objects(durations), first_rows[vertex_of[rows]]
    if (clash := (rows != firsts) & (~has_link | (cells[rows] != cells[firsts]))).any():
        row = int(rows[clash.argmax()])
        raise table.error(f"{tasks[row]!r} names a task for the second time", row)
    table.origin.note("took rows with the same task and duration for one task, with all their links")
    return vertex_of, first_rows


def _timed(
    table: Table, graph: Graph, links: Links, codes: Vector, amounts: list[Amount], stated: str | None
) -> tuple[Graph, str | None]:
    """Task v lasts `amounts[codes[v]]`. The sums are exact, so that 0.1 + 0.2 is 0.3."""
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
    table: Table,
    graph: Graph,
    roles: ScheduleRoles,
    duration: int | None,
    unit: str | None,
    question: str | None,
) -> Graph:
    def labels(columns: Any) -> list[str | int]:
        return [table.label(column) for column in columns if column is not None]

    read_as = {
        "activity": table.label(roles.task),
        "predecessors": labels(link.column for link in roles.links if not link.lists_successors),
        "successors": labels(link.column for link in roles.links if link.lists_successors),
        "lag": labels(link.lag for link in roles.links),
        "link_type": labels(link.link_type for link in roles.links),
        "unit": unit,
        "unused": labels(each for each in roles.spare if each != duration and table.names[each]),
    }
    columns = {
        "ends": labels([roles.links[0].column, roles.task])[:: -1 if roles.links[0].lists_successors else 1],
        "weight": None if duration is None else table.label(duration),
    }
    by_task = {**graph.by_task, "critical-path": question} if question else graph.by_task
    return replace(
        graph, read_as=columns | {key: value for key, value in read_as.items() if value}, by_task=by_task
    )

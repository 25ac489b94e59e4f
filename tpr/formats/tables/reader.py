"""Takes a table to the reader of what it is: edges, adjacency lists, a matrix, costs or a schedule."""

from dataclasses import replace
from functools import partial

import numpy as np

from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats import archives, numbers
from tpr.formats.fields import Dialect, read_fields
from tpr.formats.matrices import cost_graph
from tpr.formats.options import COLUMN_OPTIONS, JOURNEYS, PAIRING_TASKS, SCHEDULE_OPTIONS, Options
from tpr.formats.source import Source
from tpr.formats.tables import adjacency, attributes, declared, journeys, labelled, matrix
from tpr.formats.tables.edges import edge_roles, read_edges
from tpr.formats.tables.frames import parquet_table
from tpr.formats.tables.headings import Head
from tpr.formats.tables.schedule_roles import find_schedule
from tpr.formats.tables.shapes import readings_of, shape_of
from tpr.formats.tables.table import Table
from tpr.formats.tables.text import TextTable, head_of


def read_text(source: Source, options: Options, shape: str | None = None) -> Graph:
    """The caller may know the `shape`. The graph's `format` says what it was."""
    if shape == "adjacency" or (shape is None and not options.picks_columns and adjacency.has_lists(source)):
        return adjacency.read_lists(source, options)
    if shape in (None, "edges") and attributes.has_attributes(source):
        options.refuse(source, ("header", "ends", *SCHEDULE_OPTIONS), "a NetworkX edge list")
        return read_table(attributes.attribute_table(source, options), options, "edges")
    return _read_rows(head_of(source, options), options, shape)


def _read_rows(head: Head, options: Options, shape: str | None) -> Graph:
    may_be_costs = shape == "costs" or (shape is None and options.task in (*PAIRING_TASKS, "min-cost-flow"))
    if may_be_costs and (graph := _wrapped_costs(head)):
        return graph
    table = TextTable(head, options)
    if shape in (None, "edges") and declared.opens_with_counts(table, options):
        counts, line = [int(table.parse(each)) for each in table.sample[0][-2:]], table.first_line
        table = TextTable(head, options, (len(table.above) + 1, None))
        table.counts, table.counts_line = counts, line
    return read_table(table, options, shape)


def _wrapped_costs(head: Head) -> Graph | None:
    """As OR-Library has them: n, and then n times n costs, on lines of any length."""
    n, widths = numbers.parse(head.rows[0][0]), set(map(len, head.rows[len(head.rows[0]) == 1 :]))
    is_even = widths == {3} or (len(head.rows[0]) > 1 and len(head.rows) > 1 and len(widths) == 1)
    are_numbers = all(head.is_number(cell) for row in head.rows[:3] for cell in row)
    if head.dialect.delimiter or not isinstance(n, int) or n < 2 or is_even or not are_numbers:
        return None
    blocks = read_fields(head.source, head.lines[0] - 1)
    costs = numbers.join([numbers.weights(each, each.from_column(0)[0], "a cost") for each in blocks])
    return (
        cost_graph(np.arange(n), np.arange(n), costs[1:].reshape(n, n)) if len(costs) == n * n + 1 else None
    )


def read_parquet(source: Source, options: Options, shape: str | None = None) -> Graph:
    return read_table(parquet_table(source, options), options, shape)


def read_workbook(source: Source, options: Options, shape: str | None = None) -> Graph:
    """The graph's sheet, with the supplies and demands that other sheets list."""
    from tpr.formats.tables import supplies, workbooks

    sheets, dialect = workbooks.sheets_of(source, options.decimal), workbooks.dialect(options)
    amounts = supplies.listed_in(sheets, options) if len(sheets) > 1 else {}
    others = {name: each for name, each in sheets.items() if name not in amounts or options.sheet is not None}
    check = partial(has_roles, options=options, dialect=dialect)
    name = archives.choose(source, others or sheets, "sheet", options.sheet, check)
    graph = _read_rows(head_of(sheets[name](), options, dialect), options, shape)
    amounts.pop(name, None)
    may_ship = options.task in (None, "convert", "min-cost-flow")
    if (
        amounts
        and may_ship
        and options.supplies is None
        and (graph.supplies is None or graph.task == "assignment")
    ):
        try:
            graph = supplies.with_supplies(graph, list(amounts.values()))
        except InputError as question:  # which only a flow with costs must answer
            graph = graph.with_columns(supplies=question.message)
    return replace(graph, read_as={**graph.read_as, "sheet": name})


def read_table(table: Table, options: Options, shape: str | None = None) -> Graph:
    if options.task in JOURNEYS:
        return journeys.read_journeys(table, options)
    if labelled.has_labels(table):
        return labelled.read_labelled(table, options)
    if shape == "schedule" or options.given(SCHEDULE_OPTIONS):
        options.refuse(table.origin, ["ends"], f"a schedule; see {Option('activity')}")
    if shape in (None, "schedule") and (roles := find_schedule(table, options, forced=shape == "schedule")):
        from tpr.formats.tables.schedule import read_schedule

        return replace(read_schedule(table, roles, options), format="schedule")
    grid, is_forced = matrix.grid_of(table, options), shape is not None
    if not shape and options.given(COLUMN_OPTIONS) == ["ignore"] and grid.labels and grid.names:
        readings = readings_of(table, grid, options)
        shape = readings[0] if readings in (["costs"], ["matrix"]) and not table.keyed else None
    shape = shape or ("edges" if options.picks_columns or table.keyed else shape_of(table, grid, options))
    if shape == "edges":
        options.refuse(table.origin, SCHEDULE_OPTIONS, "a list of edges")
        return replace(read_edges(table, options), format="edges")
    if shape == "adjacency":
        if not isinstance(table, TextTable):
            raise table.origin.error("only a text holds adjacency lists")
        return adjacency.read_lists(table.source, options)
    options.refuse(
        table.origin,
        {*COLUMN_OPTIONS, "names" * (not grid.labels and not grid.names)} - {"ignore"},
        "a matrix",
    )
    if options.task not in (None, "convert", "min-cost-flow") and matrix.is_tableau(table, grid):
        raise table.origin.error("this is a tableau of costs, supplies and demands: use min-cost-flow for it")
    if shape == "costs" or options.task in PAIRING_TASKS:
        return matrix.read_costs(table, grid, options.task, is_forced)
    return matrix.read_adjacency(table, grid, is_forced)


def has_roles(source: Source, options: Options, dialect: Dialect | None = None) -> None:
    """Raise unless the first rows are those of a graph. For choosing among files or sheets."""
    if dialect is None and (attributes.has_attributes(source) or adjacency.has_lists(source)):
        return
    table = TextTable(head_of(source, options, dialect), options)
    is_known = labelled.has_labels(table) or find_schedule(table, options, forced=False)
    if not is_known and readings_of(table, matrix.grid_of(table, options), options) == ["edges"]:
        edge_roles(table, options)

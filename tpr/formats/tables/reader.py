"""Tells what a table is, a matrix, a schedule or edges, and reads it as that."""

from dataclasses import replace

from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats.fields import Dialect
from tpr.formats.options import (
    COLUMN_OPTIONS,
    COUNTING_TASKS,
    PRICED_TASKS,
    SCHEDULE_OPTIONS,
    WEIGHING_TASKS,
    Options,
)
from tpr.formats.source import Origin, Source
from tpr.formats.tables import matrix
from tpr.formats.tables.adjacency import has_lists, read_lists
from tpr.formats.tables.attributes import attribute_table, has_attributes
from tpr.formats.tables.edges import edge_roles, read_edges
from tpr.formats.tables.memory import MemoryTable
from tpr.formats.tables.schedule_roles import find_schedule
from tpr.formats.tables.table import Table
from tpr.formats.tables.text import Head
from tpr.formats.tables.text_edges import TextTable
from tpr.formats.tables.vocabulary import end_pairs, phrase_of


def read_text(
    source: Source, options: Options, shape: str | None = None, dialect: Dialect | None = None
) -> Graph:
    """`shape` is edges, matrix or schedule, if the caller knows it. The graph's `format` says which."""
    if shape in (None, "edges") and dialect is None and has_attributes(source):
        _refuse(source, options, ("header", "ends", *SCHEDULE_OPTIONS), "a NetworkX edge list")
        return read_table(attribute_table(source), options, "edges")
    if shape is None and dialect is None and not _picks_columns(options) and has_lists(source):
        return read_lists(source, options)
    head = Head(source, options, dialect)
    if graph := _as_costs(head, options, shape):
        return graph
    if shape == "matrix" or (shape is None and not _picks_columns(options)):
        comma = head.dialect.decimal_comma
        found = matrix.find_shape(head.rows, comma, options.header, shape == "matrix")
        count = len(head.fields) if head.is_whole else None
        is_meant = found.names or not options.header
        if shape == "matrix" or (is_meant and matrix.is_matrix(source, found, head.rows, count, comma)):
            if not is_meant:
                raise source.error(
                    f"{Option('header', True)} was given, but no row names the matrix's columns"
                )
            return _as_matrix(source, matrix.read_text_matrix(head, found, options), options)
    if shape is None and not _picks_columns(options):
        _refuse_two_sides(head, options)
    return read_table(TextTable(head, options), options, shape)


def _refuse_two_sides(head: Head, options: Options) -> None:
    """A grid of numbers between named rows and other columns would pass for edges between its numbers."""
    if len(head.rows[0]) < 3 or (head.rows[0][0] and len(head.rows[0]) < 4):
        return
    from tpr.formats.tables import cost_matrix

    layout = cost_matrix.find_layout(head, replace(options, task=None), False)
    if layout and cost_matrix.has_margins(head, layout):
        raise head.source.error("this is a tableau of costs, supplies and demands: use min-cost-flow for it")
    if layout and layout.is_sure and not end_pairs(list(map(phrase_of, layout.names or ()))):
        raise head.source.error(
            f"this may be a matrix from rows such as {head.rows[-1][0]!r} to columns: "
            f"use {Option('format', 'matrix')} for an arc from each row to each column, "
            f"or {Option('ends', 'A,B')} for edges"
        )


def _as_costs(head: Head, options: Options, shape: str | None) -> Graph | None:
    """For a task on two sides; or with no task, if the table can be nothing else."""
    is_two_sided = options.task in (*PRICED_TASKS, "matching")
    is_forced = shape == "costs" or (shape == "matrix" and options.task in ("assignment", "matching"))
    may_be = (
        shape is None
        and not _picks_columns(options)
        and (is_two_sided or options.task not in (*WEIGHING_TASKS, *COUNTING_TASKS))
    )
    if not is_forced and not may_be:
        return None
    from tpr.formats.tables import cost_matrix

    if (is_two_sided or is_forced) and (wrapped := cost_matrix.read_wrapped(head)):
        return wrapped
    layout = cost_matrix.find_layout(
        head, options if is_two_sided else replace(options, task=None), is_forced
    )
    if layout is None and is_forced:
        raise head.source.error(
            "a matrix of costs has only numbers, below any names of columns and beside any of rows"
        )
    if layout is None or not (is_forced or is_two_sided or layout.is_sure):
        return None
    is_adjacency = {row[0] for row in head.rows[layout.start :]} & set(layout.names or ())
    if (
        is_adjacency
        and not is_forced
        and options.task not in ("assignment", "matching")
        and not cost_matrix.has_margins(head, layout)
    ):
        return None
    _refuse(head.source, options, COLUMN_OPTIONS, "a matrix of costs")
    return cost_matrix.read_costs(head, layout, options, not is_forced and options.task != "matching")


def read_table(table: Table, options: Options, shape: str | None = None) -> Graph:
    if shape == "costs":
        raise table.origin.error(
            "only a text or a sheet is read as a matrix of costs: pass a frame to tpr.assignment"
        )
    if isinstance(table, MemoryTable) and (
        shape == "matrix" or (shape is None and not _picks_columns(options))
    ):
        if graph := matrix.frame_as_matrix(table, options, forced=shape == "matrix"):
            return _as_matrix(table.origin, graph, options)
        if shape == "matrix":
            raise table.question("an adjacency matrix must be square", "leave out the other columns")
    if shape == "schedule" or options.given(SCHEDULE_OPTIONS):
        _refuse(
            table.origin,
            options,
            ("ends",),
            f"a schedule; see {Option('activity')} and {Option('predecessors')}",
        )
    if shape != "edges" and (roles := find_schedule(table, options, forced=shape == "schedule")):
        from tpr.formats.tables.schedule import read_schedule

        return replace(read_schedule(table, roles, options), format="schedule")
    _refuse(table.origin, options, SCHEDULE_OPTIONS, "a list of edges")
    return replace(read_edges(table, options), format="edges")


def has_roles(source: Source, options: Options, dialect: Dialect | None = None) -> None:
    """Raise unless the first rows are those of a graph. For choosing among files or sheets."""
    if dialect is None and (has_attributes(source) or has_lists(source)):
        return
    head = Head(source, options, dialect)
    shape = matrix.find_shape(head.rows, head.dialect.decimal_comma)
    count = len(head.fields) if head.is_whole else None
    if not matrix.is_matrix(source, shape, head.rows, count, head.dialect.decimal_comma):
        table = TextTable(head, options)
        if not find_schedule(table, options, forced=False):
            edge_roles(table, options)


def _picks_columns(options: Options) -> bool:
    return bool(set(options.given(COLUMN_OPTIONS)) - {"weight" * options.unweighted})


def _as_matrix(origin: Origin, graph: Graph, options: Options) -> Graph:
    _refuse(origin, options, (*COLUMN_OPTIONS, "names" * (graph.labels is None)), "an adjacency matrix")
    return replace(graph, format="matrix", read_as={"ends": ["row", "column"], "weight": "value"})


def _refuse(origin: Origin, options: Options, unusable: tuple[str, ...], what: str) -> None:
    if problem := options.unusable(set(vars(options)) - set(unusable), what):
        raise origin.error(problem)

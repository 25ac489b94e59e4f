"""Tells what a table is, a matrix, a schedule or edges, and reads it as that."""

from dataclasses import replace

from tpr.core.graph import Graph
from tpr.formats.fields import Dialect
from tpr.formats.options import COLUMN_OPTIONS, SCHEDULE_OPTIONS, Options
from tpr.formats.source import Origin, Source
from tpr.formats.tables import matrix
from tpr.formats.tables.attributes import attribute_table, has_attributes
from tpr.formats.tables.edges import edge_roles, read_edges
from tpr.formats.tables.memory import MemoryTable
from tpr.formats.tables.schedule_roles import find_schedule
from tpr.formats.tables.table import Table
from tpr.formats.tables.text import Head
from tpr.formats.tables.text_edges import TextTable


def read_text(
    source: Source, options: Options, shape: str | None = None, dialect: Dialect | None = None
) -> Graph:
    """`shape` is edges, matrix or schedule, if the caller knows it. The graph's `format` says which."""
    if shape in (None, "edges") and dialect is None and has_attributes(source):
        _refuse(source, options, ("header", "ends", *SCHEDULE_OPTIONS), "a NetworkX edge list")
        return read_table(attribute_table(source), options, "edges")
    head = Head(source, options, dialect)
    if shape == "matrix" or (shape is None and not _picks_columns(options)):
        comma = head.dialect.decimal_comma
        found = matrix.find_shape(head.rows, comma, options.header)
        count = len(head.fields) if head.is_whole else None
        is_meant = found.names or not options.header
        if shape == "matrix" or (is_meant and matrix.is_matrix(source, found, head.rows, count, comma)):
            if not is_meant:
                raise source.error("--header was given, but no row names the matrix's columns")
            return _as_matrix(source, matrix.read_text_matrix(head, found, options), options)
    return read_table(TextTable(head, options), options, shape)


def read_table(table: Table, options: Options, shape: str | None = None) -> Graph:
    if isinstance(table, MemoryTable) and (
        shape == "matrix" or (shape is None and not _picks_columns(options))
    ):
        if graph := matrix.frame_as_matrix(table, options, forced=shape == "matrix"):
            return _as_matrix(table.origin, graph, options)
        if shape == "matrix":
            raise table.question("an adjacency matrix must be square", "leave out the other columns")
    if shape == "schedule" or options.given(SCHEDULE_OPTIONS):
        _refuse(table.origin, options, ("ends",), "a schedule; see --activity and --predecessors")
    if shape != "edges" and (roles := find_schedule(table, options, forced=shape == "schedule")):
        from tpr.formats.tables.schedule import read_schedule

        return replace(read_schedule(table, roles, options), format="schedule")
    _refuse(table.origin, options, SCHEDULE_OPTIONS, "a list of edges")
    return replace(read_edges(table, options), format="edges")


def has_roles(source: Source, options: Options, dialect: Dialect | None = None) -> None:
    """Raise unless the first rows are those of a graph. For choosing among files or sheets."""
    if dialect is None and has_attributes(source):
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

"""A table whose rows are edges."""

from dataclasses import replace

import numpy as np

from tpr.core.arrays import Vector, as_objects
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.core.roles import DUTIES, UNTOLD
from tpr.core.rows import Rows
from tpr.formats.options import Options
from tpr.formats.tables import declared
from tpr.formats.tables.accounting import refuse_stray_cells
from tpr.formats.tables.directions import find_direction, oriented, ways_of
from tpr.formats.tables.ends import Ends, find_ends
from tpr.formats.tables.naming import LacksEndError, arcs_between, coded_ends, gaps_among
from tpr.formats.tables.table import Table
from tpr.formats.tables.text import TextTable
from tpr.formats.tables.views import Views

_MOST_COLUMNS = 10_000


def edge_roles(table: Table, options: Options) -> tuple[Ends, int | None, list[int]]:
    """The ends, the column of directions, and the columns that are left."""
    if not 2 <= table.width <= _MOST_COLUMNS:
        raise table.error(f"an edge needs at least two fields, and may have {_MOST_COLUMNS:,}", 0)
    taken = set(table.find_all(options.ignore, "ignore"))
    if options.weight is not None and not options.unweighted:
        if (weight := table.find(options.weight, "weight")) in taken or (table.keyed and weight < 2):
            raise table.question(f"{table.quote(weight)} has another role", f"change {Option('weight')}")
        taken.add(weight)
    taken |= {table.find(getattr(options, name), name) for name in options.given(("cost", "lower"))}
    chosen = {0, 1} if table.keyed else set(table.find_all(options.ends, "ends"))
    direction = find_direction(table, [c for c in range(table.width) if c not in taken | chosen])
    taken |= set() if direction is None else {direction}
    ends = (0, 1) if table.keyed else find_ends(table, options, taken)
    return ends, direction, [column for column in range(table.width) if column not in taken | set(ends)]


def read_edges(table: Table, options: Options, ways: Vector | None = None) -> Graph:
    """Without a task, the graph holds each task's weights. `ways` are the format's own directions."""
    ends, direction, spare = edge_roles(table, options)
    if options.lone_vertices:
        return _among_vertex_rows(table, ends, options, None)
    try:
        arcs = arcs_between(table, ends, options)
    except LacksEndError as error:
        return _among_vertex_rows(table, ends, options, error)
    refuse_stray_cells(table, ends)
    if options.header is None and _may_be_numbered(table):
        remedy = f"use {Option('header', True)} or {Option('header', False)}"
        raise table.question("the first row may number the columns", remedy)
    arcs = declared.checked(arcs, table, options) if isinstance(table, TextTable) else arcs
    if options.undirected is not None:
        ways = direction = None
    elif direction is not None and options.task != "triangles":
        ways = ways_of(table, direction, arcs)
    arcs = arcs if table.index is None else replace(arcs, rows=Rows(arcs.m, table.index))
    views = Views(table, options, arcs, ends, spare, direction, ways is None and options.undirected is None)
    graph = views.of(str(options.task)) if options.task in DUTIES else views.of_every_task()
    if ways is not None:
        return oriented(graph, ways)
    is_told = options.undirected is not None or graph.read_as.keys() & {"reverse", "direction"}
    return graph if is_told else graph.with_columns(direction=UNTOLD)


def _may_be_numbered(table: Table) -> bool:
    """pandas writes 0,1,2 above columns that have no names. As an edge, it would touch no other."""
    if table.header or table.is_spaced or table.sample[:1] != [list(map(str, range(table.width)))]:
        return False
    ids = {cell for row in table.sample[1:] for cell in row[:2]}
    is_alone = table.complete and table.width > 2 and len(table.sample) > 3 and not ids & {"0", "1"}
    return is_alone or (bool(ids) and not any(map(str.isdigit, ids)))


def _among_vertex_rows(table: Table, ends: Ends, options: Options, refusal: InputError | None) -> Graph:
    """Rows that lack an end name vertices. Unasked, only if they have no end, and list all in one column."""
    codes, names = coded_ends(table, ends, options)
    has_end = ~gaps_among(table, codes, names, options)[codes]
    is_edge, cells = has_end[:, 0] & has_end[:, 1], as_objects(names)[codes]
    named, others = set(map(str, cells[is_edge].flat)), (table.texts(c)[~is_edge] for c in range(table.width))
    listing = next((list(filter(None, each)) for each in others if named and named <= set(each)), [])
    if refusal and (table.keyed or not listing or has_end[~is_edge].any()):
        raise refusal
    edges = table.only(np.flatnonzero(is_edge), vertices=[*listing, *cells[has_end & ~is_edge[:, None]]])
    edges.is_text |= bool(listing)
    graph = read_edges(edges, replace(options, lone_vertices=False, ends=[end + 1 for end in ends]))
    if count := int((~is_edge).sum()):
        table.origin.note(f"took {count:,} rows that lack an end for vertices, and not edges")
    rows = (graph.rows or Rows(len(is_edge) - count))._replace(labels=table.index).among(is_edge)
    kept = {table.label(c): table.column(c) for c in range(table.width) if table.label(c) in graph.others}
    return replace(graph, rows=rows, others=kept)

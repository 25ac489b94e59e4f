"""A table that is an adjacency matrix: bare, or with its vertices' names above it, beside it, or both."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tpr.core.arrays import Vector, as_objects, read_only
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.formats import numbers
from tpr.formats.arcs import ArcCollector
from tpr.formats.fields import Fields, decode_all, read_fields
from tpr.formats.objects import with_infinity_as_capacity
from tpr.formats.options import Options
from tpr.formats.source import Origin
from tpr.formats.tables.memory import MemoryTable
from tpr.formats.tables.table import Row
from tpr.formats.tables.text import Head
from tpr.formats.tables.vocabulary import end_pairs, is_measure, is_nothing, phrase_of

_WIDEST_EDGE_LIST = 16
_TRIED_CELLS = 64


class Shape(NamedTuple):
    start: int  # the first row of values
    n: int
    names: Row | None = None  # above the columns
    labelled: bool = False  # each row begins with its name


def find_shape(rows: list[Row], decimal_comma: bool, header: bool | None = None) -> Shape:
    """Where the values would begin, past a title or a count, if this is a matrix."""

    def is_value(cell: str) -> bool:
        return is_nothing(cell) or numbers.parse(cell, decimal_comma) is not None

    for index, cells in enumerate(rows[:10]):
        below = rows[index + 1 : index + 4]
        has_values = bool(below) and all(is_value(cell) for row in below for cell in row[1:_TRIED_CELLS])
        if header is not False and len(cells) > 1 and has_values:
            firsts = {row[0] for row in below}
            cornered = len(cells) > 2 and numbers.parse(cells[0]) is None
            if cornered and firsts <= set(cells[1:]) and len(firsts) == len(below) > 1:
                return Shape(index + 1, len(cells) - 1, cells[1:], True)
            is_header = (
                header
                or not any(map(is_value, filter(None, cells)))
                or _numbers_the_columns(cells, rows[index + 1 :])
            )
            if is_header and firsts <= set(cells) and len(below[0]) == len(cells) + 1:
                return Shape(index + 1, len(cells), cells, True)
            if is_header and all(map(is_value, firsts)) and max(map(len, rows[index + 1 :])) == len(cells):
                return Shape(index + 1, len(cells), cells)
        if len(cells) > 1 and all(map(is_value, cells[1:_TRIED_CELLS])) and any(cells[1:]):
            labelled = not is_value(cells[0])
            if not labelled or all(len(row) == len(cells) for row in below):
                return Shape(index, len(cells) - labelled, None, labelled)
    return Shape(0, len(rows[0]))


def _numbers_the_columns(cells: Row, below: list[Row]) -> bool:
    """As pandas does, above a matrix whose diagonal is empty."""
    counts = len(cells) > 2 and cells == list(map(str, range(len(cells))))
    hollow = (v < len(row) and numbers.parse(row[v]) == 0 for v, row in enumerate(below))
    return counts and len(below) >= min(len(cells), 10) and all(hollow)


def is_matrix(origin: Origin, shape: Shape, rows: list[Row], count: int | None, decimal_comma: bool) -> bool:
    """`count` is the number of all rows, if it is known."""
    start, n, names, labelled = shape
    body = [row[labelled:] for row in rows[start:]]
    if names and labelled:
        return len(body) <= n or not names[0].isdigit()  # `,0,1` also heads pandas' nameless columns
    if names and _names_edges(names):
        return False
    if n > _WIDEST_EDGE_LIST:
        fits = len(body) <= n and sum(len(row) == n for row in body) > len(body) // 2
        return fits and (not (names or labelled) or count in (None, start + n))
    if count != start + n or n < 2 or any(len(row) != n for row in body):
        return False
    cells = [[0 if is_nothing(cell) else numbers.parse(cell, decimal_comma) for cell in row] for row in body]
    if any(None in row for row in cells):
        return False
    hollow = n > 2 and all(cells[v][v] in (0, np.inf) for v in range(n))
    real_ids = not labelled and any(isinstance(cell, float) for row in cells for cell in row[:2])
    dense = hollow or real_ids or (n > 4 and any(0 in row[2:] for row in cells))
    if not dense and ((names and n > 3) or _could_be_either(cells, labelled)):
        shown = " / ".join(" ".join(row) for row in rows[:4])
        raise origin.error(
            "this square table could be an adjacency matrix or a list of edges: use --format matrix or "
            f"--format edges. It has {n + labelled} columns, and the first rows are [{shown}]"
        )
    if dense or not (names or labelled):
        reading, other = ("an adjacency matrix", "edges") if dense else ("a list of edges", "matrix")
        origin.note(f"read this square table as {reading}; if it is not one, use --format {other}")
    return dense


def _names_edges(names: Row) -> bool:
    phrases = [] if all(map(str.isdigit, names)) else list(map(phrase_of, names))
    # Vertices are often called A and B, or v1 and v2; but then a C or a v3 follows, which makes them no pair.
    pairs = [pair for pair in end_pairs(phrases) if pair.telling or len(names) <= 4]
    return (
        bool(pairs) or not all(names) or (len(names) <= _WIDEST_EDGE_LIST and any(map(is_measure, phrases)))
    )


def _could_be_either(cells: list[list[float]], labelled: bool) -> bool:
    """Regular as a matrix, being symmetric or of ones; and odd as edges, with loops or repeats."""
    regular = cells == [list(column) for column in zip(*cells, strict=True)] or all(
        cell in (0, 1) for row in cells for cell in row
    )
    arcs = {(row[0], row[1]) for row in cells if row[0] != row[1]}
    return len(cells) > 2 and regular and (labelled or len(arcs) < len(cells))


def read_text_matrix(head: Head, shape: Shape, options: Options) -> Graph:
    source, (start, n, names, labelled) = head.source, shape
    line, width = int(head.fields.lines[start]), n + labelled
    arcs, row_names, rows = ArcCollector(source), [], 0
    for fields in read_fields(source, line - 1, head.dialect):
        ragged = (names or labelled) and head.dialect.delimiter  # its last cells may be empty
        fields.require_widths(slice(None), 1 if ragged else width, width, f"a row of {n:,} values")
        which, owners = fields.from_column(int(labelled))
        given, values = _values(fields, which, options)
        stored = np.flatnonzero(values != 0) if given is None else given[values != 0]
        columns = which[stored] - fields.first[owners[stored]] - labelled
        arcs.add(rows + owners[stored], columns, values[values != 0])
        row_names += decode_all(fields.raw(fields.first)) if labelled else []
        rows += len(fields)
    if rows != n:
        raise source.error(
            f"an adjacency matrix must be square, but this one has {rows:,} rows of {n:,} values; "
            "if these are edges with extra columns, use --format edges",
            line,
        )
    return _finished(source, arcs.graph(n, 0), names, row_names)


def _values(fields: Fields, which: Vector, options: Options) -> tuple[Vector | None, Vector]:
    """The cells that hold something, or None for all; and their numbers."""
    try:
        return None, numbers.weights(fields, which, "a value", options.signed)
    except InputError:
        given = np.flatnonzero(~np.fromiter(map(is_nothing, decode_all(fields.raw(which))), bool, len(which)))
        return given, numbers.weights(fields, which[given], "a value", options.signed)


def frame_as_matrix(table: MemoryTable, options: Options, forced: bool) -> Graph | None:
    """The names of the rows may be in the first column or, as a pandas index, in the last."""
    n = table.rows
    if table.width not in (n, n + 1) or not n:
        return None
    label = None if table.width == n else table.width - 1 if not table.names[-1] else 0
    columns = [column for column in range(table.width) if column != label]
    order = columns if label is None else [label, *columns]
    rows = [[row[column] for column in order] for row in (table.names, *table.sample)]
    names, row_names = rows[0][-n:], [] if label is None else table.texts([label])[0]
    if not forced and label is not None and set(row_names) != set(names):
        return None
    if not forced and not is_matrix(table.origin, Shape(1, n, names, label is not None), rows, n + 1, False):
        return None
    values = [table.numbers_of(column, options) for column in columns]
    tails = [
        np.flatnonzero(table.column(c).given)[each != 0] for c, each in zip(columns, values, strict=True)
    ]
    heads = np.repeat(np.arange(n), list(map(len, tails)))
    weights, by_row = (
        numbers.join([each[each != 0] for each in values]),
        np.argsort(np.concatenate(tails), kind="stable"),
    )
    graph = Graph.from_edges(np.concatenate(tails)[by_row], heads[by_row], weights[by_row], n)
    return _finished(
        table.origin, graph, None if names == list(map(str, range(n))) and label is None else names, row_names
    )


def _finished(origin: Origin, graph: Graph, names: Row | None, row_names: Row) -> Graph:
    labels = names or row_names
    if len(set(labels)) < len(labels):
        raise origin.error("two vertices of the matrix have the same name")
    if names and row_names and names != row_names:
        if set(names) != set(row_names):
            raise origin.error("the rows are not named as the columns are")
        position = {name: vertex for vertex, name in enumerate(names)}
        graph = replace(
            graph, tails=read_only(np.array(list(map(position.get, row_names)), np.int32)[graph.tails])
        )
    return with_infinity_as_capacity(replace(graph, labels=read_only(as_objects(labels)) if labels else None))

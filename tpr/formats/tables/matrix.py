"""A table that is an adjacency matrix: bare, or with its vertices' names above it, beside it, or both."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tpr.core.arrays import Vector, as_objects, numbered, read_only
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats import numbers
from tpr.formats.arcs import ArcCollector
from tpr.formats.fields import Fields, decode_all, read_fields
from tpr.formats.matrices import with_infinity_as_capacity
from tpr.formats.options import Options
from tpr.formats.quantities import UnreadableError, is_quantity, read_column
from tpr.formats.source import Origin
from tpr.formats.tables.memory import MemoryTable, text_of
from tpr.formats.tables.table import Row
from tpr.formats.tables.text import Head
from tpr.formats.tables.vocabulary import end_pairs, is_measure, is_nothing, is_total, phrase_of, says

_WIDEST_EDGE_LIST = 16
_TRIED_CELLS = 64
_MARGINS = ("supply", "demand", "capacity", "available", "required")


class Shape(NamedTuple):
    start: int  # the first row of values
    n: int
    names: Row | None = None  # above the columns
    labelled: bool = False  # each row begins with its name
    is_pivot: bool = False  # it need not be square


def find_shape(
    rows: list[Row], decimal_comma: bool, header: bool | None = None, is_forced: bool = False
) -> Shape:
    """Where the values would begin, past a title or a count, if this is a matrix."""

    def is_value(cell: str) -> bool:
        return is_nothing(cell) or numbers.parse(cell, decimal_comma) is not None

    if header is not False and (pivot := _find_pivot(rows, is_forced)):
        return pivot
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


def _find_pivot(rows: list[Row], is_forced: bool) -> Shape | None:
    """Named rows under named columns, which need not be the same: some are, or the corner says so."""
    width = max(map(len, rows))
    index = next(at for at, row in enumerate(rows) if len(row) == width)  # past any titles
    (corner, *names), body = rows[index], rows[index + 1 :]
    labels, values = [row[0] for row in body], [cell for row in body[:20] for cell in row[1:_TRIED_CELLS]]
    are_numbers = {numbers.parse(each) is not None for each in names if not is_total(each) and each != "All"}
    if index > 3 or width < 3 or not body or len(are_numbers) > 1 or numbers.parse(corner) is not None:
        return None
    if not all(names) or not all(labels) or len(set(labels)) < len(labels) or _names_edges(names):
        return None
    if any(end_pairs(list(map(phrase_of, title))) for title in rows[:index]):
        return None
    has_gaps = any(len(row) < width or not all(row) for row in body)
    if labels == names[: len(labels)] != names and not (corner or has_gaps or is_forced):
        return None  # as likely a square matrix that was cut short
    is_meant = (is_forced and corner not in labels) or is_a_pivot(corner, labels, names)
    is_grid = is_meant and all(is_nothing(cell) or is_quantity(cell) for cell in values)
    return Shape(index + 1, len(names), names, True, True) if is_grid else None


def is_a_pivot(corner: str, labels: Row, names: Row) -> bool:
    shared, phrases = (
        len(set(labels) & set(names)),
        [phrase_of(corner), *map(phrase_of, names[:_TRIED_CELLS])],
    )
    if any(pair.telling for pair in end_pairs(phrases)) or corner in labels:
        return False
    names_tails = phrases[0] == "row labels" or any(pair.telling for pair in end_pairs([phrases[0], "to"]))
    is_numbered = all(map(str.isdigit, names))
    return (shared > 1 and (bool(corner) or names[0] != "0") if is_numbered else shared > 0) or (
        names_tails and len(names) > 2
    )


def _numbers_the_columns(cells: Row, below: list[Row]) -> bool:
    """As pandas does, above a matrix whose diagonal is empty."""
    counts = len(cells) > 2 and cells == list(map(str, range(len(cells))))
    hollow = (v < len(row) and numbers.parse(row[v]) == 0 for v, row in enumerate(below))
    return counts and len(below) >= min(len(cells), 10) and all(hollow)


def is_matrix(origin: Origin, shape: Shape, rows: list[Row], count: int | None, decimal_comma: bool) -> bool:
    """`count` is the number of all rows, if it is known."""
    start, n, names, labelled, is_pivot = shape
    if is_pivot:
        return True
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
            "this square table could be an adjacency matrix or a list of edges: "
            f"use {Option('format', 'matrix')} or "
            f"{Option('format', 'edges')}. It has {n + labelled} columns, and the first rows are [{shown}]"
        )
    if dense or not (names or labelled):
        reading, other = ("an adjacency matrix", "edges") if dense else ("a list of edges", "matrix")
        origin.note(f"read this square table as {reading}; if it is not one, use {Option('format', other)}")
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
    source, (start, n, names, labelled, is_pivot) = head.source, shape
    line, width = int(head.fields.lines[start]), n + labelled
    arcs, row_names, rows = ArcCollector(source), [], 0
    for fields in read_fields(source, line - 1, head.dialect):
        ragged = (names or labelled) and head.dialect.delimiter  # its last cells may be empty
        fields.require_widths(slice(None), 1 if ragged else width, width, f"a row of {n:,} values")
        which, owners = fields.from_column(int(labelled))
        given, values = cells_of(fields, which, is_nothing, options, "a value")
        stored = given[values != 0]
        columns = which[stored] - fields.first[owners[stored]] - labelled
        arcs.add(rows + owners[stored], columns, values[values != 0])
        row_names += decode_all(fields.raw(fields.first)) if labelled else []
        rows += len(fields)
    if rows != n and not is_pivot:
        raise source.error(
            f"an adjacency matrix must be square, but this one has {rows:,} rows of {n:,} values; "
            + (
                f"if none is lost, use {Option('format', 'matrix')}"
                if names and labelled
                else f"if these are edges with extra columns, use {Option('format', 'edges')}"
            ),
            line,
        )
    return _finished(source, arcs.graph(max(n, rows), 0), names, row_names)


def cells_of(
    fields: Fields, which: Vector, is_gap: Callable[[str], bool], options: Options, what: str
) -> tuple[Vector, Vector]:
    """The cells that hold something, and their numbers. They must have one unit."""
    given = np.arange(len(which))
    with contextlib.suppress(numbers.NotPlainError):
        return given, numbers.weights(fields, which, what, options.signed)
    codes, spellings = numbered(decode_all(fields.raw(which)))
    given = given[~np.fromiter(map(is_gap, spellings), bool, len(spellings))[codes]]
    try:
        return given, numbers.weights(fields, which[given], what, options.signed)
    except numbers.NotPlainError as refusal:
        used, places = np.unique(codes[given], return_inverse=True)
        usual = "," if fields.dialect.decimal_comma else "."
        try:
            values, unit = read_column([spellings[each] for each in used], options.decimal, usual, "")
        except UnreadableError as error:
            if error.spelling is not None and not error.remedy:
                raise refusal from None
            raise fields.source.error(
                f"{error.spelling or 'the matrix'} {error.cause}: {error.remedy}"
            ) from None
        note = f"read the values in {unit}"
        if unit and fields.source.topics.get("unit", note) != note:
            raise fields.source.error("the matrix mixes units: write all in one") from None
        if unit:
            fields.source.note(note, once="unit")
        return given, values[places]


def _is_a_pivot_frame(table: MemoryTable, label: int, forced: bool) -> bool:
    others = [column for column in range(table.width) if column != label]
    names = [table.names[column] for column in others]
    are_values = (table.is_numeric(c) or not table.cells(c) for c in others[:_TRIED_CELLS])
    if len(others) < 2 or not table.is_unique(label) or not all(are_values):
        return False
    is_meant = is_a_pivot(table.names[label], table.cells(label), names) or (
        forced and not table.is_numeric(label)
    )
    return table.is_pivot or (is_meant and not _names_edges(names))


def frame_as_matrix(table: MemoryTable, options: Options, forced: bool) -> Graph | None:
    """The names of the rows may be in the first column or, as a pandas index, in the last."""
    if not (n := table.rows) or not table.width:
        return None
    is_last = not table.names[-1] or (
        table.index is not None and table.names[-1] == text_of(table.index.name)
    )
    naming = table.width - 1 if is_last else 0
    if not (is_pivot := _is_a_pivot_frame(table, naming, forced)) and table.width not in (n, n + 1):
        return None
    label = naming if is_pivot or table.width > n else None
    columns = [column for column in range(table.width) if column != label]
    order = columns if label is None else [label, *columns]
    rows = [[row[column] for column in order] for row in (table.names, *table.sample)]
    names, row_names = rows[0][-len(columns) :], [] if label is None else table.texts([label])[0]
    if not (forced or is_pivot):
        if label is not None and set(row_names) != set(names):
            return None
        if not is_matrix(table.origin, Shape(1, n, names, label is not None), rows, n + 1, False):
            return None
    try:
        values = [table.numbers_of(column, options) for column in columns]
    except numbers.NotPlainError:
        values = [table.quantities(column, options.decimal)[0] for column in columns]
    tails = [
        np.flatnonzero(table.column(c).given)[each != 0] for c, each in zip(columns, values, strict=True)
    ]
    heads = np.repeat(np.arange(len(columns)), list(map(len, tails)))
    weights, by_row = (
        numbers.join([each[each != 0] for each in values]),
        np.argsort(np.concatenate(tails), kind="stable"),
    )
    graph = Graph.from_edges(
        np.concatenate(tails)[by_row], heads[by_row], weights[by_row], max(n, len(columns))
    )
    return _finished(
        table.origin, graph, None if names == list(map(str, range(n))) and label is None else names, row_names
    )


def _finished(origin: Origin, graph: Graph, names: Row | None, row_names: Row) -> Graph:
    """The vertices are the columns, and then the rows that are no columns."""
    if any(len(set(each)) < len(each) for each in (names or [], row_names)):
        raise origin.error("two vertices of the matrix have the same name")
    labels = names or row_names
    if names and row_names:
        if names[-1].lower() in _MARGINS and row_names[-1].lower() in _MARGINS:
            raise origin.error("this is a tableau of costs, supplies and demands: use min-cost-flow for it")
        sides = (row_names, graph.tails, graph.heads), (names, graph.heads, graph.tails)
        add_up = [_adds_up(graph, own, other, len(each) - 1) for each, own, other in sides]
        has_corner = ((graph.tails == len(row_names) - 1) & (graph.heads == len(names) - 1)).any()
        both = names[-1] == row_names[-1] == "All" or (
            all(add_up) and has_corner and min(len(names), len(row_names)) > 2  # in any language
        )
        last_row, last_column = (
            len(each) - bool(both or is_total(each[-1]) or (adds_up and says(phrase_of(each[-1]), "sum")))
            for (each, *_), adds_up in zip(sides, add_up, strict=True)
        )
        if (last_row, last_column) != (len(row_names), len(names)):
            origin.note("left out the totals")
        rows, labels = numbered(row_names[:last_row], names[:last_column])
        kept = (graph.tails < last_row) & (graph.heads < last_column)
        weights = (
            graph.weights_of(kept)
            if graph.unlimited is None
            else np.where(graph.unlimited[kept], np.inf, graph.weights_of(kept).astype(object))
        )
        graph = Graph.from_edges(
            rows[graph.tails[kept]], graph.heads[kept], numbers.compact(weights), len(labels)
        )
    return with_infinity_as_capacity(replace(graph, labels=read_only(as_objects(labels)) if labels else None))


def _adds_up(graph: Graph, own: Vector, other: Vector, last: int) -> bool:
    """Whether this row, or column, holds the sums of the others."""
    signs = np.where(own == last, -1.0, 1.0)
    return bool(np.allclose(np.bincount(other, signs * graph.weights_of()), 0))

"""METIS: a header `n m [fmt [ncon]]`, then line i lists the neighbours of vertex i. A blank line has none."""

from typing import NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.formats import numbers
from tpr.formats.arcs import ArcCollector, claim
from tpr.formats.fields import Fields, head_fields, read_fields
from tpr.formats.options import Options
from tpr.formats.source import Source
from tpr.formats.symmetry import is_symmetric


class Header(NamedTuple):
    line: int
    n: int
    m: int
    leading: int  # a vertex's size and weights
    weighted: bool


def _header(head: Fields) -> Header:
    row = first_numeric_row(head)
    if row is None:
        raise head.source.error("expected the line 'VERTICES EDGES [FMT [NCON]]'", 1)
    head.require_widths(2, 4, "'VERTICES EDGES [FMT [NCON]]'", slice(row, row + 1))
    given = numbers.integers(head, head.first[row] + np.arange(head.widths[row]), "a count").tolist()
    n, m, code, constraints = given + [0, 0, 0, 1][len(given) :]
    if code not in (0, 1, 10, 11, 100, 101, 110, 111):
        raise head.error(head.first[row] + 2, "is not a METIS format code")
    leading = code // 100 + code // 10 % 10 * max(constraints, 1)
    return Header(int(head.lines[row]), n, m, leading, code % 10 == 1)


def first_numeric_row(head: Fields) -> int | None:
    """The first row that is not a title."""
    return next(
        (row for row in range(min(len(head), 10)) if numbers.parse(head.row(row)[0]) is not None), None
    )


def _arcs(fields: Fields, header: Header, before: int) -> tuple[Vector, Vector, Vector | None]:
    """`before` vertices have had their lines."""
    vertices = (
        before + 1 + fields.lines - fields.first_line - np.searchsorted(fields.comment_lines, fields.lines)
    )
    if (vertices > header.n).any():
        line = fields.lines[(vertices > header.n).argmax()]
        raise fields.source.error(
            f"the header declares {header.n:,} vertices, but this is a line for one more", line
        )
    spare = (fields.widths - header.leading) % 2 * header.weighted
    form = f"{header.leading} values for the vertex, then " * bool(header.leading) + "its neighbours"
    least = np.maximum(header.leading, fields.widths + spare)
    fields.require_widths(least, np.inf, form + ", each with a weight" * header.weighted)
    which, owners = fields.from_column(header.leading)
    step = 1 + header.weighted
    heads = numbers.integers(fields, which[::step], "a neighbour", 1, header.n)
    weights = numbers.weights(fields, which[1::2]) if header.weighted else None
    return vertices[owners[::step]], heads, weights


def resembles_metis(source: Source) -> bool:
    """Whether the first lines could be METIS: in range, and each edge among them listed twice."""
    try:
        header = _header(head_fields(source))
        body = head_fields(source, header.line)
        tails, heads, _ = _arcs(body, header, 0)
    except InputError:
        return False
    inside = heads <= body.line_count - len(body.comment_lines)
    fits = len(tails) <= 2 * header.m and (len(tails) > 0 or header.m == 0) and not (tails == heads).any()
    return fits and header.n > 0 and is_symmetric(tails[inside], heads[inside])


def read_metis(source: Source, options: Options) -> Graph:
    header = _header(head_fields(source))
    claim(source, header.n, 2 * header.m, header.line)
    arcs, vertices = ArcCollector(source), 0
    for fields in read_fields(source, header.line):
        arcs.add(*_arcs(fields, header, vertices))
        vertices += fields.line_count - len(fields.comment_lines)
    # An editor may have trimmed the blank lines of the last vertices; the count of edges still vouches.
    if arcs.count != 2 * header.m:
        cause = (
            f"this line declares {header.m:,} edges of two ends each, but the file lists {arcs.count:,} ends"
        )
        raise source.error(cause, header.line)
    read_as = {"direction": "undirected"} | ({"unused": ["vertex.weight"]} if header.leading else {})
    graph = arcs.graph(header.n, 1, task="triangles", read_as=read_as)
    if not is_symmetric(graph.tails, graph.heads):
        raise source.error(
            "an edge is listed at only one of its ends; a blank line too many, perhaps", header.line
        )
    return graph

"""Pajek's .net: sections that are plain tables. *Arcs are directed and *Edges are not, in one file."""

import re
from dataclasses import replace

import numpy as np

from tpr.core.arrays import Vector, as_objects, read_only
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.core.roles import DUTIES
from tpr.formats import numbers
from tpr.formats.arcs import ArcCollector, claim
from tpr.formats.fields import Dialect, Fields, decode, decode_all
from tpr.formats.names import as_labels
from tpr.formats.options import Options
from tpr.formats.source import Source
from tpr.formats.tables.directions import BOTH, FORWARD, oriented
from tpr.formats.tables.table import filled

_SECTION = re.compile(rb"(?m)^[ \t]*\*([A-Za-z]+)(.*)\n")
_DIALECT = Dialect(comments=b"%#")


def read_pajek(source: Source, options: Options) -> Graph:
    before, *parts = _SECTION.split(source.whole())
    line, n, labels, first_mode = before.count(b"\n") + 1, None, None, 0
    arcs, ways, weighted = ArcCollector(source), [], False
    relations: dict[str, str] = {}
    has_attributes, wanted = (
        False,
        None if options.weight is None or options.unweighted else str(options.weight),
    )
    for title, arguments, body in zip(parts[0::3], parts[1::3], parts[2::3], strict=True):
        kind, fields = title.decode().lower(), Fields(source, body or b"\n", line + 1, _DIALECT)
        if kind in ("partition", "vector", "permutation", "cluster", "hierarchy") and n is not None:
            break  # the rest of a project file describes the vertices
        if kind in ("vertices", "network") and n is not None:
            raise source.error("a second network begins here, and tpr reads one", line)
        relation = re.match(rb'\s*:\s*(\d{1,9})\s*(?:"([^"]*)")?', arguments)
        if relation:
            number = relation[1].decode()
            relations[number] = decode(relation[2] or b"") or relations.get(number, number)
        if kind == "vertices":
            if not (counts := re.match(rb"\s*(\d{1,18})(?:\s+(\d{1,18}))?", arguments)):
                raise source.error("expected '*Vertices COUNT'", line)
            claim(source, n := int(counts[1]), 0, line)
            labels, first_mode = _labels(fields, n, options), int(counts[2] or 0)
        elif (
            wanted is not None
            and not (relation and wanted in (number, relations[number]))
            and kind != "network"
        ):
            pass
        elif kind in ("arcs", "edges", "arcslist", "edgeslist", "matrix") and n is not None:
            tails, heads, weights = (
                _matrix(fields, n, first_mode, options)
                if kind == "matrix"
                else _rows(fields, kind, n, options)
            )
            arcs.add(tails, heads, np.ones(len(tails), np.int32) if weights is None else weights)
            ways.append(
                np.full(
                    len(tails),
                    BOTH if kind.startswith("edges") or (kind == "matrix" and first_mode) else FORWARD,
                )
            )
            weighted |= weights is not None
            has_attributes |= kind in ("arcs", "edges") and bool(
                fields.column(2 + (weights is not None))[1].any()
            )
        elif kind != "network":
            raise source.error(
                f"expected *Vertices, and then *Arcs, *Edges or *Matrix, but found *{title.decode()}", line
            )
        line += 1 + body.count(b"\n")
    choices = " or ".join(format(Option("weight", each)) for each in relations.values())
    if wanted is not None and not ways:
        raise source.error(f"there is no relation {wanted!r}" + f": use {choices}" * bool(choices))
    if n is None or not ways:
        raise source.error("the file ends before any *Arcs or *Edges; it may be cut short")
    is_mixed = len(relations) > 1 and wanted is None
    unused = ["relation"] * is_mixed + ["the edges' attributes"] * has_attributes
    read_as = {"names": None if labels is None else "label", "unused": unused}
    graph = arcs.graph(n, 1, labels=labels, read_as={key: each for key, each in read_as.items() if each})
    graph = graph if weighted else replace(graph, weights=None)
    if is_mixed and not options.unweighted:
        question = (
            f"the file has several relations: pick one with {choices}, "
            f"or join all with {Option('weight', 'none')}"
        )
        graph = replace(graph, by_task=dict.fromkeys(DUTIES, source.error(question).message))
    return graph if options.undirected is not None else oriented(graph, np.concatenate(ways))


def _labels(fields: Fields, n: int, options: Options) -> Vector | None:
    """The labels name the vertices only if each has its own."""
    ids = numbers.integers(fields, fields.first, "a vertex", 1, n)
    which, given = fields.column(1)
    if len(ids) != n or not given.all() or len(set(ids.tolist())) != n:
        return None
    names = decode_all(fields.raw(which[np.argsort(ids)]))
    if len(set(names)) < n or not n:
        return None
    return read_only(as_objects(names)) if options.names else as_labels(names)


def _rows(fields: Fields, kind: str, n: int, options: Options) -> tuple[Vector, Vector, Vector | None]:
    if kind.endswith("list"):
        which, rows = fields.from_column(1)
        tails = numbers.integers(fields, fields.first, "a vertex", 1, n)[rows]
        return tails, numbers.integers(fields, which, "a vertex", 1, n), None
    fields.require_widths(slice(None), 2, np.inf, "'TAIL HEAD [WEIGHT]'")
    tails, heads = (numbers.integers(fields, fields.first + end, "a vertex", 1, n) for end in (0, 1))
    which, given = fields.column(2)
    # Drawing options, such as `c Red`, and [times] may follow the ends directly.
    drawing = np.isin(fields.text[fields.starts[which]] | 0x20, list(b"abchklpsw{"))
    given &= ~drawing
    if not given.any():
        return tails, heads, None
    return tails, heads, filled(numbers.weights(fields, which[given], signed=options.signed), given, 1)


def _matrix(fields: Fields, n: int, first_mode: int, options: Options) -> tuple[Vector, Vector, Vector]:
    """In a two-mode network the rows are the first mode, and the columns the second."""
    height, width = (first_mode, n - first_mode) if first_mode else (n, n)
    values = numbers.weights(fields, fields.from_column(0)[0], "a value", options.signed)
    if len(values) != height * width or width < 0:
        raise fields.source.error(f"expected {height:,} rows of {width:,} values", fields.first_line)
    stored = np.flatnonzero(values != 0)
    return stored // max(width, 1) + 1, stored % max(width, 1) + 1 + first_mode, values[stored]

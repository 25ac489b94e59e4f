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
from tpr.formats.fields import Fields
from tpr.formats.names import as_labels
from tpr.formats.options import Options
from tpr.formats.source import Source
from tpr.formats.tables.directions import BOTH, FORWARD, oriented

_SECTION = re.compile(rb"(?m)^[ \t]*\*([A-Za-z]+)(.*)\n")
_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")


def read_pajek(source: Source, options: Options) -> Graph:
    before, *parts = _SECTION.split(source.whole())
    line, n, labels, first_mode = before.count(b"\n") + 1, None, None, 0
    arcs, ways, weighted, has_attributes, relations = ArcCollector(source), [], False, False, dict[str, str]()
    wanted = None if options.weight is None or options.unweighted else str(options.weight)
    for title, arguments, body in zip(parts[0::3], parts[1::3], parts[2::3], strict=True):
        kind, fields, own = title.decode().lower(), Fields(source, body or b"\n", line + 1), ()
        if kind in ("partition", "vector", "permutation", "cluster", "hierarchy") and n is not None:
            break  # the rest of a project file describes the vertices
        if kind in ("vertices", "network") and n is not None:
            raise source.error("a second network begins here, and tpr reads one", line)
        if relation := re.match(r'\s*:\s*(\d{1,9})\s*(?:"([^"]*)")?', arguments.decode()):
            relations[relation[1]] = relation[2] or relations.get(relation[1], relation[1])
            own = relation[1], relations[relation[1]]  # type: ignore[assignment]
        if kind == "vertices" and (counts := re.match(rb"\s*(\d{1,18})(?:\s+(\d{1,18}))?", arguments)):
            claim(source, n := int(counts[1]), 0, line)
            labels, first_mode = _labels(fields, body, n, options), int(counts[2] or 0)
        elif kind != "network" and (kind not in _LINKS or n is None):
            expected = "expected *Vertices COUNT, and then *Arcs, *Edges or *Matrix"
            raise source.error(f"{expected}, but found *{title.decode()}", line)
        elif n is not None and wanted in (None, *own):
            tails, heads, weights = (
                _matrix(fields, n, first_mode) if kind == "matrix" else _rows(fields, kind, n)
            )
            arcs.add(tails, heads, np.ones(len(tails), np.int32) if weights is None else weights)
            ways.append(
                np.full(len(tails), BOTH if "edges" in kind or (kind == "matrix" and first_mode) else FORWARD)
            )
            weighted |= weights is not None
            has_attributes |= kind in _LINKS[:2] and bool((fields.widths > 2 + (weights is not None)).any())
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
        remedy = f"pick one with {choices}, or join all with {Option('weight', 'none')}"
        question = f"the file has several relations: {remedy}"
        graph = replace(graph, by_task=dict.fromkeys(DUTIES, source.error(question).message))
    return graph if options.undirected is not None else oriented(graph, np.concatenate(ways))


def _labels(fields: Fields, body: bytes, n: int, options: Options) -> Vector | None:
    """The labels name the vertices only if each has its own."""
    ids = numbers.integers(fields, fields.first, "a vertex", 1, n)
    names = list(map("".join, re.findall(r'(?m)^[ \t]*[\d.]+[ \t]+(?:"([^"\n]*)"|(\S+))', body.decode())))
    if not n or not n == len(ids) == len(set(ids.tolist())) == len(set(names) - {""}) == len(names):
        return None
    labels = as_objects(names)[np.argsort(ids)]
    return read_only(labels) if options.names else as_labels(labels)


def _rows(fields: Fields, kind: str, n: int) -> tuple[Vector, Vector, Vector | None]:
    tails = numbers.integers(fields, fields.first, "a vertex", 1, n)
    if kind.endswith("list"):
        which, rows = fields.from_column(1)
        return tails[rows], numbers.integers(fields, which, "a vertex", 1, n), None
    fields.require_widths(2, np.inf, "'TAIL HEAD [WEIGHT]'")
    heads = numbers.integers(fields, fields.first + 1, "a vertex", 1, n)
    which = fields.first + 2 * (fields.widths > 2)
    # Drawing options, such as `c Red`, and [times] may follow the ends directly.
    given = (fields.widths > 2) & ~np.isin(fields.text[fields.starts[which]] | 0x20, list(b"abchklpsw{"))
    weights = numbers.merged(given, numbers.weights(fields, which[given]), 1) if given.any() else None
    return tails, heads, weights


def _matrix(fields: Fields, n: int, first_mode: int) -> tuple[Vector, Vector, Vector]:
    """In a two-mode network the rows are the first mode, and the columns the second."""
    height, width = (first_mode, n - first_mode) if first_mode else (n, n)
    values = numbers.weights(fields, fields.from_column(0)[0], "a value")
    if len(values) != height * width or width < 0:
        raise fields.source.error(f"expected {height:,} rows of {width:,} values", fields.first_line)
    stored = np.flatnonzero(values != 0)
    return stored // max(width, 1) + 1, stored % max(width, 1) + 1 + first_mode, values[stored]

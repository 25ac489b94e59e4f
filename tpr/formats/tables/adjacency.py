"""Adjacency lists: a vertex, a colon, and its neighbours, as in `a: b c` or `a: b, c`."""

import re
from dataclasses import replace

import numpy as np

from tpr.core.graph import Graph
from tpr.core.roles import UNTOLD
from tpr.formats import numbers
from tpr.formats.arcs import assemble
from tpr.formats.fields import read_fields
from tpr.formats.names import NameTable, as_labels
from tpr.formats.options import Options
from tpr.formats.source import Source
from tpr.formats.symmetry import with_missing_reverses
from tpr.formats.tables.dialects import sampled_lines

_START = rb"(?m)^([ \t]*[^\s:,;|]+) ?:(?=\s|$)"


def has_lists(source: Source) -> bool:
    lines = sampled_lines(source) if any(b":" in line for line in source.head[:20]) else []
    if not lines or not all(re.match(_START, line) for line in lines):
        return False
    vertices, lists = zip(*(line.split(b":", 1) for line in lines), strict=True)
    listed = b" ".join(lists)
    if not re.search(rb"[,;|]|\S\t", listed):
        return True
    # They could be the rows of a table whose names have colons, unless the lists lead to each other.
    return b":" not in listed and not set(map(bytes.strip, vertices)).isdisjoint(
        re.split(rb"[][\s,;|]+", listed)
    )


def read_lists(source: Source, options: Options) -> Graph:
    names, tails, heads = NameTable(source), [], []
    text, count = re.subn(_START, rb"\1", source.whole())
    for fields in read_fields(Source.of_text(source, re.sub(rb'("[^"]*")|[][,;|]', rb"\1 ", text))):
        which, rows = fields.from_column(1)
        tails.append(names.number(fields.raw(fields.first))[rows])
        heads.append(names.number(fields.raw(which)))
        count -= len(fields)
    labels, vertex_of = names.finish()
    is_number = np.array([numbers.parse(each) is not None for each in labels])
    if (
        count < 0
        or is_number.any() != is_number.all()
        or re.search(r"[:(={]|^\W+$|\d\.\d+$", "\n".join(labels), re.MULTILINE)
    ):
        raise source.error(
            "each adjacency list must be a vertex, a colon and its neighbours, with no weights"
        )
    ends = (vertex_of[np.concatenate(each)] for each in (tails, heads))
    graph = assemble(
        len(labels), next(ends), next(ends), None, labels=labels if options.names else as_labels(labels)
    )
    graph = replace(graph, format="edges", read_as={"ends": ["vertex", "neighbour"]})
    if options.undirected:
        return with_missing_reverses(graph, source)
    return graph.with_columns(direction=UNTOLD if options.undirected is None else None)

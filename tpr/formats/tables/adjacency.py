"""Adjacency lists: a vertex and its neighbours, as in `a: b c`, `a: [b, c]` or NetworkX's `a b c`."""

import itertools
import re
from dataclasses import replace

import numpy as np

from tpr.core.arrays import as_objects, numbered
from tpr.core.graph import Graph
from tpr.core.roles import UNTOLD
from tpr.formats import numbers
from tpr.formats.arcs import assemble
from tpr.formats.fields import PLAIN
from tpr.formats.names import as_labels
from tpr.formats.options import COLUMN_OPTIONS, Options
from tpr.formats.source import Source
from tpr.formats.symmetry import with_missing_reverses
from tpr.formats.tables.cells import numbered_rows
from tpr.formats.tables.columns import cleaned
from tpr.formats.tables.dialects import sampled_lines

_START = rb"(?m)^([ \t]*[^\s:,;|]+) ?:(?=\s|$)"
_STAMP = re.compile(rb"# GMT \w{3} \w{3} +\d+ \d\d:")  # NetworkX's; its rows may be as even as weighted edges


def has_lists(source: Source) -> bool:
    if len(source.head) > 1 and _STAMP.match(source.head[1]):
        return True
    lines = sampled_lines(source) if any(b":" in line for line in source.head[:20]) else []
    if not lines or not all(re.match(_START, line) for line in lines):
        return False
    vertices, lists = zip(*(line.split(b":", 1) for line in lines), strict=True)
    if not re.search(rb"[,;|]|\S\t", listed := b" ".join(lists)):
        return True
    # They could be the rows of a table whose names have colons, unless the lists lead to each other.
    return b":" not in listed and not set(map(bytes.strip, vertices)).isdisjoint(
        re.split(rb"[][\s,;|]+", listed)
    )


def read_lists(source: Source, options: Options) -> Graph:
    options.refuse(source, (*COLUMN_OPTIONS, "header"), "adjacency lists")
    text, count = re.subn(_START, rb"\1", source.whole())
    text = re.sub(rb'("[^"]*")|[][,;|]', rb"\1 ", text)
    rows = [list(filter(None, row)) for _, row in numbered_rows(text, PLAIN)]
    codes, names = numbered(itertools.chain.from_iterable(rows))
    labels, lengths = cleaned(names), np.fromiter(map(len, rows), np.intp)
    is_number = {numbers.parse(each) is not None for each in labels}
    has_weights = re.search(r"(?m)[:(={]|^\W+$|\d\.\d+$", "\n".join(labels))
    if 0 < count < len(rows) or len(is_number) > 1 or has_weights:
        raise source.error("each adjacency list must be a vertex and its neighbours, with no weights")
    firsts = np.cumsum(lengths) - lengths
    named = as_objects(labels) if options.names else as_labels(labels)
    graph = assemble(
        len(labels), np.repeat(codes[firsts], lengths - 1), np.delete(codes, firsts), labels=named
    )
    graph = replace(graph, format="adjacency", read_as={"ends": ["vertex", "neighbour"]})
    if options.undirected:
        return with_missing_reverses(graph, source)
    return graph.with_columns(direction=UNTOLD if options.undirected is None else None)

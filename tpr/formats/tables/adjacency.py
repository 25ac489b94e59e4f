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

_START = rb"(?m)^([ \t]*[^\s:,;|]+(?: [^\s:,;|]+)*) ?:(?=\s|$)"
_STAMP = re.compile(rb"# GMT \w{3} \w{3} +\d+ \d\d:")  # NetworkX's; its rows may be as even as weighted edges


def has_lists(source: Source) -> bool:
    if len(source.head) > 1 and _STAMP.match(source.head[1]):
        return True
    lines = sampled_lines(source) if any(b":" in line for line in source.head[:20]) else []
    if not lines or not all(re.match(_START, line) for line in lines):
        return False
    vertices, lists = zip(*(line.split(b":", 1) for line in lines), strict=True)
    listed, names = b"\n".join(lists), set(map(bytes.strip, vertices))
    if not re.search(rb"[,;|]|\S\t", listed) and not any(b" " in each for each in names):
        return True
    # They could be the rows of a table whose names have colons, unless the lists lead to each other.
    cells = re.split(rb"[][\s,;|]+", listed) + re.split(rb"\s*[][\n,;|]\s*", listed.strip())
    return b":" not in listed and not names.isdisjoint(cells)


def _are_joined(names: list[str]) -> bool:
    """As "b 3" and "b c" are, where b and c are vertices."""
    known, spaced = set(names), (each.split() for each in names if " " in each)
    return any(words[0] in known and all(w in known or w.isdigit() for w in words) for words in spaced)


def read_lists(source: Source, options: Options) -> Graph:
    options.refuse(source, (*COLUMN_OPTIONS, "header"), "adjacency lists")
    whole = source.whole()
    tails = [each for each in re.findall(_START, whole) if each.strip()[:1] not in b"#%"]
    # Beside commas, a space is within a name.
    mark = b"," * bool(
        tails and (b" " in b"".join(map(bytes.strip, tails)) or re.search(rb"(?m)^[^#%].*[,;|]", whole))
    )
    text = re.sub(rb'("[^"]*")|[][,;|][ \t]*', rb"\1" + (mark or b" "), re.sub(_START, rb"\1,", whole))
    rows = [list(filter(str.strip, row)) for _, row in numbered_rows(text, PLAIN._replace(delimiter=mark))]
    codes, names = numbered(itertools.chain.from_iterable(rows))
    labels, lengths = cleaned(names), np.fromiter(map(len, rows), np.intp)
    is_number = {numbers.parse(each) is not None for each in labels}
    has_weights = re.search(r"(?m)[:(={]|^\W+$|\d\.\d+$|->", "\n".join(labels))
    if _are_joined(labels) or 0 < len(tails) < len(rows) or len(is_number) > 1 or has_weights:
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

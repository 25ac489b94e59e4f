"""Matrix Market: entry (i, j) is the arc from i to j, numbered from 1."""

import re
from dataclasses import replace

import numpy as np

from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats import numbers
from tpr.formats.arcs import ArcCollector, Layout, claim, require_count
from tpr.formats.fields import Fields, read_fields
from tpr.formats.matrices import two_sided, with_infinity_as_capacity
from tpr.formats.options import WEIGHING_TASKS, Options
from tpr.formats.source import Source

_BANNER = (
    ("matrix",),
    ("coordinate", "array"),
    ("real", "double", "integer", "unsigned-integer", "pattern", "complex"),
    ("general", "symmetric", "skew-symmetric", "hermitian"),
)
_COMPLEX = f"complex numbers are no weights: use {Option('weight', 'none')} to count each entry as 1"


def find_banner(source: Source) -> int | None:
    starts = (
        line.strip().lower().startswith((b"%%matrixmarket", b"%matrixmarket")) for line in source.head[:20]
    )
    return next((index for index, is_banner in enumerate(starts) if is_banner), None)


def read_matrix_market(source: Source, options: Options) -> Graph:
    banner = find_banner(source)
    if banner is None:
        raise source.error("expected the line '%%MatrixMarket matrix ...'", 1)
    words = [*source.head[banner].decode(errors="replace").lower().split()[1:], *[""] * 4]
    for word, allowed in zip(words, _BANNER, strict=False):
        if word not in allowed:
            raise source.error(f"the banner has {word!r} where tpr reads {', '.join(allowed)}", banner + 1)
    _, storage, kind, symmetry = words[:4]

    if kind == "complex" and storage == "array":
        raise source.error("tpr reads complex matrices only in coordinate storage", banner + 1)
    width = 3 if storage == "coordinate" else 2
    sizes = _size_line(source, banner, width)
    line = int(sizes.lines[0])
    sizes.require_form("ROWS COLUMNS" + " ENTRIES" * (width == 3), slice(1))
    n, columns, *entries = numbers.integers(sizes, sizes.first[0] + np.arange(width), "a count").tolist()
    if n != columns and entries and symmetry == "general" and options.task in ("matching", "assignment"):
        listed = _read_coordinates(source, max(n, columns), entries[0], line, kind)
        if listed.m and (listed.tails.max() >= n or listed.heads.max() >= columns):
            raise source.error(f"the matrix is {n:,} x {columns:,}, but has an entry beyond that", line)
        return two_sided(np.r_[1 : n + 1], np.r_[1 : columns + 1], listed.tails, listed.heads, listed.weights)
    if n != columns:
        raise source.error(f"the matrix is {n:,} x {columns:,}, but a graph's must be square", line)
    if entries:
        graph = _read_coordinates(source, n, entries[0], line, kind)
    else:
        graph = _read_array(source, n, line, symmetry)

    if symmetry != "general" and (graph.tails < graph.heads).any() and (graph.tails > graph.heads).any():
        source.note("the matrix is declared symmetric but has entries on both sides; each was mirrored")
    if symmetry == "skew-symmetric" and options.undirected is None:
        both = graph.undirected()
        signs = np.where(np.arange(both.m) < graph.m, 1, -1)
        graph = both if kind == "complex" else both.with_weights(both.weights_of() * signs, by_arc=True)
    graph = replace(graph, symmetric=symmetry in ("symmetric", "hermitian"))
    if kind == "complex" and not options.unweighted:
        return replace(
            graph, by_task=dict.fromkeys(WEIGHING_TASKS, source.error(_COMPLEX, banner + 1).message)
        )
    return graph if entries else with_infinity_as_capacity(graph)


def _size_line(source: Source, banner: int, width: int) -> Fields:
    """The Network Repository puts it in a comment, and goes straight on to the entries."""
    sizes = next((fields for fields in read_fields(source, banner + 1) if len(fields)), None)
    if sizes is None:
        raise source.error("the file ends before the line with the matrix's size", len(source.head))
    first = sizes.row(0)
    if len(first) == width and first[0] == first[1]:
        return sizes
    for index in reversed(range(banner + 1, min(int(sizes.lines[0]) - 1, len(source.head)))):
        if found := re.fullmatch(rb"\s*%+\s*((\d+)\s+\2\s+\d+)\s*", source.head[index]):
            return Fields(source, found[1] + b"\n", index + 1)
    return sizes


def _read_coordinates(source: Source, n: int, entries: int, line: int, kind: str) -> Graph:
    claim(source, n, entries, line)
    values = {"pattern": [], "complex": ["REAL", "IMAGINARY"]}.get(kind, ["VALUE"])
    weighted, form = len(values) == 1, " ".join(["ROW", "COLUMN", *values])
    layout = Layout(weighted=weighted, extra=len(values) - weighted, least_id=1, greatest_id=n)
    arcs = ArcCollector(source)

    def general(block: bytes, first_line: int) -> None:
        (fields := Fields(source, block, first_line)).require_form(form)
        arcs.add_rows(fields, slice(None), layout)

    arcs.read(line, layout, general)
    require_count(source, arcs.count, entries, "entries", line)
    return arcs.graph(n, 1)


def _read_array(source: Source, n: int, line: int, symmetry: str) -> Graph:
    """Column by column; of a symmetric matrix, only the lower triangle. A zero is no arc."""
    claim(source, n, n * n // 8, line)
    columns = np.arange(n)
    top = {"general": 0 * columns, "skew-symmetric": columns + 1}.get(symmetry, columns)
    starts = np.append(0, np.cumsum(n - top))
    arcs, seen = ArcCollector(source), 0
    for fields in read_fields(source, line):
        values = numbers.weights(fields, fields.from_column(0)[0], "a value")
        stored = np.flatnonzero(values[: max(starts[-1] - seen, 0)] != 0)
        column = np.searchsorted(starts, seen + stored, "right") - 1
        arcs.add(seen + stored - starts[column] + top[column] + 1, column + 1, values[stored])
        seen += len(values)
    require_count(source, seen, starts[-1], "values", line)
    return arcs.graph(n, 1)

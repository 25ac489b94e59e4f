"""Matrix Market: entry (i, j) is the arc from i to j, numbered from 1."""

from dataclasses import replace

import numpy as np

from tpr.formats import numbers
from tpr.formats.arcs import ArcCollector, Layout, Options, assemble, claim
from tpr.formats.fields import PLAIN, Fields, read_fields
from tpr.formats.source import Source
from tpr.graph import Graph

_BANNER = (
    ("matrix",),
    ("coordinate", "array"),
    ("real", "double", "integer", "unsigned-integer", "pattern"),
    ("general", "symmetric", "skew-symmetric"),
)


def find_banner(source: Source) -> int | None:
    lines = enumerate(source.head[:20])
    return next(
        (i for i, line in lines if line.strip().lower().startswith((b"%%matrixmarket", b"%matrixmarket"))),
        None,
    )


def read_matrix_market(source: Source, options: Options) -> Graph:
    banner = find_banner(source)
    if banner is None:
        raise source.error("expected the line '%%MatrixMarket matrix ...'", 1)
    words = [*source.head[banner].decode(errors="replace").lower().split()[1:], *[""] * 4]
    for word, allowed in zip(words, _BANNER, strict=False):
        if word not in allowed:
            raise source.error(f"the banner has {word!r} where tpr reads {', '.join(allowed)}", banner + 1)
    _, storage, kind, symmetry = words[:4]

    sizes = next((fields for fields in read_fields(source, banner + 1) if len(fields)), None)
    if sizes is None:
        raise source.error("the file ends before the line with the matrix's size", len(source.head))
    width, line = 3 if storage == "coordinate" else 2, int(sizes.lines[0])
    sizes.require_widths(slice(1), width, width, "'ROWS COLUMNS ENTRIES'" if width == 3 else "'ROWS COLUMNS'")
    n, columns, *entries = numbers.integers(sizes, sizes.first[0] + np.arange(width), "a count").tolist()
    if n != columns:
        raise source.error(f"the matrix is {n:,} x {columns:,}, but a graph's must be square", line)
    if entries:
        graph = _read_coordinates(source, n, entries[0], line, kind != "pattern", options)
    else:
        graph = _read_array(source, n, line, symmetry, options)

    if symmetry != "general" and (graph.tails < graph.heads).any() and (graph.tails > graph.heads).any():
        source.note("the matrix is declared symmetric but has entries on both sides; each was mirrored")
    if symmetry != "skew-symmetric":
        return replace(graph, symmetric=symmetry == "symmetric")
    both = graph.undirected()
    return both.with_weights(np.where(np.arange(both.m) < graph.m, both.weights_of(), -both.weights_of()))


def _read_coordinates(
    source: Source, n: int, entries: int, line: int, weighted: bool, options: Options
) -> Graph:
    claim(source, n, entries, line)
    layout = Layout(weighted=weighted, least_id=1, greatest_id=n, signed=options.signed)
    arcs = ArcCollector(source)

    def general(fields: Fields) -> None:
        form = "'ROW COLUMN VALUE'" if weighted else "'ROW COLUMN'"
        fields.require_widths(slice(None), 2 + weighted, 2 + weighted, form)
        arcs.add_rows(fields, slice(None), layout)

    arcs.read(line, layout, PLAIN, general)
    arcs.require_count(entries, "entries", line)
    return arcs.graph(n, 1)


def _read_array(source: Source, n: int, line: int, symmetry: str, options: Options) -> Graph:
    """Column by column; of a symmetric matrix, only the lower triangle. A zero is no arc."""
    claim(source, n, n * n // 8, line)
    columns = np.arange(n)
    top = {"general": 0 * columns, "symmetric": columns, "skew-symmetric": columns + 1}[symmetry]
    starts = np.append(0, np.cumsum(n - top))
    arcs, seen = ArcCollector(source), 0
    for fields in read_fields(source, line):
        values = numbers.weights(fields, fields.from_column(0)[0], "a value", options.signed)
        stored = np.flatnonzero(values[: max(starts[-1] - seen, 0)] != 0)
        column = np.searchsorted(starts, seen + stored, "right") - 1
        arcs.add(seen + stored - starts[column] + top[column] + 1, column + 1, values[stored])
        seen += len(values)
    if seen != starts[-1]:
        raise source.error(f"this line declares {starts[-1]:,} values, but the file has {seen:,}", line)
    return assemble(n, *arcs.arrays(), first_id=1)

"""Edge lists: SNAP, KONECT, CSV and TSV. The vertices are the distinct ids, unless a line counts them."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from tpr.arrays import Vector, read_only
from tpr.formats import numbers
from tpr.formats.arcs import ArcCollector, Layout, Options, assemble, claim
from tpr.formats.edge_layout import EdgeLayout, find_layout, is_stray
from tpr.formats.fields import Fields, decode, read_fields
from tpr.formats.hints import declared_vertices
from tpr.formats.names import NameTable
from tpr.formats.source import Source
from tpr.graph import Graph

_SHARE = 1 << 18


class _NotNumberedError(Exception):
    """An id turned out not to be a number."""


def read_edge_list(source: Source, options: Options) -> Graph:
    layout = find_layout(source, options)
    if layout.counts:
        claim(source, layout.counts[0], layout.counts[-1], layout.counts_line)
    try:
        graph = _read_numbered(source, layout, options) if not layout.named else None
    except _NotNumberedError:
        graph = None
    graph = graph or _read_named(source, layout, options)
    if _is_declared(source, layout, rb"%\s*sym\b|#\s*undirected graph"):
        source.note("the file says that its edges are undirected; --directed reads each as one arc")
        return replace(graph, symmetric=True)
    return graph


def _is_declared(source: Source, layout: EdgeLayout, comment: bytes) -> bool:
    """KONECT and SNAP say in a comment what kind of graph follows."""
    return any(re.match(comment, line.strip().lower()) for line in source.head[: layout.first_line - 1])


def _collect(source: Source, layout: EdgeLayout, options: Options, names: NameTable | None) -> ArcCollector:
    arcs, needed = ArcCollector(source), max(layout.tail, layout.head) + 1
    if layout.header and layout.dialect.delimiter:
        least, most = needed, max(len(layout.header), layout.width)
    else:  # uneven lines could be adjacency lists; only a weight may be missing
        least, most = (
            (2, 3) if layout.width <= 3 else (3 if layout.dialect.delimiter else layout.width, layout.width)
        )
        most = 2 if layout.weight is None and layout.width == 2 else most

    def general(fields: Fields) -> None:
        fields.require_widths(
            slice(None), max(least, needed), most, f"{layout.width} fields, as on the other lines"
        )
        ends = (fields.first[:, None] + [layout.tail, layout.head]).ravel()
        if (empty := fields.starts[ends] == fields.ends[ends]).any():
            raise fields.error(ends[empty.argmax()], "is empty, but an edge needs both its ends")
        if names is None:
            ids, whole = numbers.try_integers(fields, ends)
            if not whole.all():
                raise _NotNumberedError
        else:
            ids = names.number(fields.raw(ends))
        if names is not None or layout.dialect.delimiter:
            fields.note_comments()
        arcs.add(ids[0::2], ids[1::2], _weights(fields, layout, options))

    weighted = layout.weight is not None
    regular = names is None and (layout.tail, layout.head) == (0, 1) and layout.weight in (None, 2)
    regular &= layout.width >= 2 + weighted
    fast = Layout(layout.dialect, b"", weighted, layout.width - 2 - weighted, signed=options.signed)
    arcs.read(layout.first_line - 1, fast if regular else None, layout.dialect, general)
    if len(layout.counts) == 2:
        arcs.require_count(layout.counts[1], "edges", layout.counts_line)
    return arcs


def _weights(fields: Fields, layout: EdgeLayout, options: Options) -> Vector | None:
    if layout.weight is None:
        return None
    which = fields.first + np.minimum(layout.weight, fields.widths - 1)
    given = (fields.widths > layout.weight) & (fields.starts[which] < fields.ends[which])
    values = numbers.weights(fields, which[given], signed=options.signed)
    if given.all():
        return values
    if not any("no weight" in note for note in fields.source.notes):
        fields.source.note(f"line {fields.lines[given.argmin()]} has no weight; a missing weight is 1")
    weights = np.ones(len(given), values.dtype)
    weights[given] = values
    return weights


def _read_named(source: Source, layout: EdgeLayout, options: Options) -> Graph:
    table = NameTable(source)
    tails, heads, weights = _collect(source, layout, options, table).arrays()
    names, vertex_of = table.finish()
    tails, heads = vertex_of[tails], vertex_of[heads]
    uses = np.bincount(np.concatenate([tails, heads]))
    if not layout.named and len(tails) > 1:
        is_word = np.fromiter((not isinstance(numbers.parse(name), int) for name in names), bool, len(names))
        if is_stray(int(uses[is_word].sum()), 2 * len(tails)):
            _refuse_word(source, layout)
    if (
        layout.header is None
        and options.header is None
        and len(tails) > 1
        and uses[[tails[0], heads[0]]].max() == 1
    ):
        source.note(f"took line {layout.first_line} for an edge; if it is a header, use --header")
    if layout.counts and len(names) != layout.counts[0] != len(tails):
        source.note(
            f"line {layout.counts_line} counts {layout.counts[0]:,} vertices, but {len(names):,} are named"
        )
    return assemble(len(names), tails, heads, weights, labels=names)


def _refuse_word(source: Source, layout: EdgeLayout) -> None:
    for fields in read_fields(source, layout.first_line - 1, layout.dialect):
        ends = (fields.first[:, None] + [layout.tail, layout.head]).ravel()
        for field in ends[~numbers.try_integers(fields, ends)[1]]:
            if not isinstance(numbers.parse(decode(fields.raw(np.array([field]))[0])), int):
                raise fields.error(
                    field, "stands among numbered vertices; if it is a vertex's name, use --names"
                )


def _read_numbered(source: Source, layout: EdgeLayout, options: Options) -> Graph:
    tails, heads, weights = _collect(source, layout, options, None).arrays()
    declared = declared_vertices(source)
    counts, line = layout.counts, layout.counts_line
    if (
        not counts
        and layout.header is None
        and options.header is None
        and _begins_with_counts(source, layout, tails, heads, weights)
    ):
        counts, line = [int(tails[0]), len(tails) - 1], layout.first_line
        tails, heads, weights = tails[1:], heads[1:], None if weights is None else weights[1:]
    if _is_declared(source, layout, rb"%\s*bip\b") and len(tails):
        source.note(f"the graph is bipartite, so the second column's ids were raised by {tails.max():,}")
        heads = heads + np.int64(tails.max())
    least, greatest = _extremes(tails, heads)
    if declared and declared.start <= least and greatest < declared.stop:
        claim(source, len(declared), 0, 1)
        return assemble(len(declared), tails, heads, weights, declared.start)
    if len(counts) == 2 or (counts and counts[0] != len(tails)):
        n = counts[0]
        first_id = int(greatest == n and least >= 1)
        if least < 0 or greatest >= n + first_id:
            raise source.error(
                f"this line declares {n:,} vertices, but the ids run from {least} to {greatest}", line
            )
        source.note(f"took line {line} for a count: {n:,} vertices, numbered from {first_id}")
        claim(source, n, 0, line)
        return assemble(n, tails, heads, weights, first_id)
    return _with_distinct_ids(tails, heads, weights, least, greatest)


def _extremes(tails: Vector, heads: Vector) -> tuple[int, int]:
    if not len(tails):
        return 0, -1
    return int(min(tails.min(), heads.min())), int(max(tails.max(), heads.max()))


def _begins_with_counts(
    source: Source, layout: EdgeLayout, tails: Vector, heads: Vector, weights: Any
) -> bool:
    """Whether the first line, though shaped like an edge, is `n m` or `n n m`."""
    if len(tails) < 2 or layout.width > 3:
        return False
    n, m = int(tails[0]), heads[0] if weights is None else weights[0]
    least, greatest = _extremes(tails[1:], heads[1:])
    if least < 0 or greatest > n or (greatest == n and least == 0) or (weights is not None and heads[0] != n):
        return False
    if m == len(tails) - 1 and n <= 2 * greatest + 2:
        source.note(f"if line {layout.first_line} is an edge and not the counts, use --no-header")
        return True
    if greatest + 1 >= n and m > greatest + 1:
        source.note(
            f"took line {layout.first_line} for an edge; if it holds counts, they are wrong: use --header"
        )
    return False


def _with_distinct_ids(
    tails: Vector, heads: Vector, weights: Vector | None, least: int, greatest: int
) -> Graph:
    if least < 0 or greatest > 8 * len(tails) + (1 << 20):
        ids, positions = np.unique(np.concatenate([tails, heads]), return_inverse=True)
        tails, heads = positions[: len(tails)], positions[len(tails) :]
    else:
        shares = [
            ends[begin : begin + _SHARE] for ends in (tails, heads) for begin in range(0, len(ends), _SHARE)
        ]
        used = np.zeros(greatest + 1, bool)
        for share in shares:
            used[share] = True
        if used[least:].all():
            return assemble(greatest + 1 - least, tails, heads, weights, least)
        ids, position = np.flatnonzero(used), np.cumsum(used, dtype=np.int32) - 1
        for share in shares:
            share[:] = position.take(share)
    return assemble(len(ids), tails, heads, weights, labels=read_only(ids.astype(np.int64)))

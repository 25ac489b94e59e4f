"""The vertices of an edge list whose ids are numbers: those that a line counts, or else those that occur."""

from typing import Any

import numpy as np

from tpr.core.arrays import Vector, read_only
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats.arcs import assemble, claim
from tpr.formats.hints import declared_vertices
from tpr.formats.options import Options
from tpr.formats.tables.declared import is_bipartite
from tpr.formats.tables.text import TextRows

_SHARE = 1 << 18


def numbered_graph(
    table: TextRows, tails: Vector, heads: Vector, weights: Vector | None, options: Options
) -> Graph:
    source, counts, line = table.source, table.counts, table.counts_line
    unheaded = not counts and table.header is None and options.header is None and options.ends is None
    if unheaded and _begins_with_counts(table, tails, heads, weights):
        counts, line = [int(tails[0]), len(tails) - 1], table.first_line
        tails, heads, weights = tails[1:], heads[1:], None if weights is None else weights[1:]
    if is_bipartite(table) and len(tails):
        source.note(f"the graph is bipartite, so the second column's ids were raised by {tails.max():,}")
        heads = heads + np.int64(tails.max())
    least, greatest = _extremes(tails, heads)
    if (declared := declared_vertices(source)) and declared.start <= least and greatest < declared.stop:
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
    return with_distinct_ids(tails, heads, weights, (least, greatest))


def _extremes(tails: Vector, heads: Vector) -> tuple[int, int]:
    if not len(tails):
        return 0, -1
    return int(min(tails.min(), heads.min())), int(max(tails.max(), heads.max()))


def _begins_with_counts(table: TextRows, tails: Vector, heads: Vector, weights: Any) -> bool:
    """Whether the first line, though shaped like an edge, is `n m` or `n n m`."""
    if len(tails) < 2 or table.usual_width > 3:
        return False
    n, m = int(tails[0]), heads[0] if weights is None else weights[0]
    least, greatest = _extremes(tails[1:], heads[1:])
    if least < 0 or greatest > n or (greatest == n and least == 0) or (weights is not None and heads[0] != n):
        return False
    if m == len(tails) - 1 and n <= 2 * greatest + 2:
        table.source.note(
            f"if line {table.first_line} is an edge and not the counts, use {Option('header', False)}"
        )
        return True
    if greatest + 1 >= n and m > greatest + 1:
        table.source.note(
            f"took line {table.first_line} for an edge; if it holds counts, they are wrong: "
            f"use {Option('header', True)}"
        )
    return False


def with_distinct_ids(
    tails: Vector, heads: Vector, weights: Vector | None, extremes: tuple[int, int] | None = None
) -> Graph:
    """Takes the arrays over."""
    least, greatest = extremes or _extremes(tails, heads)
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

"""What a text declares above its edges: how many there are, and as in SNAP and KONECT, of what kind."""

import re
from dataclasses import replace

import numpy as np

from tpr.core.arrays import Vector, distinct
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats import hints
from tpr.formats.arcs import assemble, claim, require_count
from tpr.formats.options import Options
from tpr.formats.symmetry import is_symmetric
from tpr.formats.tables.table import Table
from tpr.formats.tables.text import TextTable

_KONECT = rb"%\s*(?:a?sym|bip)\b"
_KONECT_COUNT = rb"%\s*(\d{1,18})(?:\s+\d+){0,2}()$"
_SNAP_COUNT = rb"#\s*nodes:\s*[\d,]+\W+edges:\s*(\d[\d,]{0,24})(.*)"


def comment(table: Table, pattern: bytes = _KONECT) -> tuple[int, re.Match[bytes]] | None:
    """A line above the rows that matches, and its number."""
    lines = table.source.head[: min(table.first_line - 1, 100)] if isinstance(table, TextTable) else []
    matches = (re.match(pattern, line.strip().lower()) for line in lines)
    return next(((line, found) for line, found in enumerate(matches, 1) if found), None)


def opens_with_counts(table: TextTable, options: Options) -> bool:
    """Whether the first line, though shaped like an edge, is `n m` or `n n m`."""
    if table.counts or table.header or options.given(("header", "ends")) or not 1 < table.width < 4:
        return False
    if len(table.sample) < 2 or table.sample[0][: table.width - 1] != [table.sample[0][0]] * (
        table.width - 1
    ):
        return False
    tails, heads, m = table.numbers(0), table.numbers(1), table.numbers_in(table.width - 1)[:1]
    if (
        tails is None
        or heads is None
        or tails.dtype.kind + heads.dtype.kind != "ii"
        or list(map(type, m)) != [int]
    ):
        return False
    n, (least, greatest) = int(tails[0]), extremes(tails[1:], heads[1:])
    if least < 0 or greatest > n or (greatest == n and least == 0):
        return False
    line, is_count = table.first_line, m[0] == len(tails) - 1 and n <= 2 * greatest + 2
    if is_count:
        table.source.note(f"if line {line} is an edge and not the counts, use {Option('header', False)}")
    elif greatest + 1 >= n and m[0] > greatest + 1:
        table.source.note(
            f"took line {line} for an edge; if it holds counts, they are wrong: use {Option('header', True)}"
        )
    return is_count


def extremes(tails: Vector, heads: Vector) -> tuple[int, int]:
    return (int(min(tails.min(), heads.min())), int(max(tails.max(), heads.max()))) if len(tails) else (0, -1)


def counted_graph(table: TextTable, tails: Vector, heads: Vector) -> Graph | None:
    """If the text says which vertices there are."""
    source, counts, line = table.source, table.counts, table.counts_line
    least, greatest = extremes(tails, heads)
    vertices = hints.declared_vertices(source)
    if not vertices or least < vertices.start or greatest >= vertices.stop:
        if len(counts) < 2 and counts in ([], [len(tails)]):
            return None
        n, first_id = counts[0], int(greatest == counts[0] and least >= 1)
        if least < 0 or greatest >= n + first_id:
            raise source.error(
                f"this line declares {n:,} vertices, but the ids run from {least} to {greatest}", line
            )
        source.note(f"took line {line} for a count: {n:,} vertices, numbered from {first_id}")
        vertices = range(first_id, first_id + n)
    claim(source, vertices.stop - vertices.start, 0, line)
    return assemble(len(vertices), tails, heads, None, vertices.start)


def checked(graph: Graph, table: TextTable, options: Options) -> Graph:
    """The graph, if it has as many edges as declared; marked as undirected if it is declared so."""
    if len(table.counts) == 2:
        require_count(table.source, graph.m, table.counts[1], "edges", table.counts_line)
    if count := comment(table, _KONECT_COUNT if comment(table) else _SNAP_COUNT):
        line, edges, goes_on = count[0], int(count[1][1].replace(b",", b"")), count[1][2]
        finding = f"declares {edges:,} edges, but the file has {graph.m:,}" + "; it may be cut short" * (
            graph.m < 2 * edges
        )
        if not _has_edges(graph, edges):
            if not goes_on:  # or else it is a generator's record of what it was asked for
                raise table.source.error(
                    f"this line {finding}; if the file is as you want it, delete the line", line
                )
            table.source.note(f"line {line} {finding}")
    dynamic = comment(table, _KONECT + rb"\s+dynamic")
    if dynamic and options.weight is None and table.width > 2 and (table.amounts(2).values < 0).any():
        raise table.question(
            f"line {dynamic[0]} declares a dynamic network, in which -1 removes an edge",
            f"use {Option('weight', 'none')} to take every line for an edge",
        )
    if options.undirected is False or not comment(table, rb"%\s*(?:sym|bip)\b|#\s*undirected graph"):
        is_told = comment(table, rb"%\s*asym\b|#\s*directed graph")
        return replace(graph, read_as={"direction": "directed"}) if is_told else graph
    if not comment(table) and (graph.tails != graph.heads).any() and is_symmetric(graph.tails, graph.heads):
        return replace(graph, read_as={"direction": "undirected"})  # listed both ways already
    if options.undirected is None:
        remedy = f"{Option('undirected', False)} reads each as one arc"
        table.source.note(f"the file says that its edges are undirected; {remedy}")
    return replace(graph, symmetric=True)


def _has_edges(graph: Graph, declared: int) -> bool:
    """An edge that is listed both ways, or more than once, may have been counted once."""
    if declared >= graph.m:
        return declared == graph.m
    tails, heads = graph.tails.astype(np.int64), graph.heads.astype(np.int64)
    loops, arcs = len(distinct(tails[tails == heads])), len(distinct(tails * graph.n + heads))
    edges = len(distinct(np.minimum(tails, heads) * graph.n + np.maximum(tails, heads)))
    halved = graph.m // 2 if is_symmetric(graph.tails, graph.heads) else -1
    return declared in (arcs, arcs - loops, edges, edges - loops, halved)

"""What SNAP and KONECT declare in the comments above an edge list: its kind, and its size."""

import re
from dataclasses import replace

import numpy as np

from tpr.core.arrays import distinct
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats.options import Options
from tpr.formats.symmetry import is_symmetric
from tpr.formats.tables.text import TextRows

_KONECT = rb"%\s*(?:a?sym|bip)\b"
_KONECT_COUNT = rb"%\s*(\d{1,18})(?:\s+\d+){0,2}()$"
_SNAP_COUNT = rb"#\s*nodes:\s*[\d,]+\W+edges:\s*(\d[\d,]{0,24})(.*)"


def _comment(table: TextRows, pattern: bytes) -> tuple[int, re.Match[bytes]] | None:
    lines = enumerate(table.source.head[: min(table.first_line - 1, 100)], 1)
    return next(((n, found) for n, line in lines if (found := re.match(pattern, line.strip().lower()))), None)


def is_konect(table: TextRows) -> bool:
    """Its columns are the ends, the weight and the time."""
    return _comment(table, _KONECT) is not None


def is_bipartite(table: TextRows) -> bool:
    return _comment(table, rb"%\s*bip\b") is not None


def checked(graph: Graph, table: TextRows, options: Options) -> Graph:
    """The graph, if it has as many edges as declared; marked as undirected if it is declared so."""
    undirected = _comment(table, rb"%\s*(?:sym|bip)\b|#\s*undirected graph") is not None
    _check_count(graph, table, _KONECT_COUNT if is_konect(table) else _SNAP_COUNT)
    if (
        (dynamic := _comment(table, _KONECT + rb"\s+dynamic"))
        and options.weight is None
        and graph.weight_range[0] < 0
    ):
        raise table.question(
            f"line {dynamic[0]} declares a dynamic network, in which -1 removes an edge",
            f"use {Option('weight', 'none')} to take every line for an edge",
        )
    if not undirected or options.undirected is False:
        is_told = _comment(table, rb"%\s*asym\b|#\s*directed graph") is not None
        return replace(graph, read_as={**graph.read_as, "direction": "directed"}) if is_told else graph
    if not is_konect(table) and (graph.tails != graph.heads).any() and is_symmetric(graph.tails, graph.heads):
        return replace(graph, read_as={"direction": "undirected"})  # listed both ways already
    if options.undirected is None:
        table.source.note(
            "the file says that its edges are undirected; "
            f"{Option('undirected', False)} reads each as one arc"
        )
    return replace(graph, symmetric=True)


def _check_count(graph: Graph, table: TextRows, pattern: bytes) -> None:
    if (count := _comment(table, pattern)) is None:
        return
    line, edges, more = count[0], int(count[1][1].replace(b",", b"")), count[1][2]
    if _has_edges(graph, edges):
        return
    finding = f"declares {edges:,} edges, but the file has {graph.m:,}"
    finding += "; it may be cut short" * (graph.m < 2 * edges)
    if not more:
        raise table.source.error(f"this line {finding}; if the file is as you want it, delete the line", line)
    # A line that goes on is not the collection's, but a generator's record of what it was asked for.
    table.source.note(f"line {line} {finding}")


def _has_edges(graph: Graph, declared: int) -> bool:
    """An edge that is listed both ways, or more than once, may have been counted once."""
    if declared >= graph.m:
        return declared == graph.m
    tails, heads = graph.tails.astype(np.int64), graph.heads.astype(np.int64)
    loops = len(distinct(tails[tails == heads]))
    arcs = len(distinct(tails * graph.n + heads))
    edges = len(distinct(np.minimum(tails, heads) * graph.n + np.maximum(tails, heads)))
    halved = graph.m // 2 if is_symmetric(graph.tails, graph.heads) else -1
    return declared in (arcs, arcs - loops, edges, edges - loops, halved)

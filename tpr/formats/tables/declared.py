"""What SNAP and KONECT declare in the comments above an edge list: its kind, and its size."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from tpr.arrays import distinct
from tpr.formats.options import Options
from tpr.formats.symmetry import is_symmetric
from tpr.graph import Graph

if TYPE_CHECKING:
    from tpr.formats.tables.text import TextTable

_KONECT = rb"%\s*(?:a?sym|bip)\b"


def _comment(table: "TextTable", pattern: bytes) -> tuple[int, re.Match[bytes]] | None:
    lines = enumerate(table.source.head[: min(table.first_line - 1, 100)], 1)
    return next(((n, found) for n, line in lines if (found := re.match(pattern, line.strip().lower()))), None)


def is_bipartite(table: "TextTable") -> bool:
    return _comment(table, rb"%\s*bip\b") is not None


def checked(graph: Graph, table: "TextTable", options: Options) -> Graph:
    """The graph, if it has as many edges as declared; marked as undirected if it is declared so."""
    is_konect = _comment(table, _KONECT) is not None
    undirected = _comment(table, rb"%\s*(?:sym|bip)\b|#\s*undirected graph") is not None
    count = _comment(
        table,
        rb"%\s*(\d{1,18})(?:\s+\d+){0,2}$"
        if is_konect
        else rb"#\s*nodes:\s*[\d,]+\W+edges:\s*(\d[\d,]{0,24})",
    )
    if count and not _has_edges(graph, edges := int(count[1][1].replace(b",", b""))):
        advice = "it may be cut short; " * (graph.m < 2 * edges) + "if it is as you want it, delete this line"
        raise table.source.error(
            f"this line declares {edges:,} edges, but the file has {graph.m:,}; {advice}", count[0]
        )
    if (
        (dynamic := _comment(table, _KONECT + rb"\s+dynamic"))
        and options.weight is None
        and graph.weight_range[0] < 0
    ):
        raise table.question(
            f"line {dynamic[0]} declares a dynamic network, in which -1 removes an edge",
            "use --weight none to take every line for an edge",
        )
    if not undirected or options.undirected is False:
        return graph
    if not is_konect and (graph.tails != graph.heads).any() and is_symmetric(graph.tails, graph.heads):
        return replace(graph, read_as={"direction": "undirected"})  # listed both ways already
    if options.undirected is None:
        table.source.note("the file says that its edges are undirected; --directed reads each as one arc")
    return replace(graph, symmetric=True)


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

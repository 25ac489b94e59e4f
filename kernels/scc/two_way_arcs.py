"""Joins the ends of every two-way arc, by union-find. In a road network that leaves Tarjan almost nothing."""

import numpy as np

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.language import Input, Output, Template, Value, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.scc.tarjan import Search

_LONGEST_ROW = 16  # that is searched for the way back
_PROBES = 64


@ti.func
def _leads_back(graph: Template, v: int, w: int) -> Value:
    first, last = graph.row(w)
    found = False
    for slot in range(first, ti.min(last, first + _LONGEST_ROW)):
        found |= graph.head[slot] == v
    return found


@ti.func
def _root(roots: Template, start: int) -> int:
    v = start
    while roots[v] != v:
        above = roots[roots[v]]
        roots[v] = above
        v = above
    return v


@cpu_kernel
def _probe(graph: Template, m: int, tails: Input, heads: Input) -> None:
    arc, found = 0, 0
    while arc < m:
        found += ti.select(_leads_back(graph, tails[arc], heads[arc]), 1, -2)
        arc += m // _PROBES + 1
    graph.visited[None] = found


@cpu_kernel
def _join(graph: Template, n: int, roots: Output) -> None:
    """A root is the least vertex of its set."""
    v = 0
    while v < n:
        root, roots[v] = v, v
        for slot in range(graph.offset[v], graph.offset[v + 1]):
            w = graph.head[slot]
            if w < v and roots[w] != root and _leads_back(graph, v, w):
                other = _root(roots, w)
                roots[ti.max(root, other)] = ti.min(root, other)
                root = ti.min(root, other)
        v += 1
    v = 0
    while v < n:
        roots[v] = roots[roots[v]]
        v += 1


@cpu_kernel
def _mark_apart(m: int, tails: Input, heads: Input, roots: Input, apart: Output) -> None:
    for arc in range(m):
        apart[arc] = ti.u8(roots[tails[arc]] != roots[heads[arc]])


def joined(graph: Search, arcs: Arcs) -> tuple[Vector, Arcs] | None:
    """Each vertex's root, and the arcs between roots. None if many arcs run one way, or into hubs."""
    _probe(graph, arcs.m, arcs.tails, arcs.heads)
    if graph.read().visited <= 0:
        return None
    _join(graph, arcs.n, roots := np.empty(arcs.n, np.int32))
    _mark_apart(arcs.m, arcs.tails, arcs.heads, roots, apart := np.empty(arcs.m, np.uint8))
    kept = np.flatnonzero(apart.view(bool))
    return roots, Arcs(arcs.n, roots[arcs.tails[kept]], roots[arcs.heads[kept]])

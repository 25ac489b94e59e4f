"""Longest paths in a DAG, as shortest paths on negated weights: up to each vertex, and onward from it."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from tpr.kernels.paths import peel, topological
from tpr.kernels.paths.graph import Start, Tree, relax, shortest_tree, unreached
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.parallel import weight_of
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Input, Template, Vector, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.run import Run


class Longest(NamedTuple):
    """Lengths are negated."""

    before: Vector
    onward: Vector
    successors: Vector  # the first vertex, in their numbering, that continues a longest path; or -1


@kernel
def _choose_successors(reverse: Template, n: int, m: int, tails: Input, heads: Input, weights: Input) -> None:
    """As the predecessors of the reversed graph."""
    for v in range(n):
        reverse.predecessor[v] = n
    for arc in range(m):
        if reverse.distance[heads[arc]] - weight_of(weights, arc) == reverse.distance[tails[arc]]:
            ti.atomic_min(reverse.predecessor[tails[arc]], heads[arc])
    for v in range(n):
        if reverse.predecessor[v] == n:
            reverse.predecessor[v] = -1


def in_topological_order(arcs: Arcs, start: Start, run: Run) -> Tree:
    return shortest_tree(topological if device.is_cpu else peel, arcs, start, run, sign=-1)


def longest_paths(
    method: ModuleType, arcs: Arcs, before: Start, ending: Vector, run: Run
) -> Longest | Vector:
    """Or a cycle, if the graph has one. `ending` is what ending at each vertex adds, negated."""
    if method not in (topological, peel):  # Bellman-Ford would not notice a cycle of length zero or less
        with run.aside():
            cycle = in_topological_order(arcs, before, run).cycle
        if cycle is not None:
            return cycle
    both_ways = {}
    if method is topological:
        onward = np.array(np.broadcast_to(ending, arcs.n), unreached(arcs.value_type).dtype)
        both_ways["backward"] = (onward, np.empty(arcs.n, np.int32))
    forward, cycle = relax(method, arcs, before, run, -1, **both_ways)
    if cycle is not None:
        return cycle
    earliest = forward.distance.download(arcs.n)
    if both_ways:
        return Longest(earliest, *both_ways["backward"])
    reverse, _ = relax(method, arcs.reversed(), Start(ending), run, sign=-1)
    _choose_successors(reverse, arcs.n, arcs.m, *arcs.columns)
    return Longest(earliest, reverse.distance.download(arcs.n), reverse.predecessor.download(arcs.n))

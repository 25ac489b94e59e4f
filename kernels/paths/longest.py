"""Longest paths in a DAG, as shortest paths on negated weights: up to each vertex, and onward from it."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from kernels.paths import peel, topological
from kernels.paths.graph import Tree, shortest_tree
from kernels.primitives.arcs import Arcs
from kernels.primitives.parallel import weight_of
from kernels.runtime.device import device
from kernels.runtime.language import Array, Input, Vector, ti
from kernels.runtime.launch import kernel
from kernels.runtime.run import Run


class Longest(NamedTuple):
    """Lengths are negated."""

    before: Vector
    onward: Vector
    successors: Vector  # the first vertex, in their numbering, that continues a longest path; or -1


@kernel
def _choose_successors(
    m: int, tails: Input, heads: Input, weights: Input, onward: Input, successors: Array
) -> None:
    for arc in range(m):
        if onward[heads[arc]] - weight_of(weights, arc) == onward[tails[arc]]:
            ti.atomic_min(successors[tails[arc]], heads[arc])


def in_topological_order(arcs: Arcs, start: Vector, run: Run) -> Tree:
    return shortest_tree(topological if device.is_cpu else peel, arcs, start, run, sign=-1)


def longest_paths(
    method: ModuleType, arcs: Arcs, before: Vector, onward: Vector, run: Run
) -> Longest | Vector:
    """From these starting values, or a cycle if the graph has one."""
    if method not in (topological, peel):  # Bellman-Ford would not notice a cycle of length zero or less
        with run.aside():
            cycle = in_topological_order(arcs, before, run).cycle
        if cycle is not None:
            return cycle
    successors = np.full(arcs.n, arcs.n, np.int32)
    both_ways = {"backward": (onward, successors)} if method is topological else {}
    forward = shortest_tree(method, arcs, before, run, -1, 0.0, **both_ways)
    if forward.cycle is not None:
        return forward.cycle
    if both_ways:
        return Longest(forward.distances, onward, successors)
    onward = shortest_tree(method, arcs.reversed(), onward, run, sign=-1).distances
    _choose_successors(arcs.m, *arcs.columns, onward, successors)
    successors[successors == arcs.n] = -1
    return Longest(forward.distances, onward, successors)

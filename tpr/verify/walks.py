"""Checks on paths, cycles and trees that several verifiers need."""

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.verify import require


def arcs_along(graph: Graph, walk: Vector, closed: bool, usable: Vector | None = None) -> Vector:
    """All the arcs that make a step of a walk, which must repeat no vertex and have an arc for each step."""
    require(np.bincount(walk, minlength=1).max() == 1, "the path has vertices, and repeats none")
    starts = walk if closed else walk[:-1]
    following = np.full(graph.n, -1, np.int32)
    following[starts] = np.roll(walk, -1)[: len(starts)]
    on_walk = following.take(graph.tails) == graph.heads
    arcs = np.flatnonzero(on_walk if usable is None else on_walk & usable)
    require(
        np.bincount(graph.tails[arcs], minlength=graph.n)[starts].all(), "each step of the path is an arc"
    )
    return arcs


def check_cycle(graph: Graph, cycle: Vector) -> None:
    arcs_along(graph, cycle, closed=True)


def roots_of(parents: Vector) -> Vector:
    """Where each chain of parents ends, a root being its own parent; there must be no other cycle."""
    ancestors = parents
    for _ in range(len(parents).bit_length()):
        ancestors, before = ancestors[ancestors], ancestors
        if (ancestors == before).all():
            break
    require((parents[ancestors] == ancestors).all(), "the parents form trees")
    return ancestors


def exactly(values: Vector, *others: Vector) -> Vector:
    """The values in a type in which a few of them, and of the others, add up without wrapping."""
    if values.dtype.kind == "f":
        return values
    size = max(max(int(each.max(initial=0)), -int(each.min(initial=0))) for each in (values, *others))
    return values.astype(np.int64 if size < 2**60 else object)

"""A class is strongly connected if it all reaches a root and is reached from it; in a DAG none can merge."""

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.verify import require
from tpr.verify.reach import is_acyclic, reaches_all


def check_components(graph: Graph, labels: Vector) -> None:
    steps = np.diff(np.maximum.accumulate(labels), prepend=np.int32(-1))
    require((labels >= 0).all() and (steps <= 1).all(), "components are numbered by first vertex")
    roots = np.flatnonzero(steps > 0)
    if len(roots) < graph.n:
        sample = graph.tails[:: graph.m // 99 + 1]
        roots[labels[sample]] = sample  # any member will do, and searches from busy ones end sooner
        require(reaches_all(graph.tails, graph.heads, labels, roots), "each vertex is reached from its root")
        require(reaches_all(graph.heads, graph.tails, labels, roots), "each vertex reaches its root")
    if len(roots) > 1:
        require(is_acyclic(len(roots), *_crossing(graph, labels)), "the condensation has no cycle")


def check_condensation(graph: Graph, labels: Vector, order: Vector, condensation: Vector) -> None:
    count = int(labels.max(initial=-1)) + 1
    require(np.array_equal(np.sort(order), np.arange(count)), "the order lists each component once")
    place = np.argsort(order)
    before, after = (place[ends] for ends in _crossing(graph, labels))
    require((before < after).all(), "the order is topological")
    listed = place[condensation[:, 0]] * count + place[condensation[:, 1]]
    crossing = np.sort(before * count + after)
    require(
        np.array_equal(listed, crossing[np.diff(crossing, prepend=-1) > 0]),
        "the condensation has each arc once",
    )


def _crossing(graph: Graph, labels: Vector) -> tuple[Vector, Vector]:
    tails, heads = labels.take(graph.tails), labels.take(graph.heads)
    differ = tails != heads
    return (tails, heads) if differ.all() else (tails[differ], heads[differ])

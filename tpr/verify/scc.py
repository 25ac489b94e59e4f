"""A class with a tree out of its root and a tree into it is strongly connected; in a DAG none can merge."""

import numpy as np

from tpr.arrays import Vector
from tpr.graph import Graph
from tpr.verify import require
from tpr.verify.walks import roots_of


def check_components(
    graph: Graph, labels: Vector, out_tree: Vector, in_tree: Vector, order: Vector, condensation: Vector
) -> None:
    highest = np.maximum.accumulate(np.append(-1, labels))
    require((labels >= 0).all() and (np.diff(highest) <= 1).all(), "components are numbered by first vertex")
    count, roots = int(highest[-1]) + 1, []
    for parents, near, far in ((out_tree, graph.tails, graph.heads), (in_tree, graph.heads, graph.tails)):
        joined = parents == np.arange(graph.n)
        require(np.count_nonzero(joined) == count, "each component has one root")
        joined[far[parents[far] == near]] = True
        require(
            joined.all() and (labels[parents] == labels).all(), "each tree arc is an arc within a component"
        )
        roots.append(roots_of(parents))
    require(np.array_equal(roots[0], roots[1]), "each vertex reaches its root, and is reached from it")

    require(np.array_equal(np.sort(order), np.arange(count)), "the order lists each component once")
    place = np.argsort(order)
    before, after = place[labels[graph.tails]], place[labels[graph.heads]]
    require((before <= after).all(), "the condensation has no cycle")
    listed = place[condensation[:, 0]] * count + place[condensation[:, 1]]
    crossing = np.sort((before * count + after)[before < after])
    require(
        np.array_equal(listed, crossing[np.diff(crossing, prepend=-1) > 0]),
        "the condensation has each arc once",
    )

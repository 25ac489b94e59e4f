"""A global minimum cut has no short certificate. This checks its weight, and those around single vertices."""

import math
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.verify import require


def check_cut(graph: Graph, value: Any, side: Vector, cut: Vector) -> None:
    require(side.any() and not side.all(), "the cut has vertices on both sides")
    leaving = np.flatnonzero(side.take(graph.tails) & ~side.take(graph.heads))
    require(np.array_equal(leaving, cut), "the cut lists the arcs that leave its side")
    weights = graph.weights_of(cut).tolist()
    is_float = isinstance(value, float)
    require(
        math.isclose(math.fsum(weights), value, rel_tol=1e-9) if is_float else sum(weights) == value,
        "the cut weighs the value",
    )
    between = np.where(graph.tails == graph.heads, 0, graph.weights_of())
    lightest = min(np.bincount(ends, between, graph.n).min() for ends in (graph.tails, graph.heads))
    require(value <= lightest * (1 + 1e-9), "no single vertex is cheaper to cut off")

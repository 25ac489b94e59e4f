"""No cut is lighter than a value if that much can flow to each vertex from those before it, and back.

For in any order, a cut parts some first vertex from all those before it.
"""

import math
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.kernels.checks.supplying import supplies_each
from tpr.kernels.runtime.run import current
from tpr.verify import require
from tpr.verify.reach import reaches_all
from tpr.verify.sums import TOLERANCE, agree, decimal_factor, total


def check_cut(graph: Graph, value: Any, side: Vector, cut: Vector) -> None:
    require(side.any() and not side.all(), "the cut has vertices on both sides")
    leaving = np.flatnonzero(side.take(graph.tails) & ~side.take(graph.heads))
    require(np.array_equal(leaving, cut), "the cut lists the arcs that leave its side")
    weight, is_float = total(graph.weights_of(cut)), isinstance(value, float)
    is_finite = not graph.infinite_arcs()[cut].any()
    require(is_finite and agree(weight, value, 1e-12 * value * is_float), "the cut weighs the value")
    weights, need = np.minimum(graph.weights_of(), np.array(value)), value
    if is_float and (factor := decimal_factor(value, weights)):
        weights, need = np.rint(weights * factor), round(value * factor)
    elif is_float:  # rounding down only makes the proof harder
        shift = 58 - math.frexp(value)[1]
        weights, need = np.ldexp(weights, shift), int(math.ldexp(value, shift) * (1 - TOLERANCE))
    units, surplus = weights.astype(np.int64), np.zeros(graph.n, np.int64)
    np.add.at(surplus, graph.tails, units)
    np.subtract.at(surplus, graph.heads, units)
    ways = [(graph.tails, graph.heads), (graph.heads, graph.tails)][
        : 1 + bool(surplus.any())
    ]  # or each cut weighs the same both ways
    with current.run.on_cpu():
        require(
            not need or all(supplies_each(graph.n, *ends, units, need) for ends in ways), "no cut is lighter"
        )


def check_no_finite_cut(graph: Graph) -> None:
    ends, alike = (
        (graph.tails[graph.infinite_arcs()], graph.heads[graph.infinite_arcs()]),
        np.zeros(graph.n, np.int32),
    )
    require(
        all(reaches_all(*way, alike, np.zeros(1, int)) for way in (ends, ends[::-1])),
        "unlimited arcs join all vertices",
    )

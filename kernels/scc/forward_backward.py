"""Trimming, one forward-backward search for the giant component, then propagation: the method for GPUs."""

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.language import Vector
from tpr.kernels.runtime.run import Run
from tpr.kernels.scc import two_way
from tpr.kernels.scc.pivot import choose_pivot


def representatives(arcs: Arcs, run: Run) -> Vector:
    graph = two_way.build(arcs, run)
    pivot, remaining = choose_pivot(arcs), arcs.n
    while remaining:
        two_way.trim(graph, arcs.n)
        remaining = two_way.spread(graph, arcs.n, pivot, run)
        pivot = two_way.EVERY_VERTEX
    return graph.representative.download(arcs.n)

"""Forward and backward least-label propagation, repeated on the vertices that remain."""

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.language import Vector
from tpr.kernels.runtime.run import Run
from tpr.kernels.scc import two_way


def representatives(arcs: Arcs, run: Run) -> Vector:
    graph = two_way.build(arcs, run)
    while two_way.spread(graph, arcs.n, two_way.EVERY_VERTEX, run):
        pass
    return graph.representative.download(arcs.n)

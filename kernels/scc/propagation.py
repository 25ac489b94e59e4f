"""Forward and backward least-label propagation, repeated on the vertices that remain."""

from kernels.primitives.arcs import Arcs
from kernels.runtime.language import Vector
from kernels.runtime.run import Run
from kernels.scc import two_way


def representatives(arcs: Arcs, run: Run) -> Vector:
    graph = two_way.build(arcs, run)
    while two_way.spread(graph, arcs.n, two_way.EVERY_VERTEX, run):
        pass
    return graph.representative.download(arcs.n)

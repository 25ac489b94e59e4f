"""Forward and backward least-label propagation, repeated on the vertices that remain."""

from kernels.primitives.csr import Arcs
from kernels.primitives.parallel import download
from kernels.runtime.run import Run
from kernels.runtime.types import Vector
from kernels.scc import two_way


def representatives(arcs: Arcs, run: Run) -> Vector:
    graph = two_way.build(arcs, run)
    while two_way.spread(graph, arcs.n, two_way.EVERY_VERTEX, run):
        pass
    return download(graph.representative, arcs.n)

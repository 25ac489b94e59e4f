"""Forward and backward least-label propagation, repeated on the vertices that remain."""

from kernels.csr import Arcs
from kernels.parallel import download
from kernels.run import Run
from kernels.scc import two_way
from kernels.types import Vector


def representatives(arcs: Arcs, run: Run) -> Vector:
    graph = two_way.build(arcs, run)
    while two_way.spread(graph, arcs.n, two_way.EVERY_VERTEX, run):
        pass
    return download(graph.representative, arcs.n)

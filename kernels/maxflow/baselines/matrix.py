"""Thread-centric push-relabel on a dense n x n residual matrix."""

import numpy as np

from tpr.kernels.maxflow.baselines import thread_centric
from tpr.kernels.maxflow.network.bcsr import Network, Preflow
from tpr.kernels.runtime.device import UnsupportedError, device
from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import Workspace, acquire

_MOST_BYTES = 1 << 31
_MOST_SOFTWARE_BYTES = 1 << 26
_ENTRY_LIMIT = 1 << 61  # no flow exceeds it, so parallel arcs need add up no further


class Matrix(Preflow):
    """Its `arc_room` counts entries. They have 64 bits, since parallel arcs add up."""

    def declare(self) -> None:
        super().declare()
        self.residual = self.per_arc(self.value_type)

    @ti.func
    def row(self, v: int) -> Value:
        return v * self.size(), (v + 1) * self.size()

    @ti.func
    def degree(self, v: int) -> int:
        return self.size()

    @ti.func
    def head_of(self, slot: int) -> int:
        return slot % self.size()

    @ti.func
    def mate_of(self, slot: int) -> int:
        return slot % self.size() * self.size() + slot // self.size()


class Loans(Workspace):
    def declare(self) -> None:
        self.lent = self.per_arc(np.int64)  # by each slot of the network to its entry of the matrix


@kernel
def _spread(net: Template, matrix: Template, loans: Template, n: int) -> None:
    matrix.vertices[None] = n
    for v in range(n):
        matrix.excess[v] = net.excess[v]
        first, last = net.row(v)
        for slot in range(first, last):
            entry = v * n + net.head[slot]
            loans.lent[slot] = ti.min(net.residual[slot], ti.i64(_ENTRY_LIMIT) - matrix.residual[entry])
            matrix.residual[entry] += loans.lent[slot]


@kernel
def _gather(net: Template, matrix: Template, loans: Template, n: int) -> None:
    for v in range(n):
        net.excess[v], net.height[v] = matrix.excess[v], matrix.height[v]
        first, last = net.row(v)
        for slot in range(first, last):
            matrix.residual[v * n + net.head[slot]] -= loans.lent[slot]
        for slot in range(first, last):  # an entry now holds minus the flow that it carried
            entry = v * n + net.head[slot]
            flow = ti.max(ti.min(loans.lent[slot], -matrix.residual[entry]), 0)
            matrix.residual[entry] += flow
            loans.lent[slot] = flow
    for v in range(n):
        first, last = net.row(v)
        for slot in range(first, last):
            net.residual[slot] += ti.cast(loans.lent[net.mate[slot]] - loans.lent[slot], net.value_type)


def solve(net: Network, n: int, run: Run) -> None:
    most = _MOST_SOFTWARE_BYTES if device.is_software else _MOST_BYTES
    if 8 * n * n > most:
        raise UnsupportedError(
            f"the matrix method needs {8 * n * n >> 20:,} MiB for {n:,} vertices, and its limit is "
            f"{most >> 20:,} MiB; choose a method that stores only the arcs"
        )
    with run.phase("build"):
        matrix = acquire(Matrix, n, n * n, np.int64)
        loans = acquire(Loans, 0, int(net.offset.download(n + 1)[n]))
        matrix.residual.fill(n * n, 0)
        _spread(net, matrix, loans, n)
        matrix.demand = net.demand
    thread_centric.solve(matrix, n, run)
    _gather(net, matrix, loans, n)

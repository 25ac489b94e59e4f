"""One network for every pair of terminals, built on a graph's second max-flow and kept for the later ones.

The first does not pay for it: a network without its terminals' arcs is quicker to build and to solve.
"""

from tpr.kernels.maxflow.network import bcsr
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime import keeping
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run

_MOST_TERMINAL_SHARE = 1 / 16


@cpu_kernel
def _note_capacities(net: Template) -> None:
    for slot in range(net.slots()):
        net.capacity[slot] = net.residual[slot]


@cpu_kernel
def _open(net: Template, n: int, source: int, sink: int) -> None:
    """Empty the network, and fold these terminals' rows into the excesses."""
    for slot in range(net.slots()):
        if net.residual[slot] != net.capacity[slot]:  # most lines of memory stay clean
            net.residual[slot] = net.capacity[slot]
    for v in range(n):
        net.excess[v] = 0
    if n > 0:
        demand = ti.i64(0)
        for slot in range(net.offset[sink], net.offset[sink + 1]):
            v, back = net.head[slot], net.mate[slot]
            demand += net.residual[back]
            net.excess[v] = net.excess[v] - net.residual[back]
            net.residual[slot], net.residual[back] = 0, 0
        for slot in range(net.offset[source], net.offset[source + 1]):
            net.excess[net.head[slot]] = net.excess[net.head[slot]] + net.residual[slot]
            net.residual[slot], net.residual[net.mate[slot]] = 0, 0
        net.excess[source], net.excess[sink], net.deficit[None] = 0, 0, demand
        net.terminal_arcs[None] = (net.degree(source) + net.degree(sink)) // 2


def network(arcs: Arcs, source: int, sink: int, run: Run) -> bcsr.Network | None:
    """With the slots of its arcs. None if it is not worth having."""
    if not device.is_cpu or not keeping.is_known(bcsr.Network, arcs) or not arcs.m:
        return None
    if bcsr.terminal_share(arcs, source, sink) > _MOST_TERMINAL_SHARE:
        return None

    def build(net: bcsr.Network) -> None:
        bcsr.fill(net, arcs, -1, -1, keep_slots=True)
        _note_capacities(net)
        net.is_whole = True

    net = keeping.rows_of(bcsr.Network, arcs, build)
    with run.charging("build"):
        if not net.is_whole:  # a run was cut short
            build(net)
        _open(net, arcs.n, source, sink)
    net.note_terminals(arcs.m)
    return net

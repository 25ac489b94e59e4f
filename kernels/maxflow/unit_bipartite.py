"""A network whose arcs all lead from an excess of one to a deficit of one is a matching: solve it as that."""

from tpr.kernels.matching import double_push
from tpr.kernels.matching.double_push import DEAD, FREE, Partners
from tpr.kernels.maxflow.network.bcsr import Network
from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import acquire


@cpu_kernel
def _take_sides(net: Template, partners: Template, n: int) -> None:
    """Queues the excesses as rows. Leaves `queued` at -1 if the network has another shape."""
    v, queued, fits = 0, 0, True
    while v < n and fits:
        excess = net.excess[v]
        fits = (ti.abs(excess) == 1) | (net.degree(v) == 0)
        for slot in range(net.offset[v], net.offset[v + 1]):
            fits &= ((net.residual[slot] > 0) == (excess > 0)) & (net.excess[net.head[slot]] == -excess)
        partners.column_of[v], partners.row_of[v], partners.queue[queued] = FREE, FREE, v
        partners.label[v] = ti.select((excess < 0) & (net.degree(v) > 0), 0, DEAD)
        queued += ti.select((excess > 0) & (net.degree(v) > 0), 1, 0)
        v += 1
    partners.queued[None] = ti.select(fits, queued, -1)


@cpu_kernel
def _send(net: Template, partners: Template, n: int) -> None:
    for v in range(n):
        column = partners.column_of[v]
        if column != FREE:
            slot = net.offset[v]
            while net.head[slot] != column:
                slot += 1
            net.send(slot, 1)
            net.excess[v], net.excess[column] = 0, 0


def attempt(net: Network, n: int, run: Run, slots: int) -> bool:
    _take_sides(net, partners := acquire(Partners, n), n)
    if partners.read().queued < 0:
        return False
    double_push.take_greedily(net, partners, n)
    double_push.match(net, lambda: net, partners, n, n, slots // 2, run)
    _send(net, partners, n)
    return True

"""Strips the leaves off a network: each hands its excess or its deficit on, as far as its arc allows.

That solves a line or a tree outright, and leaves only the cycles of a network that is nearly one.
"""

import numpy as np

from tpr.kernels.maxflow.network.bcsr import Network
from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.workspace import Workspace, acquire


class Leaves(Workspace):
    def declare(self) -> None:
        self.degree, self.slots = self.per_vertex(np.int32, np.int32)  # the XOR of the slots that remain
        self.stripped = self.scalar()


@cpu_kernel
def _strip(net: Template, leaves: Template, n: int) -> None:
    for v in range(n):
        slots = 0
        for slot in range(net.offset[v], net.offset[v + 1]):
            slots ^= slot
        leaves.degree[v], leaves.slots[v] = net.degree(v), slots
    start, stripped = 0, 0
    while start < n:
        v = start
        while v <= start and leaves.degree[v] == 1:
            slot, excess = leaves.slots[v], net.excess[v]
            w, back = net.head[slot], net.mate[slot]
            amount = ti.max(ti.min(excess, net.residual[slot]), -net.residual[back])
            net.send(slot, amount)
            net.excess[v], net.excess[w] = excess - amount, net.excess[w] + amount
            leaves.degree[v], leaves.degree[w], leaves.slots[w] = (
                0,
                leaves.degree[w] - 1,
                leaves.slots[w] ^ back,
            )
            v, stripped = w, stripped + 1
        start += 1
    leaves.stripped[None] = stripped


def strip(net: Network, n: int) -> int:
    """Returns how many pairs of slots that settled."""
    _strip(net, leaves := acquire(Leaves, n), n)
    return int(leaves.read().stripped)

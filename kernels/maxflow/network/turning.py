"""Turns a network round: arcs run backwards, and excesses and deficits change places.

A method that moves excesses then moves the deficits.
"""

from tpr.kernels.primitives.prefetch import prefetch
from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.launch import cpu_kernel


@cpu_kernel
def turn(net: Template, n: int) -> None:
    for v in range(n):
        start = net.row(v)[0]
        for index in range(net.degree(v)):
            slot = start + index
            if ti.static(net.has_lists):
                prefetch(net.hints, 0, net.head, net.mate[ti.min(slot + 16, net.slots() - 1)])
            w, mate = net.arc(v, slot, index)
            if v < w < n:
                net.residual[slot], net.residual[mate] = net.residual[mate], net.residual[slot]
        net.excess[v] = -net.excess[v]

"""Turns a network round: arcs run backwards, and excesses and deficits change places.

A method that moves excesses then moves the deficits.
"""

from tpr.kernels.maxflow.network.bcsr import Preflow
from tpr.kernels.primitives.parallel import lanes, parts_for, share
from tpr.kernels.primitives.prefetch import prefetch
from tpr.kernels.primitives.vectors import vectorised
from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.launch import kernel


@ti.func
def _turn_rows(net: Template, begin: int, end: int) -> None:
    last = net.slots() - 1
    for slot in range(net.offset[begin], net.offset[end]):
        prefetch(net.hints, 0, net.head, net.mate[ti.min(slot + 16, last)])
        mate = net.mate[slot]
        if slot < mate:
            net.residual[slot], net.residual[mate] = net.residual[mate], net.residual[slot]


@ti.func
def _turn_planes(net: Template, begin: int, end: int) -> None:
    for direction in range(net.degree(0) // 2):
        step = net.step[2 * direction]
        out, back = net.start_of(2 * direction), net.start_of(2 * direction + 1) + step
        for v in range(ti.max(begin, -step), ti.min(end, net.size() - step)):
            vectorised()
            net.residual[out + v], net.residual[back + v] = net.residual[back + v], net.residual[out + v]


@kernel
def _turn(net: Template, n: int, parts: int) -> None:
    for lane in range(lanes(n, parts)):
        _, begin, end = share(lane, n, parts)
        if begin < end:
            if ti.static(net.has_lists):
                _turn_rows(net, begin, end)
            else:
                _turn_planes(net, begin, end)
        for v in range(begin, end):
            vectorised()
            net.excess[v] = -net.excess[v]


def turn(net: Preflow, n: int) -> None:
    _turn(net, n, parts_for(n))

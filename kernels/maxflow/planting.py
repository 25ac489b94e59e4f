"""The first steps of the methods that grow forests, within a range of vertices."""

from tpr.kernels.runtime.language import Template, Value, ti

_PICKY_READS = 256  # arcs that a vertex may read to take its deficits in order


@ti.func
def _feed(net: Template, slot: int, w: int, excess: Template) -> None:
    amount = ti.min(excess, -net.excess[w], net.residual[net.at(slot)])
    net.send(slot, amount)
    net.excess[w], excess = net.excess[w] + amount, excess - amount


@ti.func
def take_single_arcs(net: Template, begin: int, end: int) -> Value:
    """Often most paths are one arc long. Taking those first needs no trees, and leaves no orphans.

    The deficit with the lowest number goes first, since later vertices are least likely to reach it.
    Returns the flow that it gained.
    """
    gained = 0.0
    for v in range(begin, end):
        excess = net.excess[v]
        if excess > 0:
            start, degree, before, read = net.row(v)[0], net.degree(v), excess, 0
            while excess > 0:
                lowest, slot, choices = end, 0, 0
                for index in range(degree):
                    w, _back = net.arc(v, start + index, index)
                    if (
                        (w >= begin) & (w < end)
                        and net.excess[w] < 0
                        and net.residual[net.at(start + index)] > 0
                    ):
                        if read <= _PICKY_READS:
                            slot, lowest = ti.select(w < lowest, start + index, slot), ti.min(w, lowest)
                            choices += 1
                        elif excess > 0:
                            _feed(net, start + index, w, excess)
                if choices > 0:
                    _feed(net, slot, lowest, excess)
                if choices <= 1:
                    break
                read += degree
            net.excess[v], gained = excess, gained + (before - excess)
    return gained


@ti.func
def can_grow(net: Template, v: int, begin: int, end: int) -> Value:
    """Whether a root has a neighbour that is no root of its own forest. In an image, most have none."""
    side, start, unlike = ti.select(net.excess[v] > 0, 1, -1), net.row(v)[0], False
    for index in range(net.degree(v)):
        w, _back = net.arc(v, start + index, index)
        if net.excess[ti.select((w >= begin) & (w < end), w, v)] * side <= 0:
            unlike = True
            break
    return unlike

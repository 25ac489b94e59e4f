"""The first steps of the methods that grow forests, within a range of vertices."""

from tpr.kernels.runtime.language import Template, Value, ti


@ti.func
def take_single_arcs(net: Template, begin: int, end: int) -> Value:
    """Often most paths are one arc long. Taking those first needs no trees, and leaves no orphans.

    Returns the flow that it gained.
    """
    gained = 0.0
    for v in range(begin, end):
        excess = net.excess[v]
        if excess > 0:
            start, before = net.row(v)[0], excess
            for index in range(net.degree(v)):
                w, _back = net.arc(v, start + index, index)
                if (excess > 0) & (w >= begin) & (w < end) and net.excess[w] < 0:
                    amount = ti.min(excess, -net.excess[w], net.residual[start + index])
                    net.send(start + index, amount)
                    net.excess[w] = net.excess[w] + amount
                    excess -= amount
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

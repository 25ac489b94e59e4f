"""Keeps the search forests between solves, and mends them after a change (after Kohli and Torr, 2005)."""

import math
from types import ModuleType

from tpr.kernels.maxflow import policy
from tpr.kernels.maxflow.forest import END, MOST_CLOCK, ORPHAN, ROOT, Forest
from tpr.kernels.maxflow.network.bcsr import Preflow
from tpr.kernels.runtime.language import Input, Template, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning


@cpu_kernel
def _mend(net: Template, forest: Template, count: int, changed: Input) -> None:
    """Leaves the vertices that may now grow as the active ones of region 0."""
    n, now, steps, joined = net.size(), forest.latest_clock[None] + 1, 0, 0
    first, last, orphans, i = END, END, END, 0
    while i < count:  # every vertex with an excess or a deficit is a root
        v = changed[i]
        forest.note_change(v)
        if net.excess[v] != 0:
            forest.link[v], forest.depth[v], forest.stamp[v] = ROOT, ti.select(net.excess[v] > 0, 1, -1), now
        i += 1
    while i > 0:
        i -= 1
        v = changed[i]
        link = forest.link[v]
        if forest.depth[v] != 0:
            forest.enqueue(v, first, last)
        if link >= 0:
            if net.residual[net.at(link)] == 0:
                forest.link[v], forest.above[v], orphans = ORPHAN, orphans, v
        elif link == ROOT and net.excess[v] == 0:
            forest.link[v], forest.above[v], orphans = ORPHAN, orphans, v
        elif link == ROOT:
            for index in range(net.degree(v)):
                w, _ = net.arc(v, net.row(v)[0] + index, index)
                if 0 <= w < n and forest.depth[w] * forest.depth[v] < 0:
                    forest.enqueue(w, first, last)
                    if forest.link[w] >= 0 and forest.above[w] == v:
                        forest.link[w], forest.above[w], orphans = ORPHAN, orphans, w
    forest.adopt_all(net, orphans, 0, n, now, first, last, steps, joined)
    forest.first[0], forest.last[0], forest.clock[0], forest.latest_clock[None] = first, last, now, now


def mend(net: Preflow, forest: Forest, n: int, changed: Vector) -> bool:
    """Around these distinct vertices. False if it is cheaper to plant anew, which is then a must."""
    if len(changed) > n // 8 + 8 or forest.read().latest_clock >= MOST_CLOCK:
        return False
    forest.write(most_steps=(net.slot_count(n) + n) // 8 + tuning.least_allowance)
    _mend(net, forest, len(changed), changed)
    return not forest.read().is_spoilt


def resume(net: Preflow, forest: Forest, n: int, run: Run) -> bool:
    """From mended forests. False if they stopped paying before the flow was maximal."""
    return policy.stint(net, n, run, policy.trees(forest, is_mended=True)) is not None


def solve(method: ModuleType, net: Preflow, forest: Forest, n: int, run: Run) -> None:
    """From the flow so far, by `auto` or `named`. It leaves complete forests, whichever method ends."""
    if method.solve(net, n, run, forest) is not forest:
        with run.aside():  # the flow is maximal, so they only have to grow
            policy.stint(net, n, run, policy.trees(forest, math.inf))

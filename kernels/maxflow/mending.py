"""Mends the search forests after excesses and residuals have changed (after Kohli and Torr, 2005)."""

from kernels.maxflow.forest import END, ORPHAN, ROOT
from kernels.runtime.language import Input, Template, ti
from kernels.runtime.launch import cpu_kernel


@cpu_kernel
def mend(net: Template, forest: Template, count: int, changed: Input) -> None:
    """Around these distinct vertices. Leaves those that may now grow as the active ones of region 0."""
    n, now, steps = net.size(), forest.latest_clock[None] + 1, 0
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
            if net.residual[link] == 0:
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
    while orphans != END:
        following = forest.above[orphans]
        forest.adopt(net, orphans, 0, n, now, first, last, steps)
        orphans = following
    forest.steps[None] = steps
    forest.first[0], forest.last[0], forest.clock[0], forest.latest_clock[None] = first, last, now, now

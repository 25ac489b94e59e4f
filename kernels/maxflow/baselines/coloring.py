"""Push-relabel without atomics, and so with the same flows on every run and every arch.

The edges are first split into matchings, the colours. No two edges of a colour share a vertex, so all of
them can push at once. A cycle pushes colour by colour, then relabels every vertex from the same old heights.
"""

import numpy as np

from tpr.kernels.maxflow import lock_free
from tpr.kernels.maxflow.network.bcsr import Network
from tpr.kernels.primitives.csr import RowsByOffset
from tpr.kernels.primitives.frontier import rounds as frontiers
from tpr.kernels.primitives.frontier.crews import rowless
from tpr.kernels.primitives.sampling import scattered
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, Vector, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import acquire

# The order of a row may depend on a race; which input arc a slot stands for does not.
REPEATABLE = True


class Colours(RowsByOffset):
    def declare(self) -> None:
        # A copy of the network's shape, with a rank that is the same at both ends and 0 once coloured.
        self.offset, self.choice, self.new_height = self.per_vertex(np.int32, np.int32, np.int32)
        self.head, self.rank = self.per_arc(np.int32, np.uint32, times=2)
        self.chosen_rank = self.per_vertex(np.uint32)
        self.edge, self.colour = self.per_arc(np.int32, np.int32)  # one slot of each edge, sorted by colour
        self.edges = self.scalar()


@kernel
def _rank_edges(net: Template, colours: Template, n: int, m: int) -> None:
    colours.edges[None] = 0
    for v in range(n + 1):
        colours.offset[v] = net.offset[v]
    for arc in range(m):
        slot = net.arc_slot[arc]
        if slot >= 0:
            mixed = scattered(arc + 1)  # each step is one to one, and keeps 0 for 0
            mixed = (mixed ^ (mixed >> 15)) * ti.u32(2246822519)
            for end in ti.static((0, 1)):
                each = net.mate[slot] if end else slot
                colours.head[each], colours.rank[each] = net.head[each], mixed


@ti.func
def _enter(colours: Template, crew: Template, v: int) -> None:
    crew.push(v)


@rowless
@ti.func
def _choose(colours: Template, crew: Template, v: int) -> None:
    best = ti.u32(0)
    for slot in range(colours.offset[v], colours.offset[v + 1]):
        if colours.rank[slot] > best:
            best, colours.choice[v] = colours.rank[slot], slot
    colours.chosen_rank[v] = best


@rowless
@ti.func
def _match(colours: Template, crew: Template, v: int) -> None:
    """An edge that both ends chose takes this round as its colour."""
    if colours.chosen_rank[v] > 0:
        crew.push(v)
        slot = colours.choice[v]
        w = colours.head[slot]
        if colours.chosen_rank[w] == colours.chosen_rank[v]:
            colours.rank[slot] = ti.u32(0)
            if v < w:
                index = ti.atomic_add(colours.edges[None], 1)
                colours.edge[index], colours.colour[index] = slot, crew.round


@ti.func
def _push_across(net: Template, edge: int) -> None:
    slot = edge
    if net.height[net.head[slot]] > net.height[net.head[net.mate[slot]]]:
        slot = net.mate[slot]
    v, w = net.head[net.mate[slot]], net.head[slot]
    if lock_free.is_active(net, v) and net.height[v] > net.height[w] and net.residual[slot] > 0:
        amount = ti.min(net.excess[v], net.residual[slot])
        net.send(slot, amount)
        net.excess[v] = net.excess[v] - amount
        net.excess[w] = net.excess[w] + amount
        lock_free.tally(net, None, v, lock_free.PUSHES, 1)


@kernel
def _push(net: Template, colours: Template, begin: int, middle: int, end: int) -> None:
    """Edges begin..middle, of any colours, in order; then middle..end, of one colour, at once."""
    if begin < middle:
        for i in range(begin, middle):
            _push_across(net, colours.edge[i])
    for i in range(middle, end):
        _push_across(net, colours.edge[i])


@kernel
def _relabel(net: Template, colours: Template, n: int) -> None:
    for v in range(n):
        lowest = -1
        if lock_free.is_active(net, v):
            lowest, _ = lock_free.lowest_neighbours(net, v, 0, 1)
        colours.new_height[v] = lowest
    for v in range(n):
        if colours.new_height[v] >= 0:
            lock_free.rise_above(net, None, v, colours.new_height[v])


def _launches(colour: Vector) -> list[tuple[int, int, int]]:
    """Colours too small to be worth a barrier share a launch."""
    small = tuning.small_colour if device.is_cpu else tuning.small_colour // 16
    launches, begin, start = [], 0, 0
    for end in [*(np.flatnonzero(np.diff(colour)) + 1).tolist(), len(colour)]:
        if end - begin > small or end == len(colour):
            launches.append((begin, start, end))
            begin = end
        start = end
    return launches


def solve(net: Network, n: int, run: Run) -> None:
    with run.phase("build"):
        colours = acquire(Colours, n, net.m)
        _rank_edges(net, colours, n, net.m)
        rounds = run.stats["rounds"]
        frontiers.drain(frontiers.seed(colours, _enter, n), colours, (_choose, _match))
        run.stats["colours"], run.stats["rounds"] = run.stats["rounds"] - rounds - 1, rounds
        launches = _launches(colours.colour.download(colours.read().edges))

    def cycles(count: int) -> None:
        for _ in range(count):
            for launch in launches:
                _push(net, colours, *launch)
            _relabel(net, colours, n)
            run.tick()

    lock_free.sweep(net, n, run, cycles)

"""Exact heights on the CPU: a breadth-first search backwards from every deficit.

Small levels are searched top-down on one thread, many in a launch. A level that is large beside what is
still unreached is searched bottom-up on all threads: each unreached vertex stops at its first arc into it.
"""

from typing import Any

import numpy as np

from tpr.kernels.maxflow.network.bcsr import Preflow
from tpr.kernels.primitives.parallel import is_worker, lanes, parts_for, share
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace, acquire


class Search(Workspace):
    def declare(self) -> None:
        self.order = self.per_vertex(np.int32)  # the vertices that reach a deficit, lowest first
        self.found = self.per_vertex(np.int32)  # each part's finds, from the start of its own range
        self.found_count = self.array(device.threads, np.int32)
        self.batch, self.wide_level = self.constant(tuning.search_batch), self.constant(tuning.wide_level)
        self.prefetch_from = self.constant(tuning.prefetch_from)
        # order[scanned:level_end] is what is left of this level; the next follows it, up to `reached`.
        self.scanned, self.level_end, self.reached, self.level = self.scalars(4)
        self.alive, self.is_wide = self.scalars(2)
        self.deficit, self.work = self.scalars(2, np.int64)

    @ti.func
    def expand(self, net: Template, begin: int, end: int, reached: int, level: int, unreached: int) -> Value:
        """Append each vertex of height `unreached` that has a residual arc into order[begin:end].

        Returns the order's length and the arcs seen.
        """
        arcs, is_far = 0, net.size() >= self.prefetch_from[None]
        for i in range(begin, end):
            if is_far & (i + 12 < reached):
                net.expect(self.order[i + 12])
                net.expect_row(self.order[i + 7])
                net.expect_neighbours(self.order[i + 3], net.height, True)
            v = self.order[i]
            start, degree = net.row(v)[0], net.degree(v)
            arcs += degree + 1
            for index in range(degree):
                w, back = net.neighbour(v, start + index, index)
                if net.height[w] == unreached and net.residual[net.at(back)] > 0:
                    net.height[w], self.order[reached] = level + 1, w
                    reached += 1
        return reached, arcs

    @ti.func
    def collect(self, n: int, parts: int) -> None:
        """Append the parts' finds to the order, as the next level."""
        reached = self.reached[None]
        self.scanned[None] = reached
        for part in range(parts):
            begin = part * ((n + parts - 1) // parts)
            for i in range(begin, begin + self.found_count[part]):
                self.order[reached] = self.found[i]
                reached += 1
        self.level_end[None] = reached
        self.reached[None] = reached


@cpu_kernel
def _start(net: Template, search: Template, n: int, parts: int, fresh: int) -> None:
    search.reached[None] = search.level[None] = search.alive[None] = 0
    search.deficit[None] = search.work[None] = 0
    for lane in range(lanes(n, parts)):
        part, begin, end = share(lane, n, parts)
        found, alive, deficit = begin, 0, ti.i64(0)
        for v in range(begin, end):
            # A vertex that once could reach no deficit never will: n + 1 hides it from the search.
            lives = (net.height[v] < n) | (fresh != 0)
            is_deficit = net.excess[v] < 0
            net.height[v] = ti.select(is_deficit, 0, ti.select(lives, n, n + 1))
            search.found[found] = v
            found += ti.select(is_deficit, 1, 0)
            alive += ti.select(lives, 1, 0)
            deficit += net.lack(v)
        if is_worker(lane):
            search.found_count[part] = found - begin
            search.alive[None] += alive
            search.deficit[None] += deficit
    if n > 0:
        search.collect(n, parts)


@ti.func
def _is_wide(net: Template, search: Template, begin: int, end: int, alive: int, n: int) -> Value:
    """An arc costs several times as much top-down, where it is a cache miss, as in a bottom-up stream."""
    least = search.wide_level[None]
    wide = end - begin > ti.max(least + n // 64, (alive - end) // 6)
    if not wide and end - begin > least // 16 and n > least:
        arcs = 0
        for i in range(begin, end):
            arcs += net.degree(search.order[i])
        wide = arcs > net.slots() // 12 + n // 4
    return wide


@cpu_kernel
def _top_down(net: Template, search: Template, n: int, budget: int) -> None:
    scanned, level_end = search.scanned[None], search.level_end[None]
    reached, level, alive = search.reached[None], search.level[None], search.alive[None]
    spent, wide = 0, 0
    while spent < budget and scanned < reached < alive:
        if scanned == level_end:
            level += 1
            level_end = reached
        if level_end == reached:  # nested, because `and` would not skip the call
            wide = _is_wide(net, search, scanned, reached, alive, n)
            if wide:
                break
        stop = ti.min(scanned + search.batch[None], level_end)
        reached, arcs = search.expand(net, scanned, stop, reached, level, n)
        scanned = stop
        spent += arcs
    search.scanned[None], search.level_end[None], search.reached[None] = scanned, level_end, reached
    search.level[None], search.is_wide[None] = level, wide
    search.work[None] += spent


@cpu_kernel
def _bottom_up(net: Template, search: Template, n: int, parts: int, level: int) -> None:
    for lane in range(lanes(n, parts)):
        part, begin, end = share(lane, n, parts)
        found = begin
        for v in range(begin, end):
            if net.height[v] == n:
                first, last = net.row(v)
                for slot in range(first, last):
                    if net.height[net.reached_over(v, slot, slot - first)] == level:
                        net.height[v] = level + 1
                        search.found[found] = v
                        found += 1
                        break
        if is_worker(lane):
            search.found_count[part] = found - begin
    if n > 0:
        search.collect(n, parts)
        search.level[None] = level + 1
        search.work[None] += n // 2 + net.slots() // 16


def relabel_exactly(net: Preflow, search: Search, n: int, run: Run, fresh: bool, parts: int) -> Any:
    """Set each height to the distance to a deficit, or to n or more. Returns the search's scalars.

    `fresh` ignores the old heights.
    """
    _start(net, search, n, parts, int(fresh))
    while (state := search.read()).scanned < state.reached < state.alive:
        _top_down(net, search, n, tuning.slice)
        if (state := search.read()).is_wide:
            _bottom_up(net, search, n, parts, state.level)
        run.tick()
    run.count(global_relabels=1)
    return state


def find_sink_side(net: Preflow, n: int, run: Run) -> None:
    """Set the heights after a method that has none."""
    relabel_exactly(net, acquire(Search, n), n, run, True, parts_for(n))

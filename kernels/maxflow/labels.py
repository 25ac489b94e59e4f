"""Exact heights on the CPU: a breadth-first search backwards from every deficit.

Small levels are searched top-down on one thread, many in a launch. A level that is large beside what is
still unreached is searched bottom-up on all threads: each unreached vertex stops at its first arc into it.
"""

import numpy as np
import taichi as ti

from kernels.maxflow.bcsr import Network
from kernels.primitives.parallel import lanes, share
from kernels.runtime.device import device
from kernels.runtime.launch import kernel
from kernels.runtime.pool import Workspace, acquire
from kernels.runtime.run import SLICE, Run
from kernels.runtime.types import Array, Template, Value, Vector

# The search's state. order[SCANNED:LEVEL_END] is what is left of this level; the next follows it.
SCANNED, LEVEL_END, REACHED, LEVEL, ALIVE, DEFICIT, WIDE, WORK = range(8)
_WIDE_LEVEL = 4096
_CANDIDATES = 1024
BATCH = 64


class Search(Workspace):
    def declare(self) -> None:
        self.order = self.per_vertex(ti.i32)  # the vertices that reach a deficit, lowest first
        self.found = self.per_vertex(ti.i32)  # each part's finds, from the start of its own range
        self.found_count = self.array(device.threads, ti.i32)
        self.candidate = self.array(2 * _CANDIDATES, ti.i32)

    @ti.func
    def expand(self, net: Template, begin: int, end: int, reached: int, level: int, unreached: int) -> Value:
        """Append each vertex of height `unreached` that has a residual arc into order[begin:end].

        It works in stages with no branch that waits for memory, so the processor overlaps the cache
        misses: two to three times as fast as the plain loop. Returns the order's length and the arcs seen.
        """
        touched, arcs = 0, 0
        for i in range(begin, end):
            first, last = net.row(self.order[i])
            touched += net.head[first] + net.head[last]
            arcs += last - first + 1
        self.candidate[0] = touched  # keeps the loads above, which stand in for a prefetch
        i, slot, last = begin, 0, 0
        while i < end or slot < last:
            waiting = 0
            while waiting < _CANDIDATES and (i < end or slot < last):
                if slot == last:
                    slot, last = net.row(self.order[i])
                    i += 1
                stop = ti.min(last, slot + _CANDIDATES)
                while slot < stop:
                    self.candidate[waiting] = slot
                    waiting += ti.select(net.height[net.head[slot]] == unreached, 1, 0)
                    slot += 1
            kept = 0
            for j in range(waiting):
                each = self.candidate[j]
                self.candidate[kept] = net.head[each]
                kept += ti.select(net.residual[net.mate[each]] > 0, 1, 0)
            for j in range(kept):
                w = self.candidate[j]
                new = net.height[w] == unreached
                self.order[ti.select(new, reached, self.vertex_room)] = w
                reached += ti.select(new, 1, 0)
                net.height[w] = level + 1
        return reached, arcs

    @ti.func
    def collect(self, n: int, parts: int, state: Template) -> None:
        """Append the parts' finds to the order, as the next level."""
        reached = ti.i32(state[REACHED])
        state[SCANNED] = reached
        for part in range(parts):
            begin = part * ((n + parts - 1) // parts)
            for i in range(begin, begin + self.found_count[part]):
                self.order[reached] = self.found[i]
                reached += 1
        state[LEVEL_END] = reached
        state[REACHED] = reached


@kernel
def _start(net: Template, search: Template, n: int, parts: int, fresh: int, state: Array) -> None:
    for lane in range(lanes(n, parts)):
        part, begin, end = share(lane, n, parts)
        found, alive, deficit = begin, 0, ti.i64(0)
        for v in range(begin, end):
            # A vertex that once could reach no deficit never will: n + 1 hides it from the search.
            lives = (net.height[v] < n) | (fresh != 0)
            lack = ti.max(-net.excess[v], 0)
            net.height[v] = ti.select(lack > 0, 0, ti.select(lives, n, n + 1))
            search.found[found] = v
            found += ti.select(lack > 0, 1, 0)
            alive += ti.select(lives, 1, 0)
            deficit += lack
        if begin < end:
            search.found_count[part] = found - begin
            state[ALIVE] += alive
            state[DEFICIT] += deficit
    if n > 0:
        search.collect(n, parts, state)


@ti.func
def _is_wide(net: Template, search: Template, begin: int, end: int, alive: int, n: int) -> Value:
    """An arc costs several times as much top-down, where it is a cache miss, as in a bottom-up stream."""
    wide = end - begin > ti.max(_WIDE_LEVEL + n // 64, (alive - end) // 6)
    if not wide and end - begin > _WIDE_LEVEL // 16 and n > _WIDE_LEVEL:
        arcs = 0
        for i in range(begin, end):
            arcs += net.degree(search.order[i])
        wide = arcs > net.offset[n] // 12 + n // 4
    return wide


@kernel
def _top_down(net: Template, search: Template, n: int, budget: int, state: Array) -> None:
    scanned, level_end = ti.i32(state[SCANNED]), ti.i32(state[LEVEL_END])
    reached, level, alive = ti.i32(state[REACHED]), ti.i32(state[LEVEL]), ti.i32(state[ALIVE])
    spent, wide = 0, 0
    while spent < budget and scanned < reached < alive:
        if scanned == level_end:
            level += 1
            level_end = reached
        if level_end == reached and _is_wide(net, search, scanned, reached, alive, n):
            wide = 1
            break
        stop = ti.min(scanned + BATCH, level_end)
        reached, arcs = search.expand(net, scanned, stop, reached, level, n)
        scanned = stop
        spent += arcs
    state[SCANNED], state[LEVEL_END], state[REACHED] = scanned, level_end, reached
    state[LEVEL], state[WIDE] = level, wide
    state[WORK] += spent


@kernel
def _bottom_up(net: Template, search: Template, n: int, parts: int, level: int, state: Array) -> None:
    for lane in range(lanes(n, parts)):
        part, begin, end = share(lane, n, parts)
        found = begin
        for v in range(begin, end):
            if net.height[v] == n:
                first, last = net.row(v)
                for slot in range(first, last):
                    if (net.residual[slot] > 0) & (net.height[net.head[slot]] == level):
                        net.height[v] = level + 1
                        search.found[found] = v
                        found += 1
                        break
        if begin < end:
            search.found_count[part] = found - begin
    if n > 0:
        search.collect(n, parts, state)
        state[LEVEL] = level + 1
        state[WORK] += n // 2 + net.offset[n] // 16


def relabel_exactly(net: Network, n: int, run: Run, fresh: bool, parts: int) -> tuple[Search, Vector]:
    """Set each height to the distance to a deficit, or to n or more. `fresh` ignores the old heights."""
    search, state = acquire(Search, n), np.zeros(8, np.int64)
    _start(net, search, n, parts, int(fresh), state)
    _top_down.prepare(net, search, 0, 0, state)
    if n > _WIDE_LEVEL:
        _bottom_up.prepare(net, search, 0, 0, 0, state)
    while state[SCANNED] < state[REACHED] < state[ALIVE]:
        _top_down(net, search, n, SLICE, state)
        if state[WIDE]:
            _bottom_up(net, search, n, parts, int(state[LEVEL]), state)
        run.tick()
    run.count(global_relabels=1)
    return search, state

"""A global relabel of only the heights that matter (after Goldberg's incremental restart).

In a deep network the excess travels as a wave. Heights below it have not changed since the last search,
and heights above it are of no use yet. So this search starts below the wave, stops once it has seen every
active vertex, and stays in the cache.

The search order is kept sorted by each vertex's height at its last search, a lower bound on its height
now. Before the search enters a level, it lifts that level's stretch of the order out of the way.
"""

from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.launch import cpu_kernel

_LIFTED = 2  # added to n: the height of a vertex that the search may still reach


@ti.func
def _take_active(levels: Template, lowest: int, highest: int) -> int:
    """Empty the active lists of these levels, and count who was in them."""
    count = 0
    for level in range(lowest, highest + 1):
        v = levels.first_active[level]
        levels.first_active[level] = -1
        while v >= 0:
            count += 1
            v = levels.next_active[v]
    return count


@ti.func
def _lift(
    net: Template, search: Template, levels: Template, begin: int, end: int, lifted: int, n: int
) -> int:
    for i in range(begin, end):
        v = search.order[i]
        height = net.height[v]
        if height < n:
            levels.add(height, -1)
            search.found[lifted], levels.old_height[lifted] = v, height
            lifted += 1
            net.height[v] = n + _LIFTED
    return lifted


@ti.func
def _put_back(
    net: Template, search: Template, levels: Template, lifted: int, level: int, begin: int, end: int, n: int
) -> None:
    """Lifted vertices that the search missed are at least this high; they fill order[begin:end]."""
    levels.open(level)
    levels.move_start(level, begin)
    position = begin
    for i in range(lifted):
        v = search.found[i]
        if net.height[v] == n + _LIFTED:
            net.height[v] = ti.max(levels.old_height[i], level)
            levels.add(net.height[v], 1)
            levels.current[v] = net.row(v)[0]
            search.order[position] = v
            position += 1
    net.height[n] = n  # a dead vertex, to stand in the places of the dead
    for i in range(position, end):
        search.order[i] = n


@cpu_kernel
def relabel_window(net: Template, search: Template, levels: Template, n: int) -> None:
    """Needs a floor above 0 and an active vertex."""
    if n > 0:
        level = levels.floor[None] - 1
        scanned, reached = levels.start_of(level), levels.start_of(level + 1)
        unseen = _take_active(levels, level + 1, levels.highest[None])
        highest = ti.min(level, levels.highest[None])
        lifted_to, lifted, cost = reached, 0, ti.i64(0)
        while scanned < reached and unseen > 0:
            end = levels.start_of(level + 2)
            lifted = _lift(net, search, levels, lifted_to, end, lifted, n)
            lifted_to, level_end = end, reached
            while scanned < level_end:
                stop = ti.min(scanned + search.batch[None], level_end)
                reached, arcs = search.expand(net, scanned, stop, reached, level, n + _LIFTED)
                scanned = stop
                cost += arcs
            level += 1
            levels.open(level)
            levels.move_start(level, level_end)
            levels.add(level, reached - level_end)
            for i in range(level_end, reached):
                v = search.order[i]
                levels.current[v] = net.row(v)[0]
                if net.excess[v] > 0:
                    levels.activate(v, level)
                    highest = level
                    unseen -= 1
        if scanned < reached:
            _put_back(net, search, levels, lifted, level + 1, reached, lifted_to, n)
        else:  # the search ran dry: what it did not reach is dead
            for i in range(lifted_to, levels.start_of(n)):
                net.height[search.order[i]] = n
            for i in range(lifted):
                net.height[search.found[i]] = ti.min(net.height[search.found[i]], n)
            levels.top[None], levels.deepest[None] = level - 1, level - 1
            levels.start[level] = reached
            highest = ti.min(highest, level - 1)
            levels.active[None] -= unseen
        levels.highest[None], levels.floor[None] = highest, ti.min(level, levels.deepest[None]) + 1
        levels.window_cost[None] = cost + 4 * ti.i64(lifted)

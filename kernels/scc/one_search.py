"""Finds a pivot's component by one breadth-first search along the arcs, with no rows of predecessors.

A vertex joins its parent's group, or the pivot's, if it has an arc back into that; else it founds a group. So
each group is strongly connected, and on two-way roads or among hubs there are few. A search back along the
arcs between them then finds those that reach the pivot. No arc costs a branch to guess.
"""

from tpr.kernels.primitives.sampling import scattered
from tpr.kernels.runtime.language import Template, Value, ti

_FIRST = 1  # the pivot's group. A vertex's number is its group, or until it is scanned, ~ its parent
_PIVOTS = 6
_LEAST_SHARE = 16  # one vertex in so many must join a group, or the cycles are too few or too long


@ti.func
def _spread(graph: Template, pivot: int) -> Value:
    """Returns how many vertices it has listed in `waiting`, and their groups; or 0 groups if it gave up."""
    graph.waiting[0], graph.number[pivot] = pivot, ~pivot
    scanned, reached, groups = 0, 1, 0
    while (scanned < reached) & (scanned < graph.pivot_trial[None] + _LEAST_SHARE * ti.i64(scanned - groups)):
        if scanned + 8 < reached:
            graph.expect_row(graph.waiting[scanned + 8])
        v = graph.waiting[scanned]
        above, joins_parent, joins_first = ti.max(graph.number[~graph.number[v]], _FIRST), False, False
        for slot in range(graph.offset[v], graph.offset[v + 1]):
            w = graph.head[slot]
            number = graph.number[w]
            is_new = ti.select(number == 0, 1, 0)
            graph.number[w], graph.waiting[reached] = number | ~v * is_new, w
            reached += is_new
            joins_parent, joins_first = joins_parent | (number == above), joins_first | (number == _FIRST)
        scanned, groups = scanned + 1, groups + ti.select(joins_parent | joins_first, 0, 1)
        graph.number[v] = ti.select(joins_first, _FIRST, ti.select(joins_parent, above, groups))
    return reached, ti.select(scanned == reached, groups, 0)


@ti.func
def _settle(graph: Template, groups: int, tails: Template, heads: Template) -> None:
    """Marks in `low` the groups that reach the first."""
    count = 0
    for arc in range(tails.shape[0]):
        group, other = graph.number[tails[arc]], graph.number[heads[arc]]
        graph.between[count] = arc
        count += ti.select((group != other) & (group > _FIRST), 1, 0)
    for group in range(groups + 1):
        graph.low[group], graph.last[group] = 0, -1
    for i in range(count):  # a list for each group, of the arcs that lead into it
        other = graph.number[heads[graph.between[i]]]
        graph.next_between[i], graph.last[other] = graph.last[other], i
    graph.vertex[0], graph.low[_FIRST], size = _FIRST, 1, 1
    while size > 0:
        size -= 1
        i = graph.last[graph.vertex[size]]
        while i >= 0:
            group, i = graph.number[tails[graph.between[i]]], graph.next_between[i]
            graph.vertex[size], size = group, size + 1 - graph.low[group]
            graph.low[group] = 1


@ti.func
def close_giant(graph: Template, n: int, tails: Template, heads: Template, done: Template) -> int:
    """Gives a large component, if it finds one, `done` plus its pivot as the number. Returns its size."""
    closed, spent, trial = 0, 0, 0
    while (trial < ti.min(tails.shape[0], _PIVOTS)) & (spent <= n // 8 + 2 * graph.pivot_trial[None]):
        trial += 1
        pivot = tails[ti.i32(scattered(trial) % ti.u32(tails.shape[0]))]
        reached, groups = _spread(graph, pivot)
        if (groups > 0) & (reached > n // _LEAST_SHARE):
            _settle(graph, groups, tails, heads)
            for v in range(n):
                is_closed = graph.low[graph.number[v]]
                graph.number[v], closed = (done + pivot) * is_closed, closed + is_closed
            break
        for i in range(reached):
            graph.number[graph.waiting[i]] = 0
        spent += reached
    return closed

"""Copies what stays of a network into one of its own, on all threads, and brings its flow and sides back."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from tpr.kernels.matching.double_push import Partners
from tpr.kernels.maxflow.network.bcsr import Network
from tpr.kernels.maxflow.network.staging import Staging
from tpr.kernels.maxflow.progress import leave, slice_for
from tpr.kernels.maxflow.reduction import removal
from tpr.kernels.maxflow.reduction.removal import GONE, Removals
from tpr.kernels.maxflow.survey import survey
from tpr.kernels.primitives.parallel import lanes, parts_for, share
from tpr.kernels.runtime.language import Template, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import acquire

_THIN = 3  # slots for each vertex, below which many must have two at most
# Of a sample of vertices, and of their slots: the shares that must be able to go at once, for more to follow.
_SAMPLE, _FIRST_VERTICES, _FIRST_SLOTS = 512, 1 / 10, 1 / 64
_LEAST_GONE = 1 / 3  # of the slots and vertices, to pay for the time and the memory of copying the others
_STEPS_EARNED = 8  # by each slot or vertex that goes. Looking again at hubs that stay could take far more


@cpu_kernel
def _copy_out(net: Template, removals: Template, rest: Template, n: int, count: int, parts: int) -> None:
    """Each slot that stays leaves its new number in place of its residual. The queue lists the vertices."""
    v, kept, slots = 0, 0, 0
    while v < n:
        stays = ti.select(removals.state[v] != GONE, 1, 0)
        removals.number[v] = ti.select(stays, kept, removals.number[v])
        removals.queue[kept], rest.offset[kept] = v, slots
        v, kept, slots = v + 1, kept + stays, slots + stays * removals.degree[v]
    rest.offset[count], rest.vertices[None] = slots, count
    for lane in range(lanes(count, parts)):
        _, begin, end = share(lane, count, parts)
        for new in range(begin, end):
            old, place, last = removals.queue[new], rest.offset[new], rest.offset[new + 1]
            slot, rest.excess[new] = net.offset[old], net.excess[old]
            while place < last:
                room, leads_on = net.residual[slot], removals.leads_on(net, old, slot)
                rest.head[place], rest.mate[place] = removals.number[net.head[slot]], net.mate[slot]
                rest.residual[place], net.residual[slot] = room, ti.select(leads_on, place, room)
                slot, place = slot + 1, place + ti.select(leads_on, 1, 0)
    for place in range(slots):
        rest.mate[place] = ti.i32(net.residual[rest.mate[place]])


@cpu_kernel
def _copy_back(
    net: Template, removals: Template, rest: Template, sides: Template, n: int, parts: int
) -> None:
    for lane in range(lanes(n, parts)):
        _, begin, end = share(lane, n, parts)
        for v in range(begin, end):
            net.height[v] = n
            if removals.state[v] != GONE:
                new, slot = removals.number[v], net.offset[v]
                net.excess[v], net.height[v] = rest.excess[new], ti.select(sides.reaches_sink(new), 0, n)
                place, last = rest.row(new)
                while place < last:
                    leads_on = removals.leads_on(net, v, slot)
                    net.residual[slot] = ti.select(leads_on, rest.residual[place], net.residual[slot])
                    slot, place = slot + 1, place + ti.select(leads_on, 1, 0)


def _looks_reducible(net: Network, n: int) -> bool:
    """A network that fits the cache is solved about as fast as it is reduced, unless it is nearly a tree."""
    slots = net.slot_count(n)
    if slots < _THIN * n or slots + n < tuning.reduce_from:
        return slots < _THIN * n
    removal.find_first(net, removals := acquire(Removals, n), n, spacing := max(n // _SAMPLE, 1), 1)
    found = removals.read()
    return bool(
        found.waiting * spacing >= _FIRST_VERTICES * n and found.steps * spacing >= _FIRST_SLOTS * slots
    )


def _remove(net: Network, removals: Removals, n: int, run: Run) -> Any:
    """For as long as it gets on. Returns the scalars."""
    size, spent = net.slot_count(n) + n, 0
    removal.find_first(net, removals, n, 1, parts_for(size))
    while (state := removals.read()).waiting:
        if spent > _STEPS_EARNED * (size - state.slots - n + state.gone) + tuning.least_allowance:
            break
        removal.remove(net, removals, n, slice_for(2 * size))
        spent += removals.read().steps
        run.tick()
    return state


def solve_reduced(net: Network, n: int, run: Run, solve: Callable[[Network, int], Any]) -> bool:
    """Leaves the sides in the heights. False if too little could go: it has then at most moved some flow."""
    if not _looks_reducible(net, n):
        return False
    if (size := net.slot_count(n) + n) >= tuning.reduce_from:
        for spent in [each for each in run.workspaces.values() if isinstance(each, Staging | Partners)]:
            leave(spent, run)
    removals, net.is_whole = acquire(Removals, n), False
    state = _remove(net, removals, n, run)
    count = n - state.gone
    if pays := state.slots + count <= (1 - _LEAST_GONE) * size:
        run.count(vertices_removed=state.gone)
        run.method = "reductions"  # unless any is left
        rest = acquire(Network, count, state.slots // 2, net.value_type, role="remainder")
        _copy_out(net, removals, rest, n, count, parts_for(state.slots + count))
        if run.is_watched:
            rest.demand = net.demand - survey(net, n).deficit + survey(rest, count).deficit
        with run.renumbered(partial(_places, removals)):
            sides = solve(rest, count) if count else rest
        _copy_back(net, removals, rest, sides, n, parts_for(size))
    removal.put_back(net, removals, n, state.gone)
    net.is_whole = True
    if not pays:
        leave(removals, run)
    return bool(pays)


def _places(removals: Removals, vertices: Vector) -> Vector:
    return np.where(removals.state.at(vertices) == GONE, -1, removals.number.at(vertices))

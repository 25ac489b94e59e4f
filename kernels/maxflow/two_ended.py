"""Blocking flows between two searches, one from the excesses and one from the deficits, for the CPU.

Dinitz's method, with the search from both ends (after Bläsius, Friedrich and Weyand, 2021). The side with
fewer arcs to scan grows, so where paths are short the two meet after a sliver of the graph, and a cut near
either terminal is proved by a search that stays behind it. Paths are traced outwards from the arcs where the
sides meet, and so seldom run into a dead end. On long paths its rounds are too many.
"""

import math

import numpy as np

from tpr.kernels.maxflow import labels
from tpr.kernels.maxflow.network.bcsr import Preflow
from tpr.kernels.maxflow.progress import Gain, Slices, leave, slice_for
from tpr.kernels.runtime.language import Long, Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace, acquire

_GOING, _MAXIMAL, _GIVEN_UP = range(3)
_STEPS_PER_ROOT = 16  # that a round takes at least, by experience


class Ends(Workspace):
    def declare(self) -> None:
        # level: 1 at an excess and -1 at a deficit, and on from there; 0 if unseen, or a dead end.
        self.level, self.current = self.per_vertex(np.int32, np.int32)
        # The two sides' vertices, and their paths: the excesses' from the start, the deficits' from the end.
        self.seen, self.path = self.per_vertex(np.int32), self.per_vertex(np.int32)
        self.excesses, self.deficits, self.state, self.rounds, self.paths = self.scalars(5)
        self.work, self.gained = self.scalar(np.int64), self.scalar(np.float64)


@ti.func
def _at(n: int, side: int, index: int) -> int:
    return ti.select(side > 0, index, n - 1 - index)


@ti.func
def _outward(net: Template, side: int, slot: int) -> int:
    """The slot that carries flow if the side grows over this one."""
    return slot if side > 0 else net.mate_of(slot)


@cpu_kernel
def _start(net: Template, ends: Template, n: int, most_roots: Long) -> None:
    v, roots, excesses, deficits = 0, 0, 0, 0
    while (v < n) & (roots <= most_roots):  # first, so that giving up touches no memory
        v, roots = v + 1, roots + ti.select(net.excess[v] != 0, 1, 0)
    v = ti.select(roots <= most_roots, 0, n)
    while v < n:
        ends.level[v] = 0
        if net.excess[v] > 0:
            ends.seen[excesses], excesses = v, excesses + 1
        elif net.excess[v] < 0:
            ends.seen[n - 1 - deficits], deficits = v, deficits + 1
        v += 1
    ends.excesses[None], ends.deficits[None] = excesses, deficits
    ends.state[None] = ti.select(roots <= most_roots, _GOING, _GIVEN_UP)


@ti.func
def _plant(net: Template, ends: Template, n: int, side: int, roots: int) -> Value:
    """Returns how many of the roots are left, and their arcs."""
    kept, volume = 0, 0
    for i in range(roots):
        v = ends.seen[_at(n, side, i)]
        if net.excess[v] != 0:
            ends.seen[_at(n, side, kept)], ends.level[v] = v, side
            kept, volume = kept + 1, volume + net.degree(v)
    return kept, volume


@ti.func
def _grow(net: Template, ends: Template, n: int, side: int, begin: int, end: int, work: Template) -> Value:
    """One more level, unless the sides meet. Returns where they do or -1, the new end, and the new arcs."""
    meeting, grown, volume = -1, end, 0
    for i in range(begin, end):
        v = ends.seen[_at(n, side, i)]
        first, last = net.row(v)
        work += last - first + 1
        for slot in range(first, last):
            w = net.head_of(slot)
            if ends.level[w] * side <= 0 and net.residual[net.at(_outward(net, side, slot))] > 0:
                if ends.level[w] != 0:
                    meeting = i
                    break
                ends.level[w], ends.current[w] = ends.level[v] + side, 0
                ends.seen[_at(n, side, grown)] = w
                grown += 1
        if meeting >= 0:
            break
    for i in range(end, ti.select(meeting < 0, grown, end)):
        volume += net.degree(ends.seen[_at(n, side, i)])
    return meeting, grown, volume


@ti.func
def _trace(net: Template, ends: Template, n: int, side: int, start: int, work: Template) -> Value:
    """A path down the levels to a root. Returns its length, that root, and its room: 0 at a dead end."""
    v, length, room = start, 0, ti.i64(0)
    while ends.level[start] != 0 and room == 0:
        first, last = net.row(v)
        slot, lower = first + ends.current[v], ends.level[v] - side
        if lower == 0:
            slot, room = last, net.excess[v] * side
        else:
            work -= slot
            while slot < last:
                if (
                    ends.level[net.head_of(slot)] == lower
                    and net.residual[net.at(_outward(net, -side, slot))] > 0
                ):
                    break
                slot += 1
            ends.current[v] = slot - first
            work += slot + 1
        if slot < last:
            ends.path[_at(n, side, length)] = slot
            v, length = net.head_of(slot), length + 1
        elif room == 0:
            ends.level[v], v, length = 0, start, ti.max(length - 1, 0)
            if length > 0:
                v = net.head_of(ends.path[_at(n, side, length - 1)])
    for i in range(length):
        room = ti.min(room, net.residual[net.at(_outward(net, -side, ends.path[_at(n, side, i)]))])
    return length, v, room


@ti.func
def _carry(net: Template, ends: Template, n: int, side: int, length: int, root: int, amount: Value) -> None:
    net.excess[root] = net.excess[root] - side * amount
    for i in range(length):
        net.send(_outward(net, -side, ends.path[_at(n, side, i)]), amount)


@ti.func
def _block(net: Template, ends: Template, n: int, side: int, v: int, work: Template, pause: Value) -> int:
    """Fill the paths over v's arcs to the other side, until the pause. Returns how many there were."""
    slot, last = net.row(v)
    paths = 0
    while slot < last and ends.level[v] != 0 and work < pause:
        w, amount = net.head_of(slot), ti.i64(0)
        if ends.level[w] * side < 0 and net.residual[net.at(_outward(net, side, slot))] > 0:
            near, near_root, near_room = _trace(net, ends, n, side, v, work)
            far, far_root, far_room = _trace(net, ends, n, -side, w, work)
            amount = ti.min(near_room, far_room, net.residual[net.at(_outward(net, side, slot))])
            if amount > 0:
                net.send(_outward(net, side, slot), amount)
                _carry(net, ends, n, side, near, near_root, amount)
                _carry(net, ends, n, -side, far, far_root, amount)
                paths, work = paths + 1, work + near + far
                ends.gained[None] = ends.gained[None] + amount
        slot += ti.select(amount > 0, 0, 1)
        work += 1
    return paths


@cpu_kernel
def _rounds(net: Template, ends: Template, n: int, most: Long, budget: int, most_tracing: int) -> None:
    work, state, rounds, paths = ti.i64(0), _GOING, 0, 0
    ends.gained[None] = 0.0
    while state == _GOING and work < budget:
        ends.excesses[None], volume = _plant(net, ends, n, 1, ends.excesses[None])
        ends.deficits[None], other_volume = _plant(net, ends, n, -1, ends.deficits[None])
        side, begin, end, other_begin, other_end = 1, 0, ends.excesses[None], 0, ends.deficits[None]
        began, meeting = work, -1
        work += end + other_end
        while state == _GOING and meeting < 0:
            if other_volume < volume:
                side, volume, other_volume = -side, other_volume, volume
                begin, end, other_begin, other_end = other_begin, other_end, begin, end
            if volume == 0:
                state = _MAXIMAL
            elif work - began + volume > most:
                state = _GIVEN_UP
            else:
                meeting, grown, volume = _grow(net, ends, n, side, begin, end, work)
                if meeting >= 0:
                    pause = work + ti.max(work - began, most_tracing)  # the next search must not cost more
                    for i in range(meeting, end):
                        paths += _block(net, ends, n, side, ends.seen[_at(n, side, i)], work, pause)
                begin, end = end, grown
        for i in range(end):
            ends.level[ends.seen[_at(n, side, i)]] = 0
        for i in range(other_end):
            ends.level[ends.seen[_at(n, -side, i)]] = 0
        rounds += 1
    ends.work[None], ends.state[None], ends.rounds[None], ends.paths[None] = work, state, rounds, paths


def slices(net: Preflow, n: int, run: Run, longest_round: float = math.inf) -> Slices:
    """It gives up before a search that would take more than this share of a scan."""
    size = net.slot_count(n) + n
    most = int(min(longest_round * size, 2**62))
    _start(net, ends := acquire(Ends, n), n, most // _STEPS_PER_ROOT)
    if (state := ends.read()).state != _GOING:
        return None
    while state.state == _GOING:
        _rounds(net, ends, n, most, slice_for(size), tuning.slice)
        state = ends.read()
        run.count(rounds=state.rounds, paths=state.paths)
        if state.state == _MAXIMAL:
            labels.find_sink_side(net, n, run)
            return net
        if not (yield Gain(state.work, state.gained, 0, state.excesses)):
            break
    leave(ends, run)
    return None

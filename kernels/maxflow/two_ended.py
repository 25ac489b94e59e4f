"""Blocking flows between two searches, one from the excesses and one from the deficits, for the CPU.

Dinitz's method, with the search from both ends (after Bläsius, Friedrich and Weyand, 2021). The side with
fewer arcs to scan grows, so where paths are short the two meet after a sliver of the graph, and a cut near
either terminal is proved by a search that stays behind it. Paths are traced outwards from the arcs where the
sides meet, and so seldom run into a dead end. A side keeps its levels below the first arc that was filled. On
long paths its rounds are too many.
"""

import itertools
import math

import numpy as np

from tpr.kernels.maxflow import labels
from tpr.kernels.maxflow.network.bcsr import Preflow
from tpr.kernels.maxflow.progress import Gain, Slices, leave, slice_for
from tpr.kernels.primitives.vectors import vectorised
from tpr.kernels.runtime.language import Long, Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace, acquire

_GOING, _MAXIMAL, _SIDES_KNOWN, _GIVEN_UP = range(4)
_STEPS_PER_ROOT = 16  # that a round takes at least, by experience


class Ends(Workspace):
    def declare(self) -> None:
        # level: 1 at an excess and -1 at a deficit, and on from there; 0 if unseen, or a dead end.
        self.level, self.current = self.per_vertex(np.int32, np.int32)
        # The two sides' vertices, and their paths: the excesses' from the start, the deficits' from the end.
        self.seen, self.path = self.per_vertex(np.int32), self.per_vertex(np.int32)
        self.spoilt = self.array(2, np.int32)  # each side's lowest level that a full arc may have cut off
        self.roots, self.size = self.array(2, np.int32, np.int32)
        self.excesses, self.state, self.rounds, self.paths = self.scalars(4)
        self.prefetch_from, self.wide_level = map(
            self.constant, (tuning.prefetch_from, 2 * tuning.wide_level)
        )
        self.work, self.gained = self.scalar(np.int64), self.scalar(np.float64)


@ti.func
def _at(n: int, side: int, index: int) -> int:
    return ti.select(side > 0, index, n - 1 - index)


@ti.func
def _outward(net: Template, side: int, slot: int) -> int:
    """The slot that carries flow if the side grows over this one."""
    return slot if side > 0 else net.mate_of(slot)


@ti.func
def _start(net: Template, ends: Template, n: int, most_roots: Value) -> None:
    roots, excesses, deficits = 0, 0, 0
    for v in range(n):  # first, so that giving up touches no memory
        vectorised()
        roots += ti.select(net.excess[v] != 0, 1, 0)
    for v in range(ti.select(roots <= most_roots, n, 0)):
        ends.level[v] = 0
        if net.excess[v] > 0:
            ends.seen[excesses], excesses = v, excesses + 1
        elif net.excess[v] < 0:
            ends.seen[n - 1 - deficits], deficits = v, deficits + 1
    ends.roots[0], ends.roots[1], ends.size[0], ends.size[1] = excesses, deficits, 0, 0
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
    spoilt = ends.spoilt[_at(2, side, 0)]
    for i in range(length):
        slot = _outward(net, -side, ends.path[_at(n, side, i)])
        spoilt = ti.select(net.residual[net.at(slot)] == amount, ti.min(spoilt, length + 1 - i), spoilt)
        net.send(slot, amount)
    ends.spoilt[_at(2, side, 0)] = ti.select(net.excess[root] == 0, 1, spoilt)


@ti.func
def _cut_back(net: Template, ends: Template, n: int, side: int, size: int, work: Template) -> Value:
    """To the levels that still hold, or to the roots. Returns the last level's bounds, and its arcs."""
    spoilt, end, volume = ends.spoilt[_at(2, side, 0)], size, 0
    while end > 0:
        v = ends.seen[_at(n, side, end - 1)]
        if 0 < ends.level[v] * side < spoilt:
            break
        ends.level[v], end = 0, end - 1
    begin = end
    while begin > 0:
        v = ends.seen[_at(n, side, begin - 1)]
        if ends.level[v] != ends.level[ends.seen[_at(n, side, end - 1)]]:
            break
        begin, volume = begin - 1, volume + net.degree(v)
    if end == 0:
        end, volume = _plant(net, ends, n, side, ends.roots[_at(2, side, 0)])
        ends.roots[_at(2, side, 0)] = end
    ends.spoilt[_at(2, side, 0)], work = n + 1, work + end - begin
    return begin, end, volume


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


@ti.func
def _complete_sink_side(net: Template, ends: Template, n: int, begin: int, end: int, volume: int) -> int:
    """Unless `labels` is quicker from the start, with its prefetches and its search from below."""
    most, work = ti.select(n < ends.prefetch_from[None], ends.wide_level[None], 0), ti.i64(0)
    while 0 < volume <= most:
        _, grown, volume = _grow(net, ends, n, -1, begin, end, work)
        begin, end = end, grown
    return ti.select(volume == 0, _SIDES_KNOWN, _MAXIMAL)


@cpu_kernel
def _rounds(
    net: Template, ends: Template, n: int, is_first: int, most: Long, budget: int, most_tracing: int
) -> None:
    if is_first:
        _start(net, ends, n, most // _STEPS_PER_ROOT)
    work, state, rounds, paths = ti.i64(0), ends.state[None], 0, 0
    ends.gained[None] = 0.0
    while state == _GOING and work < budget:
        side, began, meeting = 1, work, -1
        begin, end, volume = _cut_back(net, ends, n, 1, ends.size[0], work)
        other_begin, other_end, other_volume = _cut_back(net, ends, n, -1, ends.size[1], work)
        while state == _GOING and meeting < 0:
            if other_volume < volume:
                side, volume, other_volume = -side, other_volume, volume
                begin, end, other_begin, other_end = other_begin, other_end, begin, end
            if volume == 0:
                state = _SIDES_KNOWN
                if side > 0:
                    state = _complete_sink_side(net, ends, n, other_begin, other_end, other_volume)
                for v in range(ti.select(state == _SIDES_KNOWN, n, 0)):
                    net.height[v] = ti.select(ends.level[v] < 0, 0, n)
            elif work - began + volume > most:
                state = _GIVEN_UP
            else:
                meeting, grown, volume = _grow(net, ends, n, side, begin, end, work)
                if meeting >= 0:
                    ends.spoilt[_at(2, side, 0)] = ends.level[ends.seen[_at(n, side, begin)]] * side + 1
                    pause = work + ti.max(work - began, most_tracing)  # the next search must not cost more
                    for i in range(meeting, end):
                        paths += _block(net, ends, n, side, ends.seen[_at(n, side, i)], work, pause)
                begin, end = end, grown
        ends.size[_at(2, side, 0)], ends.size[_at(2, -side, 0)] = end, other_end
        rounds += 1
    ends.excesses[None] = ends.roots[0]
    ends.work[None], ends.state[None], ends.rounds[None], ends.paths[None] = work, state, rounds, paths


def slices(net: Preflow, n: int, run: Run, longest_round: float = math.inf) -> Slices:
    """It gives up before a search that would take more than this share of a scan."""
    size = net.slot_count(n) + n
    most = int(min(longest_round * size, 2**62))
    ends = acquire(Ends, n)
    for launch in itertools.count():
        _rounds(
            net, ends, n, int(launch == 0), most, max(slice_for(size), tuning.least_allowance), tuning.slice
        )
        state = ends.read()
        run.count(rounds=state.rounds, paths=state.paths)
        if state.state == _MAXIMAL:
            labels.find_sink_side(net, n, run)
        if state.state in (_MAXIMAL, _SIDES_KNOWN):
            return net
        if state.state == _GIVEN_UP or not (yield Gain(state.work, state.gained, 0, state.excesses)):
            break
    leave(ends, run)
    return None

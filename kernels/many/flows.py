"""Many maximum flows in one network, on the CPU. Each thread has its own residuals, and undoes each flow.

The method is that of `maxflow.two_ended`, for one source and one sink: where the cut lies near either, a flow
costs only what its two searches see. They take only rooms above a floor, which halves when they are stuck, so
the paths are wide and few. A flow that takes too long is left to the caller.
"""

from typing import NamedTuple

import numpy as np

from tpr.kernels.many.roads import roads_of, workers_for
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.parallel import LANES_PER_PART, is_worker
from tpr.kernels.runtime.language import Array, Input, Long, Template, Value, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace, acquire

MOST = 2**62 - 1  # of a capacity, so that two share 64 bits
HARD = -1  # in place of a value
_APART = 32  # entries between two workers' parts, which also take what is written beyond an end
_USUAL_JOBS = 1024
_NONE = np.empty(0, np.int32)


class Pipes(Workspace):
    """Entry 2 * slot of a room is that out of the slot's vertex, and the next is that into it."""

    def declare(self) -> None:
        self.offset = self.per_vertex(np.int32)
        self.head, self.mate = self.per_arc(np.int32), self.per_arc(np.int32)
        self.room = self.per_arc(self.value_type, times=2)
        self.first_floor = self.scalar(np.int64)


class Scratch(Workspace):
    """A part for each worker. In `seen` and `path`, the sink's side fills that from the end."""

    def declare(self) -> None:
        self.room = self.per_arc(self.value_type, times=2)
        self.level = self.per_vertex(
            np.int32
        )  # 1 at the source and -1 at the sink; 0 if unseen, or a dead end
        self.current, self.seen, self.path, self.changed = (self.per_vertex(np.int32) for _ in range(4))
        self.ticket = self.scalar()


class Jobs(NamedTuple):
    sources: Vector
    sinks: Vector
    limits: Vector  # at which a flow may stop
    closed: Vector = _NONE  # two arcs for each, or -1; or none at all


@ti.func
def _at(own: Template, side: int, index: int) -> int:
    """`own` has the worker's first vertex, its first entry of `room`, and its last vertex."""
    return ti.select(side > 0, own[0] + index, own[2] - index)


@ti.func
def _change(pipes: Template, work: Template, own: Template, entry: int, by: Value, changes: Template) -> None:
    twin = 2 * pipes.mate[entry >> 1] + (~entry & 1)
    work.room[own[1] + entry] = work.room[own[1] + twin] = work.room[own[1] + entry] + ti.cast(
        by, work.value_type
    )
    work.changed[ti.min(own[0] + changes, own[2])] = entry
    changes = ti.min(changes + 1, own[2] - own[0] + 1)


@ti.func
def _send(
    pipes: Template, work: Template, own: Template, entry: int, amount: Value, changes: Template
) -> None:
    _change(pipes, work, own, entry, -amount, changes)
    _change(pipes, work, own, entry ^ 1, amount, changes)


@ti.func
def _undo(pipes: Template, work: Template, own: Template, n: int, changes: int) -> None:
    """All, if the changes were too many to list."""
    if changes > own[2] - own[0]:
        for entry in range(2 * pipes.offset[n]):
            work.room[own[1] + entry] = pipes.room[entry]
    else:
        for i in range(changes):
            entry = work.changed[own[0] + i]
            work.room[own[1] + entry] = work.room[own[1] + 2 * pipes.mate[entry >> 1] + (~entry & 1)] = (
                pipes.room[entry]
            )


@ti.func
def _grow(
    pipes: Template,
    work: Template,
    own: Template,
    floor: Value,
    side: int,
    begin: int,
    end: int,
    steps: Template,
) -> Value:
    """One more level, unless the sides meet. Returns where they do or -1, the new end, and the new arcs."""
    meeting, grown, volume, rooms = -1, end, 0, own[1] + (side >> 1 & 1)
    level = work.level[own[0] + work.seen[_at(own, side, begin)]] + side
    for i in range(begin, end):
        v, meets = work.seen[_at(own, side, i)], False
        steps += pipes.offset[v + 1] - pipes.offset[v] + 1
        for slot in range(pipes.offset[v], pipes.offset[v + 1]):  # with no branch to guess
            w = pipes.head[slot]
            theirs, is_open = work.level[own[0] + w], work.room[rooms + 2 * slot] > floor
            is_new = is_open & (theirs == 0)
            work.level[own[0] + w], work.seen[_at(own, side, grown)] = ti.select(is_new, level, theirs), w
            grown, meets = grown + ti.select(is_new, 1, 0), meets | is_open & (theirs * side < 0)
        if meets:
            meeting = i
            break
    for i in range(end, grown):
        w = work.seen[_at(own, side, i)]
        work.current[own[0] + w], volume = pipes.offset[w], volume + pipes.offset[w + 1] - pipes.offset[w]
    return meeting, grown, volume


@ti.func
def _trace(
    pipes: Template, work: Template, own: Template, floor: Value, side: int, start: int, steps: Template
) -> Value:
    """A path down the levels to the terminal. Returns its length, and its room: 0 at a dead end."""
    v, length, inward = start, 0, ~side >> 1 & 1
    while (work.level[own[0] + start] != 0) & (work.level[own[0] + v] != side):
        slot, last, lower = work.current[own[0] + v], pipes.offset[v + 1], work.level[own[0] + v] - side
        steps -= slot
        while slot < last:
            if (
                work.level[own[0] + pipes.head[slot]] == lower
                and work.room[own[1] + 2 * slot + inward] > floor
            ):
                break
            slot += 1
        work.current[own[0] + v], steps = slot, steps + slot + 1
        if slot < last:
            work.path[_at(own, side, length)] = 2 * slot + inward
            v, length = pipes.head[slot], length + 1
        else:
            work.level[own[0] + v], v, length = 0, start, ti.max(length - 1, 0)
            if length > 0:
                v = pipes.head[work.path[_at(own, side, length - 1)] >> 1]
    room = ti.select(work.level[own[0] + start] != 0, ti.i64(MOST), 0)
    for i in range(length):
        room = ti.min(room, work.room[own[1] + work.path[_at(own, side, i)]])
    return length, room


@ti.func
def _block(
    pipes: Template,
    work: Template,
    own: Template,
    floor: Value,
    side: int,
    v: int,
    left: Template,
    steps: Template,
    changes: Template,
) -> None:
    """Fill the paths over v's arcs to the other side."""
    slot = pipes.offset[v]
    while (slot < pipes.offset[v + 1]) & (work.level[own[0] + v] != 0) & (left > 0):
        w, entry, amount = pipes.head[slot], 2 * slot + (side >> 1 & 1), ti.i64(0)
        if work.level[own[0] + w] * side < 0 and work.room[own[1] + entry] > floor:
            near, near_room = _trace(pipes, work, own, floor, side, v, steps)
            far, far_room = _trace(pipes, work, own, floor, -side, w, steps)
            amount = ti.min(near_room, far_room, work.room[own[1] + entry], left)
            for i in range(ti.select(amount > 0, near + far + 1, 0)):
                on_path = ti.select(i < near, _at(own, side, i), _at(own, -side, i - near))
                _send(pipes, work, own, ti.select(i < near + far, work.path[on_path], entry), amount, changes)
            left -= amount
        slot, steps = slot + ti.select(amount > 0, 0, 1), steps + 1


@ti.func
def _widest_way_out(pipes: Template, work: Template, own: Template, side: int, size: int) -> Value:
    widest = ti.cast(0, work.value_type)
    for i in range(size):
        v = work.seen[_at(own, side, i)]
        for slot in range(pipes.offset[v], pipes.offset[v + 1]):
            if work.level[own[0] + pipes.head[slot]] * side <= 0:
                widest = ti.max(widest, work.room[own[1] + 2 * slot + (side >> 1 & 1)])
    return widest


@ti.func
def _flow(
    pipes: Template,
    work: Template,
    own: Template,
    ends: Value,
    left: Template,
    steps: Template,
    patience: Value,
    changes: Template,
) -> int:
    """Lowers `left`. Returns the size of a side of the cut, which stays in `seen`: negative for the sink's.

    That is 0 if the flow has stopped at its limit, or for lack of patience.
    """
    found, stop, floor = (
        0,
        steps + patience,
        ti.cast(ti.min(left >> 1, pipes.first_floor[None]), work.value_type),
    )
    while (found == 0) & (left > 0) & (steps < stop):
        side, meeting, begin, end, other_begin, other_end = 1, -1, 0, 1, 0, 1
        volume, other_volume = (
            pipes.offset[ends[0] + 1] - pipes.offset[ends[0]],
            pipes.offset[ends[1] + 1] - pipes.offset[ends[1]],
        )
        work.seen[own[0]], work.seen[own[2]] = ends[0], ends[1]
        work.level[own[0] + ends[0]], work.level[own[0] + ends[1]] = 1, -1
        while (found == 0) & (meeting < 0):
            if other_volume < volume:
                side, volume, other_volume = -side, other_volume, volume
                begin, end, other_begin, other_end = other_begin, other_end, begin, end
            if volume == 0:
                widest = _widest_way_out(pipes, work, own, side, ti.select(floor > 0, end, 0))
                found, meeting, floor = ti.select(widest > 0, 0, side * end), 0, widest >> 1
            else:
                meeting, grown, volume = _grow(pipes, work, own, floor, side, begin, end, steps)
                for i in range(ti.select(meeting < 0, end, meeting), end):
                    _block(pipes, work, own, floor, side, work.seen[_at(own, side, i)], left, steps, changes)
                begin, end = end, grown
        for i in range(end):
            work.level[own[0] + work.seen[_at(own, side, i)]] = 0
        for i in range(other_end):
            work.level[own[0] + work.seen[_at(own, -side, i)]] = 0
    return found


@cpu_kernel
def _solve(
    pipes: Template,
    work: Template,
    n: int,
    workers: int,
    fresh_from: int,
    budget: Long,
    patience: Long,
    sources: Input,
    sinks: Input,
    limits: Input,
    closed: Input,
    entries: Input,
    rooms: Input,
    values: Array,
    sides: Array,
) -> None:
    """`rooms` has each arc's, out and back. `sides` has n + 1 entries for each job, or none."""
    for lane in range(workers * LANES_PER_PART):
        if is_worker(lane):
            worker, steps = lane // LANES_PER_PART, ti.i64(0)
            own = ti.Vector([worker * (n + _APART), worker * (2 * pipes.offset[n] + 2 * _APART), 0])
            own[2] = own[0] + n + 1
            if worker >= fresh_from:
                _undo(pipes, work, own, n, n + 2)
                for v in range(n):
                    work.level[own[0] + v] = 0
            while steps < budget:
                job, changes = ti.atomic_add(work.ticket[None], 1), 0
                if job >= sources.shape[0]:
                    break
                for i in range(2 * job, ti.min(2 * job + 2, closed.shape[0])):
                    for back in range(ti.select(closed[i] < 0, 0, 2)):
                        _change(
                            pipes, work, own, entries[closed[i]] ^ back, -rooms[2 * closed[i] + back], changes
                        )
                left = limits[job]
                found = _flow(
                    pipes, work, own, ti.Vector([sources[job], sinks[job]]), left, steps, patience, changes
                )
                values[job] = ti.select((found == 0) & (left > 0), HARD, limits[job] - left)
                if sides.shape[0] > 0:
                    sides[job * (n + 1)] = found
                    for i in range(ti.abs(found)):
                        sides[job * (n + 1) + 1 + i] = work.seen[_at(own, found, i)]
                _undo(pipes, work, own, n, changes)


class Network:
    """With a flow already in it, if one is given. An arc shares its slots with an opposite one."""

    def __init__(self, arcs: Arcs, flows: Vector | None, run: Run) -> None:
        self.n, self._run, self._arcs = arcs.n, run, arcs
        capacities = np.broadcast_to(arcs.weight_array, arcs.m).astype(np.int64)
        self.rooms = np.column_stack(
            [capacities, 0 * capacities] if flows is None else [capacities - flows, flows]
        )
        with run.phase("build"):
            self._pipes, self._entries, self._slots = self._laid(
                np.int32 if capacities.max(initial=0) < 2**30 else np.int64
            )
        size = 2 * self._slots + 2 * _APART
        self.workers = workers_for(_USUAL_JOBS, max(size, self.n), 8 * size + 20 * self.n, run)
        self._work = acquire(
            Scratch, self.workers * (self.n + _APART), self.workers * size // 2, self._pipes.value_type
        )
        self._fresh_from = 0

    def _laid(self, value_type: type) -> tuple[Pipes, Vector, int]:
        tails, heads, m = self._arcs.tails, self._arcs.heads, self._arcs.m
        keys = (np.minimum(tails, heads).astype(np.int64) * self.n + np.maximum(tails, heads)) << 1 | (
            tails > heads
        )
        order = np.argsort(keys)
        joined = np.flatnonzero(keys[order[:-1]] ^ keys[order[1:]] == 1)
        (is_own := np.ones(m, bool))[order[joined + 1]] = False
        ends, count = (tails[is_own], heads[is_own]), int(np.count_nonzero(is_own))
        rows = roads_of(Arcs(self.n, np.concatenate(ends), np.concatenate(ends[::-1])), self._run)
        slots, entries, mates = (
            rows.slot.download(2 * count),
            np.empty(m, np.int32),
            np.empty(2 * count, np.int32),
        )
        mates[slots] = np.roll(slots, count)
        entries[is_own] = 2 * slots[:count]
        entries[order[joined + 1]] = entries[order[joined]] + 1
        rooms: Vector = np.zeros(4 * count, value_type)
        rooms[entries] = self.rooms[:, 0]
        rooms[entries ^ 1] += self.rooms[:, 1]
        rooms.reshape(-1, 2)[slots[count:]] = rooms.reshape(-1, 2)[slots[:count], ::-1]
        pipes = acquire(Pipes, self.n, 2 * count, value_type)
        pipes.write(first_floor=int(rooms.max(initial=0)) // 2)
        pipes.offset.upload(rows.offset.download(self.n + 1))
        for field, values in (
            (pipes.head, rows.head.download(2 * count)),
            (pipes.mate, mates),
            (pipes.room, rooms),
        ):
            field.upload(values)
        return pipes, entries, 2 * count

    def solve(self, jobs: Jobs, sides: Vector = _NONE) -> Vector:
        """The values, or HARD. `sides` gets for each what `_flow` returns, and then those vertices."""
        values, workers = np.empty(count := len(jobs.sources), np.int64), min(self.workers, len(jobs.sources))
        patience = tuning.pair_scans * (self._slots + self.n + tuning.slice // 256)
        self._work.write(ticket=0)
        while (done := self._work.read().ticket) < count:
            self._run.tick(**{} if len(sides) else {"remaining": count - done})
            turn = self.n, workers, self._fresh_from, tuning.slice, patience
            _solve(self._pipes, self._work, *turn, *jobs, self._entries, self.rooms.ravel(), values, sides)
            self._fresh_from = max(self._fresh_from, workers)
        self._run.count(flows=count)
        return values

    def residual(self, jobs: Jobs, job: int) -> Arcs:
        """The network of one job, for another method. Its last vertex feeds the source, up to the limit."""
        arcs, rooms, closed = self._arcs, self.rooms.copy(), jobs.closed[2 * job : 2 * job + 2]
        rooms[closed[closed >= 0]] = 0
        tails = np.r_[arcs.tails, arcs.heads, self.n].astype(np.int32)
        heads = np.r_[arcs.heads, arcs.tails, jobs.sources[job]].astype(np.int32)
        rooms = np.r_[rooms.T.ravel(), jobs.limits[job]]
        return Arcs(self.n + 1, tails[rooms > 0], heads[rooms > 0], rooms[rooms > 0])

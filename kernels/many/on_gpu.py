"""Distances and loads on a GPU. A thread is a lane of one vertex in one batch, so reads are coalesced.

Many batches share one frontier, whose items are vertices of batches. Distances come by Bellman and Ford's
rounds. Then two waves run along the tight arcs, as in `loads`: the counts of routes out, and the trips back.
A lane sums up what its neighbours hold in the round after the last of them is done, so floats need no atomic.
"""

from typing import Any

import numpy as np

from tpr.kernels.many.roads import ONE_ROUTE, Loads, Roads, Sources, TooLongError, Trips, roads_of
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.atomics import lower_to, peek
from tpr.kernels.primitives.frontier import rounds as frontiers
from tpr.kernels.primitives.frontier.queue import Frontier
from tpr.kernels.primitives.vectors import WIDTH
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Double, Input, Output, Template, Value, Vector, ti
from tpr.kernels.runtime.launch import gpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import MOST_ENTRIES, Workspace, acquire

_MOST_BATCHES = 1024
_SOFTWARE_LANES = 1 << 22  # whose buffers end at 128 MiB


class Batches(Workspace):
    """The distances are stored as `Roads.in_bits` has them."""

    def declare(self) -> None:
        self.distance = self.per_vertex(f"int{8 * self.value_type.itemsize}", times=WIDTH)
        self.vertices, self.too_long = self.scalars(2)

    @ti.func
    def get(self, place: int) -> Value:
        return ti.bit_cast(peek(self.distance, place), self.value_type)


class Waves(Workspace):
    def declare(self) -> None:
        self.awaited = self.per_vertex(np.int32, times=WIDTH)  # tight arcs; then, minus its round
        self.routes, self.trips = (self.per_vertex(np.float64, times=WIDTH) for _ in range(2))
        self.load = self.per_arc(np.float64)  # of each slot; then through each vertex; then ending there


@ti.func
def _split(batches: Template, place: int) -> Value:
    """A lane's vertex, and the place of vertex 0 in that lane and batch."""
    v = ti.i32(ti.u32(place // WIDTH) % ti.u32(batches.vertices[None]))
    return v, place - v * WIDTH


@ti.func
def _place_of(batches: Template, source: int, v: int) -> int:
    return (source // WIDTH * batches.vertices[None] + v) * WIDTH + source % WIDTH


@gpu_kernel
def _begin(roads: Template, batches: Template, frontier: Template, items: int, starts: Input) -> None:
    for place in range(items * WIDTH):
        batches.distance[place] = roads.in_bits(roads.infinity())
        frontier.stamp[place // WIDTH] = 0
    frontier.restart(frontiers.UNLIMITED, frontiers.UNLIMITED)
    for source in range(starts.shape[0]):
        place = _place_of(batches, source, starts[source])
        batches.distance[place] = 0
        frontier.wake(place // WIDTH)
    frontier.swap(0)


@gpu_kernel
def _relax(roads: Template, batches: Template, frontier: Template) -> None:
    for index in range(frontier.due() * WIDTH):
        place = frontier.item(index // WIDTH) * WIDTH + index % WIDTH
        v, base = _split(batches, place)
        mine = batches.get(place)
        begin, end = roads.row(v)
        for slot in range(begin, ti.select(mine < roads.infinity(), end, begin)):
            there, offer = base + roads.head[slot] * WIDTH, mine + roads.length[slot]
            offer = ti.select(offer > roads.limit[None], roads.beyond[None], offer)
            if lower_to(batches.distance, there, roads.in_bits(offer)):
                frontier.wake(there // WIDTH)
    if frontier.due() > 0:
        frontier.swap(0)


@gpu_kernel
def _read(roads: Template, batches: Template, divisor: Double, targets: Input, table: Output) -> None:
    for cell in range(table.shape[0]):
        distance = batches.get(_place_of(batches, cell // targets.shape[0], targets[cell % targets.shape[0]]))
        table[cell] = roads.as_entry(distance, divisor)
        if roads.is_too_long(distance):
            batches.too_long[None] = 1


@ti.func
def _is_tight(roads: Template, batches: Template, sign: int, place: int, there: int, slot: int) -> Value:
    """With a `sign` of -1, the slot is a reversed arc."""
    mine, theirs = batches.get(place), batches.get(there)
    return (mine + sign * roads.length[slot] == theirs) & (ti.max(mine, theirs) < roads.infinity())


@gpu_kernel
def _start_wave(
    behind: Template, batches: Template, waves: Template, frontier: Template, items: int, sign: int
) -> None:
    """`behind` has the arcs over which the wave comes to a vertex, turned round."""
    for item in range(items):
        frontier.stamp[item] = 0
    frontier.restart(frontiers.UNLIMITED, frontiers.UNLIMITED)
    for place in range(items * WIDTH):
        v, base = _split(batches, place)
        awaited, mine = 0, batches.get(place)
        begin, end = behind.row(v)
        for slot in range(begin, end):
            awaited += ti.select(
                _is_tight(behind, batches, -sign, place, base + behind.head[slot] * WIDTH, slot), 1, 0
            )
        is_ready = (awaited == 0) & (mine < behind.infinity())
        waves.awaited[place] = ti.select(is_ready, -1, awaited)
        if is_ready:
            frontier.wake(place // WIDTH)
        if behind.is_too_long(mine):
            batches.too_long[None] = 1
    frontier.swap(0)


@gpu_kernel
def _advance(
    ahead: Template, behind: Template, batches: Template, waves: Template, frontier: Template, sign: int
) -> None:
    for index in range(frontier.due() * WIDTH):
        place, round = frontier.item(index // WIDTH) * WIDTH + index % WIDTH, frontier.round[None]
        if waves.awaited[place] == -round:
            v, base = _split(batches, place)
            total = 0.0
            begin, end = behind.row(v)
            for slot in range(begin, end):
                there = base + behind.head[slot] * WIDTH
                if _is_tight(behind, batches, -sign, place, there, slot):
                    total += ti.select(sign > 0, waves.routes[there], waves.trips[there])
            if sign > 0:
                waves.routes[place] = ti.select(round == 1, ONE_ROUTE, total)
            else:
                waves.trips[place] = total + waves.trips[place] / waves.routes[place]
            begin, end = ahead.row(v)
            for slot in range(begin, end):
                there = base + ahead.head[slot] * WIDTH
                if _is_tight(ahead, batches, sign, place, there, slot):
                    if ti.atomic_sub(waves.awaited[there], 1) == 1:
                        ti.atomic_min(waves.awaited[there], -round - 1)
                        frontier.wake(there // WIDTH)
    if frontier.due() > 0:
        frontier.swap(0)


@gpu_kernel
def _set_trips(
    roads: Template,
    batches: Template,
    waves: Template,
    items: int,
    usual: Double,
    listed: int,
    starts: Input,
    homes: Input,
    origins: Input,
    destinations: Input,
    amounts: Input,
) -> None:
    """The listed trips are distinct."""
    for place in range(items * WIDTH):
        waves.trips[place] = usual
    for trip in range(listed):
        waves.trips[_place_of(batches, origins[trip], destinations[trip])] = amounts[trip]
    for source in range(starts.shape[0]):
        waves.trips[_place_of(batches, source, starts[source])] = 0.0
        waves.trips[_place_of(batches, source, homes[source])] = 0.0
    for v in range(batches.vertices[None]):
        n, ending = batches.vertices[None], 0.0
        for source in range(starts.shape[0]):
            place = _place_of(batches, source, v)
            ending += ti.select(batches.get(place) < roads.infinity(), waves.trips[place], 0.0)
        waves.load[roads.offset[n] + n + v] = waves.load[roads.offset[n] + n + v] + ending


@gpu_kernel
def _add_loads(roads: Template, batches: Template, waves: Template, starts: Input) -> None:
    for v in range(batches.vertices[None]):
        begin, end = roads.row(v)
        passing = 0.0
        for slot in range(begin, end):
            carried = 0.0
            for source in range(starts.shape[0]):
                place, there = _place_of(batches, source, v), _place_of(batches, source, roads.head[slot])
                if _is_tight(roads, batches, 1, place, there, slot):
                    each = waves.routes[place] * waves.trips[there]
                    carried, passing = carried + each, passing + ti.select(starts[source] != v, each, 0.0)
            waves.load[slot] = waves.load[slot] + carried
        place = roads.offset[batches.vertices[None]] + v
        waves.load[place] = waves.load[place] + passing


class _Searches:
    """For as many sources at once as the GPU is given lanes."""

    def __init__(self, roads: Roads, arcs: Arcs, sources: int, run: Run) -> None:
        lanes = min(tuning.gpu_lanes, _SOFTWARE_LANES if device.is_software else MOST_ENTRIES)
        count = max(
            min(-(-sources // WIDTH), lanes // (arcs.n * WIDTH), 1 if device.is_software else _MOST_BATCHES),
            1,
        )
        if arcs.n * WIDTH > MOST_ENTRIES * 8 // 9:
            raise MemoryError(f"{arcs.n * WIDTH:,} entries are more than a field can index")
        self.parts = [slice(begin, begin + count * WIDTH) for begin in range(0, sources, count * WIDTH)]
        self.items, self._roads, self._run, self._left = count * arcs.n, roads, run, sources
        self.batches, self.frontier = (
            acquire(Batches, self.items, 0, arcs.value_type),
            acquire(Frontier, self.items),
        )
        self.batches.write(vertices=arcs.n, too_long=0)

    def drain(self, kernel: Any, *arguments: Any) -> None:
        def advance(batch: int, width: int | None) -> None:
            kernel.repeat(batch, *arguments, width=width and width * WIDTH)

        for _ in frontiers.batches_of(self.frontier, advance):
            self._run.tick(remaining=self._left)

    def search(self, starts: Vector) -> None:
        _begin(self._roads, self.batches, self.frontier, self.items, starts)
        self.drain(_relax, self._roads, self.batches, self.frontier)
        self._left -= len(starts)

    def check(self) -> None:
        if self.batches.read().too_long:
            raise TooLongError


def fill(
    roads: Roads, arcs: Arcs, starts: Vector, targets: Vector, divisor: float, table: Vector, run: Run
) -> None:
    for part in (searches := _Searches(roads, arcs, len(starts), run)).parts:
        searches.search(starts[part])
        _read(roads, searches.batches, divisor, targets, table[part].ravel())
        searches.check()


def carry(roads: Roads, arcs: Arcs, sources: Sources, trips: Trips | None, run: Run) -> Loads:
    """By slot."""
    back, searches = (
        roads_of(arcs.reversed(), run, "reversed"),
        _Searches(roads, arcs, len(sources.starts), run),
    )
    batches, frontier, items, m = searches.batches, searches.frontier, searches.items, arcs.m
    (waves := acquire(Waves, items, m + 2 * arcs.n)).load.fill(m + 2 * arcs.n, 0)
    for part in searches.parts:
        own = sources.only(part)
        listed: tuple[Vector, ...] = np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0)
        if trips is not None:
            offset = trips.offset[part.start : part.stop + 1]
            origins = np.repeat(np.arange(len(own.starts), dtype=np.int32), np.diff(offset))
            listed = origins, *(each[offset[0] : offset[-1]] for each in trips[1:])
        searches.search(own.starts)
        _set_trips(roads, batches, waves, items, float(trips is None), len(listed[0]), *own, *listed)
        for sign, ahead, behind in ((1, roads, back), (-1, back, roads)):
            _start_wave(behind, batches, waves, frontier, items, sign)
            searches.check()
            searches.drain(_advance, ahead, behind, batches, waves, frontier, sign)
        _add_loads(roads, batches, waves, own.starts)
    loads = waves.load.download(m + 2 * arcs.n)
    return Loads(loads[:m], loads[m : m + arcs.n], loads[m + arcs.n :].sum())

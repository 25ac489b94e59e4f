"""The trips on each arc and through each vertex, after Brandes, for a batch of sources at once.

An arc is tight in a lane if it lies on a shortest route from that source. No cycle may be tight. A lane of a
vertex is ready once the counts of routes have come in over all its tight arcs, and a visit passes on those
that are ready. The same visits, backwards, bring each route's share of the trips home.
"""

import numpy as np

from tpr.kernels.many.roads import ONE_ROUTE, Loads, Roads, Sources, Trips, in_batches, roads_of
from tpr.kernels.many.searching import forget, lanes_for, search, take_batches
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.parallel import LANES_PER_PART, is_worker
from tpr.kernels.primitives.vectors import WIDTH, bundle, vectorised
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Array, Input, Long, Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import Workspace, acquire

_AHEAD, _PASSED, _QUEUED = -3, -2, -1  # as a vertex's `state`, once the search is over


class Counts(Workspace):
    def declare(self) -> None:
        self.awaited = self.per_vertex(np.int32, times=WIDTH)  # tight arcs; then, minus its visit's number
        # The routes to a vertex; on the way back, the trips that each of them carries.
        self.routes = self.per_vertex(np.float64, times=WIDTH)
        self.trips = self.per_vertex(np.float64, times=WIDTH)
        self.visits = self.per_vertex(np.int32, times=WIDTH)
        self.routed = self.scalar(np.float64)


@ti.func
def _distances(lanes: Template, here: int) -> Value:
    found = bundle(lanes.value_type)
    for i in range(WIDTH):
        vectorised()
        found[i] = lanes.distance[here * WIDTH + i]
    return found


@ti.func
def _count_tight(roads: Template, lanes: Template, counts: Template, own: int, scanned: int) -> None:
    too_long = False
    for place in range(scanned):
        here = own + lanes.scanned[own + place]
        lanes.state[here] = _AHEAD
        for i in range(WIDTH):
            vectorised()
            distance = lanes.distance[here * WIDTH + i]
            counts.awaited[here * WIDTH + i] = ti.select(distance < roads.infinity(), 0, 1)
            counts.routes[here * WIDTH + i], too_long = 0.0, too_long | roads.is_too_long(distance)
    for place in range(scanned):
        v = lanes.scanned[own + place]
        mine = _distances(lanes, own + v)
        begin, end = roads.row(v)
        for slot in range(begin, end):
            there, length = (own + roads.head[slot]) * WIDTH, roads.length[slot]
            for i in range(WIDTH):
                vectorised()
                is_tight = mine[i] + length == lanes.distance[there + i]
                counts.awaited[there + i] = counts.awaited[there + i] + ti.select(is_tight, 1, 0)
    if too_long:
        lanes.too_long[None] = 1


@ti.func
def _count_routes(roads: Template, lanes: Template, counts: Template, own: int, n: int, scanned: int) -> int:
    """In the search's order; a vertex that gets ready after its turn is queued. Returns the visits."""
    place, front, queued, visits = 0, 0, 0, 0
    while (queued > 0) | (place < scanned):
        v = 0
        if queued > 0:
            v, front, queued = lanes.near[own + front], ti.select(front + 1 < n, front + 1, 0), queued - 1
        else:
            v, place = lanes.scanned[own + place], place + 1
        lanes.state[own + v], here = _PASSED, (own + v) * WIDTH
        mine, routes, is_any = bundle(lanes.value_type), bundle(ti.f64), False
        for i in range(WIDTH):
            vectorised()
            is_ready = counts.awaited[here + i] == 0
            mine[i] = ti.select(is_ready, lanes.distance[here + i], -roads.infinity())
            routes[i], is_any = counts.routes[here + i], is_any | is_ready
            counts.awaited[here + i] = ti.select(is_ready, -1 - visits, counts.awaited[here + i])
        if is_any:
            counts.visits[own * WIDTH + visits], visits = v, visits + 1
            begin, end = roads.row(v)
            for slot in range(begin, end):
                w, length, is_used = roads.head[slot], roads.length[slot], False
                there, is_freed = (own + w) * WIDTH, False
                for i in range(WIDTH):
                    vectorised()
                    is_used |= mine[i] + length == lanes.distance[there + i]
                if is_used:
                    for i in range(WIDTH):
                        vectorised()
                        is_tight = mine[i] + length == lanes.distance[there + i]
                        left = counts.awaited[there + i] - ti.select(is_tight, 1, 0)
                        counts.routes[there + i] = counts.routes[there + i] + ti.select(
                            is_tight, routes[i], 0.0
                        )
                        counts.awaited[there + i], is_freed = left, is_freed | (left == 0)
                    if is_freed & (lanes.state[own + w] == _PASSED):
                        lanes.near[own + front + queued - ti.select(front + queued < n, 0, n)] = w
                        lanes.state[own + w], queued = _QUEUED, queued + 1
    return visits


@ti.func
def _bring_home(
    roads: Template,
    lanes: Template,
    counts: Template,
    own: int,
    visits: int,
    starts: Template,
    homes: Template,
    has_trips: Value,
    loads: Template,
    mine_of_arcs: int,
    mine_of_vertices: int,
) -> None:
    routed = bundle(ti.f64)
    for back in range(visits):
        visit = visits - 1 - back
        v = counts.visits[own * WIDTH + visit]
        here = (own + v) * WIDTH
        begin, end = roads.row(v)
        mine, routes, onward, ending = (
            bundle(lanes.value_type),
            bundle(ti.f64),
            bundle(ti.f64),
            bundle(ti.f64),
        )
        for i in range(WIDTH):
            vectorised()
            is_ready = counts.awaited[here + i] == -1 - visit
            mine[i] = ti.select(is_ready, lanes.distance[here + i], -roads.infinity())
            routes[i] = counts.routes[here + i]
            ending[i] = ti.select(is_ready & (starts[i] != v) & (homes[i] != v), 1.0, 0.0)
        if has_trips:
            for i in range(WIDTH):
                vectorised()
                ending[i] = ending[i] * counts.trips[here + i]
        for slot in range(begin, end):
            there, length, is_used = (own + roads.head[slot]) * WIDTH, roads.length[slot], False
            for i in range(WIDTH):
                vectorised()
                is_used |= mine[i] + length == lanes.distance[there + i]
            if is_used:
                carried = bundle(ti.f64)
                for i in range(WIDTH):
                    vectorised()
                    is_tight = mine[i] + length == lanes.distance[there + i]
                    each = ti.select(is_tight, counts.routes[there + i], 0.0)
                    onward[i], carried[i] = onward[i] + each, each * routes[i]
                loads[mine_of_arcs + slot] = loads[mine_of_arcs + slot] + _total(carried)
        passing = bundle(ti.f64)
        for i in range(WIDTH):
            vectorised()
            passing[i], routed[i] = (
                ti.select(starts[i] != v, onward[i] * routes[i], 0.0),
                routed[i] + ending[i],
            )
            counts.routes[here + i] = ti.select(mine[i] >= 0, onward[i] + ending[i] / routes[i], routes[i])
        loads[mine_of_vertices + v] = loads[mine_of_vertices + v] + _total(passing)
    counts.routed[None] += _total(routed)


@ti.func
def _total(values: Template) -> Value:
    """By halves, as vector instructions add."""
    for half in ti.static((8, 4, 2, 1)):
        for i in ti.static(range(half)):
            values[i] = values[i] + values[i + half]
    return values[0]


@cpu_kernel
def _load(
    roads: Template,
    lanes: Template,
    counts: Template,
    n: int,
    workers: int,
    is_first: int,
    budget: Long,
    starts: Input,
    homes: Input,
    spans: Input,
    destinations: Input,
    amounts: Input,
    loads: Array,
) -> None:
    """`spans` has the first trip and the end of each source; or nothing, for a trip to every vertex."""
    for lane in range(workers * LANES_PER_PART):
        if is_worker(lane):
            own, work, has_trips = lane // LANES_PER_PART * n, ti.i64(0), spans.shape[0] > 0
            of_arcs = lane // LANES_PER_PART * (loads.shape[0] // workers)
            for v in range(n * is_first):
                forget(roads, lanes, own + v)
            for entry in range(ti.select(has_trips, n * is_first * WIDTH, 0)):
                counts.trips[own * WIDTH + entry] = 0.0
            while work < budget // 4:
                first = ti.atomic_add(lanes.ticket[None], 1) * WIDTH
                if first >= starts.shape[0]:
                    break
                scanned, count = (
                    search(roads, lanes, own, n, starts, first, work),
                    ti.min(WIDTH, starts.shape[0] - first),
                )
                _count_tight(roads, lanes, counts, own, scanned)
                own_starts, own_homes = bundle(ti.i32), bundle(ti.i32)
                for i in ti.static(range(WIDTH)):
                    own_starts[i], own_homes[i] = (
                        starts[first + ti.min(i, count - 1)],
                        homes[first + ti.min(i, count - 1)],
                    )
                for i in range(count):
                    counts.routes[(own + starts[first + i]) * WIDTH + i] = ONE_ROUTE
                for i in range(ti.select(has_trips, count, 0)):
                    for trip in range(spans[2 * (first + i)], spans[2 * (first + i) + 1]):
                        place = (own + destinations[trip]) * WIDTH + i
                        counts.trips[place] = counts.trips[place] + amounts[trip]
                visits, of_vertices = (
                    _count_routes(roads, lanes, counts, own, n, scanned),
                    of_arcs + roads.offset[n],
                )
                _bring_home(
                    roads,
                    lanes,
                    counts,
                    own,
                    visits,
                    own_starts,
                    own_homes,
                    has_trips,
                    loads,
                    of_arcs,
                    of_vertices,
                )
                for i in range(ti.select(has_trips, count, 0)):
                    for trip in range(spans[2 * (first + i)], spans[2 * (first + i) + 1]):
                        counts.trips[(own + destinations[trip]) * WIDTH + i] = 0.0
                for i in range(scanned):
                    forget(roads, lanes, own + lanes.scanned[own + i])


def carry(arcs: Arcs, sources: Sources, trips: Trips | None, run: Run) -> Loads:
    """Whole lengths, with no cycle of zeros. Raises TooLongError."""
    roads = roads_of(arcs, run)
    if device.is_cpu:
        found = _on_cpu(roads, arcs, sources, trips, run)
    else:
        from tpr.kernels.many import on_gpu

        found = on_gpu.carry(roads, arcs, sources, trips, run)
    return found._replace(arcs=found.arcs[roads.slot.download(arcs.m)])


def _on_cpu(roads: Roads, arcs: Arcs, sources: Sources, trips: Trips | None, run: Run) -> Loads:
    order, n, none = in_batches(roads, arcs.n, arcs.m, *sources), arcs.n, np.empty(0, np.int32)
    lanes, workers = lanes_for(arcs, len(order), run, 24 + arcs.m // max(2 * n, 1))
    workers = min(workers, (2**31 - 1) // max(arcs.m + n, 1))
    (counts := acquire(Counts, workers * n)).write(routed=0.0)
    loads, listed = np.zeros((workers, arcs.m + n)), (none, none, np.empty(0))
    if trips is not None:
        listed = np.column_stack([trips.offset[order], trips.offset[order + 1]]).ravel(), *trips[1:]
    arrays = *sources.only(order), *listed, loads.ravel()
    take_batches(
        lanes, len(order), lambda *turn: _load(roads, lanes, counts, n, workers, *turn, *arrays), run
    )
    totals = loads.sum(axis=0)
    return Loads(totals[: arcs.m], totals[arcs.m :], counts.read().routed)

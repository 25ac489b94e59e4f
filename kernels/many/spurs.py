"""The best routes without loops, in order, by Yen's method with Lawler's partition. For the CPU.

Any other route follows a known one for a while, and then takes another arc: a spur. The lengths are reduced
by the distances to the target, so the search for a spur heads straight there.
"""

from typing import NamedTuple

import numpy as np

from tpr.kernels.many.roads import TooLongError, roads_of
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.language import Array, Input, Long, Template, Value, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace, acquire

_NO_ROUTE = 2**62


class Spurs(Workspace):
    def declare(self) -> None:
        self.distance = self.per_vertex(np.int64)
        # The search that last saw a vertex; the vertex and the slot that it came from.
        self.stamp, self.before, self.slot = self.per_vertex(np.int32, np.int32, np.int32)
        self.key, self.item = self.per_arc(np.int64, np.int32)  # a binary heap
        self.searches, self.stop, self.length = self.scalars(3)


@ti.func
def _push(spurs: Template, size: int, key: Value, v: int) -> None:
    """Before its equals, so that a way of no further length is followed to its end."""
    place = size
    while place > 0 and spurs.key[place - 1 >> 1] >= key:
        spurs.key[place], spurs.item[place] = spurs.key[place - 1 >> 1], spurs.item[place - 1 >> 1]
        place = place - 1 >> 1
    spurs.key[place], spurs.item[place] = key, v


@ti.func
def _pop(spurs: Template, size: int) -> None:
    """`size` is that afterwards."""
    key, v, place = spurs.key[size], spurs.item[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += ti.select((child + 1 < size) & (spurs.key[child + 1] < spurs.key[child]), 1, 0)
        if spurs.key[child] > key:
            break
        spurs.key[place], spurs.item[place], place = spurs.key[child], spurs.item[child], child
    spurs.key[place], spurs.item[place] = key, v


@cpu_kernel
def _search(
    roads: Template,
    spurs: Template,
    target: int,
    end: int,
    budget: Long,
    bound: Long,
    stops: Input,
    rank: Input,
    is_barred: Input,
    costs: Array,
    way: Array,
) -> None:
    """From the stops `stop` to `end`, each avoiding those before it. `costs` has the way to each, and gains
    its spur, unless that would exceed the bound. `way` gets the last spur's slots, backwards.
    """
    steps, stop = ti.i64(0), spurs.stop[None]
    while (stop < end) & (steps < budget):
        start, stamp, size, cost = stops[stop], spurs.searches[None] + 1, 1, ti.i64(_NO_ROUTE)
        spurs.searches[None], spurs.stamp[start], spurs.distance[start] = stamp, stamp, costs[stop]
        _push(spurs, 0, costs[stop], start)
        while (size > 0) & (cost == ti.i64(_NO_ROUTE)):
            key, v, size = spurs.key[0], spurs.item[0], size - 1
            _pop(spurs, size)
            begin, last = roads.row(v)
            cost, steps = ti.select(v == target, key, cost), steps + 8 * (last - begin + 1)
            for slot in range(begin, ti.select(key == spurs.distance[v], last, begin)):
                w, offer = roads.head[slot], ti.min(key + roads.length[slot], ti.i64(_NO_ROUTE - 1))
                is_open = (rank[w] > stop) & (offer <= bound) & ((v != start) | (is_barred[slot] == 0))
                if is_open & ((spurs.stamp[w] != stamp) | (offer < spurs.distance[w])):
                    spurs.stamp[w], spurs.distance[w], spurs.before[w], spurs.slot[w] = stamp, offer, v, slot
                    _push(spurs, size, offer, w)
                    size += 1
        v, length = ti.select(cost < ti.i64(_NO_ROUTE), target, start), 0
        while v != start:
            way[length], length, v = spurs.slot[v], length + 1, spurs.before[v]
        costs[stop], spurs.length[None], stop = cost, length, stop + 1
    spurs.stop[None] = stop


class _Known(NamedTuple):
    slots: Vector
    first: int  # the stop from which its spurs may leave
    barred: Vector  # the slots that they may not take there, beside its own


def best_routes(arcs: Arcs, source: int, target: int, count: int, run: Run) -> list[Vector]:
    """The arcs of each. The 64-bit lengths are zero or more, and the two ends differ."""
    roads, spurs = roads_of(arcs, run), acquire(Spurs, arcs.n, arcs.m + 2)
    spurs.stamp.fill(arcs.n, 0)
    spurs.write(searches=0)
    arc_in = np.argsort(roads.slot.download(arcs.m))
    heads, lengths = arcs.heads[arc_in], arcs.weight_array[arc_in]
    rank, is_barred = np.full(arcs.n, arcs.n, np.int32), np.zeros(arcs.m, np.uint8)
    way = np.empty(arcs.n, np.int32)

    def search(known: _Known, begin: int, end: int, bound: int) -> Vector:
        stops, barred = np.r_[source, heads[known.slots]].astype(np.int32), np.r_[known.slots, known.barred]
        costs = np.r_[0, np.cumsum(lengths[known.slots])]
        rank[stops], is_barred[barred] = np.arange(len(stops)), 1
        spurs.write(stop=begin)
        while spurs.read().stop < end:
            _search(roads, spurs, target, end, tuning.slice, bound, stops, rank, is_barred, costs, way)
            run.tick(remaining=count - len(found) + 1)
        rank[stops], is_barred[barred] = arcs.n, 0
        return costs[begin:end]

    found = [_Known(way[:0].copy(), 0, way[:0].copy())]  # the first stands for no route at all
    waiting = np.array([[search(found[0], 0, 1, _NO_ROUTE)[0], 0, 0]])  # a cost, a known route, and a stop
    while len(found) <= count and len(waiting := waiting[waiting[:, 0] < _NO_ROUTE]):
        (cost, parent, stop), waiting = waiting[0].tolist(), waiting[1:]
        if cost == _NO_ROUTE - 1:
            raise TooLongError
        search(known := found[parent], stop, stop + 1, cost)
        slots = np.r_[known.slots[:stop], way[: spurs.read().length][::-1]]
        found.append(
            new := _Known(
                slots,
                stop,
                np.r_[known.barred if stop == known.first else way[:0], known.slots[stop : stop + 1]],
            )
        )
        if left := count + 1 - len(found):
            costs = search(
                new, stop, len(slots), int(waiting[left - 1, 0]) if len(waiting) >= left else _NO_ROUTE
            )
            spawned = np.column_stack(np.broadcast_arrays(costs, len(found) - 1, np.arange(stop, len(slots))))
            waiting = (joined := np.r_[waiting, spawned])[np.argsort(joined[:, 0], kind="stable")[:left]]
    return [arc_in[each.slots] for each in found[1:]]

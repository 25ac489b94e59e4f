"""Bellman-Ford in order of distance buckets (delta-stepping), for weights of zero and up, on the CPU.

A window of narrow buckets holds the near vertices; the far ones wait in a heap until the window moves on.
Within a bucket a vertex may be scanned again. If the weights are so uneven that this gets out of hand, the
search starts over with buckets of width zero, which is Dijkstra's algorithm.

It lists the vertices that it touches, and the next search clears only those.
"""

import numpy as np

from tpr.kernels.paths.graph import Paths, Start, unreached
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.language import Array, Double, Input, Template, Value, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning

WINDOW = 4096


class Buckets(Paths):
    def declare(self) -> None:
        super().declare()
        self.first_entry = self.array(WINDOW, np.int32)
        entries = min(2 * self.vertex_room + tuning.bucket_entries, 2**31 - 1024)
        self.entry_vertex, self.next_entry = self.array(entries, np.int32, np.int32)
        self.entry_room = self.constant(entries)
        self.heap_key, self.heap_vertex = self.per_vertex(self.distance_type, np.int32)
        self.heap_place = self.per_vertex(np.int32)
        self.batch = self.array(tuning.path_batch + 1, np.int32)
        self.batch_size = self.constant(tuning.path_batch)
        self.offer_slot, self.offer_tail = self.array(2 * tuning.path_offers, np.int32, np.int32)
        self.most_offers = self.constant(tuning.path_offers)
        self.base = self.scalar(self.distance_type)  # the distance at which the window begins
        self.bucket, self.listed, self.heaped, self.free_entry, self.used = self.scalars(5)
        self.steps, self.scans = self.scalars(2)  # in the last launch
        self.touched, self.touches = self.per_vertex(np.int32), self.scalar()  # n touches stand for any
        self.few_touched = self.constant(tuning.few_touched)
        self.limit = self.scalar(self.distance_type)

    def declare_vertices(self) -> None:
        self.distance = self.per_vertex(self.distance_type)
        # listed_in: the bucket in which a vertex waits to be scanned; WINDOW for the heap; -1 for none.
        self.offset, self.predecessor, self.listed_in = self.per_vertex(np.int32, np.int32, np.int32)

    def fill(self, arcs: Arcs, sign: int) -> None:
        super().fill(arcs, sign)
        self.write(touches=arcs.n, margin=0.0)
        self.width, self.spent = _bucket_width(arcs), 0

    def begin(self, n: int, start: Start) -> None:
        self.sources = start.sources
        self.write(limit=unreached(self.value_type).item() if start.limit is None else start.limit)

    def tree(self, n: int) -> tuple[Vector, Vector]:
        if (touches := self.read().touches) * tuning.few_touched >= n:
            return super().tree(n)
        tree = np.full(n, unreached(self.value_type)), np.full(n, -1, np.int32)
        _read_touched(self, touches, *tree)
        return tree

    @ti.func
    def improve(self, v: int, distance: Value, predecessor: int) -> None:
        touches = self.touches[None]
        self.touched[touches] = v
        self.touches[None] = touches + ti.select(self.distance[v] == self.infinity(), 1, 0)
        self.distance[v], self.predecessor[v] = distance, predecessor

    @ti.func
    def _place(self, place: int, key: Value, v: int) -> None:
        self.heap_key[place], self.heap_vertex[place], self.heap_place[v] = key, v, place

    @ti.func
    def heap_offer(self, v: int, key: Value) -> None:
        place = self.heap_place[v]
        if self.listed_in[v] != WINDOW:
            place = self.heaped[None]
            self.heaped[None] = place + 1
        while place > 0 and self.heap_key[(place - 1) >> 1] > key:
            self._place(place, self.heap_key[(place - 1) >> 1], self.heap_vertex[(place - 1) >> 1])
            place = (place - 1) >> 1
        self._place(place, key, v)
        self.listed_in[v] = WINDOW

    @ti.func
    def heap_pop(self) -> int:
        top, size = self.heap_vertex[0], self.heaped[None] - 1
        self.heaped[None] = size
        key, v, place, child = self.heap_key[size], self.heap_vertex[size], 0, 1
        while child < size:
            child += ti.select(self.heap_key[child + 1] < self.heap_key[child], 1, 0)
            if self.heap_key[child] >= key:
                break
            self._place(place, self.heap_key[child], self.heap_vertex[child])
            place, child = child, 2 * child + 1
        self._place(place, key, v)
        return top

    @ti.func
    def bucket_of(self, distance: Value, scale: Value) -> int:
        """WINDOW if it lies beyond. An infinite scale keeps only the base itself in the window."""
        beyond = ti.f64(distance - self.base[None])
        return ti.i32(ti.select(beyond > 0, ti.min(beyond * scale, WINDOW), 0))

    @ti.func
    def list(self, v: int, bucket: int) -> None:
        entry = self.free_entry[None]
        if entry >= 0:
            self.free_entry[None] = self.next_entry[entry]
        else:
            entry = ti.min(self.used[None], self.entry_room[None] - 1)  # full: the search will start over
            self.used[None] = entry + 1
        self.entry_vertex[entry], self.next_entry[entry] = v, self.first_entry[bucket]
        self.first_entry[bucket], self.listed_in[v] = entry, bucket
        self.listed[None] = self.listed[None] + 1


GRAPH = Buckets


@cpu_kernel
def restart(graph: Template, n: int, count: int, sources: Input) -> None:
    """With these vertices at 0, in the heap."""
    touches = graph.touches[None]
    are_few = touches < n // graph.few_touched[None]
    for v in range(ti.select(are_few, 0, n)):
        graph.distance[v], graph.predecessor[v], graph.listed_in[v] = graph.infinity(), -1, -1
    if n > 0:
        for i in range(ti.select(are_few, touches, 0)):
            v = graph.touched[i]
            graph.distance[v], graph.predecessor[v], graph.listed_in[v] = graph.infinity(), -1, -1
        graph.listed[None] = graph.heaped[None] = graph.used[None] = graph.bucket[None] = 0
        graph.free_entry[None], graph.touches[None], graph.distance[n] = -1, 0, graph.infinity()
        for bucket in range(WINDOW):
            graph.first_entry[bucket] = -1
        for i in range(count):
            graph.improve(sources[i], 0, -1)
            graph.heap_offer(sources[i], graph.distance[sources[i]])


@cpu_kernel
def _read_touched(graph: Template, touches: int, distances: Array, predecessors: Array) -> None:
    for i in range(touches):
        v = graph.touched[i]
        distances[v], predecessors[v] = graph.distance[v], graph.predecessor[v]


@ti.func
def _move_window(graph: Template, scale: Value) -> None:
    graph.base[None] = graph.heap_key[0]
    while graph.heaped[None] > 0 and graph.bucket_of(graph.heap_key[0], scale) < WINDOW:
        v = graph.heap_pop()
        if graph.listed_in[v] == WINDOW:  # else it found a shorter way, and has been scanned
            graph.list(v, graph.bucket_of(graph.distance[v], scale))


@ti.func
def _take_offers(graph: Template, offers: int, scale: Value) -> None:
    for i in range(offers):
        v, slot = graph.offer_tail[i], graph.offer_slot[i]
        w, distance = graph.head[slot], graph.extend(graph.distance[v], slot)
        if (distance < graph.distance[w]) & (distance <= graph.limit[None]):
            graph.improve(w, distance, v)
            bucket = graph.bucket_of(distance, scale)
            if bucket == WINDOW:
                graph.heap_offer(w, distance)
            elif bucket != graph.listed_in[w]:
                graph.list(w, bucket)


@ti.func
def _relax_batch(graph: Template, size: int, target: int, scale: Value, steps: Template) -> None:
    """It first lists the arcs that offer a shorter way, since a branch for each would be a gamble."""
    i, v, slot, last, offers, most = 0, 0, 0, 0, 0, graph.most_offers[None]
    while (i < size) | (slot < last):
        if slot == last:
            v, i = graph.batch[i], i + 1
            graph.listed_in[v] = -1
            slot = graph.offset[v]
            last = ti.select(graph.distance[v] < graph.distance[target], graph.offset[v + 1], slot)
            steps += last - slot + 4
        here, stop = graph.distance[v], slot + ti.min(last - slot, most)
        for each in range(slot, stop):
            graph.offer_slot[offers], graph.offer_tail[offers] = each, v
            offers += ti.select(graph.extend(here, each) < graph.distance[graph.head[each]], 1, 0)
        slot = stop
        if (offers >= most) | (i == size) & (slot == last):
            _take_offers(graph, offers, scale)
            offers = 0


@ti.func
def _follow_chain(graph: Template, start: int, target: int, steps: Template) -> int:
    """While the search is one vertex with one arc, it needs no buckets. Returns the vertex to scan."""
    v = start
    while graph.degree(v) == 1 and v != target:
        w, distance = graph.head[graph.offset[v]], graph.extend(graph.distance[v], graph.offset[v])
        if (distance >= graph.distance[w]) | (distance > graph.limit[None]):
            break
        graph.improve(w, distance, v)
        v, steps = w, steps + 1
    return v


@cpu_kernel
def _scan(graph: Template, target: int, budget: int, scale: Double) -> None:
    bucket, entry, steps, scans, touched = graph.bucket[None], -1, 0, 0, 0
    while graph.used[None] < graph.entry_room[None] and (entry >= 0 or steps < budget):
        if entry < 0:
            if graph.listed[None] == 0:
                if graph.heaped[None] == 0:
                    break
                _move_window(graph, scale)
                bucket = 0
            entry = graph.first_entry[bucket]
            if entry < 0:
                bucket, steps = bucket + 1, steps + 1
                continue
            graph.first_entry[bucket] = -1
        size = 0
        while entry >= 0 and size < graph.batch_size[None]:
            v, following = graph.entry_vertex[entry], graph.next_entry[entry]
            graph.next_entry[entry], graph.free_entry[None] = graph.free_entry[None], entry
            graph.listed[None] = graph.listed[None] - 1
            touched += graph.head[graph.offset[v]]  # overlaps the cache misses of the rows to come
            graph.batch[size] = v
            size += ti.select(graph.listed_in[v] == bucket, 1, 0)
            entry = following
        if size + graph.listed[None] + graph.heaped[None] == size == 1:
            graph.listed_in[graph.batch[0]] = -1
            graph.batch[0] = _follow_chain(graph, graph.batch[0], target, steps)
        _relax_batch(graph, size, target, scale, steps)
        scans += size
    graph.bucket[None], graph.batch[graph.batch_size[None]] = bucket, touched
    graph.steps[None], graph.scans[None] = steps, scans


def _bucket_width(arcs: Arcs) -> float:
    """Narrow enough that few of a vertex's arcs stay inside its bucket."""
    sample = arcs.weight_array[:: max(1, arcs.m // 251)]
    sample = sample[sample > 0]
    typical = float(np.sort(sample)[len(sample) // 2]) if len(sample) else 1.0
    width = min(typical, 1e300) / max(arcs.m / max(2 * arcs.n, 1), 1)
    return max(width, 1e-300 if sample.dtype.kind == "f" else 1.0)


def solve(graph: Buckets, arcs: Arcs, run: Run, target: int | None = None) -> None:
    """With a target, only the distances below its own are final."""
    patience = tuning.bucket_patience * (arcs.m + 4 * arcs.n) + tuning.slice
    for scale, allowance in ((1 / graph.width, patience), (np.inf, np.inf)):
        restart(graph, arcs.n, len(graph.sources), graph.sources)
        while allowance > 0:
            _scan(graph, arcs.n if target is None else target, tuning.slice // 2, scale)
            state = graph.read()
            allowance, graph.spent = allowance - state.steps, graph.spent + state.steps
            run.count(rounds=1, scans=state.scans)
            run.tick(frontier=state.listed + state.heaped)
            if state.used >= state.entry_room:
                break
            if state.listed + state.heaped == 0:
                return
        run.count(restarts=1)
    raise AssertionError("Dijkstra's algorithm lists each vertex once, so it cannot run out of entries")

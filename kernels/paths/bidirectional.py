"""The shortest route between two vertices, for weights of zero and up, on the CPU.

Two of Dijkstra's searches grow in turn, one from each end, until their radii add up to the best way found.
The backward one needs the reversed rows, which cost as much as a whole search. So a graph's first routes come
from the source alone, by `buckets`, and those rows are built once that has cost about as much as they would.
"""

from typing import Any, NamedTuple

import numpy as np

from tpr.kernels.paths import buckets
from tpr.kernels.paths.buckets import Buckets
from tpr.kernels.paths.graph import Start, unreached
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.keeping import rows_of
from tpr.kernels.runtime.language import Template, Value, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace, acquire


class Found(NamedTuple):
    path: Vector | None
    distances: Vector | None  # along it
    # If asked for. No arc raises them by more than its weight; with no path, no arc raises them at all.
    potentials: Vector | None


class Meeting(Workspace):
    """Of the two searches."""

    def declare(self) -> None:
        distance_type = unreached(self.value_type).dtype
        self.length = self.scalar(distance_type)  # of the best route so far
        self.vertex, self.is_open, self.scans, self.stops = self.scalars(4)
        self.path, self.distance = self.per_vertex(np.int32), self.per_vertex(distance_type)  # of `stops`


@ti.func
def _is_below(graph: Template, one: Value, other: Value, bound: Value) -> Value:
    """one + other < bound, where the sum might wrap."""
    return one + other < bound if ti.static(graph.is_float) else other < bound - one


@ti.func
def _settle(near: Template, far: Template, best: Template, meeting: Template) -> int:
    v = near.heap_pop()
    near.listed_in[v] = -1
    first, last = near.row(v)
    for slot in range(first, last):
        w, distance = near.head[slot], near.extend(near.distance[v], slot)
        if distance < ti.min(near.distance[w], best):
            near.improve(w, distance, v)
            near.heap_offer(w, distance)
            if _is_below(near, distance, far.distance[w], best):
                best, meeting = distance + far.distance[w], w  # noqa: F841 (the caller's)
    return last - first + 4


@cpu_kernel
def _grow(forward: Template, backward: Template, met: Template, budget: int) -> None:
    best, meeting, ahead, behind, scans, is_open = met.length[None], met.vertex[None], 0, 0, 0, True
    while is_open and ahead + behind < budget:
        is_open = (forward.heaped[None] > 0) & (backward.heaped[None] > 0)
        if is_open:
            is_open = _is_below(forward, forward.heap_key[0], backward.heap_key[0], best)
        if is_open:
            if ahead + forward.degree(forward.heap_vertex[0]) <= behind + backward.degree(
                backward.heap_vertex[0]
            ):
                ahead += _settle(forward, backward, best, meeting)
            else:
                behind += _settle(backward, forward, best, meeting)
            scans += 1
    met.length[None], met.vertex[None] = best, meeting
    met.is_open[None], met.scans[None] = ti.select(is_open, 1, 0), scans


@cpu_kernel
def _trace(forward: Template, backward: Template, met: Template, meeting: int, target: int) -> None:
    v, count = meeting, 0
    while v >= 0:
        v, count = forward.predecessor[v], count + 1
    v, i = meeting, count
    while v >= 0:
        i -= 1
        met.path[i], met.distance[i] = v, forward.distance[v]
        v = forward.predecessor[v]
    v = meeting
    while v != target:  # floats are added up from the source, as every other method adds them
        w, distance = backward.predecessor[v], forward.infinity()
        for slot in range(forward.offset[v], forward.offset[v + 1]):
            if forward.head[slot] == w:
                distance = ti.min(distance, forward.extend(met.distance[count - 1], slot))
        met.path[count], met.distance[count] = w, distance
        v, count = w, count + 1
    met.stops[None] = count


def _rows(arcs: Arcs) -> Buckets:
    return rows_of(Buckets, arcs, lambda rows: rows.fill(arcs, 1), 1)


def find(arcs: Arcs, source: int, target: int, with_potentials: bool, run: Run) -> Found:
    forward, infinity = _rows(arcs), unreached(arcs.value_type).item()
    forward.begin(arcs.n, Start.at([source], arcs.value_type))
    met = acquire(Meeting, arcs.n, 0, arcs.value_type)
    if forward.spent <= arcs.m // 2 or source == target:
        buckets.solve(forward, arcs, run, target)
        backward, meeting, radius = forward, target, infinity
        is_joined = forward.distance.at(target) < infinity
    else:
        backward = _rows(arcs.reversed())
        buckets.restart(forward, arcs.n, 1, forward.sources)
        buckets.restart(backward, arcs.n, 1, np.array([target], np.int32))
        met.write(length=infinity)
        while True:
            _grow(forward, backward, met, tuning.slice // 4)
            state, ahead = met.read(), forward.read().heaped
            run.count(rounds=1, scans=state.scans)
            run.tick(frontier=ahead + backward.read().heaped)
            if not state.is_open:
                break
        meeting, is_joined = state.vertex, state.length < infinity
        radius = forward.heap_key.at(0).item() if ahead else infinity
    path = distances = length = None
    if is_joined:
        _trace(forward, backward, met, meeting, target)
        path, distances = (each.download(met.read().stops) for each in (met.path, met.distance))
        length = distances[-1].item()
    potentials = _potentials(forward, backward, arcs.n, radius, length) if with_potentials else None
    return Found(path, distances, potentials)


def _potentials(forward: Buckets, backward: Buckets, n: int, radius: Any, length: Any) -> Vector:
    """The forward search knows all distances up to `radius`, and the backward one the rest of the length."""
    ahead, behind = forward.distance.download(n), backward.distance.download(n)
    infinity = unreached(ahead.dtype)
    if length is None:
        apart: Vector = ahead == infinity if radius == infinity else behind < infinity
        return apart
    rest = length - min(radius, length)
    potentials: Vector = np.minimum(ahead, length - rest) + (rest - np.minimum(behind, rest))
    return potentials

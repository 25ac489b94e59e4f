"""Counts triangles plainly: mark a vertex's later neighbours, and look for the marks in their rows."""

import numpy as np

from tpr.kernels.runtime.language import Array, Input, Template, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import current
from tpr.kernels.runtime.tuning import tuning

_APART = 512  # iterations that Taichi gives to one thread
_MOST_WORKERS = 16


@cpu_kernel
def _count(
    per_vertex: Template,
    n: int,
    workers: int,
    budget: int,
    offset: Input,
    later: Input,
    places: Array,
    marks: Array,
    counts: Array,
) -> None:
    """A worker has its own rows, marks and counts. Without `per_vertex`, only the counts' sum is right."""
    for lane in range(workers * _APART):
        worker = lane // _APART
        u, own, steps = places[worker] if lane % _APART == 0 else n, worker * n, 0
        while u < n and steps < budget:
            for slot in range(offset[u], offset[u + 1]):
                marks[own + later[slot]] = 1
            for slot in range(offset[u], offset[u + 1] - 1):
                v, closed = later[slot], 0
                for theirs in range(offset[v], offset[v + 1]):
                    is_marked = ti.min(marks[own + later[theirs]], 1)
                    closed += is_marked
                    if ti.static(per_vertex):
                        marks[own + later[theirs]] = marks[own + later[theirs]] + is_marked
                steps += offset[v + 1] - offset[v] + 4
                counts[own + u] = counts[own + u] + ti.static(1 if per_vertex else 3) * ti.i64(closed)
                if ti.static(per_vertex):
                    counts[own + v] = counts[own + v] + closed
            for slot in range(offset[u], offset[u + 1]):
                if ti.static(per_vertex):
                    counts[own + later[slot]] = counts[own + later[slot]] + marks[own + later[slot]] - 1
                marks[own + later[slot]] = 0
            u += workers
        if lane % _APART == 0:
            places[worker] = u


def corners(offset: Vector, later: Vector, per_vertex: bool) -> Vector:
    """The triangles at each vertex, from sorted rows of later neighbours."""
    run, n = current.run, len(offset) - 1
    workers = max(min(run.threads, _MOST_WORKERS, (2**31 - 1) // max(n, 1)), 1)
    places, marks = np.arange(workers, dtype=np.int32), np.zeros(workers * n, np.int32)
    counts = np.zeros(workers * n, np.int64)
    while places.min() < n:
        _count(per_vertex, n, workers, 16 * tuning.slice, offset, later, places, marks, counts)
        run.tick()
    total: Vector = counts.reshape(workers, n).sum(axis=0)
    return total

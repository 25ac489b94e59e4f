"""Checks rows of distances, and counts the loads along them, plainly: one source at a time."""

import numpy as np

from tpr.kernels.runtime.language import Array, Double, Input, Value, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import current

_APART = 512  # iterations that Taichi gives to one thread
_ONE = 2.0**-900  # route


@ti.func
def _is_near(gap: Value, size: Value, tolerance: Value, slack: Value) -> Value:
    return ti.f64(gap) <= tolerance * ti.abs(ti.f64(size)) + slack


@cpu_kernel
def _prove(
    workers: int,
    tolerance: Double,
    slack: Double,
    offset: Input,
    heads: Input,
    lengths: Input,
    is_zone: Input,
    sources: Input,
    bounds: Input,
    table: Input,
    queue: Array,
    seen: Array,
    faults: Array,
) -> None:
    """`bounds` has the limit, and what stands for no route."""
    for lane in range(workers * _APART):
        n = is_zone.shape[0]
        own, row = lane // _APART * n, lane // _APART if lane % _APART == 0 else sources.shape[0]
        while row < sources.shape[0]:
            source, done, length, wrong = sources[row], 0, 1, table[row * n + sources[row]] != 0
            queue[own], seen[own + source] = source, row
            while done < length:
                v = queue[own + done]
                done, mine = done + 1, table[row * n + v]
                for arc in range(offset[v], offset[v + 1] if v == source or not is_zone[v] else 0):
                    w, offer = heads[arc], mine + lengths[arc]
                    theirs, size = table[row * n + w], ti.abs(mine) + ti.abs(lengths[arc])
                    if (lengths[arc] > 0) & (offer < mine):  # the sum has wrapped
                        wrong |= (theirs >= bounds[1]) & (bounds[0] >= bounds[1])
                    elif theirs >= bounds[1]:
                        wrong |= bounds[0] >= bounds[1] or (
                            offer <= bounds[0]
                            and (tolerance == 0 or not _is_near(bounds[0] - offer, size, tolerance, slack))
                        )
                    elif w != source or not is_zone[w]:
                        wrong |= offer < theirs and not _is_near(theirs - offer, size, tolerance, slack)
                        if seen[own + w] != row and _is_near(offer - theirs, size, tolerance, slack):
                            seen[own + w], queue[own + length], length = row, w, length + 1
            for v in range(n):
                distance = table[row * n + v]
                wrong |= not distance >= bounds[1] and (seen[own + v] != row or not distance <= bounds[0])
            faults[row], row = ti.u8(wrong), row + workers


def wrong_rows(
    rows: tuple[Vector, ...], sources: Vector, bounds: Vector, table: Vector, tolerance: float, slack: float
) -> Vector:
    """`rows` are the offsets, heads and lengths of the arcs, and the marks of the zones."""
    workers, n = max(min(current.run.threads, len(sources)), 1), len(rows[3])
    queue, seen = np.empty(workers * n, np.int32), np.full(workers * n, -1, np.int32)
    faults = np.ones(len(sources), np.uint8)
    _prove(workers, tolerance, slack, *rows, sources, bounds, table.ravel(), queue, seen, faults)
    return faults


@cpu_kernel
def _spread(
    workers: int,
    offset: Input,
    heads: Input,
    lengths: Input,
    is_zone: Input,
    sources: Input,
    table: Input,
    trips: Input,
    order: Array,
    awaited: Array,
    routes: Array,
    beyond: Array,
    loads: Array,
) -> None:
    """A worker's `loads` are those of the arcs, and then of the vertices."""
    for lane in range(workers * _APART):
        n, m = is_zone.shape[0], heads.shape[0]
        own, row = lane // _APART * n, lane // _APART if lane % _APART == 0 else sources.shape[0]
        totals = lane // _APART * (m + n)
        while row < sources.shape[0]:
            source, length = sources[row], 1
            for v in range(n):
                awaited[own + v], routes[own + v] = 0, 0.0
            order[own], routes[own + source] = source, _ONE
            for stage in range(
                3
            ):  # count each vertex's tight arcs; then the routes; then the trips, backwards
                done = 0
                while done < (n if stage == 0 else length):
                    v = done if stage == 0 else order[own + (done if stage == 1 else length - 1 - done)]
                    done, passing = done + 1, 0.0
                    for arc in range(offset[v], offset[v + 1] if v == source or not is_zone[v] else 0):
                        w, mine = heads[arc], table[row * n + v]
                        if w != source and mine < ti.i64(2**62) and mine + lengths[arc] == table[row * n + w]:
                            if stage == 0:
                                awaited[own + w] = awaited[own + w] + 1
                            elif stage == 1:
                                routes[own + w] = routes[own + w] + routes[own + v]
                                awaited[own + w] = awaited[own + w] - 1
                                if awaited[own + w] == 0:
                                    order[own + length], length = w, length + 1
                            else:
                                share = (
                                    routes[own + v] / routes[own + w] * (trips[row * n + w] + beyond[own + w])
                                )
                                loads[totals + arc], passing = loads[totals + arc] + share, passing + share
                    beyond[own + v] = passing
                    if v != source:
                        loads[totals + m + v] = loads[totals + m + v] + passing
            row += workers


def loads_along(rows: tuple[Vector, ...], sources: Vector, table: Vector, trips: Vector) -> Vector:
    """Of the arcs, and then through the vertices. `trips` is shaped as the table."""
    workers, n = max(min(current.run.threads, len(sources)), 1), len(rows[3])
    scratch = (np.empty(workers * n, kind) for kind in (np.int32, np.int32, np.float64, np.float64))
    loads = np.zeros((workers, len(rows[1]) + n))
    _spread(workers, *rows, sources, table.ravel(), trips.ravel(), *scratch, loads.ravel())
    totals: Vector = loads.sum(axis=0)
    return totals

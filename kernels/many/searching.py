"""One search for a batch of sources, each in a vector lane, on the CPU.

A scan of a vertex offers all its lanes to each neighbour at once. It is due when the search comes to the
least of its lanes that have changed. Sources that lie close together come to a vertex at nearly one time, so
it is scanned about twice for all of them. Those due before a bar wait in a queue, and the others in a list.

A vertex that was scanned before is due earlier, by `haste`, so that a correction catches up with the front.
If every correction went at once, sources that lie far apart would cross each other's ground again and again.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from tpr.kernels.many.roads import TooLongError, infinity_of, workers_for
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.sampling import SCATTERED
from tpr.kernels.primitives.vectors import WIDTH, bundle, vectorised
from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace, acquire

_SCANNED, _NEAR, _FAR = 1, 2, 4
_STEP, _HASTE = 2, 32  # in usual lengths
_FEW = 16  # a step that frees less than this share of the list doubles


class Lanes(Workspace):
    """A worker's vertex v is entry `own + v`."""

    def declare(self) -> None:
        self.distance = self.per_vertex(self.value_type, times=WIDTH)
        self.due, self.state = self.per_vertex(self.value_type, np.int32)
        self.near, self.far, self.scanned = (self.per_vertex(np.int32) for _ in range(3))
        self.step, self.haste = self.scalars(2, self.value_type)
        self.ticket, self.too_long = self.scalars(2)
        self.scans = self.scalar(np.int64)


def lanes_for(arcs: Arcs, sources: int, run: Run, more_bytes: int = 0) -> tuple[Lanes, int]:
    """And the workers. Each needs `more_bytes` for a lane of a vertex."""
    entries = arcs.n * WIDTH
    workers = workers_for(
        -(-sources // WIDTH), entries, entries * (arcs.value_type.itemsize + more_bytes + 2), run
    )
    lanes, sample = acquire(Lanes, workers * arcs.n, 0, arcs.value_type), np.ones(1)
    if arcs.m:
        sample = np.sort(arcs.weight_array[SCATTERED % len(arcs.weight_array)])
    usual = sample[: -(len(sample) // 10) or None].mean() or sample.mean() or 1  # without the huge ones
    step, haste = (
        min(each * usual, min(infinity_of(arcs.value_type), 1e308) / 4) for each in (_STEP, _HASTE)
    )
    if arcs.value_type.kind == "i":
        step, haste = int(step) + 1, int(haste)
    lanes.write(step=step, haste=haste, ticket=0, too_long=0, scans=0)
    return lanes, workers


def take_batches(lanes: Lanes, sources: int, launch: Callable[[bool, int], Any], run: Run) -> None:
    """`launch(is_first, budget)` until none is left."""
    state, batches = None, -(-sources // WIDTH)
    while state is None or state.ticket < batches:
        launch(state is None, tuning.slice)
        if (state := lanes.read()).too_long:
            raise TooLongError
        run.tick(remaining=max(sources - state.ticket * WIDTH, 0))
    run.count(batches=batches, scans=state.scans)


@ti.func
def forget(roads: Template, lanes: Template, here: int) -> None:
    lanes.due[here], lanes.state[here] = roads.infinity(), 0
    for i in range(WIDTH):
        vectorised()
        lanes.distance[here * WIDTH + i] = roads.infinity()


@ti.func
def _least(roads: Template, distances: Template) -> Value:
    bits = roads.in_bits(roads.infinity())
    for i in range(WIDTH):
        vectorised()
        bits = ti.min(bits, roads.in_bits(distances[i]))
    return ti.bit_cast(bits, roads.value_type)


@ti.func
def _raise_bar(roads: Template, lanes: Template, own: int, listed: int, step: Value) -> Value:
    """Moves those below the new bar to the empty queue. Returns the bar, and the lengths of the two."""
    least, queued, kept = roads.infinity(), 0, 0
    for i in range(listed):
        least = ti.min(least, lanes.due[own + lanes.far[own + i]])
    bar = ti.min(least + step, roads.infinity() - 1)
    for i in range(listed):
        v = lanes.far[own + i]
        due, state = lanes.due[own + v], lanes.state[own + v]
        moves, stays = (due <= bar) & (due < roads.infinity()), (due > bar) & (due < roads.infinity())
        lanes.near[own + queued], lanes.far[own + kept] = v, v
        lanes.state[own + v] = state & _SCANNED | ti.select(moves, _NEAR, 0) | ti.select(stays, _FAR, 0)
        queued, kept = queued + ti.select(moves, 1, 0), kept + ti.select(stays, 1, 0)
    return bar, queued, kept


@ti.func
def search(
    roads: Template, lanes: Template, own: int, n: int, starts: Template, first: int, work: Template
) -> int:
    """From the batch that begins at `first`. Returns how many vertices it has listed as `scanned`."""
    queued, listed, scanned, scans = ti.min(WIDTH, starts.shape[0] - first), 0, 0, 0
    for i in range(queued):
        v = starts[first + i]
        lanes.distance[(own + v) * WIDTH + i], lanes.near[own + i], lanes.state[own + v] = 0, v, _NEAR
    step, limit, beyond = lanes.step[None], roads.limit[None], roads.beyond[None]
    bar, front, haste = step, 0, lanes.haste[None]
    while queued > 0:
        v = lanes.near[own + front]
        front, queued, state = ti.select(front + 1 < n, front + 1, 0), queued - 1, lanes.state[own + v]
        lanes.state[own + v], lanes.due[own + v] = state & _FAR | _SCANNED, roads.infinity()
        if state & _SCANNED == 0:
            lanes.scanned[own + scanned], scanned = v, scanned + 1
        mine, most = bundle(lanes.value_type), bundle(lanes.value_type)
        for i in range(WIDTH):
            vectorised()
            mine[i] = lanes.distance[(own + v) * WIDTH + i]
            most[i] = ti.max(mine[i], beyond)
        begin, end = roads.row(v)
        work, scans = work + 4 * (end - begin + 1), scans + 1
        for slot in range(begin, end):
            there, length, improves = own + roads.head[slot], roads.length[slot], False
            changed = bundle(lanes.value_type)
            for i in range(WIDTH):
                vectorised()
                known, offer = lanes.distance[there * WIDTH + i], mine[i] + length
                offer = ti.select(offer > limit, most[i], offer)
                lanes.distance[there * WIDTH + i] = ti.select(offer < known, offer, known)
                changed[i], improves = (
                    ti.select(offer < known, offer, roads.infinity()),
                    improves | (offer < known),
                )
            if improves:
                theirs = lanes.state[there]
                least = _least(roads, changed) - ti.select(theirs & _SCANNED, haste, 0)
                lanes.due[there] = ti.min(lanes.due[there], least)
                if least <= bar:
                    if theirs & _NEAR == 0:
                        lanes.near[own + front + queued - ti.select(front + queued < n, 0, n)] = there - own
                        lanes.state[there], queued = theirs | _NEAR, queued + 1
                elif theirs & (_FAR | _NEAR) == 0:
                    lanes.far[own + listed], lanes.state[there], listed = (
                        there - own,
                        theirs | _FAR,
                        listed + 1,
                    )
        if (queued == 0) & (listed > 0):
            before, front = listed, 0
            bar, queued, listed = _raise_bar(roads, lanes, own, listed, step)
            is_slow = (queued * _FEW < before) & (step < roads.infinity() / 4)
            step = ti.select(is_slow, 2 * step, lanes.step[None])
    lanes.scans[None] += scans
    return scanned

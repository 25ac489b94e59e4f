"""Grows a forest by a wide level, on all threads. The vertices that touch the other forest stay queued."""

import numpy as np

from tpr.kernels.maxflow.layers import Layers, half_of, is_below, queued_mark
from tpr.kernels.primitives.parallel import LANES_PER_PART, is_worker
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.workspace import Workspace, acquire

_OUTBOX = 256
_CHUNK = 256  # entries of the queue that a thread takes at a time
_DONE = -1


class Outboxes(Workspace):
    def declare(self) -> None:
        self.found = self.array(device.threads * _OUTBOX, np.int32)


@ti.func
def _flush(forest: Template, boxes: Template, half: int, box: int, count: int) -> None:
    first = ti.atomic_add(forest.count[half], count)
    for i in range(count):
        forest.queue[forest.place(half, first + i)] = boxes.found[box + i]


@ti.func
def _claim(forest: Template, w: int, label: int) -> Value:
    old = 0
    if label > 0:
        old = ti.atomic_max(forest.label[w], label)
    else:
        old = ti.atomic_min(forest.label[w], label)
    return old == 0


@cpu_kernel
def _grow(net: Template, forest: Template, boxes: Template, workers: int) -> None:
    side = forest.side[None]
    forest.ticket[None] = 0
    width = forest.left[half_of(side)]
    for lane in range(workers * LANES_PER_PART):
        half, box, waiting = half_of(side), lane // LANES_PER_PART * _OUTBOX, 0
        top, steps, joined = forest.top[half], 0, 0
        while is_worker(lane):
            first = ti.atomic_add(forest.ticket[None], _CHUNK)
            if first >= width:
                break
            stop = ti.min(first + _CHUNK, width)
            for i in range(first, stop):
                forest.look_ahead(net, side, i, stop)
                v = forest.queue[forest.place(half, i)]
                if is_below(forest.label[v] * side, top):
                    start, stays = net.row(v)[0], False
                    for index in range(net.degree(v)):
                        w, back = net.neighbour(v, start + index, index)
                        link = ti.select(side > 0, start + index, back)
                        if forest.label[w] * side <= 0 and net.residual[net.at(link)] > 0:
                            if forest.label[w] * side < 0:
                                stays = True
                            elif _claim(forest, w, top * side):
                                forest.link[w], forest.parent[w], joined = link, v, joined + 1
                                if forest.marks[w] & queued_mark(side) == 0:
                                    forest.mark(w, queued_mark(side))
                                    boxes.found[box + waiting], waiting = w, waiting + 1
                                    if waiting == _OUTBOX:
                                        _flush(forest, boxes, half, box, waiting)
                                        waiting = 0
                    steps += net.degree(v) + 2
                    if not stays:
                        forest.unmark(v, queued_mark(side))
                        forest.queue[forest.place(half, i)] = _DONE
        if steps > 0:
            _flush(forest, boxes, half, box, waiting)
            forest.steps[None] += steps
            forest.joined[None] += joined
    half, i, kept = half_of(side), width, width
    while i > 0:
        i -= 1
        v = forest.queue[forest.place(half, i)]
        forest.queue[forest.place(half, kept - 1)] = v
        kept -= ti.select(v == _DONE, 0, 1)
    forest.drop_front(half, kept)


def grow(net: Template, forest: Layers, workers: int) -> None:
    _grow(net, forest, acquire(Outboxes, 0), workers)

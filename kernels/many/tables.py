"""The distances from some vertices to some others."""

from typing import Any

import numpy as np

from tpr.kernels.many.roads import Roads, Sources, in_batches, roads_of
from tpr.kernels.many.searching import forget, lanes_for, search, take_batches
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.parallel import LANES_PER_PART, is_worker
from tpr.kernels.primitives.vectors import WIDTH
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Array, Double, Input, Long, Template, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run

_MOST_CELLS = 2**31 - 1  # that a kernel can index


@cpu_kernel
def _fill(
    roads: Template,
    lanes: Template,
    n: int,
    workers: int,
    is_first: int,
    budget: Long,
    divisor: Double,
    starts: Input,
    rows: Input,
    targets: Input,
    table: Array,
) -> None:
    for lane in range(workers * LANES_PER_PART):
        if is_worker(lane):
            own, work, width, too_long = lane // LANES_PER_PART * n, ti.i64(0), targets.shape[0], False
            for v in range(n * is_first):
                forget(roads, lanes, own + v)
            while work < budget:
                first = ti.atomic_add(lanes.ticket[None], 1) * WIDTH
                if first >= starts.shape[0]:
                    break
                scanned = search(roads, lanes, own, n, starts, first, work)
                for piece in range((width + 255) >> 8):  # whose distances stay in the cache for all rows
                    for i in range(ti.min(WIDTH, starts.shape[0] - first)):
                        row = rows[first + i] * width
                        for column in range(piece << 8, ti.min(piece + 1 << 8, width)):
                            distance = lanes.distance[(own + targets[column]) * WIDTH + i]
                            table[row + column] = roads.as_entry(distance, divisor)
                            too_long |= roads.is_too_long(distance)
                for i in range(scanned):
                    forget(roads, lanes, own + lanes.scanned[own + i])
                work += width * WIDTH
            if too_long:
                lanes.too_long[None] = 1


def fill(arcs: Arcs, sources: Sources, targets: Vector, limit: Any, divisor: float, run: Run) -> Vector:
    """A row for each source. 32-bit lengths give floats, each over the `divisor`. Raises TooLongError."""
    table = np.empty(
        (len(sources.starts), len(targets)), np.int64 if arcs.value_type == np.int64 else np.float64
    )
    (roads := roads_of(arcs, run)).set_limit(limit)
    height = max(_MOST_CELLS // max(len(targets), 1), 1)
    for begin in range(0, len(table) * bool(len(targets)), height):
        part = slice(begin, begin + height)
        if device.is_cpu:
            _on_cpu(roads, arcs, sources.only(part), targets, divisor, table[part], run)
        else:
            from tpr.kernels.many import on_gpu

            on_gpu.fill(roads, arcs, sources.starts[part], targets, divisor, table[part], run)
    return table


def _on_cpu(
    roads: Roads, arcs: Arcs, sources: Sources, targets: Vector, divisor: float, table: Vector, run: Run
) -> None:
    rows = in_batches(roads, arcs.n, arcs.m, *sources)
    (lanes, workers), arrays = (
        lanes_for(arcs, len(rows), run),
        (sources.starts[rows], rows, targets, table.ravel()),
    )
    take_batches(
        lanes, len(rows), lambda *turn: _fill(roads, lanes, arcs.n, workers, *turn, divisor, *arrays), run
    )

"""Splits a flow with no circulation into paths from the source to the sink. Each path empties an arc."""

from typing import NamedTuple

import numpy as np

from tpr.kernels.maxflow.network.settling import carried
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.language import Array, Input, Template, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.memory import check_free
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning


class Decomposition(NamedTuple):
    amounts: Vector
    lengths: Vector
    arcs: Vector  # of all the paths, one after another


@cpu_kernel
def _peel(
    rows: Template,
    source: int,
    sink: int,
    budget: int,
    carrying: Input,
    amounts: Array,
    lengths: Array,
    arcs: Array,
) -> None:
    """Leaves the number of paths in `ordered`, and that of their arcs in `depth`."""
    paths, written = 0, 0
    while written < budget:
        v, length, amount = source, 0, ti.i64(2**63 - 1)
        while v != sink:
            slot, last = rows.current[v], rows.offset[v + 1]
            while slot < last and rows.flow[slot] == 0:
                slot += 1
            rows.current[v] = slot
            if slot == last:  # only ever at the source
                break
            rows.path[length], amount = slot, ti.min(amount, rows.flow[slot])
            v, length = rows.head[slot], length + 1
        if v != sink:
            break
        for i in range(length):
            slot = rows.path[i]
            rows.flow[slot] = rows.flow[slot] - amount
            arcs[written + i] = ti.i32(carrying[rows.index[slot]])
        amounts[paths], lengths[paths] = amount, length
        paths, written = paths + 1, written + length
    rows.ordered[None], rows.depth[None] = paths, written


def decompose(arcs: Arcs, flows: Vector, source: int, sink: int, run: Run, most_arcs: float) -> Decomposition:
    """It stops early once the paths have `most_arcs`: together they can be far longer than the graph."""
    with run.on_cpu():
        rows, carrying = carried(arcs, flows)
        budget = int(min(tuning.slice // 8, len(carrying) + 1, most_arcs))
        room = Decomposition(
            *map(np.empty, (budget, budget, budget + arcs.n), (np.int64, np.int32, np.int32))
        )
        found, written = [], 0
        while True:
            _peel(rows, source, sink, budget, carrying, *room)
            state = rows.read()
            counts = (state.ordered, state.ordered, state.depth)
            found.append([each[:count].copy() for each, count in zip(room, counts, strict=True)])
            written += state.depth
            check_free(8 * written)
            run.tick()
            if state.depth < budget or written >= most_arcs:
                return Decomposition(*map(np.concatenate, zip(*found, strict=True)))

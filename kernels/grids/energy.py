"""The labels of a solved grid, and what they cost by the caller's own arrays.

Sums are kept for blocks of cells. After a small change, only the blocks that it touched are read again, and
the total is still the very number that a solve from scratch would give.
"""

from typing import Any, NamedTuple

import numpy as np

from tpr.kernels.grids.costs import BACKWARD, FORWARD, Costs, Units, stretch
from tpr.kernels.maxflow.network.grid import DECIMAL, WHOLE
from tpr.kernels.primitives.parallel import weight_of
from tpr.kernels.primitives.vectors import vectorised
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Double, Input, Template, Value, Vector, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace

_SPREAD = 16  # lanes for each block on the CPU, whose threads take at least 512


class Labelling(Workspace):
    def declare(self) -> None:
        self.block_cells = tuning.energy_block if device.is_cpu else min(tuning.energy_block, 32)
        self.block, self.cells, self.listed = self.constant(self.block_cells), self.scalar(), self.scalar()
        self.label = self.per_vertex(np.int32 if device.arch == "vulkan" else np.uint8)
        blocks = self.vertex_room // self.block_cells + 1
        self.due = self.array(blocks, np.int32)  # the `listed` blocks that are to be read again
        # Integers add up as their high and their low halves. `avoidable` is beyond each cell's lesser cost.
        self.high, self.low = self.array(blocks, np.int64), self.array(blocks, np.int64)
        self.real, self.avoidable = self.array(blocks, np.float64), self.array(blocks, np.float64)
        self.refunds = self.array(blocks, np.float64)  # the size of the negative costs in `real`

    @ti.func
    def lanes(self) -> int:
        return self.listed[None] * ti.static(_SPREAD if device.is_cpu else 1)

    @ti.func
    def cells_of(self, lane: int) -> Value:
        """A block and its cells; no cells for most of the CPU's lanes."""
        spread = ti.static(_SPREAD if device.is_cpu else 1)
        block = self.due[lane // spread]
        begin = block * self.block[None]
        return (
            block,
            begin,
            ti.select(lane % spread == 0, ti.min(begin + self.block[None], self.cells[None]), begin),
        )

    @ti.func
    def add(self, mode: Template, block: int, high: Value, low: Value, real: Value, avoidable: Value) -> None:
        if ti.static(mode == WHOLE):
            self.high[block], self.low[block] = self.high[block] + high, self.low[block] + low
        else:
            self.real[block], self.avoidable[block] = (
                self.real[block] + real,
                self.avoidable[block] + avoidable,
            )

    def list_all(self, n: int) -> None:
        self.list(n, np.arange(-(-n // self.block_cells)))

    def list(self, n: int, blocks: Vector) -> None:
        self.due.upload(blocks.astype(np.int32))
        self.write(cells=n, listed=len(blocks))


class Energy(NamedTuple):
    value: Any
    avoidable: float = 0.0
    refunds: float = 0.0


@kernel
def read_labels(labelling: Template, state: Template) -> None:
    """`state` is a forest, or a network with exact heights."""
    for lane in range(labelling.lanes()):
        _, begin, end = labelling.cells_of(lane)
        for v in range(begin, end):
            vectorised()
            labelling.label[v] = ti.cast(ti.select(state.reaches_sink(v), 1, 0), labelling.label.dtype)


@ti.func
def _real(mode: Template, cost: Value, factor: Value) -> Value:
    """Decimals add up as whole numbers, and so exactly."""
    real = ti.f64(cost)
    if ti.static(mode == DECIMAL):
        real = ti.select(ti.abs(real) * factor < 2.0**52, ti.floor(real * factor + 0.5), real * factor)
    return real


@kernel
def _add_cells(
    labelling: Template, mode: Template, factor: Double, source: Input, sink: Input, mask: Input
) -> None:
    for lane in range(labelling.lanes()):
        block, begin, end = labelling.cells_of(lane)
        if begin < end:
            high, low, real, avoidable, refunds = ti.i64(0), ti.i64(0), 0.0, 0.0, 0.0
            for v in range(begin, end):
                if weight_of(mask, v):
                    paid = ti.select(labelling.label[v], source[v], sink[v])
                    if ti.static(mode == WHOLE):
                        high, low = high + (ti.i64(paid) >> 32), low + ti.i64(ti.u32(paid))
                    else:
                        real, refunds = real + _real(mode, paid, factor), refunds - ti.min(ti.f64(paid), 0.0)
                        avoidable += ti.f64(paid) - ti.f64(ti.min(source[v], sink[v]))
            labelling.high[block] = labelling.low[block] = 0
            labelling.real[block], labelling.avoidable[block], labelling.refunds[block] = 0, 0, refunds
            labelling.add(mode, block, high, low, real, avoidable)


@kernel
def _add_link(
    labelling: Template,
    mode: Template,
    factor: Double,
    step: int,
    ways: int,
    caps: Input,
    geometry: Input,
    mask: Input,
) -> None:
    for lane in range(labelling.lanes()):
        block, cell, end = labelling.cells_of(lane)
        if cell < end:
            high, low, real, avoidable = ti.i64(0), ti.i64(0), 0.0, 0.0
            while cell < end:
                first, last, stop, base, stride = stretch(geometry, cell, end)
                is_cut = False
                for v in range(first, last):
                    vectorised()
                    is_cut |= labelling.label[v] != labelling.label[v + step]
                for v in range(first, ti.select(is_cut, last, first)):
                    here = labelling.label[v]
                    if here != labelling.label[v + step]:
                        is_paid = ways & ti.select(here, BACKWARD, FORWARD) != 0
                        if is_paid and weight_of(mask, v) & weight_of(mask, v + step):
                            paid = caps[base + v * stride]
                            if ti.static(mode == WHOLE):
                                high, low = high + (ti.i64(paid) >> 32), low + ti.i64(ti.u32(paid))
                            else:
                                real, avoidable = real + _real(mode, paid, factor), avoidable + ti.f64(paid)
                cell = stop
            labelling.add(mode, block, high, low, real, avoidable)


def energy_of(labelling: Labelling, costs: Costs, units: Units) -> Energy:
    """With the listed blocks read again."""
    mask, blocks = costs.mask_array, -(-costs.n // labelling.block_cells)
    _add_cells(labelling, units.mode, units.factor, costs.source.reshape(-1), costs.sink.reshape(-1), mask)
    for link in costs.links:
        where = (link.caps.reshape(-1), link.geometry(costs.shape), mask)
        _add_link(labelling, units.mode, units.factor, link.step(costs.shape), link.ways, *where)
    if units.mode == WHOLE:
        high, low = (int(each.download(blocks).sum()) for each in (labelling.high, labelling.low))
        return Energy((high << 32) + low)
    with np.errstate(over="ignore", invalid="ignore"):
        real, avoidable, refunds = (
            float(each.download(blocks).sum())
            for each in (labelling.real, labelling.avoidable, labelling.refunds)
        )
    return Energy(real / units.factor if units.mode == DECIMAL else real, avoidable, refunds)

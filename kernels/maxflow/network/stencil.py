"""Finds the grid in a list of arcs: an image, a volume, a mine's blocks or a line of stops over time.

If every inner arc spans one of a few differences in number, as when pixels are numbered row by row, one pass
drops the capacities into a grid's network. That replaces the sort into rows, and takes a third of the memory.
"""

from tpr.kernels.maxflow.network import bcsr
from tpr.kernels.maxflow.network.grid import Grid, kind_for, lay_out
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.blocks import blocks_of
from tpr.kernels.primitives.parallel import add_up, lanes, parts_for, share, weight_of
from tpr.kernels.runtime.language import Input, Template, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import MOST_ENTRIES, acquire, drop

_MOST_STEPS = 32
_LEAST_FILLED = 0.6  # of the pairs of slots


@cpu_kernel
def _load(
    grid: Template,
    source: int,
    sink: int,
    parts: int,
    blocks: Input,
    tails: Input,
    heads: Input,
    capacities: Input,
) -> None:
    """Leaves `invalid` at 0 only if each arc got a slot of its own: as many are filled as were written."""
    grid.invalid[None] = 0
    for slot in range(grid.slots()):
        grid.residual[slot] = 0
    for lane in range(lanes(blocks.shape[0] // 2, parts)):
        _, begin, end = share(lane, blocks.shape[0] // 2, parts)
        written = 0
        for block in range(begin, end):
            for arc in range(blocks[2 * block], blocks[2 * block + 1]):
                tail, head, capacity = tails[arc], heads[arc], weight_of(capacities, arc)
                if (tail != source) & (tail != sink) & (head != source) & (head != sink) & (tail != head):
                    slot = grid.slot_of(arc, tail, head)
                    written += ti.select((capacity > 0) | (slot < 0), 1, 0)
                    if (capacity > 0) & (slot >= 0):
                        grid.residual[slot] = capacity
        add_up(grid.invalid, lane, written)
    for lane in range(lanes(grid.slots(), parts)):
        _, begin, end = share(lane, grid.slots(), parts)
        filled = 0
        for slot in range(begin, end):
            filled += ti.select(grid.residual[slot] > 0, 1, 0)
        if filled > 0:
            grid.invalid[None] -= filled


def _steps(arcs: Arcs, source: int, sink: int) -> list[int] | None:
    """By a sample; None if it shows no grid."""
    for count in (2 * _MOST_STEPS, len(bcsr.SCATTERED)):  # a few arcs rule out most graphs
        sample = bcsr.SCATTERED[:count] % arcs.m
        ends = zip(arcs.tails[sample].tolist(), arcs.heads[sample].tolist(), strict=True)
        spans = [abs(u - v) for u, v in ends if source != u != sink and source != v != sink and u != v]
        if len(steps := sorted(set(spans), reverse=True)) > _MOST_STEPS:
            return None
    is_filled = len(spans) / count * arcs.m >= _LEAST_FILLED * len(steps) * arcs.n
    return steps if len(steps) >= 2 and is_filled else None


def network(arcs: Arcs, source: int, sink: int, run: Run) -> Grid | None:
    """On the CPU. None if the arcs are no grid."""
    if arcs.m <= tuning.stencil_from or (steps := _steps(arcs, source, sink)) is None:
        return None
    kind, each = kind_for(len(steps))
    if arcs.n * each > MOST_ENTRIES:
        return None
    with run.phase("build"):
        grid = acquire(kind, arcs.n, arcs.n * each, arcs.value_type)
        lay_out(grid, arcs.n, each, steps)
        grid.index_steps()
        _load(grid, source, sink, parts_for(arcs.m), blocks_of(arcs), *arcs.columns)
        if grid.read().invalid:
            drop(grid)
            return None
        grid.unit = grid.excess_unit = 1
        grid.write(coarseness=0)
        bcsr.fold_terminals(grid, arcs, source, sink)
    return grid

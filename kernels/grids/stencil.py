"""Finds the grid in an image that came as a list of arcs.

If every inner arc spans one of a few differences in number, as when pixels are numbered row by row, one pass
drops the capacities into a grid's network. That replaces the sort into rows, which is half of a run.
"""

import numpy as np

from kernels.grids.cut import find_flow
from kernels.grids.loading import lay_out
from kernels.grids.network import kind_for
from kernels.maxflow import answer, bcsr, search_trees
from kernels.primitives.arcs import Arcs
from kernels.primitives.parallel import lanes, parts_for, share, weight_of
from kernels.runtime.language import Input, Template, ti
from kernels.runtime.launch import cpu_kernel
from kernels.runtime.run import Run
from kernels.runtime.workspace import MOST_ENTRIES, acquire, drop

_MOST_STEPS = 13  # a volume's 26 neighbours


@cpu_kernel
def _load(
    grid: Template, source: int, sink: int, m: int, parts: int, tails: Input, heads: Input, capacities: Input
) -> None:
    """Sets `invalid` if an arc has no slot, or shares one."""
    grid.invalid[None] = 0
    for slot in range(grid.slots()):
        grid.residual[slot] = 0
    for lane in range(lanes(m, parts)):
        _, begin, end = share(lane, m, parts)
        for arc in range(begin, end):
            tail, head = tails[arc], heads[arc]
            if (tail != source) & (tail != sink) & (head != source) & (head != sink) & (tail != head):
                slot, is_taken = grid.slot_of(arc, tail, head), True
                if slot >= 0:
                    is_taken = ti.atomic_add(grid.residual[slot], weight_of(capacities, arc)) != 0
                if is_taken:
                    grid.invalid[None] = 1
                    break


def _steps(arcs: Arcs, source: int, sink: int) -> list[int] | None:
    """By a sample; None if it shows no image."""
    sample = bcsr.SCATTERED % arcs.m
    tails, heads = arcs.tails[sample], arcs.heads[sample]
    is_inner = (tails != source) & (tails != sink) & (heads != source) & (heads != sink) & (tails != heads)
    steps = sorted(set(np.abs(heads - tails)[is_inner].tolist()), reverse=True)
    is_filled = is_inner.mean() * arcs.m >= 0.8 * len(steps) * arcs.n
    return steps if 2 <= len(steps) <= _MOST_STEPS and is_filled else None


def minimum_cut(arcs: Arcs, source: int, sink: int, flows: bool, run: Run) -> answer.Cut | None:
    """On the CPU. None if the arcs are no grid."""
    if (steps := _steps(arcs, source, sink)) is None:
        return None
    kind, each = kind_for(len(steps))
    if arcs.n * each > MOST_ENTRIES:
        return None
    with run.phase("build"):
        grid = acquire(kind, arcs.n, arcs.n * each, arcs.value_type)
        lay_out(grid, arcs.n, each, steps)
        _load(grid, source, sink, arcs.m, parts_for(arcs.m), *arcs.columns)
        if grid.read().invalid:
            drop(grid)
            return None
        grid.unit = grid.excess_unit = 1
        grid.write(coarseness=0)
        bcsr.fold_terminals(grid, arcs, source, sink)
    run.method = "search-trees"
    sides = find_flow(search_trees, grid, arcs.n, each, steps[0], run)
    return answer.read(grid, sides, arcs, source, sink, flows, run)

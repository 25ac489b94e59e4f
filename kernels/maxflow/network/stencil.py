"""Finds the grid in a list of arcs: an image, a volume, a mine's blocks or a line of stops over time.

If every inner arc spans one of a few differences in number, as when pixels are numbered row by row, one pass
drops the capacities into a grid's network. That replaces the sort into rows, and takes a third of the memory.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tpr.kernels.maxflow.network.grid import Grid, empty_grid, entries_for
from tpr.kernels.maxflow.network.terminals import fold_terminals
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.blocks import blocks_of
from tpr.kernels.primitives.parallel import add_up, lanes, parts_for, share, weight_of
from tpr.kernels.primitives.sampling import SCATTERED
from tpr.kernels.primitives.vectors import WIDTH, vectorised
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Input, Template, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel, gpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import MOST_ENTRIES, create, drop

_MOST_STEPS = 32
_LEAST_FILLED = 0.6  # of the pairs of slots


@ti.func
def _load_run(
    grid: Template, source: int, sink: int, first: int, tails: Template, heads: Template, capacities: Template
) -> int:
    """WIDTH arcs at once, if they make a stretch of one plane. Returns how many have capacity, or else -1."""
    tail, head, strays, written = tails[first], heads[first], False, -1
    for i in range(WIDTH):
        vectorised()
        strays |= (tails[first + i] != tail + i) | (heads[first + i] != head + i)
    for each in ti.static(range(2)):
        terminal = (source, sink)[each]
        strays |= (ti.u32(terminal - tail) < WIDTH) | (ti.u32(terminal - head) < WIDTH)
    slot = grid.slot_of(first, tail, head)
    if (slot >= 0) & (capacities.shape[0] > 1) & (not strays):
        place, written = grid.at(slot), 0
        for i in range(WIDTH):
            vectorised()
            capacity = capacities[first + i]
            grid.residual[place + i], written = capacity, written + ti.select(capacity > 0, 1, 0)
    return written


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
    for lane in range(lanes(blocks.shape[0] // 2, parts)):
        _, begin, end = share(lane, blocks.shape[0] // 2, parts)
        written = 0
        for block in range(begin, end):
            first, stop = blocks[2 * block], blocks[2 * block + 1]
            while first < stop:
                count, last = -1, ti.min(first + WIDTH, stop)
                if last - first == WIDTH:
                    count = _load_run(grid, source, sink, first, tails, heads, capacities)
                for arc in range(first, ti.select(count < 0, last, first)):
                    tail, head, capacity = tails[arc], heads[arc], weight_of(capacities, arc)
                    if (tail != source) & (tail != sink) & (head != source) & (head != sink) & (tail != head):
                        slot = grid.slot_of(arc, tail, head)
                        written += ti.select((capacity > 0) | (slot < 0), 1, 0)
                        if (capacity > 0) & (slot >= 0):
                            grid.residual[grid.at(slot)] = capacity
                first, written = last, written + ti.max(count, 0)
        add_up(grid.invalid, lane, written)
    for lane in range(lanes(grid.start_of(grid.degree(0)), parts)):
        _, begin, end = share(lane, grid.start_of(grid.degree(0)), parts)
        filled = 0
        for entry in range(begin, end):
            vectorised()
            filled += ti.select(grid.residual[entry] > 0, 1, 0)
        if filled > 0:
            grid.invalid[None] -= filled


@gpu_kernel
def _scatter(
    grid: Template, source: int, sink: int, m: int, tails: Input, heads: Input, capacities: Input
) -> None:
    """As `_load`."""
    grid.invalid[None] = 0
    for arc in range(m):
        tail, head, capacity = tails[arc], heads[arc], weight_of(capacities, arc)
        if (tail != source) & (tail != sink) & (head != source) & (head != sink) & (tail != head):
            slot = grid.slot_of(arc, tail, head)
            is_lost = slot < 0
            if (slot >= 0) & (capacity > 0):
                is_lost = ti.atomic_max(grid.residual[grid.at(slot)], capacity) > 0
            if is_lost:
                grid.invalid[None] = 1


def _sampled_steps(arcs: Arcs, source: int, sink: int) -> list[int] | None:
    """None if the sample shows no grid, or one with too many holes to be worth having."""
    if arcs.m <= tuning.stencil_from:
        return None
    for count in (2 * _MOST_STEPS, len(SCATTERED)):  # a few arcs rule out most graphs
        sample = SCATTERED[:count] % arcs.m
        spans = _spans(arcs.tails[sample], arcs.heads[sample], source, sink)
        if len(steps := sorted(set(spans.tolist()), reverse=True)) > _MOST_STEPS:
            return None
    is_filled = len(spans) / count * arcs.m >= _LEAST_FILLED * len(steps) * arcs.n
    return steps if len(steps) >= 2 and is_filled else None


def _all_steps(arcs: Arcs, source: int, sink: int) -> list[int] | None:
    steps = np.flatnonzero(np.bincount(_spans(arcs.tails, arcs.heads, source, sink)))
    if len(steps) > _MOST_STEPS:
        return None
    spare = [each for each in (1, 2) if each not in steps][
        : max(2 - len(steps), 0)
    ]  # a grid has at least two
    return sorted([*steps.tolist(), *spare], reverse=True)


def _spans(tails: Vector, heads: Vector, source: int, sink: int) -> Vector:
    """Of the inner arcs."""
    is_inner = (tails != source) & (tails != sink) & (heads != source) & (heads != sink) & (tails != heads)
    return np.abs(tails - heads)[is_inner]


def _fill(grid: Grid, arcs: Arcs, source: int, sink: int) -> bool:
    """False if an arc finds no slot of its own."""
    grid.index_steps()
    if device.is_cpu:
        _load(grid, source, sink, parts_for(arcs.m), blocks_of(arcs), *arcs.columns)
    else:
        _scatter(grid, source, sink, arcs.m, *arcs.columns)
    grid.unit = grid.excess_unit = 1
    return not grid.read().invalid


def _candidates(arcs: Arcs, source: int, sink: int, run: Run) -> Iterator[list[int]]:
    """For `waves`, a grid that is small, sparse or has rare steps counts too."""
    for find in (_sampled_steps, _all_steps) if run.method == "waves" else (_sampled_steps,):
        if (steps := find(arcs, source, sink)) and entries_for(arcs.n, len(steps)) <= MOST_ENTRIES:
            yield steps


def network(arcs: Arcs, source: int, sink: int, run: Run) -> Grid | None:
    """None if the arcs are no grid."""
    for steps in _candidates(arcs, source, sink, run):
        with run.phase("build"):
            if _fill(grid := empty_grid(arcs.n, steps, arcs.value_type), arcs, source, sink):
                fold_terminals(grid, arcs, source, sink)
                return grid
            drop(grid)
    return None


def lasting_network(arcs: Arcs, source: int, sink: int, run: Run) -> Grid | None:
    """As `network`, for capacities that will change, so shut arcs need slots too. Its owner discards it."""
    for steps in _candidates(arcs, source, sink, run):
        grid = empty_grid(arcs.n, steps, arcs.value_type, create)
        if _fill(grid, replace(arcs, weights=np.ones(1, arcs.value_type)), source, sink):
            grid.clear()
            _fill(grid, arcs, source, sink)
            fold_terminals(grid, arcs, source, sink)
            return grid
        run.backend.discard(grid)
    return None

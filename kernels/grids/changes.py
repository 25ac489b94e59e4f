"""Changes a solved grid's terminal costs, and mends its forests (after Kohli and Torr, 2005).

The flow on the links stays valid, whatever the terminal costs, since an excess may have either sign.
"""

import numpy as np

from kernels.maxflow.forest import END, ORPHAN, ROOT, Forest
from kernels.primitives.parallel import weight_of
from kernels.runtime.language import Input, Template, Vector, ti
from kernels.runtime.launch import cpu_kernel, kernel
from kernels.runtime.tuning import tuning


class KeptForest(Forest):
    """Knows in which blocks of cells a label may have changed."""

    def declare(self) -> None:
        super().declare()
        self.block_bits = self.constant(tuning.energy_block.bit_length() - 1)
        self.is_changed = self.array(self.vertex_room // tuning.energy_block + 1, np.uint8)

    @ti.func
    def note_change(self, v: int) -> None:
        self.is_changed[v >> self.block_bits[None]] = ti.u8(1)

    def take_changed(self, blocks: int) -> Vector:
        changed = np.flatnonzero(self.is_changed.download(blocks))
        self.is_changed.fill(blocks, 0)
        return changed


@kernel
def add_costs(
    grid: Template,
    mode: Template,
    sign: int,
    count: int,
    cells: Input,
    source: Input,
    sink: Input,
    mask: Input,
) -> None:
    """Add, or take away, the excesses that these costs give to these distinct cells."""
    for i in range(count):
        v = cells[i]
        if weight_of(mask, v):
            grid.excess[v] = grid.excess[v] + sign * grid.excess_of(mode, source[i], sink[i], v)


@cpu_kernel
def mend(grid: Template, forest: Template, count: int, cells: Input) -> None:
    """Leaves the vertices that may now grow as the active ones of region 0."""
    n, now, steps = grid.size(), forest.latest_clock[None] + 1, 0
    first, last, orphans, i = END, END, END, 0
    while i < count:  # every cell with an excess or a deficit is a root
        v = cells[i]
        forest.note_change(v)
        if grid.excess[v] != 0:
            forest.link[v], forest.depth[v], forest.stamp[v] = ROOT, ti.select(grid.excess[v] > 0, 1, -1), now
        i += 1
    while i > 0:
        i -= 1
        v = cells[i]
        if forest.link[v] == ROOT and grid.excess[v] == 0:
            forest.link[v], forest.above[v], orphans = ORPHAN, orphans, v
        elif forest.link[v] == ROOT:
            forest.enqueue(v, first, last)
            for index in range(grid.degree(v)):
                w, _ = grid.arc(v, 0, index)
                if 0 <= w < n and forest.depth[w] * forest.depth[v] < 0:
                    forest.enqueue(w, first, last)
                    if forest.link[w] >= 0 and forest.above[w] == v:
                        forest.link[w], forest.above[w], orphans = ORPHAN, orphans, w
    while orphans != END:
        following = forest.above[orphans]
        forest.adopt(grid, orphans, 0, n, now, first, last, steps)
        orphans = following
    forest.first[0], forest.last[0], forest.clock[0], forest.latest_clock[None] = first, last, now, now

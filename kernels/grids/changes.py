"""Changes a solved grid's terminal costs.

The flow on the links stays valid, whatever the terminal costs, since an excess may have either sign.
"""

import numpy as np

from tpr.kernels.maxflow.forest import Forest
from tpr.kernels.primitives.parallel import weight_of
from tpr.kernels.runtime.language import Input, Template, Vector, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.tuning import tuning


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

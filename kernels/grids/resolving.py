"""A grid that is cut again, from the flow and the forests so far, as its terminal costs change.

The flow on the links stays valid, whatever the terminal costs, since an excess may have either sign.
"""

import weakref
from types import ModuleType
from typing import Any

import numpy as np

from tpr.kernels.grids.costs import Costs, Units
from tpr.kernels.grids.cut import Answer, LoadedGrid
from tpr.kernels.grids.energy import read_labels
from tpr.kernels.grids.loading import check_cells
from tpr.kernels.maxflow import auto, mending
from tpr.kernels.maxflow.forest import Forest
from tpr.kernels.primitives.parallel import weight_of
from tpr.kernels.runtime.language import Input, Template, Vector, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import create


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
def _add_costs(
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


class KeptGrid(LoadedGrid):
    """For later runs on the same backend. After a run that was cut short, it is of no more use."""

    def __init__(self, costs: Costs, units: Units, run: Run) -> None:
        self.backend = run.backend
        self._forest: KeptForest | None = None
        self._has_forests = False
        super().__init__(costs, units, run)

    def _workspace(self, kind: type[Any], *sizes: Any) -> Any:
        workspace = create(kind, *sizes)
        weakref.finalize(self, self.backend.discard, workspace).atexit = False
        return workspace

    def solve(self, method: ModuleType, run: Run) -> None:
        n, self._has_forests = self.costs.n, _keeps_forests(method, run)
        if not self._has_forests:
            return super().solve(method, run)
        self._forest = forest = self._forest or self._workspace(KeptForest, n)
        mending.solve(method, self.grid, forest, n, run)
        forest.take_changed(-(-n // self.labelling.block_cells))
        self.labelling.list_all(n)
        read_labels(self.labelling, forest)

    def resolve(
        self, method: ModuleType, cells: Vector, before: tuple[Vector, Vector], with_residual: bool, run: Run
    ) -> Answer:
        """After the costs of these distinct cells have changed from those."""
        costs, grid, mode = self.costs, self.grid, self.units.mode
        whole, run.size = run.size, len(cells)  # a few cells are not worth waking a thread
        try:
            with run.phase("build"):
                now = (each.reshape(-1)[cells] for each in (costs.source, costs.sink))
                _add_costs(grid, mode, -1, len(cells), cells, *before, costs.mask_array)
                _add_costs(grid, mode, 1, len(cells), cells, *now, costs.mask_array)
                check_cells(grid, costs)
            if not (self._has_forests and _keeps_forests(method, run) and self._mend(cells, run)):
                run.size = whole
                self.solve(method, run)
            return self.answer(with_residual)._replace(network=self)
        finally:
            run.size = whole

    def _mend(self, cells: Vector, run: Run) -> bool:
        n, size, forest = self.costs.n, self.labelling.block_cells, self._forest
        if forest is None or not mending.mend(self.grid, forest, n, cells):
            return False
        if not mending.resume(self.grid, forest, n, run):
            return False
        # A label also counts in the blocks of the cells that have it for a neighbour.
        blocks = -(-n // size)
        steps = [0, *(link.step(self.costs.shape) for link in self.costs.links)]
        shifts = np.array(sorted({(edge - step) // size for step in steps for edge in (0, size - 1)}))
        is_due = np.zeros(blocks, bool)
        is_due[np.clip(forest.take_changed(blocks)[:, None] + shifts, 0, blocks - 1)] = True
        self.labelling.list(n, np.flatnonzero(is_due))
        read_labels(self.labelling, forest)
        return True


def _keeps_forests(method: ModuleType, run: Run) -> bool:
    return method is auto or run.method == "search-trees"


def first_cut(method: ModuleType, costs: Costs, units: Units, with_residual: bool, run: Run) -> Answer:
    """As `cut.cut_grid`, with a network to go on from."""
    (kept := KeptGrid(costs, units, run)).solve(method, run)
    return kept.answer(with_residual)._replace(network=kept)

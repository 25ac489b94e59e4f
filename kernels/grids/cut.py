"""Solves a grid: chooses a scale, loads the network, runs a max-flow method, and reads the cut."""

import math
import weakref
from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np

from tpr.kernels.grids import changes, scale
from tpr.kernels.grids.costs import BACKWARD, FORWARD, Costs, Link
from tpr.kernels.grids.energy import Energy, Labelling, energy_of, read_labels
from tpr.kernels.grids.loading import InexactError, check_cells, load, place
from tpr.kernels.maxflow import auto, mending
from tpr.kernels.maxflow.network.grid import MOST_DIRECTIONS, Grid, kind_for, lay_out
from tpr.kernels.runtime.language import Vector
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import acquire, create

_FLOAT_ERROR = 2.5e-10


class GridFlow:
    """For one run. `greatest` has the greatest cost of each link."""

    grid: Grid
    labelling: Labelling
    scale: scale.Scale

    def __init__(self, costs: Costs, greatest: Sequence[float]) -> None:
        self.costs, self._greatest = costs, greatest
        self._steps, self._placed = place(costs.links, costs.shape)
        if len(self._steps) > MOST_DIRECTIONS:
            raise scale.OutOfRangeError
        self._kind, self._arcs = kind_for(len(self._steps))
        self._sample = scale.sample_of(costs) if costs.is_float else []
        self._ceiling = math.inf

    def solve(self, method: ModuleType, run: Run) -> Energy:
        while True:
            with run.phase("build"):
                self._load()
            self.labelling.list_all(self.costs.n)
            self._find_flow(method, run)
            if self._is_fine_enough(energy := energy_of(self.labelling, self.costs, self.scale)):
                return energy

    def labels(self) -> Vector:
        labels = self.labelling.label.download(self.costs.n).astype(np.uint8, copy=False)
        return labels.view(bool).reshape(self.costs.shape)

    def flows(self) -> list[tuple[Link, Vector]]:
        """For each direction, a link along it, and the net flow from each of that link's tails."""
        costs, shape = self.costs, self.costs.shape
        residual = self.grid.residual.download(costs.n * self._arcs).reshape(*shape, self._arcs)
        flows: dict[int, tuple[Link, Vector]] = {}
        for link, slot in self._placed:
            along = link._replace(offset=tuple(-each for each in link.offset)) if slot % 2 else link
            if slot // 2 not in flows:
                flows[slot // 2] = along, -residual[..., slot & ~1][along.tails(shape)].astype(np.int64)
            if link.ways & (BACKWARD if slot % 2 else FORWARD):
                flows[slot // 2][1][...] += np.where(
                    costs.joined(link), self.scale.whole(link.inside(shape)), 0
                )
        return [
            (link, flow if self.scale.mode == scale.WHOLE else flow / self.scale.factor)
            for link, flow in flows.values()
        ]

    def _workspace(self, kind: type[Any], slots: int = 0, values: Any = np.int32) -> Any:
        return acquire(kind, self.costs.n, slots, values)

    def _load(self) -> None:
        self.labelling = self._workspace(Labelling)
        while True:
            self.scale = scale.choose(self.costs, self._greatest, self._sample, self._ceiling)
            self.grid = self._workspace(self._kind, self.costs.n * self._arcs, self.scale.value_type)
            lay_out(self.grid, self.costs.n, self._arcs, self._steps)
            try:
                return load(self.grid, self.costs, self._placed, self.scale)
            except InexactError as error:
                self._sample += error.costs

    def _find_flow(self, method: ModuleType, run: Run) -> None:
        read_labels(self.labelling, method.solve(self.grid, self.costs.n, run) or self.grid)

    def _is_fine_enough(self, energy: Energy) -> bool:
        """If not, the next scale will suit the cut that was found, and not the largest cost."""
        if not math.isfinite(energy.avoidable) or not math.isfinite(energy.value):
            raise scale.OutOfRangeError
        if self.scale.mode != scale.BINARY or not energy.avoidable:
            return True
        if energy.avoidable > self._ceiling / 2:  # the costs have changed since
            self._ceiling = math.inf
            return False
        # Each cost that the best cut pays was rounded by less than one unit.
        error, span = self.costs.m / 2 / self.scale.factor, self.scale.most_arc / self.scale.factor
        if error <= _FLOAT_ERROR * max(energy.avoidable, abs(energy.value)) or 16 * energy.avoidable > span:
            return True
        self._ceiling = 4 * energy.avoidable
        return False


class KeptGridFlow(GridFlow):
    """Keeps its network, and its forests if it has any, for later runs on the same backend."""

    def __init__(self, costs: Costs, greatest: Sequence[float], backend: Any) -> None:
        super().__init__(costs, greatest)
        self.backend = backend
        self._forest: changes.KeptForest | None = None
        self._kept: dict[type, Any] = {}
        weakref.finalize(self, _discard, backend, self._kept).atexit = False

    def resolve(
        self, method: ModuleType, run: Run, cells: Vector, old_source: Vector, old_sink: Vector
    ) -> Energy:
        """After the costs of these distinct cells have changed from those."""
        costs, grid, mode = self.costs, self.grid, self.scale.mode
        whole, run.size = run.size, len(cells)  # a few cells are not worth waking a thread
        with run.phase("build"):
            new = (each.reshape(-1)[cells] for each in (costs.source, costs.sink))
            changes.add_costs(grid, mode, -1, len(cells), cells, old_source, old_sink, costs.mask_array)
            changes.add_costs(grid, mode, 1, len(cells), cells, *new, costs.mask_array)
            try:
                check_cells(grid, costs)
            except InexactError as error:
                self._sample += error.costs
                run.size = whole
                return self.solve(method, run)
        if not (_keeps_forests(method, run) and self._mend(cells, run)):
            run.size = whole
            self.labelling.list_all(costs.n)
            self._find_flow(method, run)
        energy = energy_of(self.labelling, costs, self.scale)
        run.size = whole
        return energy if self._is_fine_enough(energy) else self.solve(method, run)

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

    def _find_flow(self, method: ModuleType, run: Run) -> None:
        n, self._forest = self.costs.n, None
        if not _keeps_forests(method, run):
            return super()._find_flow(method, run)
        mending.solve(method, self.grid, forest := self._workspace(changes.KeptForest), n, run)
        forest.take_changed(-(-n // self.labelling.block_cells))
        read_labels(self.labelling, forest)
        self._forest = forest

    def _workspace(self, kind: type[Any], slots: int = 0, values: Any = np.int32) -> Any:
        if kind in self._kept and self._kept[kind].value_type != values:
            self._kept.pop(kind).free()
        if kind not in self._kept:
            self._kept[kind] = create(kind, self.costs.n, slots, values)
        return self._kept[kind]


def _keeps_forests(method: ModuleType, run: Run) -> bool:
    return method is auto or run.method == "search-trees"


def _discard(backend: Any, kept: dict[type, Any]) -> None:
    while kept:
        backend.discard(kept.popitem()[1])

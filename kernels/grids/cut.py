"""Cuts a grid: loads its network, runs a max-flow method, and reads the labels and what they cost."""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from tpr.kernels.grids.costs import Costs, Units
from tpr.kernels.grids.energy import Energy, Labelling, energy_of, read_labels
from tpr.kernels.grids.loading import load, place
from tpr.kernels.maxflow.network.grid import empty_grid
from tpr.kernels.runtime.language import Vector
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import acquire


class Answer(NamedTuple):
    labels: Vector
    energy: Energy
    residual: Vector | None  # [*cell, slot], in whole units; if asked for
    network: Any = None  # a `resolving.KeptGrid`


class LoadedGrid:
    """For one run. Loading raises what `loading.load` does."""

    def __init__(self, costs: Costs, units: Units, run: Run) -> None:
        self.costs, self.units = costs, units
        steps, placed = place(costs.links, costs.shape)
        with run.phase("build"):
            self.labelling: Labelling = self._workspace(Labelling, costs.n)
            self.grid = empty_grid(costs.n, steps, units.value_type, self._workspace)
            load(self.grid, costs, placed, units)

    def _workspace(self, kind: type[Any], *sizes: Any) -> Any:
        return acquire(kind, *sizes)

    def solve(self, method: ModuleType, run: Run) -> None:
        self.labelling.list_all(self.costs.n)
        read_labels(self.labelling, method.solve(self.grid, self.costs.n, run) or self.grid)

    def residual(self) -> Vector:
        return self.grid.remaining().reshape(*self.costs.shape, -1)

    def answer(self, with_residual: bool) -> Answer:
        n, shape = self.costs.n, self.costs.shape
        labels = self.labelling.label.download(n).astype(np.uint8, copy=False).view(bool).reshape(shape)
        residual = self.residual() if with_residual else None
        return Answer(labels, energy_of(self.labelling, self.costs, self.units), residual)


def cut_grid(method: ModuleType, costs: Costs, units: Units, with_residual: bool, run: Run) -> Answer:
    (loaded := LoadedGrid(costs, units, run)).solve(method, run)
    return loaded.answer(with_residual)

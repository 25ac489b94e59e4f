"""Cuts a picture again as someone scribbles on it, from the flow so far."""

import time
from typing import Any

import numpy as np

from tpr import GridCut, GridSolver
from tpr.core.arrays import INT32_MAX
from tpr.formats.pictures.picture import Picture
from tpr.running.jobs import Job
from tpr.tasks.segment import Model, finished
from tpr.tui.worker.protocol import Dab


class Sketch:
    def __init__(self, picture: Picture, job: Job) -> None:
        self._picture, self._model = picture, Model(picture, job.seeds, job.smoothing, job.invert)
        self._solver: GridSolver | None = None
        self._dabs: tuple[Dab, ...] = ()

    def cut(self, dabs: tuple[Dab, ...], is_quick: bool, **options: Any) -> GridCut:
        """A quick cut only pins the new dabs. Any other learns the colours under all of them again."""
        began = time.perf_counter()
        if self._solver is not None and is_quick and dabs[: len(self._dabs)] == self._dabs:
            for dab in dabs[len(self._dabs) :]:
                self._solver.update(self._cells(dab), *(0, INT32_MAX)[:: dab.mark])
        else:
            marks = self._model.marks.copy()
            for dab in dabs:
                marks[self._cells(dab)] = dab.mark
            self._solver = GridSolver(*self._model.costs(marks), self._picture.shown)
        self._dabs, modelling = dabs, time.perf_counter() - began
        return finished(self._solver.solve(**options), modelling, self._model.notes)

    def _cells(self, dab: Dab) -> tuple[Any, ...]:
        return np.s_[dab.page, dab.top : dab.bottom, dab.left : dab.right][-len(self._picture.shape) :]

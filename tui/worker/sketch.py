"""Cuts a picture again as someone scribbles on it, from the flow so far."""

from typing import Any

import numpy as np

from tpr import GridCut
from tpr.formats.pictures.picture import Picture
from tpr.running.jobs import Job
from tpr.tasks.pictures.cutting import Cutter
from tpr.tasks.segment import finished, style_of
from tpr.tasks.segment_file import box_in, marks_in
from tpr.tui.worker.protocol import Dab


class Sketch:
    def __init__(self, picture: Picture, job: Job) -> None:
        self._picture, self._has_box = picture, bool(job.box)
        self._cutter = Cutter(
            picture, style_of(job.smoothing, job.invert, job.connected), box_in(job.box, picture.shape)
        )
        self._marks, self._notes = marks_in(job.seeds, picture, job.invert, job.foreground)
        self._dabs: tuple[Dab, ...] | None = None

    def cut(self, dabs: tuple[Dab, ...], is_quick: bool, **options: Any) -> GridCut:
        """A quick cut only pins the new dabs. Any other learns the colours under all of them again."""
        before, self._dabs = self._dabs, None
        if before is not None and is_quick and not self._has_box and dabs[: len(before)] == before:
            for dab in dabs[len(before) :]:
                self._cutter.pin(self._cells(dab), dab.mark)
            cut = self._cutter.cut_again(**options)
        else:
            marks = self._marks.copy()
            for dab in dabs:
                marks[self._cells(dab)] = dab.mark
            cut = self._cutter.cut(marks, is_kept=True, **options)
        self._dabs = dabs
        return finished(cut, self._picture, *self._notes)

    def _cells(self, dab: Dab) -> tuple[Any, ...]:
        return np.s_[dab.page, dab.top : dab.bottom, dab.left : dab.right][-len(self._picture.shape) :]

"""Cuts a picture in two: by its main tones, or by scribbles."""

import time
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tpr.core.arrays import INT32_MAX, Vector
from tpr.core.errors import InputError
from tpr.tasks.grid_cut import GridCut, grid_cut

if TYPE_CHECKING:
    from tpr.formats.pictures.picture import Picture

SMOOTHING, MOST_SMOOTHING = 1, 10_000
# What is left of the smoothing at a sharp edge. With tones, a lone pixel then goes and a thin line stays.
_AT_EDGES_OF_TONES, _AT_EDGES_OF_OBJECTS = 0.3, 0.02


class Model:
    """What a picture's cells pay. `marks` are 1 where they must be foreground, and -1 where background."""

    def __init__(self, picture: "Picture", seeds: str | None, smoothing: float | None, invert: bool) -> None:
        from tpr.formats.pictures.files import read_picture
        from tpr.tasks.pictures import models
        from tpr.tasks.pictures.scribbles import find_scribbles

        self._picture, self._invert = picture, invert
        self._smoothing = SMOOTHING if smoothing is None else smoothing
        if not 0 <= self._smoothing <= MOST_SMOOTHING:
            raise InputError(f"the smoothing must be from 0 to {MOST_SMOOTHING}, not {smoothing}")
        self.notes, self.marks = [], np.zeros(picture.shape, np.int8)
        if picture.shown is not None:
            if not picture.shown.any():
                raise InputError("all of the picture is transparent, or not a number")
            self.notes.append(
                "cells that are transparent or not a number took no part, and count as background"
            )
        self._channels = models.channels_of(picture)
        if seeds is not None:
            scribbles = find_scribbles(read_picture(seeds), picture)
            self.marks[scribbles.inner], self.marks[scribbles.outer] = (-1, 1) if invert else (1, -1)
            self.notes.append(scribbles.note(invert))

    def costs(self, marks: Vector) -> tuple[Vector, Vector, list[Vector]]:
        """As `grid_cut` takes them: by the colours under both kinds of marks, or else by the main tones."""
        from tpr.tasks.pictures import models

        foreground, background = marks > 0, marks < 0
        if has_both := foreground.any() and background.any():
            as_foreground, as_background = models.colour_costs(self._channels, foreground, background)
        else:
            as_foreground, as_background = models.two_tones(self._picture, self._channels)[
                :: -1 if self._invert else 1
            ]
        as_foreground[background] = as_background[foreground] = INT32_MAX
        at_edges = _AT_EDGES_OF_OBJECTS if has_both else _AT_EDGES_OF_TONES
        return as_foreground, as_background, models.contrast_costs(self._channels, self._smoothing, at_edges)


def segment(
    picture: "Picture",
    seeds: str | None = None,
    smoothing: float | None = None,
    invert: bool = False,
    **options: Any,
) -> GridCut:
    """`seeds` is the path of a picture of scribbles. The foreground comes out true."""
    began, model = time.perf_counter(), Model(picture, seeds, smoothing, invert)
    costs, notes = model.costs(model.marks), model.notes
    del model
    modelling = time.perf_counter() - began
    return finished(grid_cut(*costs, picture.shown, **options), modelling, notes)


def finished(cut: GridCut, modelling: float, notes: list[str]) -> GridCut:
    """With the seconds that its costs took, and its value in their units."""
    from tpr.tasks.pictures.models import UNIT

    timings = replace(cut.timings, build=cut.timings.build + modelling, total=cut.timings.total + modelling)
    return replace(cut, value=cut.value / UNIT, timings=timings, notes=(*notes, *cut.notes))


def summary(picture: "Picture", cut: GridCut) -> dict[str, Any]:
    foreground = cut.true_cells
    return {"foreground": foreground, "background": picture.n - foreground, "cost": cut.value}

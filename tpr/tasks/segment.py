"""Cuts a picture in two: by its main tones, or by scribbles."""

import time
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tpr.arrays import INT32_MAX
from tpr.errors import InputError
from tpr.tasks.images import GridCut, grid_cut

if TYPE_CHECKING:
    from tpr.images.pictures import Picture

SMOOTHING, MOST_SMOOTHING = 1, 10_000
# What is left of the smoothing at a sharp edge. With tones, a lone pixel then goes and a thin line stays.
_AT_EDGES_OF_TONES, _AT_EDGES_OF_OBJECTS = 0.3, 0.02


def segment(
    picture: "Picture",
    seeds: str | None = None,
    smoothing: float | None = None,
    invert: bool = False,
    **options: Any,
) -> GridCut:
    """`seeds` is the path of a picture of scribbles. The foreground comes out true."""
    from tpr.images import models
    from tpr.images.pictures import read_picture
    from tpr.images.scribbles import find_scribbles

    began, smoothing, notes = time.perf_counter(), SMOOTHING if smoothing is None else smoothing, []
    if not 0 <= smoothing <= MOST_SMOOTHING:
        raise InputError(f"the smoothing must be from 0 to {MOST_SMOOTHING}, not {smoothing}")
    if picture.shown is not None:
        if not picture.shown.any():
            raise InputError("all of the picture is transparent, or not a number")
        notes.append("cells that are transparent or not a number took no part, and count as background")
    channels = models.channels_of(picture)
    if seeds is None:
        as_foreground, as_background = models.two_tones(picture, channels)
    else:
        scribbles = find_scribbles(read_picture(seeds), picture)
        as_foreground, as_background = models.colour_costs(channels, scribbles.inner, scribbles.outer)
        as_foreground[scribbles.outer] = as_background[scribbles.inner] = INT32_MAX
        notes.append(scribbles.note(invert))
    if invert:
        as_foreground, as_background = as_background, as_foreground
    at_edges = _AT_EDGES_OF_TONES if seeds is None else _AT_EDGES_OF_OBJECTS
    links = models.contrast_costs(channels, smoothing, at_edges)
    del channels
    modelling = time.perf_counter() - began
    cut = grid_cut(as_foreground, as_background, links, picture.shown, **options)
    timings = replace(cut.timings, build=cut.timings.build + modelling, total=cut.timings.total + modelling)
    return replace(cut, value=cut.value / models.UNIT, timings=timings, notes=(*notes, *cut.notes))


def summary(picture: "Picture", cut: GridCut) -> dict[str, Any]:
    foreground = int(np.count_nonzero(cut.labels))
    return {"foreground": foreground, "background": picture.n - foreground, "cost": cut.value}

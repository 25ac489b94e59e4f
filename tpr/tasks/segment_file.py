"""`segment` as the command and the app take it: with files of seeds, and perhaps too large for memory."""

import os
import time
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.results import Progress
from tpr.tasks.grid_cut import GridCut, grid_cut
from tpr.tasks.segment import HIDDEN, Segmentation, checked_box, finished, style_of

if TYPE_CHECKING:
    from tpr.formats.pictures.picture import Box, Outline, Picture
    from tpr.tasks.pictures.cutting import Style


def marks_in(
    seeds: str | None, picture: "Picture", invert: bool, colour: str | None
) -> tuple[Vector, list[str]]:
    """Those of a file, with notes."""
    from tpr.formats.pictures.files import read_picture
    from tpr.tasks.pictures.scribbles import find_marks

    if seeds is None:
        return np.zeros(picture.shape, np.int8), []
    marks, note = find_marks(read_picture(seeds), picture, invert, colour)
    return marks, [note]


def segment_file(
    picture: Any,
    seeds: str | None = None,
    smoothing: float | None = None,
    invert: bool = False,
    connected: bool = False,
    box: str | None = None,
    foreground: str | None = None,
    checkpoint: str | None = None,
    **options: Any,
) -> Segmentation:
    """As the command takes it: a Picture or a Scan, the path of the seeds, corners, and a colour's name."""
    from tpr.tasks.pictures.cutting import Cutter

    style = style_of(smoothing, invert, connected)
    if foreground is not None and (seeds is None or invert):
        raise InputError("--foreground names a colour of the --seeds, and leaves nothing to --invert")
    if not hasattr(picture, "pixels"):
        if connected or box:
            raise InputError(f"--{'box' if box else 'connected'} needs a picture that is cut in memory")
        return _segment_scan(picture, seeds, style, foreground, checkpoint, options)
    marks, notes = marks_in(seeds, picture, invert, foreground)
    cutter = Cutter(picture, style, box_in(box, picture.shape))
    return finished(cutter.cut(marks, **options), picture, *notes)


def box_in(corners: str | None, shape: tuple[int, ...]) -> "Box | None":
    return checked_box(corners and _box_from(corners, len(shape)), shape)


def _box_from(corners: str, axes: int) -> "Box":
    given = [each.strip() for each in corners.split(",")]
    if len(given) != 2 * axes or not all(each.removeprefix("-").isdecimal() for each in given):
        form = "LEFT,TOP,RIGHT,BOTTOM" if axes == 2 else "LEFT,TOP,FRONT,RIGHT,BOTTOM,BACK"
        raise InputError(f"--box must be {form}, in whole pixels from the top left, not {corners!r}")
    places = [max(int(each), 0) for each in given]
    return tuple(map(slice, places[:axes], places[axes:]))[::-1]


def _segment_scan(
    scan: Any, seeds: str | None, style: "Style", colour: str | None, checkpoint: str | None, options: Any
) -> Segmentation:
    from tpr.formats.pictures.files import scan_of
    from tpr.tasks.pictures.large import lazy_costs
    from tpr.tasks.pictures.models import UNIT
    from tpr.tasks.volumes.workers import hired

    began, progress = time.perf_counter(), options.get("progress") or (lambda event: None)
    if seeds is not None and not os.path.exists(seeds):
        raise InputError(f"{seeds}: cannot open it: No such file or directory")
    if (marks := seeds and scan_of(seeds)) is None and seeds:
        raise InputError(f"the seeds {seeds} of a large volume must be Zarr, TIFF or .npy, and not packed")
    with hired(
        lambda left: progress(Progress("read", time.perf_counter() - began, {"active": left}))
    ) as workers:
        costs, notes, has_hidden = lazy_costs(scan, marks or None, style, colour, workers)
    modelling, cut = time.perf_counter() - began, grid_cut(*costs, checkpoint=checkpoint, **options)
    timings = replace(cut.timings, build=cut.timings.build + modelling, total=cut.timings.total + modelling)
    every_note = (*[HIDDEN] * has_hidden, *notes, *cut.notes)
    return Segmentation(**{**vars(cut), "value": cut.value / UNIT, "timings": timings, "notes": every_note})


def summary(picture: "Outline", cut: GridCut) -> dict[str, Any]:
    return {"foreground": cut.true_cells, "background": picture.n - cut.true_cells, "cost": cut.value}

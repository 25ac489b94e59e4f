"""Finds the two colours of scribbles in a picture of seeds, and which of them marks the foreground."""

import contextlib
import functools
import math
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.messages import Option
from tpr.formats.libraries import library
from tpr.formats.numbers import parse
from tpr.formats.pictures.picture import Outline, Picture
from tpr.formats.source import Origin

_SAMPLES = 1 << 16
_FEW_COLOURS = 8  # with more, the strokes have soft edges, or were compressed
_SPECKS = 40  # pixels
_NEAR, _FRINGE = 0.2, 3  # then: the share of the range that still is a colour, and a stroke's edge in pixels


class Stroke(NamedTuple):
    cells: Any
    colour: Vector
    outwardness: float


def require_same_size(seeds: Outline, picture: Outline) -> None:
    if seeds.shape != picture.shape:
        sizes = (" x ".join(map(str, each.shape[::-1])) for each in (seeds, picture))
        raise InputError("the seeds {} are {}, but the picture is {}".format(seeds.name, *sizes))


def find_marks(seeds: Picture, picture: Picture, invert: bool, colour: str | None) -> tuple[Vector, str]:
    """1 on the foreground's scribbles and -1 on the background's; and a note that says which are which."""
    require_same_size(seeds, picture)
    trimap = _trimap(seeds)
    foreground, background, note = the_foreground_first(trimap or _strokes(seeds, picture), invert, colour)
    if trimap:
        shade = "white" if foreground is trimap[0].cells else "black"
        note = f"the seeds are a trimap: {shade} is the foreground, and grey is unknown"
    return foreground.astype(np.int8) - background, note


def the_foreground_first(strokes: list[Stroke], invert: bool, colour: str | None) -> tuple[Any, Any, str]:
    """The cells of two strokes, and a note. Without the foreground's colour, it goes by where they lie."""
    if colour is None:
        first, second = sorted(strokes, key=lambda each: each.outwardness)[:: -1 if invert else 1]
        reason = (
            f" lie further {'out' if invert else 'in'}, and mark the foreground; see {Option('foreground')}"
        )
    else:
        first, second = _by_likeness(strokes, colour)
        reason = " mark the foreground"
    return first.cells, second.cells, f"the scribbles in {_named(first.colour)}{reason}"


def _by_likeness(strokes: list[Stroke], colour: str) -> list[Stroke]:
    wanted: Any = parse(colour)
    if wanted is None:
        with contextlib.suppress(ValueError):
            wanted = library("PIL.ImageColor", "a colour's name", Origin(colour), "pillow").getrgb(colour)[:3]
    distances = [
        math.inf if wanted is None else np.abs(each.colour[:3] * 1.0 - wanted).max() for each in strokes
    ]
    if not min(distances) < 0.75 * max(distances) or (np.ndim(wanted) == 0 and min(distances)):
        found = " and ".join(_named(each.colour) for each in strokes)
        raise InputError(f"the scribbles are in {found}, so {Option('foreground', colour)} names neither")
    return strokes[:: 1 if distances[0] < distances[1] else -1]


def _trimap(seeds: Picture) -> list[Stroke] | None:
    """White and black, if a band of grey runs between them: scribbles would touch only their ground."""
    grey = seeds.pixels[..., 0]
    if seeds.shown is not None or len(np.unique(_sample(seeds.pixels), axis=0)) > 4:
        return None
    levels, counts = np.unique(grey, return_counts=True)
    if (
        not 3 <= len(levels) <= 4
        or counts.argmax() == len(levels) - 2
        or (seeds.pixels != grey[..., None]).any()
    ):
        return None
    white, band, black = grey == levels[-1], grey == levels[-2], grey < levels[-2]
    inner, outer, across = (_contacts(*pair) for pair in ((white, band), (band, black), (white, black)))
    if not 20 * across < min(inner, outer):
        return None
    return [Stroke(white, levels[-1:], 0), Stroke(black, levels[:1], 1)]


def _contacts(one: Vector, other: Vector) -> int:
    sides = one.astype(np.int8) - other
    return sum(int((np.abs(np.diff(sides, axis=axis)) == 2).sum()) for axis in range(one.ndim))


def _strokes(seeds: Picture, picture: Picture) -> list[Stroke]:
    marked, tolerance = _marked(seeds, picture)
    strokes: list[tuple[Vector, Vector]] = []
    while len(strokes) < 3 and marked.any():
        colours = seeds.pixels[marked]
        colour, stroke = _commonest(colours, tolerance), np.zeros_like(marked)
        stroke[marked] = _distance(colours, colour) <= tolerance
        strokes.append((stroke, colour))
        marked &= ~(_widened(stroke) if tolerance else stroke)
    counts = [np.count_nonzero(stroke) for stroke, _ in strokes]
    if tolerance and len(counts) > 1 and counts[1] < min(_SPECKS, counts[0] / 20):
        del strokes[1:]  # what compression left of the first
    if len(strokes) < 2 or sum(counts[2:]) > counts[1] / 4 * bool(tolerance):
        found = ("none", "only one: ", "", "more: ")[len(strokes)] + ", ".join(
            _named(each) for _, each in strokes
        )
        raise InputError(
            f"the seeds {seeds.name} must have scribbles in two colours, but have {found}. "
            "Opaque strokes on a clear layer are the safest"
        )
    return [
        Stroke(cells, colour, float(outwardness(np.nonzero(cells), cells.shape).mean()))
        for cells, colour in strokes[:2]
    ]


def _marked(seeds: Picture, picture: Picture) -> tuple[Vector, float]:
    """What is neither transparent, nor the picture itself, nor the commonest colour."""
    pixels = seeds.pixels
    shown = np.ones(seeds.shape, bool) if seeds.shown is None else seeds.shown.copy()
    span = float(pixels.max()) - float(pixels.min())
    paper = _commonest(_sample(pixels), 0)
    candidates = shown & (pixels != paper).any(axis=-1)

    def tolerance_among(cells: Vector) -> float:
        return _NEAR * span * (len(np.unique(_sample(pixels[cells]), axis=0)) >= _FEW_COLOURS)

    if seeds.shown is not None and not np.array_equal(shown, picture.shown):  # type: ignore[arg-type]
        return shown, tolerance_among(shown)
    tolerance = tolerance_among(candidates)
    marked = shown & (_distance(pixels, paper) > tolerance)
    if picture.pixels.shape[-1] in (1, pixels.shape[-1]) and picture.pixels.dtype == pixels.dtype:
        change = _distance(pixels, picture.pixels)
        if (change == 0).mean() > 0.5 and np.count_nonzero(change) < np.count_nonzero(candidates):
            tolerance = tolerance_among(change > 0)
        drawn_over = shown & (change > tolerance)
        marked = min(marked, drawn_over, key=np.count_nonzero)
    # On a grey copy of the picture, of whatever depth, it is what has colour.
    if tolerance and pixels.shape[-1] == 3 and marked.mean() > 0.25:
        coloured = shown & (_distance(pixels, pixels[..., 1:2]) > tolerance)
        if 0 < coloured.mean() < marked.mean() / 2:
            return coloured, tolerance
    return marked, tolerance


def _sample(colours: Vector) -> Vector:
    listed = colours.reshape(-1, colours.shape[-1])
    return listed[:: len(listed) // _SAMPLES | 1]


def _distance(colours: Vector, other: Vector) -> Vector:
    channels = np.broadcast_arrays(colours, other)
    gaps = (
        np.abs(np.subtract(*(each[..., index] for each in channels), dtype=np.float32))
        for index in range(channels[0].shape[-1])
    )
    return functools.reduce(np.maximum, gaps)


def _commonest(colours: Vector, tolerance: float) -> Vector:
    sample = _sample(colours)
    bins = np.rint(sample / (tolerance / 2)) if tolerance else sample
    _, first, counts = np.unique(bins, axis=0, return_index=True, return_counts=True)
    return sample[first[counts.argmax()]]


def _widened(stroke: Vector) -> Vector:
    wide = stroke.copy()
    for along in (wide, wide.swapaxes(-1, -2)) * _FRINGE:
        along[..., 1:] |= along[..., :-1]
        along[..., :-1] |= along[..., 1:]
    return wide


def outwardness(places: Any, shape: tuple[int, ...], is_grid: bool = False) -> Vector:
    """From 0 at the middle to 1 at the edge. Of listed cells, or of the grid that these indices span."""
    along = zip(np.ix_(*places) if is_grid else places, shape, strict=True)
    return functools.reduce(np.maximum, (np.abs(2 * place + 1 - size) / size for place, size in along))


def _named(colour: Vector) -> str:
    if len(colour) == 3 and colour.dtype == np.uint8:
        return "#" + colour.tobytes().hex()
    return "the value " + ", ".join(f"{each:g}" for each in colour.tolist())

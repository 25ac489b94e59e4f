"""Finds the two colours of scribbles in a picture of seeds, and which of them marks the foreground."""

import functools
from typing import NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.formats.pictures.picture import Picture

_SAMPLES = 1 << 16
_FEW_COLOURS = 8  # with more, the strokes have soft edges, or were compressed
_SPECKS = 40  # pixels
_NEAR, _FRINGE = 0.2, 3  # then: the share of the range that still is a colour, and a stroke's edge in pixels


class Scribbles(NamedTuple):
    inner: Vector
    outer: Vector
    colours: tuple[str, str]

    def note(self, is_inverted: bool) -> str:
        colour, where = self.colours[is_inverted], "out" if is_inverted else "in"
        return f"the scribbles in {colour} lie further {where}, and mark the foreground; see --invert"


def find_scribbles(seeds: Picture, picture: Picture) -> Scribbles:
    if seeds.shape != picture.shape:
        sizes = (" x ".join(map(str, each.shape[::-1])) for each in (seeds, picture))
        raise InputError("the seeds {} are {}, but the picture is {}".format(seeds.name, *sizes))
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
    (inner, inner_colour), (outer, outer_colour) = sorted(strokes[:2], key=lambda each: _outwardness(each[0]))
    return Scribbles(inner, outer, (_named(inner_colour), _named(outer_colour)))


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


def _outwardness(stroke: Vector) -> float:
    places = zip(np.nonzero(stroke), stroke.shape, strict=True)
    return float(np.max([np.abs(2 * place + 1 - size) / size for place, size in places], axis=0).mean())


def _named(colour: Vector) -> str:
    if len(colour) == 3 and colour.dtype == np.uint8:
        return "#" + colour.tobytes().hex()
    return "the value " + ", ".join(f"{each:g}" for each in colour.tolist())

"""Finds the two colours of scribbles in a picture of seeds, and which of them marks the foreground."""

import functools
from typing import NamedTuple

import numpy as np

from tpr.arrays import Vector
from tpr.errors import InputError
from tpr.images.pictures import Picture

_SAMPLES = 1 << 16
_FEW_COLOURS = 8  # with more, the strokes have soft edges, or were compressed
_NEAR, _FRINGE = 0.2, 3  # then: the share of the range that still is a colour, and a stroke's edge in pixels


class Scribbles(NamedTuple):
    foreground: Vector
    background: Vector
    note: str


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
    sizes_found = [np.count_nonzero(stroke) for stroke, _ in strokes]
    if len(strokes) < 2 or sum(sizes_found[2:]) > sizes_found[1] / 4 * bool(tolerance):
        found = ("none", "only one", "", "more")[len(strokes)]
        raise InputError(f"the seeds {seeds.name} must have scribbles in two colours, but have {found}")
    (inner, inner_colour), (outer, outer_colour) = sorted(strokes[:2], key=lambda each: _outwardness(each[0]))
    note = (
        f"the scribbles in {_named(inner_colour)} mark the foreground, since those in "
        f"{_named(outer_colour)} lie further out"
    )
    return Scribbles(inner, outer, note)


def _marked(seeds: Picture, picture: Picture) -> tuple[Vector, float]:
    """What is neither transparent, nor the picture itself, nor the commonest colour."""
    pixels = seeds.pixels
    shown = np.ones(seeds.shape, bool) if seeds.shown is None else seeds.shown.copy()
    span = float(pixels.max()) - float(pixels.min())
    paper = _commonest(_sample(pixels), 0)
    candidates = shown & (pixels != paper).any(axis=-1)
    tolerance = _NEAR * span * (len(np.unique(_sample(pixels[candidates]), axis=0)) >= _FEW_COLOURS)
    if shown.mean() < 0.5:
        return shown, tolerance
    marked = shown & (_distance(pixels, paper) > tolerance)
    if picture.pixels.shape[-1] in (1, pixels.shape[-1]) and picture.pixels.dtype == pixels.dtype:
        change = _distance(pixels, picture.pixels)
        if (change == 0).mean() > 0.5 and np.count_nonzero(change) < np.count_nonzero(candidates):
            tolerance = _NEAR * span * (len(np.unique(_sample(pixels[change > 0]), axis=0)) >= _FEW_COLOURS)
        drawn_over = shown & (change > tolerance)
        marked = min(marked, drawn_over, key=np.count_nonzero)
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

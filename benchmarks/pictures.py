"""Segmentation problems on the photographs that scikit-image ships."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector


class Problem(NamedTuple):
    source: Vector
    sink: Vector
    links: Any  # a number, or an array for each axis


def photo(name: str) -> Vector:
    from skimage import data

    return np.asarray(getattr(data, name)(), np.float64)


def grey(name: str) -> Vector:
    picture = photo(name)
    return picture.mean(axis=2) if picture.ndim == 3 else picture


def _contrast(picture: Vector, axes: int, strength: float) -> list[Vector]:
    steps = [
        np.square(np.diff(picture, axis=axis)).reshape(*np.diff(picture, axis=axis).shape[:axes], -1).sum(-1)
        for axis in range(axes)
    ]
    mean = np.mean([each.mean() for each in steps])
    return [strength * np.exp(-each / (2 * mean)) for each in steps]


def two_tones(picture: Vector, smoothing: float, whole: bool) -> Problem:
    dark, light = picture[picture <= picture.mean()].mean(), picture[picture > picture.mean()].mean()
    source, sink = np.abs(picture - light), np.abs(picture - dark)
    if whole:
        return Problem(np.rint(source).astype(np.int64), np.rint(sink).astype(np.int64), int(smoothing))
    return Problem(source, sink, _contrast(picture, picture.ndim, smoothing))


def _scribbles(shape: tuple[int, ...]) -> tuple[Vector, Vector]:
    """A cross in the middle, and a frame."""
    y, x = np.abs(np.mgrid[-1 : 1 : shape[0] * 1j, -1 : 1 : shape[1] * 1j])
    return (np.minimum(y, x) < 0.015) & (np.maximum(y, x) < 0.3), np.abs(np.maximum(y, x) - 0.94) < 0.012


def _seeded(name: str, hard: float, with_colours: bool = True) -> Problem:
    picture = photo(name)
    costs = []
    for seeds in (marks := _scribbles(picture.shape)):
        bins = (picture // 32).astype(np.int64).reshape(*seeds.shape, -1) @ (64, 8, 1)[-picture[0, 0].size :]
        counts = np.bincount(bins[seeds], minlength=512) + 1.0
        costs.append(-np.log(counts / counts.sum())[bins] * with_colours)
    source, sink = np.where(marks[1], hard, costs[0]), np.where(marks[0], hard, costs[1])
    return Problem(source, sink, _contrast(picture, 2, 20))


def _film(name: str, side: int, frames: int) -> Vector:
    """A volume: the camera pans over a photograph, with noise in each frame."""
    still = grey(name)
    volume = np.stack(
        [still[100 + frame : 100 + frame + side, 150 + frame // 2 :][:, :side] for frame in range(frames)]
    )
    return volume + np.random.default_rng(0).normal(0, 12, volume.shape)


PROBLEMS: dict[str, Callable[[], Problem]] = {
    "camera, integers, weak": lambda: two_tones(grey("camera"), 10, True),
    "camera, integers, strong": lambda: two_tones(grey("camera"), 200, True),
    "gravel, integers, strong": lambda: two_tones(grey("gravel"), 60, True),
    "retina, floats, weak": lambda: two_tones(grey("retina"), 15, False),
    "coffee, floats, strong": lambda: two_tones(grey("coffee"), 300, False),
    "astronaut, colours, seeds 1e3": lambda: _seeded("astronaut", 1e3),
    "astronaut, colours, seeds 1e9": lambda: _seeded("astronaut", 1e9),
    "chelsea, colours, seeds inf": lambda: _seeded("chelsea", np.inf),
    "astronaut, scribbles only": lambda: _seeded("astronaut", 1e9, False),
    "camera, scribbles only": lambda: _seeded("camera", 1e9, False),
    "coffee, scribbles only": lambda: _seeded("coffee", 1e9, False),
    "volume, integers, weak": lambda: two_tones(_film("camera", 160, 48), 6, True),
    "volume, floats, strong": lambda: two_tones(_film("astronaut", 160, 48), 60, False),
}


def stereo(labels: int = 32) -> tuple[Vector, Vector]:
    """Costs by disparity for the motorcycle pair at half size, and truncated linear pairwise costs."""
    from skimage import data

    left, right = (each[::2, ::2].astype(np.int64) for each in data.stereo_motorcycle()[:2])
    costs = [
        np.minimum(np.abs(left - np.roll(right, shift, axis=1)).sum(axis=2), 60) for shift in range(labels)
    ]
    return np.stack(costs, axis=-1), 10 * np.minimum(np.abs(np.subtract.outer(*[np.arange(labels)] * 2)), 4)

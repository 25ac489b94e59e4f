"""Larger chunks for a volume whose cells mostly stay open, as where it has seeds only.

Sweeps are many where seams cross the cut, since flow then goes to and fro over them. So the chunks become as
large as memory allows, and if the seeds lie at two ends, slabs between those.
"""

import math

import numpy as np

from tpr.core.arrays import Vector
from tpr.tasks.volumes.chunks import Chunks, Volume

_APART = 1 / 4  # of the volume's length, by which the two sides' centres must differ
_THINNEST = 8  # cells of a slab


def _axis_between(volume: Volume, settled: Vector) -> int | None:
    centres = np.array([np.add(each.origin, np.divide(each.shape, 2)) for each in volume.parts])
    false, true = settled.T @ centres / np.maximum(settled.sum(axis=0), 1)[:, None]
    apart = np.abs(true - false) / volume.shape
    return int(apart.argmax()) if settled.any(axis=0).all() and apart.max() >= _APART else None


def larger_chunks(volume: Volume, settled: Vector, most_cells: int) -> Chunks | None:
    """`settled` counts each chunk's false cells and its true ones. None if there is nothing to gain."""
    shape, counts = volume.shape, [1] * len(volume.shape)
    axis = _axis_between(volume, settled)
    if axis is not None and (thickness := most_cells * shape[axis] // volume.n) >= _THINNEST:
        counts[axis] = -(-shape[axis] // thickness)
    while (
        math.prod(sides := [-(-size // count) for size, count in zip(shape, counts, strict=True)])
        > most_cells
    ):
        counts[int(np.argmax(sides))] += 1
    if math.prod(counts) >= len(volume.parts):
        return None
    return tuple(
        tuple(np.diff(np.arange(count + 1) * size // count).tolist())
        for size, count in zip(shape, counts, strict=True)
    )

"""Costs of volumes, for the tests on Dask."""

import numpy as np


def links_of(rng, shape, low, high):
    shapes = ([size - (each == axis) for each, size in enumerate(shape)] for axis in range(len(shape)))
    return [rng.integers(low, high, each, np.int32) for each in shapes]


def noisy(rng, shape):
    return *rng.integers(0, 100, (2, *shape), np.int32), links_of(rng, shape, 5, 30)


def seeds_only(rng, shape):
    """The first and the last slice are hard seeds, so all flow crosses the whole volume."""
    source, sink = np.zeros((2, *shape), np.int32)
    source[0] = sink[-1] = 2**31 - 1
    return source, sink, links_of(rng, shape, 1, 100)

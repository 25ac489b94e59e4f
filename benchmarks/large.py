"""Real networks of about twenty million arcs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

import tpr
from benchmarks.public import SHARED, by_gain, pairs, shared_module
from tpr import Graph


def stereo_fine(scale: float) -> Graph:
    """Ishikawa's exact stereo on Middlebury's Motorcycle, at 370x250 with 33 disparities."""
    n, tails, heads, weights, source, sink = shared_module("real").stereo_motorcycle(fine=2)
    return replace(Graph.from_edges(tails, heads, weights, n), source=source, sink=sink)


def tones_mri(scale: float) -> Graph:
    """Boykov and Jolly's cut with a regional term at every voxel: the bright tissue of a brain MRI."""
    box = shared_module("real").nifti("mri")[16:128, 14:174, 8:168]
    cells, groups = np.arange(box.size).reshape(box.shape), []
    by_contrast = 1 + np.rint(40 * np.exp(-np.square(np.arange(256) / 15) / 2)).astype(np.int64)
    for step in (0, 0, 1), (0, 1, 0), (1, 0, 0):
        (near, far), alike = pairs(cells, *step), by_contrast[np.abs(np.subtract(*pairs(box, *step)))]
        groups += [(near, far, alike), (far, near, alike)]
    return by_gain(box - round(box[box > 0].mean()), *groups)


def triangles_mit(scale: float) -> Graph:
    """Tsourakakis's triangle-densest subgraph: has any set at MIT over 600 triangles for each student?"""
    graph = tpr.read(SHARED / "graphs/triangles/MIT8.edgelist.gz")
    later, found = np.zeros((graph.n, graph.n), bool), []
    later[np.minimum(graph.tails, graph.heads), np.maximum(graph.tails, graph.heads)] = True
    np.fill_diagonal(later, False)
    for first, row in enumerate(later):
        friends = np.flatnonzero(row)
        second, third = np.nonzero(later[np.ix_(friends, friends)])
        found.append(np.c_[np.full(len(second), first), friends[second], friends[third]])
    corners = np.concatenate(found)
    triangles = graph.n + np.arange(len(corners))[:, None]
    gain = np.r_[np.bincount(corners.ravel(), minlength=graph.n) - 3 * 600, np.zeros(len(corners), np.int64)]
    return by_gain(gain, (corners, triangles, 1), (triangles, corners, 2))


LARGE: dict[str, Callable[[float], Graph]] = {
    each.__name__: each for each in (stereo_fine, tones_mri, triangles_mit)
}

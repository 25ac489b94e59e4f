"""Pictures small enough for a terminal: of an image, or of a graph whose vertices are the cells of a grid."""

import math
import re
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.formats.pictures.picture import Picture
from tpr.tui.worker.protocol import Frame

_LONGEST_SIDE, _MOST_PAGES, _MOST_CELLS = 400, 256, 2_000_000
_STATED = re.compile(
    r"[c#%]\s*(?:(?:regular|complex)?grid\W+((?:\d+[ x,]*){2,3})|((?:\d+ ?x ?){1,2}\d+) grid)", re.IGNORECASE
)
_SAMPLE = np.arange(2003) * 2654435761


def _sampled(shape: tuple[int, ...]) -> tuple[tuple[int, int, int], Vector, Vector]:
    """As a volume; the pages that are kept; and the cells that are, by their numbers."""
    depth, height, width = (1, *shape)[-3:]
    pages = np.linspace(0, depth - 1, min(depth, _MOST_PAGES)).round().astype(int)
    step = max(max(height, width) / _LONGEST_SIDE, math.sqrt(len(pages) * height * width / _MOST_CELLS), 1)
    counts = (max(round(size / step), 1) for size in (height, width))
    rows, columns = (
        ((np.arange(count) + 0.5) * size / count).astype(int)
        for size, count in zip((height, width), counts, strict=True)
    )
    return (depth, height, width), pages, (pages[:, None, None] * height + rows[:, None]) * width + columns


def _colours(values: Vector) -> Vector:
    if values.dtype != np.uint8:
        low, high = np.percentile(values := values.astype(np.float64), [0.5, 99.5])
        low, high = (low, high) if low < high else (values.min(), values.max())
        values = (255 * (values - low) / (high - low or 1)).clip(0, 255).astype(np.uint8)
    return np.ascontiguousarray(values[..., :3] if values.shape[-1] >= 3 else values[..., [0, 0, 0]])


def of_picture(picture: Picture) -> tuple[Frame, Vector]:
    """And the cell that each of its pixels shows."""
    shape, pages, cells = _sampled(picture.shape)
    places = np.unravel_index(cells, picture.shape)
    colours = _colours(picture.pixels[places])
    if picture.shown is not None:
        colours[~picture.shown[places]] = 0
    return Frame(shape, pages, colours, True), cells


def of_graph(graph: Graph, first_lines: list[str]) -> tuple[Frame, Vector] | None:
    """Bright where the source feeds a cell, and dark where the sink drains it. None if it is no grid."""
    if (
        graph.source is None
        or graph.sink is None
        or not graph.m
        or (graph.labels is not None and graph.labels.dtype.kind not in "iu")
    ):
        return None
    sources, sinks = (graph.positions(np.atleast_1d(each)) for each in (graph.source, graph.sink))
    inner = np.delete(np.arange(graph.n), np.r_[sources, sinks])
    shape = _stated(first_lines, (len(inner), graph.n)) or _implied(graph, inner)
    if shape is None:
        return None
    shape, pages, cells = _sampled(shape)
    vertices = cells if math.prod(shape) == graph.n else inner[cells]
    weights = np.minimum(graph.weights_of(), 1e100, dtype=np.float64)
    fed, drained = np.isin(graph.tails, sources), np.isin(graph.heads, sinks)
    if np.count_nonzero(fed | drained) > graph.n // 4:
        tones = np.bincount(graph.heads[fed], weights[fed], graph.n) - np.bincount(
            graph.tails[drained], weights[drained], graph.n
        )
    else:  # by the capacity of its arcs
        tones = np.bincount(graph.tails, weights, graph.n)
    return Frame(shape, pages, _colours(tones[vertices][..., None]), False), vertices


def _stated(lines: list[str], counts: tuple[int, int]) -> tuple[int, ...] | None:
    """As in `c regulargrid 256 256 119`, the width first."""
    for found in filter(None, map(_STATED.match, lines)):
        shape = tuple(map(int, re.findall(r"\d+", found[1] or found[2])))[::-1]
        if math.prod(shape) in counts and min(shape):
            return shape
    return None


def _implied(graph: Graph, inner: Vector) -> tuple[int, ...] | None:
    """Where cells are numbered row by row, nearly all arcs span 1, a row or a page."""
    arcs: Any = _SAMPLE % graph.m
    tails, heads = graph.tails[arcs], graph.heads[arcs]
    steps = np.abs(heads - tails)[np.isin(tails, inner) & np.isin(heads, inner)]
    common, counts = np.unique(steps, return_counts=True)
    common = common[counts > len(steps) / 40].tolist()
    # 26 neighbours make 13 steps.
    if 1 not in common or len(common) > 13 or np.isin(steps, common).mean() < 0.95:
        return None
    for cells in (len(inner), graph.n):
        # With diagonal neighbours, a stride is the middle one of three.
        strides = [
            step
            for step in common
            if 3 < step <= cells // 2 and cells % step == 0 and (step - 1 in common) == (step + 1 in common)
        ]
        if len(strides) == 1:
            return cells // strides[0], strides[0]
        if strides and strides[-1] % strides[0] == 0:
            return cells // strides[-1], strides[-1] // strides[0], strides[0]
    return None

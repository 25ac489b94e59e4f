"""Real networks that had no part in the tuning. If you tune on one, move it to `more_public`; add another."""

from collections.abc import Callable
from typing import Any

import numpy as np

import tpr
from benchmarks import pictures
from benchmarks.more_public import _both_ways, _photo, _ratings
from benchmarks.public import SHARED, UNLIMITED, by_gain, pairs, shared_module
from tpr import Graph


def _ranges(starts: Any, counts: Any) -> Any:
    """The ranges with these starts and lengths, end to end."""
    return np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)


def _contrast_links(photo: Any, strength: int, *steps: tuple[int, int]) -> list[tuple[Any, Any, Any]]:
    cells, groups = np.arange(photo[..., 0].size).reshape(photo.shape[:2]), []
    for step in steps:
        contrast = np.square(np.subtract(*pairs(photo, *step))).sum(axis=2)
        alike = strength * np.exp(-contrast / 2 / contrast.mean()) / np.hypot(*step)
        groups += _both_ways(*pairs(cells, *step), 1 + np.rint(alike).astype(np.int64))
    return groups


def quotient_github(scale: float) -> Graph:
    """Lang and Rao's MQI: which part of one side of a social network has a lower conductance?"""
    one, other, degree = shared_module("real").social("github")
    tails, heads, n = np.r_[one, other], np.r_[other, one], len(degree) * 9 // 20
    inner = (tails < n) & (heads < n)
    leaving = np.bincount(tails[(tails < n) & ~inner], minlength=n)
    price = round(1000 * leaving.sum() / degree[:n].sum())
    return by_gain(1000 * leaving - price * degree[:n], (tails[inner], heads[inner], 1000))


def orient_mit(scale: float) -> Graph:
    """Load balancing: give each friendship in MIT's Facebook network to one of its two, at most 45 each."""
    graph = tpr.read(SHARED / "graphs/triangles/MIT8.edgelist.gz")
    edges = np.arange(m := len(graph.tails))
    gain = np.repeat([1, -45], [m, graph.n])
    return by_gain(gain, (edges, m + graph.tails, 1), (edges, m + graph.heads, 1))


def rank_ibm14(scale: float) -> Graph:
    """The structural rank of a circuit's incidence matrix: a largest matching of its nets to its cells."""
    header, *lines = shared_module("real").blob("ibm14").decode().splitlines()
    nets, cells = map(int, header.split()[:2])
    rows = [line.split() for line in lines[:nets]]
    owners = np.repeat(np.arange(nets), [len(row) for row in rows])
    pins = np.array([pin for row in rows for pin in row], np.int64) - 1
    return by_gain(np.repeat([1, -1], [nets, cells]), (owners, nets + pins, 1))


def temporal_bitcoin(scale: float) -> Graph:
    """Temporal flow: how much can pass in time order from a market's early users to late ones?"""
    givers, takers, ratings, seconds = _ratings().T
    m, users = len(givers), np.r_[givers, takers]
    order = np.lexsort((np.r_[seconds, seconds], users))
    same = users[order[:-1]] == users[order[1:]]
    first, last = order[np.r_[True, ~same]], order[np.r_[~same, True]]
    gain, fifth = np.zeros(2 * m, np.int64), len(first) // 5
    gain[first[:fifth]], gain[last[-fifth:]] = 10_000, -10_000
    waits = order[:-1][same], order[1:][same], UNLIMITED
    return by_gain(gain, waits, (np.arange(m), m + np.arange(m), np.abs(ratings)))


def chains_bitcoin(scale: float) -> Graph:
    """Dantzig and Fulkerson's least fleet: each rating is a trip, and the next starts where it ended."""
    starts, ends, _, seconds = _ratings().T
    departures, arrivals = (starts << 32) + seconds, (ends << 32) + seconds
    order, m = np.argsort(departures, kind="stable"), len(starts)
    low, high = (np.searchsorted(departures[order], arrivals + wait, "right") for wait in (0, 365 * 86400))
    follows = np.repeat(np.arange(m), high - low), m + order[_ranges(low, high - low)], 1
    return by_gain(np.repeat([1, -1], m), follows)


def grabcut_sheep(scale: float) -> Graph:
    """The first cut of Rother, Kolmogorov and Blake's GrabCut from a box, with histograms for the colours."""
    photo, truth = _photo("sheep.jpg"), np.atleast_3d(_photo("sheep-truth.png"))[..., 0]
    box, bins = np.zeros(truth.shape, bool), photo // 16 @ [256, 16, 1]
    box[tuple(slice(max(each.min() - 15, 0), each.max() + 15) for each in np.nonzero(truth))] = True
    inside, outside = ((np.bincount(bins[part], minlength=4096) + 1) / part.sum() for part in (box, ~box))
    gain = np.where(box, np.rint(10 * np.log(inside / outside)).astype(np.int64)[bins], -5000)
    return by_gain(gain, *_contrast_links(photo, 500, (0, 1), (1, 0), (1, 1), (1, -1)))


def star_banana(scale: float) -> Graph:
    """Veksler's star shape prior from one click: with each pixel comes the next one towards the centre."""
    photo, truth = _photo("banana2.jpg"), np.atleast_3d(_photo("banana2-truth.png"))[..., 0]
    inside = np.argwhere(truth == truth.max())
    centre = inside[np.square(inside - inside.mean(axis=0)).sum(axis=1).argmin()]
    places = np.indices(truth.shape).reshape(2, -1).T
    away = np.abs(centre - places).max(axis=1, keepdims=True)
    inward = (places + np.rint((centre - places) / np.maximum(away, 1)).astype(np.int64)) @ [
        truth.shape[1],
        1,
    ]
    gain = np.pad(np.ones(np.subtract(truth.shape, 2), np.int64), 1, constant_values=-10_000)
    gain[tuple(centre)] = UNLIMITED
    rays = np.arange(truth.size), inward, np.where(away[:, 0] > 0, UNLIMITED, 0)
    return by_gain(gain, rays, *_contrast_links(photo, 200, (0, 1), (1, 0)))


def geocuts_camera(scale: float) -> Graph:
    """Chan and Vese's two tones, with Boykov and Kolmogorov's sixteen neighbours to measure the border."""
    seen = pictures.grey("camera")[56:456, 56:456]
    dark, light = seen[seen <= seen.mean()].mean(), seen[seen > seen.mean()].mean()
    gain = np.rint((np.square(seen - dark) - np.square(seen - light)) / 100).astype(np.int64)
    steps = (0, 1), (1, 2), (1, 1), (2, 1), (1, 0), (2, -1), (1, -1), (1, -2)
    sectors = np.diff([np.arctan2(*step) for step in steps], append=np.pi)
    cells, groups = np.arange(seen.size).reshape(seen.shape), []
    for step, sector in zip(steps, sectors, strict=True):
        groups += _both_ways(*pairs(cells, *step), round(500 * sector / np.hypot(*step)))
    return by_gain(gain, *groups)


_NETWORKS = quotient_github, orient_mit, rank_ibm14, temporal_bitcoin, chains_bitcoin
_PICTURES = grabcut_sheep, star_banana, geocuts_camera
HELD_OUT: dict[str, Callable[[float], Graph]] = {each.__name__: each for each in (*_NETWORKS, *_PICTURES)}

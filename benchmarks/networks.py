"""Flow networks as people bring them: pipelines, assignments, mines, and questions of connectivity."""

from dataclasses import replace
from typing import Any

import numpy as np

from tpr import Graph, generate

AMPLE = 10**6


def joined(n: int, arcs: tuple[Any, Any, Any], supplies: tuple[Any, Any], demands: tuple[Any, Any]) -> Graph:
    """Arcs among n vertices; and what a source feeds and a sink drains, as vertices and capacities."""
    parts = [
        np.broadcast_arrays(*map(np.atleast_1d, each))
        for each in (arcs, (n, *supplies), (demands[0], n + 1, demands[1]))
    ]
    tails, heads, capacities = map(np.concatenate, zip(*parts, strict=True))
    return replace(Graph.from_edges(tails, heads, capacities, n + 2), source=n, sink=n + 1)


def _strip(length: int, width: int, two_way: bool = True) -> tuple[Any, Any, Any]:
    v = np.arange(length * width)
    across = v[v % width < width - 1]
    near, far = np.r_[v[:-width], across], np.r_[v[width:], across + 1]
    return (np.r_[near, far], np.r_[far, near], AMPLE) if two_way else (near, far, AMPLE)


def line_of_wells(scale: float) -> Graph:
    n = int(120_000 * scale)
    return joined(n, _strip(n, 1, two_way=False), (np.arange(0, n, 80), 10), (n - 1, 7))


def consumers(scale: float, width: int = 1) -> Graph:
    n = int(120_000 * scale) // width * width
    return joined(n, _strip(n // width, width, width > 1), (0, AMPLE), (np.arange(100, n, 100), 5))


def wells_and_consumers(scale: float) -> Graph:
    n, rng = int(120_000 * scale), np.random.default_rng(0)
    sites = rng.permutation(n)[: n // 100 * 2].reshape(2, -1)
    return joined(n, _strip(n, 1), *((each, rng.integers(1, 100, len(each))) for each in sites))


def tree_of_consumers(scale: float) -> Graph:
    v, rng = np.arange(1, int(300_000 * scale)), np.random.default_rng(0)
    arcs = np.maximum(v - rng.integers(1, 50, len(v)), 0), v, rng.integers(1000, AMPLE, len(v))
    return joined(len(v) + 1, arcs, (0, 100 * AMPLE), (v[::10], rng.integers(1, 20, len(v[::10]))))


def depots(scale: float) -> Graph:
    """A few of them supply many customers over a road grid."""
    side, rng = round(400 * scale**0.5), np.random.default_rng(0)
    road, customers = generate("road", width=side, height=side), side * side // 50
    demands = rng.choice(road.n, customers), rng.integers(1, 10, customers)
    return joined(road.n, (road.tails, road.heads, road.weights), (rng.choice(road.n, 8), AMPLE), demands)


def every_cell(scale: float, plants: int = 0) -> Graph:
    """A grid of ample links and small demands. A few plants supply it, or else one half of its cells."""
    side, rng = round(300 * scale**0.5), np.random.default_rng(0)
    v, amounts = np.arange(side * side), rng.integers(1, 5, side * side)
    split = 0 if plants else len(v) // 2
    supplies = (rng.choice(v, plants), AMPLE) if plants else (v[:split], amounts[:split])
    return joined(len(v), _strip(side, side), supplies, (v[split:], amounts[split:]))


def assignment(scale: float, most: int = 1, n: int = 200_000, degree: int = 4) -> Graph:
    """With a `most` above 1, a transport problem."""
    n, rng = int(n * scale), np.random.default_rng(0)
    arcs = rng.integers(0, n, degree * n), n + rng.integers(0, n, degree * n), most
    return joined(2 * n, arcs, *((start + np.arange(n), rng.integers(1, most + 1, n)) for start in (0, n)))


def open_pit(scale: float) -> Graph:
    """A closure problem: to dig a block, dig the five above it."""
    side, rng = round(100 * scale**0.5), np.random.default_rng(0)
    blocks = np.arange(30 * side * side).reshape(30, side, side)
    below = blocks[1:, 1:-1, 1:-1].ravel()
    above = (below[:, None] - side * side + (0, 1, -1, side, -side)).ravel()
    z, y, x = np.meshgrid(*(np.linspace(-1, 1, size) for size in blocks.shape), indexing="ij")
    worth = (
        np.rint(300 * np.exp(-8 * (x * x + y * y) - 3 * z * z) * rng.lognormal(size=blocks.shape) - 40)
        .astype(int)
        .ravel()
    )
    ore, waste = np.flatnonzero(worth > 0), np.flatnonzero(worth < 0)
    return joined(
        blocks.size, (np.repeat(below, 5), above, 100 * AMPLE), (ore, worth[ore]), (waste, -worth[waste])
    )


def disjoint_roads(scale: float) -> Graph:
    """How many routes between two towns share no street?"""
    side = round(700 * scale**0.5)
    road = generate("road", width=side, height=side, high=1)
    return replace(road, source=side // 4 * (side + 1), sink=side // 2 * (side + 1))


def disjoint_by_vertex(scale: float) -> Graph:
    """How many paths between two sets share no vertex?"""
    n, rng = int(200_000 * scale), np.random.default_rng(0)
    v = np.arange(n)
    arcs = np.r_[v, n + rng.integers(0, n, 3 * n)], np.r_[n + v, rng.integers(0, n, 3 * n)], 1
    return joined(2 * n, arcs, (v[: n // 20], 1), (n + v[-n // 20 :], 1))


def between_users(network: Graph) -> Graph:
    """Two ordinary vertices of a social network: the cut lies beside one of them."""
    degrees = np.minimum(*(np.bincount(ends, minlength=network.n) for ends in (network.tails, network.heads)))
    source, sink = np.flatnonzero((degrees > 10) & (degrees < 40))[:2].tolist()
    return replace(network, source=source, sink=sink)


def dense(scale: float) -> Graph:
    n = round(1000 * scale**0.5)
    tails, heads = np.triu_indices(n, 1)
    return replace(
        Graph.from_edges(tails, heads, np.random.default_rng(0).integers(1, 10_000, len(tails))),
        source=0,
        sink=n - 1,
    )

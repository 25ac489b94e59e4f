"""Problems with costs: networks, dense transport and assignment. The photographs come with scikit-image."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import tpr
from benchmarks import pictures, public
from tpr.core.arrays import Vector


class Network(NamedTuple):
    tails: Vector
    heads: Vector
    capacities: Vector
    costs: Vector
    supplies: Vector


class Transport(NamedTuple):
    supplies: Vector
    demands: Vector
    costs: Vector


def _of(graph: tpr.Graph) -> Network:
    arrays = (graph.tails, graph.heads, graph.weights, graph.costs, graph.supplies)
    return Network(*(np.array(each, np.int64) for each in arrays))


def netgen(scale: float, n: int, degree: int = 8) -> Network:
    return _of(tpr.generate("netgen", n=round(n * scale), edges=round(n * scale) * degree))


def published_netgen(scale: float) -> Network:
    return _of(tpr.read(public.SHARED / "costs" / "netgen_8_13a.min.gz"))


def stock_over_time(scale: float, places: int = 200) -> Network:
    """Plants make, stores hold and shops sell, day by day. What is not made is bought in, dearly."""
    rng, days = np.random.default_rng(0), round(150 * scale)
    sites = rng.random((places, 2))
    apart = np.hypot(*(sites[:, None] - sites).T)
    near, far = np.repeat(np.arange(places), 5), np.argsort(apart)[:, 1:6].ravel()
    day, n = np.arange(days)[:, None] * places, days * places
    waves = 1 + 0.6 * np.sin(np.arange(days) / 5)[:, None]
    wanted = (rng.integers(0, 30, (days, places)) * waves).astype(np.int64).ravel()
    plants = (day + np.arange(0, places, 10)).ravel()
    return joined(
        np.append(-wanted, wanted.sum()),
        (day[:-1] + near, day[1:] + far, 90, (apart[near, far] * 1000).astype(np.int64) + 1),
        (np.arange(n - places), np.arange(places, n), 200, 5),
        (n, plants, 170, rng.integers(50, 150, len(plants))),
        (n, np.arange(n), 100, 2000),
    )


def evacuation(scale: float, side: int = 24) -> Network:
    """Everyone leaves a town's streets for its shelters, at the least total time."""
    rng, steps, places = np.random.default_rng(0), round(120 * scale), side * side
    streets = tpr.generate("road", width=side, height=side, low=1, high=3)
    time, n = np.arange(steps)[:, None], steps * places
    arrives = time + streets.weights_of()
    is_in_time = arrives < steps
    tails, heads = (time * places + streets.tails)[is_in_time], (arrives * places + streets.heads)[is_in_time]
    lanes = np.broadcast_to(rng.integers(5, 30, streets.m), arrives.shape)[is_in_time]
    supplies = np.zeros(n + 1, np.int64)
    supplies[:places] = rng.integers(0, 60, places)
    supplies[n] = -supplies.sum()
    return joined(
        supplies,
        (tails, heads, lanes, (arrives - time)[is_in_time]),
        (np.arange(n - places), np.arange(places, n), 10**6, 1),
        (time * places + rng.choice(places, 6, replace=False), n, 40, 0),
        (np.arange(n - places, n), n, 10**6, 1000),
    )


def _masses(name: str, side: int) -> Vector:
    grey = pictures.grey(name)[:512, :512]
    step = min(grey.shape) // side
    shrunk = grey[: side * step, : side * step].reshape(side, step, side, step).mean(axis=(1, 3)).ravel()
    return np.asarray(shrunk / shrunk.sum())


def photographs_on_a_grid(scale: float) -> Network:
    """The earth mover's distance by city blocks."""
    side = round(160 * scale**0.5)
    supplies = np.rint((_masses("camera", side) - _masses("moon", side)) * 10**7).astype(np.int64)
    supplies[0] -= supplies.sum()
    cells = np.arange(side * side).reshape(side, side)
    pairs = (cells[:-1], cells[1:]), (cells[:, :-1], cells[:, 1:])
    return joined(supplies, *((a, b, 10**7, 1) for pair in pairs for a, b in (pair, pair[::-1])))


def joined(supplies: Vector, *groups: tuple[Any, ...]) -> Network:
    columns = zip(*(np.broadcast_arrays(*group) for group in groups), strict=True)
    tails, heads, capacities, costs = (np.concatenate(each, axis=None, dtype=np.int64) for each in columns)
    return Network(tails, heads, capacities, costs, supplies)


def _squared(one: Vector, other: Vector) -> Vector:
    return np.asarray(sum(np.subtract.outer(a, b) ** 2 for a, b in zip(one.T, other.T, strict=True)))


def photographs(scale: float, side: int) -> Transport:
    side = round(side * scale**0.25)
    cells = np.indices((side, side), np.float64).reshape(2, -1).T
    return Transport(_masses("camera", side), _masses("moon", side), _squared(cells, cells))


def shipments(scale: float, height: int, width: int) -> Transport:
    rng, height, width = np.random.default_rng(0), round(height * scale**0.5), round(width * scale**0.5)
    demands = rng.integers(1, 100, width)
    supplies = rng.multinomial(demands.sum(), np.full(height, 1 / height))
    return Transport(supplies, demands, rng.integers(1, 10_000, (height, width)))


def uniform(scale: float, n: int) -> Vector:
    return np.random.default_rng(0).random((round(n * scale**0.5),) * 2)


def squared_distances(scale: float, height: int, width: int) -> Vector:
    rng = np.random.default_rng(0)
    return _squared(*(rng.random((round(each * scale**0.5), 2)) for each in (height, width)))


def riders(scale: float, cars_each: float) -> Any:
    """Each rider may have one of the ten nearest cars, or at a high cost one that is kept for them."""
    from scipy import sparse, spatial

    rng, n = np.random.default_rng(0), round(20_000 * scale)
    cars = round(n * cars_each)
    distances, nearest = spatial.KDTree(rng.random((cars, 2))).query(rng.random((n, 2)), 10)
    costs = np.column_stack([distances * 10**5 + 1, np.full(n, 10**4)]).astype(np.int64)
    columns = np.column_stack([nearest, cars + np.arange(n)]).astype(np.int32)
    return sparse.csr_array((costs.ravel(), columns.ravel(), np.arange(n + 1, dtype=np.int32) * 11))


PROBLEMS: dict[str, Callable[[float], Any]] = {
    "netgen_8_13a": published_netgen,
    "netgen-250k": partial(netgen, n=2**15),
    "netgen-2M": partial(netgen, n=2**18),
    "netgen-dense": partial(netgen, n=2**13, degree=90),
    "stock-over-time": stock_over_time,
    "evacuation": evacuation,
    "photographs-grid": photographs_on_a_grid,
    "photographs-32": partial(photographs, side=32),
    "photographs-64": partial(photographs, side=64),
    "transport-square": partial(shipments, height=1000, width=1000),
    "transport-wide": partial(shipments, height=100, width=10_000),
    "riders-scarce": partial(riders, cars_each=1),
    "riders-ample": partial(riders, cars_each=1.5),
    "uniform-500": partial(uniform, n=500),
    "uniform-4000": partial(uniform, n=4000),
    "squared-2000": partial(squared_distances, height=2000, width=2000),
    "squared-wide": partial(squared_distances, height=1000, width=3000),
}

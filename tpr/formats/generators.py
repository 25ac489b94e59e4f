"""Seeded random graphs. Each family is one function; its signature is its command line."""

import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from tpr.core.arrays import Vector, distinct
from tpr.core.errors import InputError, did_you_mean
from tpr.core.graph import Graph, Weights
from tpr.core.results import ProgressCallback
from tpr.core.watching import reach, watched
from tpr.formats import constructors
from tpr.formats.arcs import check_claim
from tpr.formats.lattices import cell_network, neighbour_pairs
from tpr.formats.numbers import parse as parse_number


def erdos_renyi(
    n: int = 1000,
    p: float | None = None,
    edges: int | None = None,
    undirected: bool = False,
    low: int = 1,
    high: int = 100,
    seed: int = 0,
) -> Graph:
    """A uniform simple graph, by edge probability (default 2 ln n / n) or by edge count."""
    _at_least(2, n=n)
    rng = np.random.default_rng(seed)
    pairs = n * (n - 1) // (2 if undirected else 1)
    if edges is None:
        p = min(1.0, 2 * math.log(n) / n) if p is None else p
        _require(0 <= p <= 1, "p must be between 0 and 1")
        check_claim(n, int(pairs * p))
        edges = int(rng.binomial(pairs, p))
    else:
        _require(p is None, "give p or edges, not both")
    _require(0 <= edges <= pairs, f"edges must be between 0 and {pairs:,} for {n:,} vertices")
    check_claim(n, edges)
    # Pair k joins k mod n to the vertex 1 + k div n places on; the first half are all unordered pairs.
    gaps, tails = np.divmod(_sample(rng, pairs, edges), n)
    graph = Graph.from_edges(tails, (tails + gaps + 1) % n, _weights(rng, low, high, edges), n=n)
    return replace(graph.undirected() if undirected else graph, source=0, sink=n - 1, task="maxflow")


def layered_dag(
    n: int = 1000,
    edges: int | None = None,
    layers: int | None = None,
    span: int = 3,
    low: int = 1,
    high: int = 100,
    seed: int = 0,
) -> Graph:
    """A DAG with shuffled ids whose arcs jump 1 to `span` layers (default: sqrt n layers, 4n arcs)."""
    _at_least(2, n=n)
    edges = 4 * n if edges is None else edges
    layers = max(2, math.isqrt(n)) if layers is None else layers
    _require(2 <= layers <= n, "layers must be between 2 and n")
    _at_least(1, span=span)
    _at_least(0, edges=edges)
    check_claim(n, edges)
    rng = np.random.default_rng(seed)
    starts = -(-np.arange(layers + 1) * n // layers)
    tails = rng.integers(0, starts[-2], edges)
    layer = tails * layers // n
    heads = rng.integers(starts[layer + 1], starts[np.minimum(layer + 1 + span, layers)])
    ids = rng.permutation(n).astype(np.int32)
    graph = Graph.from_edges(ids[tails], ids[heads], _weights(rng, low, high, edges), n=n)
    return replace(graph, task="critical-path")


def segmentation(
    width: int = 64, height: int = 64, depth: int = 1, smoothing: int = 20, noise: float = 60.0, seed: int = 0
) -> Graph:
    """A noisy two-label image (a volume if depth > 1), with one terminal arc a cell."""
    _at_least(1, width=width, height=height, depth=depth)
    _at_least(0, smoothing=smoothing, noise=noise)
    check_claim(width * height * depth, 7 * width * height * depth)
    shape = (height, width) if depth == 1 else (depth, height, width)
    evidence = noisy_blobs(shape, noise, seed)
    near, far = neighbour_pairs(shape)
    links = np.full(2 * sum(map(len, near)), smoothing)
    return cell_network(
        [*near, *far], [*far, *near], [links], np.maximum(evidence, 0), np.maximum(-evidence, 0)
    )


def noisy_blobs(shape: tuple[int, ...], noise: float, seed: int) -> Vector:
    """+30 inside smooth blobs and -30 outside, plus Gaussian noise; never zero."""
    rng = np.random.default_rng(seed)
    axes = np.meshgrid(*(np.linspace(0, 1, size) for size in shape), indexing="ij", sparse=True)
    waves = np.zeros(shape)
    for _ in range(4):
        waves += np.sin(rng.uniform(0, 2 * np.pi) + sum(rng.uniform(-12, 12) * axis for axis in axes))
    evidence = np.rint(np.where(waves > 0, 30, -30) + rng.normal(0, noise, shape)).astype(np.int32)
    return np.where(evidence == 0, 1, evidence)


def washington(rows: int = 32, columns: int = 64, high: int = 10_000, seed: int = 0) -> Graph:
    """A random level graph: each vertex has arcs to three random vertices of the next column."""
    _at_least(1, rows=rows, columns=columns, high=high)
    cells = rows * columns
    check_claim(cells, 3 * cells)
    rng = np.random.default_rng(seed)
    inner = np.repeat(np.arange(cells - rows), 3)
    following = (inner // rows + 1) * rows + rng.integers(0, rows, len(inner))
    column = np.arange(rows)
    tails = np.concatenate([np.full(rows, -1), inner, cells - rows + column]) + 1
    heads = np.concatenate([column, following, np.full(rows, cells)]) + 1
    ends = np.full(rows, 3 * high)
    capacities = np.concatenate([ends, _weights(rng, 1, high, len(inner)), ends])
    graph = Graph.from_edges(tails, heads, capacities, n=cells + 2)
    return replace(graph, source=0, sink=cells + 1, task="maxflow")


def genrmf(side: int = 8, frames: int = 16, low: int = 1, high: int = 100, seed: int = 0) -> Graph:
    """Square grid frames of ample capacity, each joined to the next by a random matching."""
    _at_least(1, side=side)
    _at_least(2, frames=frames)
    area = side * side
    n = area * frames
    check_claim(n, 5 * n)
    rng = np.random.default_rng(seed)
    near, far = (np.concatenate(ends[1:]) for ends in neighbour_pairs((frames, side, side)))
    onward = rng.permuted(np.arange(area, n).reshape(frames - 1, area), axis=1).ravel()
    graph = Graph.from_edges(
        np.concatenate([near, far, np.arange(n - area)]),
        np.concatenate([far, near, onward]),
        np.concatenate([np.full(2 * len(near), high * area), _weights(rng, low, high, n - area)]),
        n=n,
    )
    return replace(graph, source=0, sink=n - 1, task="maxflow")


def rmat(scale: int = 10, degree: int = 16, low: int = 1, high: int = 100, seed: int = 0) -> Graph:
    """A power-law multigraph of 2^scale shuffled vertices; the terminals are its two largest hubs."""
    _require(1 <= scale <= 28, "scale must be between 1 and 28")
    _at_least(1, degree=degree)
    n, edges = 1 << scale, degree << scale
    check_claim(n, edges)
    rng = np.random.default_rng(seed)
    tails, heads = np.zeros(edges, np.int32), np.zeros(edges, np.int32)
    for start in range(0, edges, 1 << 16):
        reach(start, edges)
        tail, head = tails[start : start + (1 << 16)], heads[start : start + (1 << 16)]
        for _ in range(scale):
            draw = rng.random(len(tail), np.float32)  # Graph500's quadrants: .57, .19, .19, .05
            lower = draw >= 0.76
            tail += tail + lower
            head += head + ((draw >= 0.57) ^ lower ^ (draw >= 0.95))
    ids = rng.permutation(n).astype(np.int32)
    graph = Graph.from_edges(ids[tails], ids[heads], _weights(rng, low, high, edges), n=n)
    return replace(graph, source=int(ids[0]), sink=int(ids[1]), task="triangles")


def road(width: int = 64, height: int = 64, low: int = 1, high: int = 1000, seed: int = 0) -> Graph:
    """A grid of two-way streets with random lengths, one in twenty of them missing."""
    _at_least(1, width=width, height=height)
    n = width * height
    check_claim(n, 4 * n)
    rng = np.random.default_rng(seed)
    near, far = map(np.concatenate, neighbour_pairs((height, width)))
    kept = (rng.random(len(near)) >= 0.05) | (near < width)  # the first street is whole
    graph = Graph.from_edges(near[kept], far[kept], _weights(rng, low, high, int(kept.sum())), n=n)
    return replace(graph.undirected(), source=0, sink=n - 1, task="shortest-path")


def netgen(n: int = 1000, edges: int | None = None, high: int = 10_000, seed: int = 0) -> Graph:
    """A min-cost problem after NETGEN: sqrt n suppliers, as many consumers, and random arcs (default: 8n)."""
    _at_least(4, n=n)
    edges, ends = 8 * n if edges is None else edges, math.isqrt(n)
    _at_least(n + 2 * ends, edges=edges)
    check_claim(n, edges)
    rng = np.random.default_rng(seed)
    shipped = rng.multinomial(1000 * ends, rng.dirichlet(np.ones(3 * ends)))  # three lots from each supplier
    # A dear chain from each supplier, with room for all it has, makes the problem feasible.
    owners = np.r_[np.arange(ends), rng.integers(0, ends, n - 2 * ends)]
    chains = np.lexsort((np.r_[np.zeros(ends), 1 + rng.random(n - 2 * ends)], owners))
    is_linked = owners[chains[1:]] == owners[chains[:-1]]
    lasts, consumers = chains[np.append(~is_linked, True)], n - 1 - rng.permutation(3 * ends) % ends
    tails = np.r_[chains[:-1][is_linked], np.tile(lasts, 3)]
    heads = np.r_[chains[1:][is_linked], consumers]
    supplies = np.zeros(n, np.int64)
    np.add.at(supplies, np.r_[np.tile(np.arange(ends), 3), consumers], np.r_[shipped, -shipped])
    rest = edges - len(tails)
    capacities = np.r_[supplies[owners[tails]], _weights(rng, 1, 1000, rest)]
    costs = np.r_[np.full(len(tails), high), _weights(rng, 1, high, rest)]
    tails, heads = np.r_[tails, rng.integers(0, n - ends, rest)], np.r_[heads, rng.integers(ends, n, rest)]
    order = np.argsort(tails, kind="stable")
    graph = Graph.from_edges(tails[order], heads[order], capacities[order], n=n)
    return replace(graph, task="min-cost-flow").with_columns(costs=costs[order], supplies=supplies)


def pairs(n: int = 100, choices: int = 5, low: int = 1, high: int = 100, seed: int = 0) -> Graph:
    """An assignment: each of n rows may take any of a few of n columns, and all can have one."""
    _at_least(1, n=n, choices=choices)
    check_claim(2 * n, n * choices)
    rng = np.random.default_rng(seed)
    columns = np.column_stack([rng.permutation(n), rng.integers(0, n, (n, choices - 1))])
    rows, columns = np.divmod(distinct((np.arange(n)[:, None] * n + columns).ravel()), n)
    graph = Graph.from_edges(rows, columns + n, n=2 * n)
    costs, supplies = _weights(rng, low, high, len(rows)), np.repeat([1, -1], n)
    return replace(graph, task="assignment", by_task={"assignment": Weights(costs)}).with_columns(
        costs=costs, supplies=supplies
    )


def clusters(n: int = 1000, count: int = 4, degree: int = 20, bridges: int = 3, seed: int = 0) -> Graph:
    """Undirected: dense groups in a ring, with a few edges from each to the next."""
    _at_least(1, count=count, degree=degree, bridges=bridges)
    _at_least(2 * count, n=n)
    check_claim(n, 2 * (n * degree + count * bridges))
    rng, size = np.random.default_rng(seed), n // count
    groups = np.minimum(np.arange(n) // size, count - 1)
    tails = np.r_[np.repeat(np.arange(n), degree), np.repeat(np.arange(count), bridges) * size]
    targets = np.r_[np.repeat(groups, degree), (np.repeat(np.arange(count), bridges) + 1) % count]
    graph = Graph.from_edges(tails, targets * size + rng.integers(0, size, len(tails)), n=n)
    return replace(graph.undirected(), task="min-cut")


FAMILIES: dict[str, Callable[..., Graph]] = {
    family.__name__.replace("_", "-"): family
    for family in (
        erdos_renyi,
        layered_dag,
        segmentation,
        washington,
        genrmf,
        rmat,
        road,
        netgen,
        pairs,
        clusters,
    )
}


def generate(family: str, **parameters: Any) -> constructors.Graph:
    """Make a random graph. The same parameters give the same graph.

    Parameters
    ----------
    family : str
        Such as "road", "rmat" or "netgen". `tpr generate --help` lists them all.
    **parameters
        The family's own, and its `seed`.

    Returns
    -------
    Graph

    Examples
    --------
    >>> tpr.generate("road", width=3, height=3).n
    9
    """
    make = FAMILIES.get(family.replace("_", "-"))
    if make is None:
        raise InputError(
            f"unknown family {family!r}: choose from {', '.join(FAMILIES)}{did_you_mean(family, FAMILIES)}"
        )
    known = inspect.signature(make).parameters
    for name, value in parameters.items():
        if name not in known:
            takes = ", ".join(known) + did_you_mean(name, known)
            raise InputError(f"{family} has no parameter {name!r}: it takes {takes}")
        real = "float" in str(known[name].annotation)
        allowed = (int, np.integer, float) if real else (int, np.integer)
        unset = value is None and known[name].default is None
        _require(unset or isinstance(value, allowed), f"{name} must be a {'' if real else 'whole '}number")
    _at_least(0, seed=parameters.get("seed", 0))
    return constructors.Graph.of(make(**parameters))


def generate_from_text(text: str, progress: ProgressCallback | None = None) -> Graph:
    """From a family and its parameters, as in `rmat,scale=12,seed=3`."""
    family, *settings = (part.strip() for part in text.split(","))
    parameters = {}
    for name, _, value in (setting.partition("=") for setting in settings if setting):
        parameters[name.strip()] = number = parse_number(value.strip())
        _require(number is not None, f"expected NAME=NUMBER after the family, not {name}={value}")
    return replace(watched(lambda: generate(family, **parameters), progress), format="generated")


def _sample(rng: "np.random.Generator", population: int, count: int) -> Vector:
    """`count` different numbers below `population`, in random order."""
    if count > population // 4:
        return rng.permutation(population)[:count]
    drawn = np.empty(0, np.int64)
    while len(drawn) < count:
        drawn = distinct(np.concatenate([drawn, rng.integers(0, population, count - len(drawn))]))
    reach()
    rng.shuffle(drawn)
    return drawn


def _weights(rng: "np.random.Generator", low: int, high: int, count: int) -> Vector:
    reach()
    _require(-(2**62) <= low <= high <= 2**62, "low must not exceed high, and both must fit 62 bits")
    return rng.integers(low, high + 1, count)


def _at_least(least: int, **values: float) -> None:
    for name, value in values.items():
        _require(least <= value < math.inf, f"{name} must be at least {least}")


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise InputError(message)

"""The graphs that the benchmark races on. `scale` multiplies their size."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from benchmarks import networks, public
from benchmarks.held_out import HELD_OUT
from benchmarks.large import LARGE
from benchmarks.more_public import MORE_REAL
from tpr import Graph, generate
from tpr.core.arrays import distinct


@dataclass(frozen=True)
class Workload:
    task: str
    name: str
    make: Callable[[float], Graph]
    with_flows: bool = False  # the flow on each arc is part of the answer
    public_suite: str = ""  # it needs ../shared, and has a table of its own

    @property
    def suite(self) -> str:
        return self.public_suite or self.task


def _side(length: int, scale: float, dimensions: int = 2) -> int:
    return round(length * scale ** (1 / dimensions))


def _grid(dimensions: int, length: int, smoothing: int) -> Callable[[float], Graph]:
    def make(scale: float) -> Graph:
        side = _side(length, scale, dimensions)
        return generate(
            "segmentation", width=side, height=side, depth=side if dimensions == 3 else 1, smoothing=smoothing
        )

    return make


def _random(n: int, edges: int) -> Callable[[float], Graph]:
    return lambda scale: generate("erdos-renyi", n=int(n * scale), edges=int(edges * scale))


def _rmat(power: int, scale: float, high: int = 100) -> Graph:
    return generate("rmat", scale=power + round(math.log2(scale)), high=high)


def _simple(graph: Graph, directed: bool) -> Graph:
    """Without loops and repeats, which some peers would need time to remove. Shuffled, with new weights."""
    tails, heads = graph.tails.astype(np.int64), graph.heads
    keys = tails << 32 | heads if directed else np.minimum(tails, heads) << 32 | np.maximum(tails, heads)
    rng = np.random.default_rng(0)
    keys = rng.permutation(distinct(keys[tails != heads]))
    simple = Graph.from_edges(keys >> 32, keys & 0xFFFFFFFF, rng.integers(1, 101, len(keys)), graph.n)
    return replace(simple, source=graph.source)


def _shuffled(graph: Graph) -> Graph:
    ids = np.random.default_rng(0).permutation(graph.n)
    shuffled = Graph.from_edges(ids[graph.tails], ids[graph.heads], graph.weights, graph.n)
    return (
        shuffled
        if graph.sink is None
        else replace(shuffled, source=int(ids[graph.source]), sink=int(ids[graph.sink]))
    )


def _delaunay(scale: float) -> Graph:
    from scipy.spatial import Delaunay

    corners = Delaunay(np.random.default_rng(0).random((int(2**20 * scale), 2))).simplices
    return _simple(Graph.from_edges(corners.ravel(), np.roll(corners, 1, axis=1).ravel()), directed=False)


def cycle_chain(scale: float, length: int = 4) -> Graph:
    v = np.arange(int(1_000_000 * scale) // length * length)
    links = v[:-length:length]
    return _shuffled(
        Graph.from_edges(np.r_[v, links], np.r_[v // length * length + (v + 1) % length, links + length])
    )


def _with_negative_arcs(graph: Graph) -> Graph:
    """Potentials make about a third of the arcs negative, and no cycle."""
    height = np.random.default_rng(1).integers(0, 300, graph.n)
    return graph.with_weights(graph.weights_of() + height[graph.tails] - height[graph.heads])


def _negative_dag(scale: float) -> Graph:
    """Every arc is negative, and a path runs through all vertices: the worst case of Bellman-Ford's queue."""
    n, rng = int(20_000 * scale), np.random.default_rng(0)
    ends = np.sort(rng.integers(0, n, (2, 4 * n)), axis=0)
    tails, heads = np.c_[ends[:, ends[0] < ends[1]], [np.arange(n - 1), np.arange(1, n)]]
    return replace(Graph.from_edges(tails, heads, rng.integers(-10_000, 0, len(tails))), source=0)


def _spread_weights(graph: Graph) -> Graph:
    return graph.with_weights(
        np.rint(2.0 ** np.random.default_rng(0).uniform(0, 30, graph.m)).astype(np.int64)
    )


def _dag(edges: int, layers: int | None, span: int) -> Callable[[float], Graph]:
    def make(scale: float) -> Graph:
        n = int(500_000 * scale)
        return generate("layered-dag", n=n, edges=int(edges * scale), layers=layers or n, span=span)

    return make


def _path(scale: float) -> Graph:
    v = np.arange(int(100_000 * scale))
    path = Graph.from_edges(v[:-1], v[1:], np.random.default_rng(0).integers(5, 1000, len(v) - 1))
    return replace(path, source=0, sink=len(v) - 1)


def _seeded_grid(scale: float) -> Graph:
    """Terminal arcs only on two opposite borders, so every path is long."""
    side = _side(400, scale)
    road = generate("road", width=side, height=side)
    rim, n = np.arange(side), road.n
    tails, heads = np.r_[road.tails, [n] * side, n - 1 - rim], np.r_[road.heads, rim, [n + 1] * side]
    return replace(
        Graph.from_edges(tails, heads, np.r_[road.weights_of(), [10**6] * 2 * side]), source=n, sink=n + 1
    )


def _road(scale: float) -> Graph:
    return generate("road", width=_side(1000, scale), height=_side(1000, scale))


def _by_rows(graph: Graph) -> Graph:
    """Sorted, as a sparse matrix's entries are."""
    order = np.lexsort((graph.heads, graph.tails))
    return Graph.from_edges(graph.tails[order], graph.heads[order], graph.weights_of(order), graph.n)


def _citations(scale: float) -> Graph:
    """A DAG in the order of time."""
    citing = np.repeat(np.arange(1, int(500_000 * scale)), 8)
    cited = citing * np.random.default_rng(0).random(len(citing)) ** 0.3
    return _by_rows(Graph.from_edges(citing, np.minimum(cited.astype(int), citing - 1)))


def _stars(scale: float) -> Graph:
    v = np.arange(1, int(100_000 * scale))
    return Graph.from_edges(v, np.random.default_rng(0).integers(0, 3, len(v))).undirected()


WORKLOADS = (
    *(Workload("maxflow", name, make, public_suite="real") for name, make in public.REAL.items()),
    *(Workload("maxflow", name, make, public_suite="more-real") for name, make in MORE_REAL.items()),
    *(Workload("maxflow", name, make, public_suite="held-out") for name, make in HELD_OUT.items()),
    *(Workload("maxflow", name, make, public_suite="large") for name, make in LARGE.items()),
    *(Workload("maxflow", name, make, public_suite="cliffs") for name, make in public.CLIFFS.items()),
    Workload("maxflow", "random", _random(100_000, 2_300_000)),
    Workload("maxflow", "grid-2d-weak", _grid(2, 768, 20)),
    Workload("maxflow", "grid-2d-strong", _grid(2, 768, 150)),
    Workload("maxflow", "grid-3d-weak", _grid(3, 90, 10)),
    Workload("maxflow", "grid-3d-strong", _grid(3, 90, 60)),
    Workload(
        "maxflow", "washington", lambda scale: generate("washington", rows=256, columns=int(1024 * scale))
    ),
    Workload("maxflow", "genrmf", lambda scale: generate("genrmf", side=48, frames=int(64 * scale))),
    Workload("maxflow", "rmat-unit", lambda scale: _rmat(18, scale, high=1)),
    Workload("maxflow", "random-small", _random(2_000, 20_000)),
    Workload("maxflow", "grid-2d-extreme", _grid(2, 512, 3000)),
    Workload("maxflow", "grid-shuffled", lambda scale: _shuffled(_grid(2, 512, 80)(scale))),
    Workload("maxflow", "grid-border-seeds", _seeded_grid),
    Workload(
        "maxflow", "washington-wide", lambda scale: generate("washington", rows=int(4096 * scale), columns=64)
    ),
    Workload("maxflow", "genrmf-long", lambda scale: generate("genrmf", side=16, frames=int(512 * scale))),
    Workload("maxflow", "matching", networks.assignment),
    Workload("maxflow", "path", _path),
    Workload("maxflow", "line-of-wells", networks.line_of_wells, with_flows=True),
    Workload("maxflow", "line-of-consumers", networks.consumers),
    Workload("maxflow", "strip-of-consumers", lambda scale: networks.consumers(scale, 3)),
    Workload("maxflow", "line-of-both", networks.wells_and_consumers),
    Workload("maxflow", "tree-of-consumers", networks.tree_of_consumers),
    Workload("maxflow", "depots", networks.depots),
    Workload("maxflow", "grid-of-consumers", lambda scale: networks.every_cell(scale, plants=10)),
    Workload("maxflow", "grid-of-halves", networks.every_cell),
    Workload("maxflow", "transport", lambda scale: networks.assignment(scale, 100, 50_000, 8)),
    Workload("maxflow", "open-pit", networks.open_pit),
    Workload("maxflow", "disjoint-roads", networks.disjoint_roads),
    Workload("maxflow", "disjoint-by-vertex", networks.disjoint_by_vertex),
    Workload("maxflow", "between-users", lambda scale: networks.between_users(_rmat(17, scale, high=1))),
    Workload("maxflow", "dense", networks.dense),
    Workload("triangles", "rmat", lambda scale: _simple(_rmat(18, scale), directed=False)),
    Workload("triangles", "delaunay", _delaunay),
    Workload(
        "triangles", "random", lambda scale: _simple(_random(200_000, 4_000_000)(scale), directed=False)
    ),
    Workload("triangles", "small", lambda scale: _simple(_random(2_000, 10_000)(scale), directed=False)),
    Workload("scc", "random", _random(500_000, 10_000_000)),
    Workload("scc", "rmat", lambda scale: _rmat(19, scale)),
    Workload("scc", "cycle-chain", cycle_chain),
    Workload("scc", "one-cycle", lambda scale: cycle_chain(scale, int(1_000_000 * scale))),
    Workload("scc", "road", _road),
    Workload("scc", "dag", _dag(5_000_000, 20, 20)),
    Workload("scc", "road-by-rows", lambda scale: _by_rows(_road(scale))),
    Workload("scc", "citations", _citations),
    Workload("scc", "stars", _stars),
    Workload("scc", "small", _random(4_000, 10_000)),
    Workload("shortest-path", "rmat", lambda scale: _simple(_rmat(18, scale), directed=True)),
    Workload("shortest-path", "road", _road),
    Workload(
        "shortest-path", "negative", lambda scale: _with_negative_arcs(_random(250_000, 2_500_000)(scale))
    ),
    Workload("shortest-path", "road-uneven", lambda scale: _spread_weights(_road(scale))),
    Workload("shortest-path", "road-negative", lambda scale: _with_negative_arcs(_road(scale / 4))),
    Workload("shortest-path", "negative-dag", _negative_dag),
    Workload("shortest-path", "path", _path),
    Workload("shortest-path", "dense", networks.dense),
    Workload("shortest-path", "small", _random(2_000, 10_000)),
    Workload("critical-path", "shallow", _dag(5_000_000, 20, 20)),
    Workload("critical-path", "deep", _dag(2_000_000, None, 20)),
    Workload("critical-path", "shallow-as-deep", _dag(2_000_000, 20, 20)),
)

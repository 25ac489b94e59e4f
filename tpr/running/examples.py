"""Small problems of every kind, which between them take every kernel that `auto` and the app can."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from tpr.core.graph import Graph
from tpr.formats.generators import generate
from tpr.running.catalog import TASKS
from tpr.tasks.assignment import transport
from tpr.tasks.flow_solver import FlowSolver
from tpr.tasks.grid_cut import grid_cut
from tpr.tasks.grid_labels import grid_labels
from tpr.tasks.matching import bipartite_matching
from tpr.tasks.maxflow import max_flow
from tpr.tasks.methods import FLOW_CONTENDERS
from tpr.tasks.pictures.cutting import Cutter
from tpr.tasks.segment import picture_of, style_of

_FACTORS = (1, 2**40, math.pi)  # one for each type of weight
_MANY_ROWS = 4000

Example = partial[Any]  # takes `progress`


def examples() -> Iterator[list[Example]]:
    """In groups that share few kernels."""

    def job(task: str, graph: Graph, verify: bool = True, **options: Any) -> Example:
        return partial(TASKS[task].solve, graph, verify=verify, **options)

    dense, dag = generate("erdos-renyi", n=300, edges=2400), generate("layered-dag", n=300, edges=900)
    hubs, road = generate("rmat", scale=8), generate("road", width=20, height=20)
    for factor in _FACTORS:

        def times(graph: Graph, sign: int = 1, factor: float = factor) -> Graph:
            return graph.with_weights(graph.weights_of().astype(np.int64) * sign * factor)

        yield [*(job("maxflow", times(graph)) for graph in _networks()), partial(_ask_again, times(dense))]
        for graph in (dense, *_stencils()):
            solves = [job("maxflow", times(graph), method=method) for method in FLOW_CONTENDERS]
            # Either of its forests may be the first to end, and either side may be the one to move.
            turned = [
                job("maxflow", times(_reversed(graph)), method=each) for each in ("breadth-first", "waves")
            ]
            yield [*solves, *turned, *[partial(_ask_again, times(graph))] * (graph is not dense)]
        roads = times(road)
        yield [
            *(job("shortest-path", times(dense, sign), source=0, target=1) for sign in (1, -1)),
            job("shortest-path", roads, source=0, limit=0),
            *[job("route", roads)] * 2,
        ]
        few = times(generate("road", width=4, height=4))
        yield [job("distances", few), job("betweenness", few), job("route", few, k=2)]
        yield [job(task, few.undirected()) for task in ("max-flows", "cut-tree", "critical-links")]
        yield [job("critical-path", times(graph)) for graph in (dag, dense)]
    yield [job("scc", graph) for graph in (replace(dense, n=400), hubs, dag, road, _two_way_line())]
    yield [job("triangles", graph, per_vertex=each) for graph in (dense, hubs) for each in (False, True)]
    yield [*_matchings(), *(job("min-cut", graph) for graph in (dense, road))]
    network = generate("netgen", n=40)
    for first_cost in (1, 2**33):  # one for each type of value
        priced = network.with_columns(costs=np.r_[first_cost, np.asarray(network.costs, np.int64)[1:]])
        line = _two_way_line().with_columns(costs=np.r_[first_cost, np.ones(197, np.int64)])
        yield [
            *(job("min-cost-flow", priced, method=method) for method in ("auto", "cost-scaling")),
            job("min-cost-flow", line, supplies={0: 1, 99: -1}),
        ]
    for kind in (np.int32, np.int64, np.float64):
        narrow = np.random.default_rng(0).integers(0, 99, (_MANY_ROWS, 2)).astype(kind)
        yield [
            *(
                partial(TASKS["assignment"].solve, each)
                for each in (np.eye(3, 4, dtype=kind), narrow[:2, :2])
            ),
            partial(transport, np.full(_MANY_ROWS, 2), np.full(2, _MANY_ROWS), narrow),
        ]
    for shape in ((16, 16), (6, 6, 6)):
        scribbles = [partial(_scribble, shape, connected) for connected in (True, False)]
        yield [*_grid_examples(shape), *scribbles, partial(scribbles[0], method="pseudoflow")]
    costs = np.random.default_rng(0).integers(0, 99, (16, 16, 3))
    yield [partial(grid_labels, costs * factor, 20 * (1 - np.eye(3, dtype=int))) for factor in (1, math.pi)]


def _network(tails: Any, heads: Any, source: Any, sink: Any, weights: Any = None) -> Graph:
    return replace(Graph.from_edges(tails, heads, weights), source=source, sink=sink)


def _reversed(graph: Graph) -> Graph:
    return _network(graph.heads, graph.tails, graph.sink, graph.source, graph.weights)


def _two_way_line() -> Graph:
    return Graph.from_edges(np.arange(99), np.arange(1, 100)).undirected()


def _stencils() -> Iterator[Graph]:
    """One for each kind of grid."""
    for count in (2, 3, 4):
        tails, steps = np.repeat(np.arange(1, 200), count), np.tile(np.arange(1, count + 1), 199)
        yield _network(np.r_[0, tails], np.r_[1, tails + steps], 0, 200)


def _networks() -> Iterator[Graph]:
    yield generate("washington", rows=4, columns=30)
    image = generate("segmentation", width=8, height=8, depth=8)
    ids, v = np.random.default_rng(0).permutation(image.n), np.arange(400)
    yield _network(ids[image.tails], ids[image.heads], ids[image.source], ids[image.sink], image.weights)
    yield _network(v[:-1], v[1:], 0, 399)
    # Its leaves go, and a method solves the rest; its arcs are listed one way and then the other.
    tails, heads = np.r_[ids[image.tails], ids[:400]], np.r_[ids[image.heads], image.n + v]
    for order in (np.arange(len(tails)), np.random.default_rng(0).permutation(len(tails))):
        ends = np.r_[tails, heads[order]], np.r_[heads, tails[order]]
        yield _network(*ends, ids[image.source], ids[image.sink], np.arange(2 * len(tails)) % 7 + 1)
    # One supplier and many consumers, on a strip.
    tails, heads = np.r_[400, v[:-1], v[:-2], v[19::20]], np.r_[0, v[1:], v[2:], [401] * 20]
    yield _network(tails, heads, 400, 401, np.where(heads == 401, 1, 99))


def _ask_again(graph: Graph, **options: Any) -> None:
    for _ in range(2):
        max_flow(graph, flows=True, **options).some_paths(math.inf)
    (solver := FlowSolver(graph)).solve(**options)
    solver.update(0, 0)
    solver.solve(**options)


def _matchings() -> Iterator[Example]:
    entries = np.random.default_rng(0).random((40, 40)) < 0.06
    rows, columns = np.nonzero(entries)
    offsets = np.searchsorted(rows, np.arange(41))
    compressed = SimpleNamespace(
        format="csr", tocoo=None, shape=entries.shape, indptr=offsets, indices=columns
    )
    yield from (partial(bipartite_matching, matrix) for matrix in (entries, compressed))
    yield partial(bipartite_matching, Graph.from_edges(columns, rows))  # not in the order of its rows
    v = np.arange(40)
    tails, heads = np.r_[[80] * 40, rows, 40 + v], np.r_[v, 40 + columns, [81] * 40]
    yield partial(max_flow, _network(tails, heads, 80, 81))


def _grid_examples(shape: tuple[int, ...]) -> Iterator[Example]:
    """The costs of `segment`, and numpy's own integers and floats."""
    costs = np.random.default_rng(0).integers(0, 99, (2, *shape))
    for kind, factor in ((np.int32, 1), (np.int64, 1), (np.float64, math.pi)):
        source, sink = (costs * factor).astype(kind)
        cut = partial(grid_cut, source, sink, kind(20 * factor))
        # These leave their answers in different places.
        yield from (cut, *(partial(cut, method=method) for method in ("search-trees", "waves", "pseudoflow")))


def _scribble(shape: tuple[int, ...], connected: bool, **options: Any) -> None:
    """As the app does."""
    pixels, marks = np.random.default_rng(0).integers(0, 256, shape, np.uint8), np.zeros(shape, np.int8)
    cutter = Cutter(picture_of(pixels, shape), style_of(None, False, connected))
    marks[0], marks[-1] = 1, -1
    cutter.cut(marks, is_kept=True, verify=True, **options)
    for row, mark in ((1, -1), (-2, 1)):
        cutter.pin(row, mark)
        cutter.cut_again(verify=True, **options)
    cutter.cut(0 * marks, verify=True, **options)

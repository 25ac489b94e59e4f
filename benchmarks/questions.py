"""Further questions about a graph that is already built, on both sides; and what `verify` adds."""

import functools
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import tpr
from benchmarks.tables import best_of, milliseconds, print_header, print_row
from benchmarks.workloads import WORKLOADS
from tpr.core.arrays import read_only, span_of
from tpr.running.catalog import TASKS

Ask = Callable[[Any], Any]
Race = tuple[str, list[Any], Ask, dict[str, Ask]]  # a name, the questions, tpr, and the peers


def _workload(task: str, name: str, scale: float) -> tpr.Graph:
    return next(each for each in WORKLOADS if (each.task, each.name) == (task, name)).make(scale)


def _routes(name: str, graph: tpr.Graph, pairs: Any) -> Race:
    import networkit

    theirs = networkit.Graph(graph.n, weighted=True, directed=True)
    theirs.addEdges(
        (graph.weights_of().astype(float), (graph.tails.astype(np.uint64), graph.heads.astype(np.uint64)))
    )

    def one_way(pair: Any) -> float:
        return float(
            networkit.distance.Dijkstra(theirs, pair[0], False, False, pair[1]).run().distance(pair[1])
        )

    def two_ways(pair: Any) -> float:
        return float(networkit.distance.BidirectionalDijkstra(theirs, *pair).run().getDistance())

    def ours(pair: Any) -> float:
        return sys.float_info.max if (length := tpr.route(graph, *pair).length) is None else length

    return name, pairs.tolist(), ours, {"NetworKit": one_way, "NetworKit, both ends": two_ways}


def _distances(name: str, graph: tpr.Graph, sources: list[Any], limit: float) -> Race:
    from scipy import sparse

    matrix = sparse.csr_array(
        (graph.weights_of().astype(float), (graph.tails, graph.heads)), (graph.n, graph.n)
    )
    return (
        name,
        sources,
        lambda source: np.count_nonzero(tpr.shortest_paths(graph, source, limit=limit).reached),
        {
            "SciPy": lambda source: np.count_nonzero(
                np.isfinite(sparse.csgraph.dijkstra(matrix, indices=source, limit=limit, min_only=True))
            )
        },
    )


def _ortools(tails: Any, heads: Any, capacities: Any) -> Ask:
    from ortools.graph.python.max_flow import SimpleMaxFlow

    solver = SimpleMaxFlow()
    solver.add_arcs_with_capacity(tails, heads, capacities)
    return lambda pair: (solver.solve(*pair), solver.optimal_flow())[1]


def _races(scale: float) -> Iterator[Race]:
    rng, side = np.random.default_rng(0), round(700 * scale**0.5)
    road, hubs = tpr.generate("road", width=side, height=side), _workload("shortest-path", "rmat", scale)
    starts = rng.integers(0, road.n - 6 * side, 20)
    yield _routes("route, ten steps on a road grid", road, np.c_[starts, starts + 5 * side + 5])
    yield _routes("route, across it", road, rng.integers(0, road.n, (8, 2)))
    yield _routes("route, in a power-law graph", hubs, rng.choice(hubs.tails, (20, 2)))
    yield _distances("distances, to about 15 vertices", road, starts.tolist(), 900)
    yield _distances("distances, from 50 sources", road, [rng.integers(0, road.n, 50).tolist()], np.inf)
    users = _workload("maxflow", "between-users", scale)
    pairs = rng.choice(np.unique(users.tails), (4, 2), replace=False).tolist()
    theirs = _ortools(users.tails, users.heads, users.weights_of().astype(np.int64))
    yield (
        "max-flow, other terminals",
        pairs,
        lambda pair: tpr.max_flow(users, *pair).value,
        {"OR-Tools": theirs},
    )
    small = (tpr.generate("erdos-renyi", n=1000, edges=10_000, seed=seed) for seed in range(100))
    yield (
        "max-flow, 100 new graphs of 10,000 arcs",
        [(each.tails, each.heads, each.weights_of().astype(np.int64)) for each in small],
        lambda arrays: tpr.max_flow(tpr.Graph.from_edges(*arrays), 0, 999).value,
        {"OR-Tools": lambda arrays: _ortools(*arrays)((0, 999))},
    )


def _all(ask: Ask, questions: list[Any]) -> list[Any]:
    return [ask(each) for each in questions]


def again(folder: Path, scale: float) -> None:
    print_header("question", "tpr ms", "fastest peer", "peer ms", "ratio")
    for name, questions, ask, peers in _races(scale):
        calls = (functools.partial(_all, each, questions) for each in (ask, *peers.values()))
        (ours, *others), answers = best_of(3, *calls)
        if any(each != answers[0] for each in answers):
            raise AssertionError(f"the answers differ on {name}")
        theirs, peer = min(zip(others, peers, strict=True))
        each = len(questions)
        print_row(name, milliseconds(ours / each), peer, milliseconds(theirs / each), f"{theirs / ours:.1f}x")


def _cold(task: str, graph: tpr.Graph, **options: Any) -> Any:
    return TASKS[task].solve(
        replace(graph, tails=read_only(graph.tails, span_of(graph.tails))), **options
    )  # so that no rows are reused


def changes(folder: Path, scale: float) -> None:
    print_header("graph", "arcs", "ten changes", "cold ms", "median ms", "ratio", "slowest ms")
    rng = np.random.default_rng(0)
    for name, size in (
        ("random", 0.44),
        ("grid-2d-strong", 0.34),
        ("washington", 1.3),
        ("genrmf", 1.4),
        ("transport", 2),
    ):
        graph = _workload("maxflow", name, size * scale)
        solver, cold = tpr.FlowSolver(graph), best_of(3, functools.partial(_cold, "maxflow", graph))[0][0]
        result = solver.solve()
        for where in ("anywhere", "in the cut"):
            seconds = []
            for _ in range(15):
                arcs = rng.choice(graph.m if where == "anywhere" else result.cut, 10)
                capacities = (graph.weights_of(arcs) * rng.uniform(0, 2, 10)).astype(int)
                began = time.perf_counter()
                solver.update(arcs, capacities)
                result = solver.solve()
                seconds.append(time.perf_counter() - began - result.timings.compile)
            if result.value != tpr.max_flow(solver.graph).value:
                raise AssertionError(f"the answers differ on {name}")
            median = statistics.median(seconds)
            times = *map(milliseconds, (cold, median)), f"{cold / median:.0f}x", milliseconds(max(seconds))
            print_row(name, f"{graph.m:,}", where, *times)


def proofs(folder: Path, scale: float) -> None:
    print_header("task", "workload", "solve ms", "with `verify` ms", "solves added")
    for task, names in {
        "maxflow": ("random", "grid-2d-strong", "washington"),
        "triangles": ("rmat", "delaunay"),
        "scc": ("random", "rmat", "road", "dag"),
        "shortest-path": ("rmat", "road"),
        "critical-path": ("shallow",),
    }.items():
        for name in names:
            graph = _workload(task, name, scale)
            calls = (functools.partial(_cold, task, graph, verify=verify) for verify in (False, True))
            (plain, proved), _ = best_of(3, *calls)
            print_row(task, name, milliseconds(plain), milliseconds(proved), f"{proved / plain - 1:.1f}")

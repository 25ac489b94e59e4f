"""Each task on real roads and social graphs of everyday sizes, from arrays to the answer, in one process."""

import math
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import tpr
from benchmarks.real_graphs import MORE, Network, networks
from benchmarks.solvers import SOLVERS, Edges, peers
from benchmarks.tables import print_header, print_row

_LAPS, _QUESTIONS = 7, 8
_OUTCLASSED = 3  # times the fastest peer's lap, from which a peer gets no more
_TINY, _EVERYDAY = 3000, range(25_000, 600_000)  # arcs


def _edges(graph: tpr.Graph, source: int = 0, sink: int = 0) -> Edges:
    weights = graph.weights_of()
    ends = graph.tails.astype(np.int64), graph.heads.astype(np.int64)
    return Edges(graph.n, *ends, weights.astype(np.result_type(weights, np.int64)), source, sink)


def _pairs(network: Network) -> list[list[int]]:
    """Random ones, that can reach each other."""
    parts = tpr.strong_components(network.capacities)
    giant = np.flatnonzero(parts.labels == parts.sizes.argmax())
    pairs: list[list[int]] = np.random.default_rng(1).choice(giant, (_QUESTIONS, 2), replace=False).tolist()
    return pairs


def _forward(network: Network) -> list[Edges]:
    """Each edge once, from its lower end: a graph with no cycle."""
    graph = network.capacities
    low, high = np.sort([graph.tails, graph.heads], axis=0).astype(np.int64)
    firsts = np.sort(np.unique(low * graph.n + high, return_index=True)[1])
    return [Edges(graph.n, low[firsts], high[firsts], graph.weights_of(firsts).astype(np.int64), 0, 0)]


_QUESTIONS_OF: dict[str, Callable[[Network], list[Edges]]] = {
    "maxflow": lambda network: [_edges(network.capacities, *pair) for pair in _pairs(network)],
    "scc": lambda network: [_edges(network.capacities)],
    "shortest-path": lambda network: [_edges(network.lengths, *pair) for pair in _pairs(network)],
    "triangles": _forward,
    "critical-path": _forward,
    "matching": lambda network: [_edges(network.capacities)],
}


def _lap(task: str, name: str, edges: Edges) -> tuple[float, Any]:
    next(stages := SOLVERS[task][name](edges))
    began = time.perf_counter()
    next(stages)
    answer, _ = next(stages)
    return time.perf_counter() - began, answer()


def _race(task: str, questions: list[Edges]) -> dict[str, float]:
    """Each solver's mean, over the questions, of its best lap."""
    best = {name: np.full(len(questions), np.inf) for name in ("tpr", *peers(task, questions[0], False))}
    for lap in range(_LAPS * math.ceil(_QUESTIONS / len(questions) / 2)):
        expected = None
        for name, seconds in best.items():
            taken, answers = zip(*(_lap(task, name, edges) for edges in questions), strict=True)
            np.minimum(seconds, taken, out=seconds)
            if not np.allclose(answers, expected := expected or answers, 1e-9, 0):
                raise SystemExit(f"the answers of tpr and {name} differ on {task}")
        if lap:
            least = min(each.sum() for name, each in best.items() if name != "tpr")
            best = {
                name: each for name, each in best.items() if name == "tpr" or each.sum() < _OUTCLASSED * least
            }
    return {name: float(each.mean()) for name, each in best.items()}


def race(folder: Path, scale: float, tasks: tuple[str, ...] = tuple(_QUESTIONS_OF)) -> None:
    real = sorted(networks(*MORE), key=lambda network: network.capacities.m)
    print_header("network", "arcs", *tasks)
    ratios: dict[str, list[float]] = {task: [] for task in tasks}
    beyond: dict[str, list[float]] = {task: [] for task in tasks}
    for network in real:
        cells = []
        for task in tasks:
            seconds = _race(task, _QUESTIONS_OF[task](network))
            ours, peer = seconds.pop("tpr"), min(seconds, key=seconds.__getitem__)
            cells.append(f"{ours * 1e3:.2f} ms, {seconds[peer] / ours:.1f}x {peer.split(',')[0].split()[0]}")
            ratios[task] += [seconds[peer] / ours] * (network.capacities.m in _EVERYDAY)
            beyond[task] += [ours - seconds[peer]] * (network.capacities.m < _TINY)
        print_row(network.name, f"{network.capacities.m:,}", *cells)
    if real:
        print_row(
            "mean, from 25,000 arcs",
            "",
            *(f"**{statistics.geometric_mean(ratios[task]):.1f}x**" for task in tasks),
        )
        print_row(
            "most beyond the peer, under 3,000 arcs",
            "",
            *(f"{max(beyond[task]) * 1e6:.0f} µs" for task in tasks),
        )

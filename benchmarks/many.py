"""Many questions of one network, on real roads and real social graphs, against the fastest peer."""

import statistics
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import tpr
from benchmarks.real_graphs import Network, networks
from benchmarks.tables import best_of, milliseconds, print_header, print_row

Call = Callable[[], Any]
_PAIRS = 300
_MOST_FOR_ALL_PAIRS = 8000  # vertices, beyond which a peer takes minutes


def _igraph(graph: tpr.Graph, directed: bool = True) -> Any:
    import igraph

    return igraph.Graph(graph.n, np.column_stack([graph.tails, graph.heads]), directed)


def _ortools(graph: tpr.Graph) -> Any:
    from ortools.graph.python.max_flow import SimpleMaxFlow

    (solver := SimpleMaxFlow()).add_arcs_with_capacity(graph.tails, graph.heads, graph.weights_of())
    return solver


def _value(solver: Any, source: int, sink: int) -> int:
    solver.solve(source, sink)
    return int(solver.optimal_flow())


def _distances(network: Network) -> tuple[Call, dict[str, Call]]:
    from scipy import sparse

    graph, places = network.lengths, network.places
    matrix = sparse.csr_array((graph.weights_of().astype(float), (graph.tails, graph.heads)), (graph.n,) * 2)
    return lambda: tpr.distances(graph, places, places).matrix, {
        "SciPy": lambda: sparse.csgraph.dijkstra(matrix, indices=places)[:, places]
    }


def _betweenness(network: Network) -> tuple[Call, dict[str, Call]] | None:
    import networkit

    graph = network.lengths
    if graph.n > _MOST_FOR_ALL_PAIRS:
        return None
    weights, plain = (
        None if graph.weight_range == (1, 1) else graph.weights_of().astype(float),
        _igraph(graph),
    )
    theirs = networkit.Graph(graph.n, weighted=weights is not None, directed=True)
    ends = graph.tails.astype(np.uint64), graph.heads.astype(np.uint64)
    theirs.addEdges(ends if weights is None else (weights, ends))
    theirs.indexEdges()

    def by_networkit() -> None:
        """It misses ties between sums of floats, so its loads are not compared."""
        networkit.centrality.Betweenness(theirs, computeEdgeCentrality=True).run()

    peers = {"igraph": lambda: plain.edge_betweenness(weights=weights), "NetworKit": by_networkit}
    return lambda: tpr.betweenness(graph).edges, peers


def _pairs(network: Network) -> list[list[int]]:
    pairs = np.random.default_rng(1).choice(network.places, (_PAIRS, 2))
    listed: list[list[int]] = pairs[pairs[:, 0] != pairs[:, 1]].tolist()
    return listed


def _max_flows(network: Network) -> tuple[Call, dict[str, Call]]:
    pairs, solver = _pairs(network), _ortools(network.capacities)
    return lambda: tpr.max_flows(network.capacities, pairs).values, {
        "OR-Tools": lambda: [_value(solver, *pair) for pair in pairs]
    }


def _cut_tree(network: Network) -> tuple[Call, dict[str, Call]] | None:
    graph = network.capacities
    if graph.n > _MOST_FOR_ALL_PAIRS:
        return None
    low, high = np.sort([graph.tails, graph.heads], axis=0).astype(np.int64)
    firsts = np.unique(low * graph.n + high, return_index=True)[1]
    edges = tpr.Graph.from_edges(low[firsts], high[firsts], graph.weights_of(firsts), graph.n)
    theirs, both, capacities = _igraph(edges, False), edges.undirected(), edges.weights_of().tolist()
    return lambda: np.sort(tpr.cut_tree(both).weights), {
        "igraph": lambda: sorted(theirs.gomory_hu_tree(capacities).es["flow"])
    }


def _critical_links(network: Network) -> tuple[Call, dict[str, Call]]:
    graph, pairs = network.capacities, _pairs(network)
    pair, solver = pairs[int(tpr.max_flows(graph, pairs).values.argmax())], _ortools(graph)

    def one_by_one() -> Any:
        value, losses = _value(solver, *pair), np.zeros(graph.m)
        for arc in np.flatnonzero(solver.flows(np.arange(graph.m))).tolist():
            solver.set_arc_capacity(arc, 0)
            losses[arc] = value - _value(solver, *pair)
            solver.set_arc_capacity(arc, int(graph.weights_of(arc)))
        return losses

    return lambda: tpr.critical_links(graph, *pair).losses, {"OR-Tools": one_by_one}


_RACES = {
    "distances": _distances,
    "betweenness": _betweenness,
    "max_flows": _max_flows,
    "cut_tree": _cut_tree,
    "critical_links": _critical_links,
}


def _on(threads: int | None, call: Call) -> Call:
    def run() -> Any:
        tpr.init("cpu", threads)
        return call()

    return run


def race(folder: Path, scale: float) -> None:
    print_header(
        "call", "network", "vertices", "arcs", "tpr ms", "fastest peer", "peer ms", "ratio", "second core"
    )
    real, gains = list(networks()), []
    for name, prepare in _RACES.items():
        for network in real:
            if (calls := prepare(network)) is None:
                continue
            (ours, peers), graph = calls, network.lengths
            (own, alone), (answer, _) = best_of(4, _on(None, ours), _on(1, ours))
            seconds, answers = best_of(1, *peers.values())
            if not all(each is None or np.allclose(each, answer, 1e-6) for each in answers):
                raise SystemExit(f"the answers differ on {name} of {network.name}")
            gains.append(alone / own)
            fastest = f"{list(peers)[int(np.argmin(seconds))]}", milliseconds(min(seconds))
            ratios = f"{min(seconds) / own:.1f}x", f"{gains[-1]:.2f}x"
            print_row(
                name, network.name, f"{graph.n:,}", f"{graph.m:,}", milliseconds(own), *fastest, *ratios
            )
    if gains:
        print(f"\nA second core gains **{statistics.geometric_mean(gains):.2f}x** in the geometric mean.")

"""tpr and its peers, each by its fastest route from numpy arrays to the answer.

A solver is a generator that yields three times: when its input is ready (off the clock), when its graph is
built, and with the answer. Peers get their input already in the types and the split that they want.
Each imports its own library, so that a new process pays for no other.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

Vector = Any
NAMED_METHODS = (
    "waves",
    "vertex-centric",
    "push-relabel",
    "search-trees",
    "breadth-first",
    "pseudoflow",
    "two-ended",
)  # those that can be the fastest on a CPU


@dataclass
class Edges:
    n: int
    tails: Vector  # all int64, as numpy makes them
    heads: Vector
    weights: Vector
    source: int
    sink: int


Solver = Callable[[Edges], Iterator[Any]]


def _tpr(
    call: Callable[[Any, Any, Edges], Any], answer: Callable[[Any], Any], weighted: bool = True
) -> Solver:
    def solve(edges: Edges) -> Iterator[Any]:
        import tpr

        yield
        graph = tpr.Graph.from_edges(edges.tails, edges.heads, edges.weights if weighted else None, edges.n)
        yield
        result = call(tpr, graph, edges)
        yield lambda: answer(result), result

    return solve


def _tpr_by(method: str) -> Solver:
    return _tpr(
        lambda tpr, graph, e: tpr.max_flow(graph, e.source, e.sink, method=method),
        lambda result: result.value,
    )


def _ortools(edges: Edges) -> Iterator[Any]:
    from ortools.graph.python import max_flow

    tails, heads = edges.tails.astype(np.int32), edges.heads.astype(np.int32)
    yield
    solver = max_flow.SimpleMaxFlow()
    solver.add_arcs_with_capacity(tails, heads, edges.weights)
    yield
    solver.solve(edges.source, edges.sink)
    yield solver.optimal_flow, None


def _pymaxflow(edges: Edges) -> Iterator[Any]:
    import maxflow

    tails, heads, capacities, ends = edges.tails, edges.heads, edges.weights, [edges.source, edges.sink]
    fed, drained = tails == edges.source, heads == edges.sink
    supply = np.bincount(heads[fed & ~drained], capacities[fed & ~drained], edges.n).astype(np.int64)
    demand = np.bincount(tails[drained & ~fed], capacities[drained & ~fed], edges.n).astype(np.int64)
    supply[ends] = demand[ends] = 0
    direct = int(capacities[fed & drained].sum())
    inner = ~np.isin(tails, ends) & ~np.isin(heads, ends) & (tails != heads)
    tails, heads, capacities, half = (
        tails[inner],
        heads[inner],
        capacities[inner],
        np.count_nonzero(inner) // 2,
    )
    reverse = np.zeros_like(capacities)
    if np.array_equal(tails[:half], heads[half:]) and np.array_equal(heads[:half], tails[half:]):
        tails, heads, capacities, reverse = tails[:half], heads[:half], capacities[:half], capacities[half:]
    kind = float if _is_too_wide(edges) else int
    yield
    graph = maxflow.Graph[kind](edges.n, len(tails))
    vertices = graph.add_nodes(edges.n)
    graph.add_edges(tails, heads, capacities, reverse)
    graph.add_grid_tedges(vertices, supply, demand)
    yield
    value = graph.maxflow()
    yield lambda: round(value) + direct, None


def _thinhpf(root_order: str) -> Solver:
    def solve(edges: Edges) -> Iterator[Any]:
        import thinhpf

        kept = (edges.tails != edges.heads) & (edges.tails != edges.sink) & (edges.heads != edges.source)
        tails, heads = edges.tails[kept].astype(np.uint32), edges.heads[kept].astype(np.uint32)
        capacities = edges.weights[kept].astype(np.int32)
        yield
        solver = thinhpf.hpf(edges.n, len(tails), np.int32, root_order=root_order)
        solver.add_node(edges.n)
        solver.set_source(edges.source)
        solver.set_sink(edges.sink)
        solver.add_edges(tails, heads, capacities)
        yield
        solver.mincut()
        value = solver.compute_maxflow()
        yield lambda: value, None

    return solve


def _is_too_wide(edges: Edges) -> bool:
    """For a peer's 32 bits."""
    return bool(max(edges.weights[edges.tails == edges.source].sum(), edges.weights.max(initial=0)) >= 2**31)


def _scipy(dtype: Any, run: Callable[[Any, Any, Edges], Any], answer: Callable[[Any], Any]) -> Solver:
    def solve(edges: Edges) -> Iterator[Any]:
        from scipy import sparse

        data, ends = edges.weights.astype(dtype), (edges.tails.astype(np.int32), edges.heads.astype(np.int32))
        yield
        matrix = sparse.csr_array((data, ends), (edges.n, edges.n))
        yield
        result = run(sparse.csgraph, matrix, edges)
        yield lambda: answer(result), None

    return solve


def _graphblas(by_dot_products: bool) -> Solver:
    def solve(edges: Edges) -> Iterator[Any]:
        import graphblas

        yield
        degrees = np.bincount(edges.tails, minlength=edges.n) + np.bincount(edges.heads, minlength=edges.n)
        rank = np.empty(edges.n, np.uint64)
        rank[np.argsort(degrees)] = np.arange(edges.n)
        one, other = rank[edges.tails], rank[edges.heads]
        upper = graphblas.Matrix.from_coo(
            np.minimum(one, other), np.maximum(one, other), True, nrows=edges.n, ncols=edges.n
        )
        upper.wait()
        yield
        product = upper.mxm(upper.T if by_dot_products else upper, graphblas.semiring.plus_pair["INT64"])
        count = product.new(mask=upper.S).reduce_scalar(allow_empty=False).value
        yield lambda: count, None

    return solve


def _networkit(edges: Edges) -> Iterator[Any]:
    import networkit

    ends = (edges.tails.astype(np.uint64), edges.heads.astype(np.uint64))
    degrees = np.bincount(np.r_[edges.tails, edges.heads], minlength=edges.n)
    yield
    graph = networkit.Graph(edges.n)
    graph.addEdges(ends)
    yield
    clustering = networkit.centrality.LocalClusteringCoefficient(graph, turbo=True).run()
    yield lambda: round(float(np.dot(clustering.scores(), degrees * (degrees - 1))) / 6), None


def _distance_sum(distances: Any) -> float:
    values = np.asarray(distances)
    values = values[np.isfinite(values)]
    return int(values.astype(np.int64).sum()) if (values % 1 == 0).all() else float(values.sum())


def _tpr_matching(edges: Edges) -> Iterator[Any]:
    import tpr

    return _scipy(bool, lambda _, matrix, e: tpr.bipartite_matching(matrix), lambda found: found.size)(edges)


def _igraph(edges: Edges) -> Iterator[Any]:
    import igraph

    pairs, weights = np.column_stack([edges.tails, edges.heads]), edges.weights.astype(np.float64)
    yield
    graph = igraph.Graph(edges.n, pairs, directed=True)
    yield
    (distances,) = graph.distances(edges.source, weights=weights, algorithm="bellman_ford")
    yield lambda: _distance_sum(distances), None


def _rustworkx(edges: Edges) -> Iterator[Any]:
    import rustworkx

    yield
    graph = rustworkx.PyDiGraph(node_count_hint=edges.n, edge_count_hint=len(edges.tails))
    graph.add_nodes_from(range(edges.n))
    graph.extend_from_weighted_edge_list(
        zip(edges.tails.tolist(), edges.heads.tolist(), edges.weights.tolist(), strict=True)
    )
    yield
    length = rustworkx.dag_longest_path_length(graph, lambda tail, head, weight: weight)
    yield lambda: length, None


SOLVERS: dict[str, dict[str, Solver]] = {
    "maxflow": {
        "tpr": _tpr(lambda tpr, graph, e: tpr.max_flow(graph, e.source, e.sink), lambda result: result.value),
        "tpr with flows": _tpr(
            lambda tpr, graph, e: tpr.max_flow(graph, e.source, e.sink, True), lambda result: result.value
        ),
        **{f"tpr {method}": _tpr_by(method) for method in NAMED_METHODS},
        "OR-Tools": _ortools,
        "PyMaxflow": _pymaxflow,
        "thinhpf": _thinhpf("lifo"),
        "thinhpf, FIFO": _thinhpf("fifo"),
        "SciPy": _scipy(
            np.int32,
            lambda lib, matrix, e: lib.maximum_flow(matrix, e.source, e.sink),
            lambda flow: flow.flow_value,
        ),
    },
    "triangles": {
        "tpr": _tpr(lambda tpr, graph, e: tpr.triangles(graph), lambda result: result.count, weighted=False),
        "GraphBLAS": _graphblas(by_dot_products=False),
        "GraphBLAS dot": _graphblas(by_dot_products=True),
        "NetworKit": _networkit,
    },
    "scc": {
        "tpr": _tpr(
            lambda tpr, graph, e: tpr.strong_components(graph), lambda result: result.count, weighted=False
        ),
        "SciPy": _scipy(
            np.float64,
            lambda lib, matrix, e: lib.connected_components(matrix, connection="strong"),
            lambda found: found[0],
        ),
    },
    "shortest-path": {
        "tpr": _tpr(
            lambda tpr, graph, e: tpr.shortest_paths(graph, e.source), lambda result: result.distance_sum
        ),
        "SciPy": _scipy(
            np.float64, lambda lib, matrix, e: lib.dijkstra(matrix, indices=e.source), _distance_sum
        ),
        "igraph": _igraph,
    },
    "critical-path": {
        "tpr": _tpr(lambda tpr, graph, e: tpr.critical_path(graph), lambda result: result.length),
        "rustworkx": _rustworkx,
    },
    "matching": {
        "tpr": _tpr_matching,
        "SciPy": _scipy(
            bool,
            lambda lib, matrix, e: lib.maximum_bipartite_matching(matrix),
            lambda found: (found >= 0).sum(),
        ),
    },
}


def peers(task: str, edges: Edges, with_flows: bool) -> list[str]:
    if with_flows:
        return ["OR-Tools", "SciPy"]
    if task == "shortest-path":
        return ["igraph" if edges.weights.min(initial=0) < 0 else "SciPy"]
    rivals = [name for name in SOLVERS[task] if not name.startswith("tpr")]
    if task == "maxflow" and _is_too_wide(edges):
        return [name for name in rivals if not name.startswith(("SciPy", "thinhpf"))]
    return rivals

"""Problems with costs against the fastest peer of each, from arrays to the least cost; and the global cut."""

import math
import multiprocessing
import statistics
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

import tpr
from benchmarks import public, real_graphs
from benchmarks.priced import PROBLEMS, Network, Transport
from benchmarks.racer import peak_above, watch_memory
from benchmarks.tables import best_of, milliseconds, print_header, print_row

_LAPS = 3
_LONG = 1.5  # seconds from which one lap will do


def by_tpr(problem: Any) -> Any:
    if isinstance(problem, Network):
        graph = tpr.Graph.from_edges(*problem[:3], len(problem.supplies))
        try:
            return tpr.min_cost_flow(graph, problem.supplies, problem.costs).cost
        except tpr.InfeasibleError:
            return math.inf
    return (tpr.transport(*problem) if isinstance(problem, Transport) else tpr.assignment(problem)).cost


def _as_network(problem: Any) -> Network:
    if isinstance(problem, Network):
        return problem
    if isinstance(problem, Transport):
        rows, columns = np.indices(problem.costs.shape).reshape(2, -1)
        room = np.minimum(problem.supplies[rows], problem.demands[columns])
        return Network(
            rows,
            columns + len(problem.supplies),
            room,
            problem.costs.ravel(),
            np.r_[problem.supplies, -problem.demands],
        )
    (height, width), entries = problem.shape, problem.tocoo()
    tails = np.r_[entries.row, height + np.arange(width)]
    heads, costs = (
        np.r_[entries.col + height, np.full(width, height + width)],
        np.r_[entries.data, np.zeros(width, int)],
    )
    return Network(
        tails, heads, np.ones(len(tails), int), costs, np.repeat([1, 0, -height], [height, width, 1])
    )


def _or_tools(problem: Any) -> Any:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    network, solver = _as_network(problem), SimpleMinCostFlow()
    solver.add_arcs_with_capacity_and_unit_cost(*network[:4])
    solver.set_nodes_supplies(np.arange(len(network.supplies)), network.supplies)
    return solver.optimal_cost() if solver.solve() == solver.OPTIMAL else math.inf


def _or_tools_rounded(problem: Network) -> None:
    """It takes only integers, so its answer is not compared."""
    supplies, costs = (
        np.rint(each * unit).astype(np.int64)
        for each, unit in ((problem.supplies, 1e11), (problem.costs, 1e6))
    )
    supplies[0] -= supplies.sum()
    _or_tools(problem._replace(capacities=problem.capacities * 10**11, costs=costs, supplies=supplies))


def _pylmcf(problem: Any) -> Any:
    """Its arcs must be sorted. The problems come so, and that is not timed."""
    import pylmcf

    tails, heads, capacities, costs, supplies = _as_network(problem)
    graph = pylmcf.Graph(len(supplies), tails.astype(np.int32), heads.astype(np.int32))
    graph.set_node_supply(supplies)
    graph.set_edge_capacities(capacities)
    graph.set_edge_costs(costs)
    try:
        graph.solve()
    except RuntimeError:  # infeasible
        return math.inf
    return graph.total_cost()


def _pot(problem: Any) -> Any:
    import ot

    if not isinstance(problem, Transport):
        problem = Transport(np.ones(len(problem)), np.ones(len(problem)), problem)
    return ot.emd2(*(np.asarray(each, np.float64) for each in problem), numItermax=2**31 - 1)


def _scipy(costs: Any) -> Any:
    from scipy import optimize, sparse

    is_sparse = sparse.issparse(costs)
    solve = sparse.csgraph.min_weight_full_bipartite_matching if is_sparse else optimize.linear_sum_assignment
    return costs[solve(costs)].sum()


def _lap(costs: Any) -> Any:
    import lap

    return lap.lapjv(costs, extend_cost=costs.shape[0] != costs.shape[1])[0]


def _peers(problem: Any) -> dict[str, Callable[[Any], Any]]:
    flows: dict[str, Callable[[Any], Any]] = {"pylmcf": _pylmcf, "OR-Tools": _or_tools}
    if isinstance(problem, Network):
        return flows if problem.costs.dtype.kind == "i" else {"OR-Tools, rounded": _or_tools_rounded}
    if isinstance(problem, Transport):
        return {"POT": _pot, **(flows if problem.supplies.dtype.kind == "i" else {})}
    if hasattr(problem, "tocoo"):
        return {"SciPy": _scipy, **flows}
    return {"SciPy": _scipy, "lap": _lap, **({"POT": _pot} if problem.shape[0] == problem.shape[1] else {})}


def in_order(problem: Any) -> Any:
    if hasattr(problem, "tocoo"):
        return problem.sorted_indices()
    if not isinstance(problem, Network):
        return problem
    order = np.lexsort((problem.heads, problem.tails))
    return Network._make([*(each[order] for each in problem[:4]), problem.supplies])


def _serve(solve: Callable[[Any], Any], problem: Any, line: Any) -> None:
    import lap, ot, pylmcf, scipy.optimize, scipy.sparse.csgraph  # noqa: E401, F401, I001
    from ortools.graph.python import min_cost_flow  # noqa: F401

    if solve is by_tpr:  # so that its kernels are loaded
        small = tpr.generate("netgen", n=40)
        for method in ("network-simplex", "cost-scaling"):
            tpr.min_cost_flow(small, method=method)
        for kind in (np.int64, np.float64):
            tpr.assignment(np.eye(2, dtype=kind))
    line.send(None)
    base = watch_memory()
    for _ in range(_LAPS):
        began, cost = time.perf_counter(), solve(problem)
        line.send((seconds := time.perf_counter() - began, cost, peak_above(base)))
        if seconds > _LONG:
            break
    line.close()


def timed(solve: Callable[[Any], Any], problem: Any, limit: float) -> tuple[float, Any, int]:
    """In a process of its own: the best seconds, the cost, and the first lap's peak of memory."""
    context, laps = multiprocessing.get_context("fork"), []
    line, theirs = context.Pipe()
    (process := context.Process(target=_serve, args=(solve, problem, theirs))).start()
    theirs.close()
    line.recv()
    try:
        while line.poll(limit):
            laps.append(line.recv())
    except EOFError:
        pass
    process.kill()
    process.join()
    return (min(each[0] for each in laps), *laps[0][1:]) if laps else (math.inf, None, 0)


def fastest_peer(name: str, problem: Any, seconds: float, cost: Any) -> tuple[float, str]:
    """Given tpr's time and answer."""
    best, winner = (limit := max(5 * seconds, 10)), "none, within"
    for peer, solve in _peers(problem).items():
        theirs, their_cost, _ = timed(solve, problem, min(limit, best + 1))
        if their_cost is not None and not math.isclose(their_cost, cost, rel_tol=1e-8):
            raise AssertionError(f"on {name}, {peer} answers {their_cost}, and tpr {cost}")
        best, winner = min((best, winner), (theirs, peer))
    return best, winner


def _deliveries(network: real_graphs.Network) -> Network:
    """From 20 depots to a tenth of the vertices that all reach each other, at a cost by length."""
    roads, rng = network.lengths, np.random.default_rng(0)
    parts = tpr.strong_components(roads)
    places = rng.permutation(np.flatnonzero(parts.labels == parts.sizes.argmax()))
    supplies, shops = np.zeros(roads.n, np.int64), places[20 : len(places) // 10]
    supplies[shops] = -rng.integers(1, 10, len(shops))
    supplies[places[:20]] = rng.multinomial(-supplies.sum(), np.full(20, 1 / 20))
    room = np.maximum(network.capacities.weights_of(), supplies.max())
    costs = np.ceil(100 * roads.weights_of() / np.median(roads.weights_of()))
    return Network(*(np.array(each, np.int64) for each in (roads.tails, roads.heads, room, costs, supplies)))


def race_on_real_graphs(folder: Path, scale: float) -> None:
    _race((network.name, _deliveries(network)) for network in real_graphs.networks())


def race(folder: Path, scale: float) -> None:
    absent = () if public.SHARED.exists() else ("netgen_8_13a",)
    _race((name, make(scale)) for name, make in PROBLEMS.items() if name not in absent)


def _race(problems: Iterable[tuple[str, Any]]) -> None:
    print_header("problem", "arcs", "tpr ms", "fastest peer", "peer ms", "ratio", "tpr B/arc")
    ratios = []
    for name, given in problems:
        problem = in_order(given)
        seconds, cost, peak = timed(by_tpr, problem, 600)
        best, winner = fastest_peer(name, problem, seconds, cost)
        arcs = (problem.costs if isinstance(problem, (Network, Transport)) else problem).size
        ratios.append(best / seconds)
        print_row(
            name,
            f"{arcs:,}",
            milliseconds(seconds),
            winner,
            milliseconds(best),
            f"{ratios[-1]:.1f}x",
            peak // arcs,
        )
    if ratios:
        print(f"\nGeometric mean: **{statistics.geometric_mean(ratios):.1f}x**.")


def _core(graph: tpr.Graph, least: int) -> Any:
    """The largest piece of the vertices that keep so many neighbours among themselves."""
    import igraph

    whole = igraph.Graph(graph.n, np.column_stack([graph.tails, graph.heads])).simplify()
    return (
        whole.induced_subgraph(np.flatnonzero(np.array(whole.coreness()) >= least))
        .connected_components()
        .giant()
    )


def race_cuts(folder: Path, scale: float) -> None:
    graphs = {
        "power law, 30-core": _core(tpr.generate("rmat", scale=14 + round(math.log2(scale))), 30),
        "clusters": _core(tpr.generate("clusters", n=round(4000 * scale)), 10),
        "streets, 2-core": _core(tpr.generate("road", width=round(80 * scale), height=80), 2),
    }
    if public.SHARED.exists():
        social = public.shared_module("real").social("github")[:2]
        graphs = {"GitHub developers, 20-core": _core(tpr.Graph.from_edges(*social), 20), **graphs}
    print_header("graph", "vertices", "edges", "tpr ms", "igraph ms", "ratio")
    for name, graph in graphs.items():
        ends = np.array(graph.get_edgelist()).T

        def ours(ends: Any = ends) -> Any:
            return tpr.min_cut(tpr.Graph.from_edges(*ends).undirected()).value

        ((seconds,), (value,)), ((theirs,), (their_value,)) = (
            best_of(_LAPS, ours),
            best_of(1, graph.mincut_value),
        )
        if value != their_value:
            raise AssertionError(f"the answers differ on {name}")
        print_row(
            name,
            f"{graph.vcount():,}",
            f"{graph.ecount():,}",
            milliseconds(seconds),
            milliseconds(theirs),
            f"{theirs / seconds:.0f}x",
        )

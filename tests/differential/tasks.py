"""A function for each task, which poses a problem and checks its answer, and a row for each in TASKS."""

import contextlib
import math
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy import sparse

import tpr

from . import oracles, priced
from .checks import Problem, require, require_equal, require_kind, shortest_steps
from .shapes import SHAPES, make_arcs
from .weights import KINDS, NO_WEIGHTS, is_signed, make_weights


def _graph(case, arcs, weights):
    values = None if case.weights == NO_WEIGHTS else weights.values()
    return tpr.Graph.from_edges(arcs.tails, arcs.heads, values, n=arcs.n)


def _early_vertex(rng, arcs):
    """One that is likely to reach much of the graph."""
    return int(rng.choice(arcs.tails[arcs.rank[arcs.tails] <= arcs.rank[arcs.tails].min() + 10]))


def _cut_checker(n, tails, heads, weights, sources, sinks):
    """None if the flow is unbounded."""
    beyond_any_cut = weights.units.sum() + 1
    capacities = np.where(weights.infinite, beyond_any_cut, weights.units)
    units, expected_side = oracles.minimum_cut(n, tails, heads, capacities, sources, sinks)

    def check(value, sink_side):
        expected = weights.value_of(units)
        require_equal("the value", value, expected, weights.tolerance(expected))
        if weights.is_exact:
            require_equal("the sink side", sink_side, expected_side)
        else:  # rounding may break a tie either way
            require(sink_side[sinks].all() and not sink_side[sources].any(), "the cut parts the terminals")
            crossing = capacities[~sink_side[tails] & sink_side[heads]].sum()
            require_equal("the cut's capacity", crossing, units, weights.tolerance(units))

    return check if units < beyond_any_cut else None


def max_flow(rng, case):
    n, tails, heads, _ = arcs = make_arcs(rng, case.shape, case.n)
    weights = make_weights(rng, case.weights, len(tails), n)
    joined = np.flatnonzero(np.bincount(np.r_[tails, heads]))
    terminals = rng.choice(joined, 2 * rng.choice([1, 3, len(joined) // 50]), replace=False)
    sources, sinks = np.split(terminals, 2)
    with_flows, with_source_side = rng.random() < 0.6, rng.random() < 0.3
    check_cut = _cut_checker(n, tails, heads, weights, sources, sinks)

    def check_unbounded(error):
        require_kind(error, tpr.UnboundedFlowError)
        require(error.witness[0] in sources and error.witness[-1] in sinks, "the path joins the terminals")
        steps = shortest_steps(n, tails, heads, ~weights.infinite, error.witness)
        require(steps == 0, "the path is of infinite arcs")

    def check(flow):
        require_kind(flow, tpr.MaxFlow)
        check_cut(flow.value, flow.sink_side)
        require_equal("the cut", flow.cut, np.flatnonzero(~flow.sink_side[tails] & flow.sink_side[heads]))
        if with_flows:
            gain, tolerance = np.zeros(n, flow.flows.dtype), weights.tolerance(flow.value, flow.flows)
            require((flow.flows >= 0) & (flow.flows <= weights.values()), "each flow fits its arc")
            np.add.at(gain, heads, flow.flows)
            np.subtract.at(gain, tails, flow.flows)
            require_equal("the flow into the sinks", gain[sinks].sum(), flow.value, tolerance)
            gain[terminals] = 0
            require_equal("the flow that stays in each vertex", gain, np.zeros(n, int), tolerance)
            used = flow.flows > 0
            require_equal(
                "the flow's components", oracles.components(n, tails[used], heads[used]), np.arange(n)
            )
            require((tails != heads)[used], "no loop carries flow")
            paths = flow.some_paths(10 * n)
            starts, vertices = paths.vertices()
            require(
                np.isin(vertices[starts], sources) & np.isin(vertices[starts + paths.lengths], sinks),
                "paths join the terminals",
            )
            if paths.lengths.sum() < 10 * n:
                require_equal("the paths' amounts", paths.amounts.sum(), flow.value, tolerance)
        if with_source_side:
            _cut_checker(n, heads, tails, weights, sinks, sources)(flow.value, flow.source_side)

    graph, changed = _graph(case, arcs, weights), rng.integers(0, len(tails), rng.choice([10, 500]))

    def after_an_update(**options):
        solver = tpr.FlowSolver(graph, sources, sinks)
        solver.update(
            changed, np.minimum(graph.weights_of(changed[::-1]), weights.value_of(weights.units.max()))
        )
        with contextlib.suppress(tpr.UnboundedFlowError):
            solver.solve(**options)
        solver.update(changed, graph.weights_of(changed))
        return solver.solve(with_flows, **options)

    def after_another_question(**options):
        with contextlib.suppress(tpr.UnboundedFlowError):
            tpr.max_flow(graph, sinks, sources, **options)
        return at_once(**options)

    at_once = partial(tpr.max_flow, graph, sources, sinks, with_flows)
    later = (after_an_update, after_another_question) if case.method == "auto" else ()
    solve = rng.choice([at_once, *later])
    return Problem(solve, check if check_cut else check_unbounded)


def grid_cut(rng, case):
    axes = rng.integers(2, 4)
    sides = [round(case.n ** (1 / axes) * rng.uniform(0.5, 1.5)) for _ in range(axes - 1)]
    cells = np.arange(case.n // math.prod(sides) * math.prod(sides)).reshape(*sides, -1)
    source, sink = cells.size, cells.size + 1
    near, far = ([np.delete(cells, edge, axis) for axis in range(axes)] for edge in (-1, 0))
    links = sum(each.size for each in near)
    drawn = make_weights(rng, case.weights, 2 * cells.size + links, cells.size)
    drawn.units[: 2 * cells.size] *= rng.random(2 * cells.size) < rng.choice([0.05, 0.5, 1])
    drawn.infinite[cells.size :] = False  # only hard seeds, so that there is always a cut
    supply, demand, *between = np.split(
        drawn.values(), np.cumsum([cells.size] * 2 + [each.size for each in near[:-1]])
    )
    between = [caps.reshape(each.shape) for caps, each in zip(between, near, strict=True)]

    near, far = np.concatenate(near, axis=None), np.concatenate(far, axis=None)
    tails = np.r_[np.full(cells.size, source), cells.ravel(), near, far]
    heads = np.r_[cells.ravel(), np.full(cells.size, sink), far, near]
    both_ways = np.r_[: len(drawn.units), -links:0]
    weights = drawn._replace(units=drawn.units[both_ways], infinite=drawn.infinite[both_ways])
    check_cut = _cut_checker(sink + 1, tails, heads, weights, [source], [sink])

    def check(cut):
        require_kind(cut, tpr.GridCut)
        require_equal("the labels' shape", cut.labels.shape, cells.shape)
        check_cut(cut.value, np.r_[cut.labels.ravel(), False, True])

    neighbor_caps = 1 if case.weights == NO_WEIGHTS else between
    supply, demand = supply.reshape(cells.shape), demand.reshape(cells.shape)
    changed = rng.random(cells.shape) < rng.choice([0.001, 0.05])

    def after_an_update(**options):
        solver = tpr.GridSolver(np.where(changed, 0, supply), np.where(changed, 1, demand), neighbor_caps)
        solver.solve(**options)
        solver.update(changed, supply[changed], demand[changed])
        return solver.solve(**options)

    at_once = partial(tpr.grid_cut, supply, demand, neighbor_caps)
    return Problem(at_once if rng.random() < 0.7 else after_an_update, check)


def matching(rng, case):
    height, rows, columns, _ = make_arcs(rng, case.shape, case.n // 2)
    width = int(height * rng.choice([0.6, 1, 1.3]))
    columns = columns % width
    entries = make_weights(rng, case.weights, len(rows), height).values()  # stored zeros count too
    source, sink = height + width, height + width + 1
    tails = np.r_[rows, np.full(height, source), height:source]
    heads = np.r_[height + columns, :height, np.full(width, sink)]
    size, _ = oracles.minimum_cut(sink + 1, tails, heads, np.ones(len(tails), int), [source], [sink])

    def check(found):
        require_kind(found, tpr.Matching)
        counts = [found.size, len(found.pairs), len(found.cover_rows) + len(found.cover_columns)]
        require_equal("the size, the pairs and the cover", counts, [size] * 3)
        require([np.bincount(ends, minlength=1).max() <= 1 for ends in found.pairs.T], "no two pairs meet")
        partner = np.full(height, -1)
        partner[found.pairs[:, 0]] = found.pairs[:, 1]
        require(np.isin(found.pairs[:, 0], rows[partner[rows] == columns]), "each pair is an entry")
        require(np.isin(rows, found.cover_rows) | np.isin(columns, found.cover_columns), "the cover is one")

    matrix = sparse.coo_array((entries, (rows, columns)), shape=(height, width))
    return Problem(partial(tpr.bipartite_matching, matrix.asformat(rng.choice(["coo", "csr", "csc"]))), check)


def triangles(rng, case):
    n, tails, heads, _ = arcs = make_arcs(rng, case.shape, case.n)
    degrees, corners = oracles.triangles(n, tails, heads)
    wedges = (degrees * (degrees - 1) // 2).sum()

    def check(found):
        require_kind(found, tpr.Triangles)
        require_equal("the count", found.count, corners.sum() // 3)
        require_equal("the degrees", found.degrees, degrees)
        require_equal("the triangles at each vertex", found.per_vertex, corners)
        require_equal("the transitivity", found.transitivity, corners.sum() / max(wedges, 1), 1e-12)

    graph = _graph(case, arcs, make_weights(rng, case.weights, len(tails), n))
    return Problem(partial(tpr.triangles, graph, per_vertex=rng.random() < 0.5), check)


def components(rng, case):
    n, tails, heads, _ = arcs = make_arcs(rng, case.shape, case.n)
    labels = oracles.components(n, tails, heads)
    sizes = np.bincount(labels)
    crossing = labels[tails] != labels[heads]
    earlier, later = labels[tails[crossing]], labels[heads[crossing]]
    joined = np.sort(earlier * n + later)

    def check(found):
        require_kind(found, tpr.Components)
        require_equal("the labels", found.labels, labels)
        require_equal("the sizes", found.sizes, sizes)
        require_equal("the count and the largest", [found.count, found.largest], [len(sizes), sizes.max()])
        require_equal("the components in the order", np.sort(found.order), np.arange(len(sizes)))
        place = np.argsort(found.order)
        require(place[earlier] < place[later], "the order is topological")
        pairs = np.sort(found.condensation @ np.array([n, 1]))
        require_equal("the condensation", pairs, joined[np.diff(joined, prepend=-1) > 0])

    graph = _graph(case, arcs, make_weights(rng, case.weights, len(tails), n))
    return Problem(partial(tpr.strong_components, graph), check)


def shortest_paths(rng, case):
    n, tails, heads, _ = arcs = make_arcs(rng, case.shape, case.n)
    weights = make_weights(rng, case.weights, len(tails), n)
    source, target = _early_vertex(rng, arcs), int(rng.choice(heads))
    finite = ~weights.infinite
    reached, units = oracles.distances(n, tails[finite], heads[finite], weights.units[finite], source)
    if is_signed(case.weights):  # potentials make arcs negative, and change no cycle's length
        potential = rng.integers(weights.units.max(), size=n)
        weights = weights._replace(units=weights.units + potential[tails] - potential[heads])
        units = np.where(reached, units + potential[source] - potential, 0)
        if reached[target] and rng.random() < 0.25:
            return _negative_cycle(case, arcs, weights, source, target, units[target])
    slack = units[tails] + weights.units - units[heads]
    is_tight = finite & reached[tails] & (slack <= weights.tolerance(units))
    expected = weights.value_of(units)

    def check(paths):
        require_kind(paths, tpr.ShortestPaths)
        require_equal("the reached vertices", paths.reached, reached)
        distances = np.where(reached, paths.distances, 0)
        require_equal("the distances", distances, expected, weights.tolerance(expected))
        require(paths.distances[~reached] >= 2**63 - 1, "unreached vertices are infinitely far")
        require_equal(
            "the vertices with no predecessor", paths.predecessors == -1, ~reached | (np.arange(n) == source)
        )
        in_tree = is_tight & (paths.predecessors[heads] == tails)
        spanned = oracles.reachable(n, tails[in_tree], heads[in_tree], source)
        require_equal("the vertices in the tree of shortest paths", spanned, reached)
        if reached[target]:
            require_equal("the length", paths.length, distances[target])
            require_equal("the path's ends", paths.path[[0, -1]], [source, target])
            require_equal("the path", paths.path[:-1], paths.predecessors[paths.path[1:]])
        else:
            require(paths.length is None and paths.path is None, "there is no path to an unreached target")

    return Problem(partial(tpr.shortest_paths, _graph(case, arcs, weights), source, target), check)


def questions(rng, case):
    """Several routes on one graph, then the neighbourhood of a few sources."""
    n, tails, heads, _ = arcs = make_arcs(rng, case.shape, case.n)
    weights = make_weights(rng, case.weights, len(tails), n)
    graph, finite = _graph(case, arcs, weights), ~weights.infinite
    sources, targets = [_early_vertex(rng, arcs), int(rng.choice(tails))], rng.choice(heads, 2).tolist()
    trees = [
        oracles.distances(n, tails[finite], heads[finite], weights.units[finite], each) for each in sources
    ]
    units = np.array([np.where(reached, each, np.inf) for reached, each in trees])
    radius = rng.choice(units[np.isfinite(units)]) + 0.5

    def solve(**options):
        routes = [tpr.route(graph, source, target, **options) for source in sources for target in targets]
        limit = radius * weights.value_of(np.int64(1))
        return SimpleNamespace(routes=routes, near=tpr.shortest_paths(graph, sources, limit=limit, **options))

    def check(found):
        for each, length in zip(found.routes, units[:, targets].ravel(), strict=True):
            require((each.length is None) == (length == np.inf), "a route is found where there is one")
            if each.length is not None:
                expected = weights.value_of(np.int64(length))
                require_equal("a route's length", each.length, expected, weights.tolerance(expected))
                legs = shortest_steps(n, tails[finite], heads[finite], weights.units[finite], each.path)
                require_equal("a route's legs", legs.sum(), length, weights.tolerance(length))
                require_equal("a route's ends", each.path[[0, -1]], [each.source, each.target])
        nearest = units.min(axis=0)
        is_clear = np.abs(nearest - radius) > radius * 1e-12
        require_equal(
            "the vertices within the limit", found.near.reached[is_clear], (nearest <= radius)[is_clear]
        )
        expected = weights.value_of(nearest[found.near.reached].astype(np.int64))
        require_equal(
            "their distances", found.near.distances[found.near.reached], expected, weights.tolerance(expected)
        )

    return Problem(solve, check)


def _negative_cycle(case, arcs, weights, source, target, distance):
    """One more arc, from the target back to the source, closes it."""
    n, tails, heads, _ = arcs = arcs.with_arc(target, source)
    units = np.r_[weights.units, -distance - weights.units.max()]
    weights = weights._replace(units=units, infinite=np.r_[weights.infinite, False])

    def check(error):
        require_kind(error, tpr.NegativeCycleError)
        steps = shortest_steps(n, tails, heads, units, error.witness + error.witness[:1])
        require(steps.sum() < 0, "the cycle is negative")

    return Problem(partial(tpr.shortest_paths, _graph(case, arcs, weights), source), check)


def critical_path(rng, case):
    n, tails, heads, rank = arcs = make_arcs(rng, case.shape, case.n).acyclic()
    if rng.random() < 0.1:
        return _cycle(rng, case, arcs)
    drawn = make_weights(rng, case.weights, len(tails) + n, n)
    lags, own = np.split(drawn.units, [len(tails)])
    if is_signed(case.weights):
        lags = lags - lags.max() // 3
    has_durations = case.weights != NO_WEIGHTS and rng.random() < 0.4
    own = own * has_durations
    weights, spans = drawn._replace(units=lags, infinite=drawn.infinite[: len(tails)]), lags + own[tails]
    source = _early_vertex(rng, arcs) if rng.random() < 0.3 else None
    starts = np.arange(n) if source is None else np.array([source])
    reached, earliest = oracles.longest_distances(tails, heads, spans, rank, starts, np.zeros_like(starts))
    _, onward = oracles.longest_distances(heads, tails, spans, n - 1 - rank, np.arange(n), own)
    length = onward[starts].max()
    latest = np.where(reached, length - onward, 0)
    expected = {"length": length, "earliest": earliest, "latest": latest, "slack": latest - earliest}

    def check(found):
        require_kind(found, tpr.CriticalPath)
        require_equal("the reached vertices", found.reached, reached)
        tolerance = weights.tolerance(weights.value_of(np.r_[earliest, latest, length]))
        for name, units in expected.items():
            require_equal(name, getattr(found, name), weights.value_of(units), tolerance)
        along = own[found.path[-1]] - shortest_steps(n, tails, heads, -spans, found.path).sum()
        require_equal("the path's length in units", along, length, weights.tolerance(length))
        require(found.path[0] in starts, "the path starts at the source")

    durations = weights.value_of(own) if has_durations else None
    return Problem(
        partial(tpr.critical_path, _graph(case, arcs, weights), source, durations=durations), check
    )


def _cycle(rng, case, arcs):
    """The reverse of any arc closes it."""
    arc = rng.integers(len(arcs.tails))
    n, tails, heads, _ = arcs = arcs.with_arc(arcs.heads[arc], arcs.tails[arc])
    weights = make_weights(rng, case.weights, len(tails), n)

    def check(error):
        require_kind(error, tpr.CycleError)
        steps = shortest_steps(n, tails, heads, weights.units, error.witness + error.witness[:1])
        require(len(steps) > 0, "the cycle has arcs")

    return Problem(partial(tpr.critical_path, _graph(case, arcs, weights)), check)


class Task(NamedTuple):
    pose: Callable[..., Problem]
    methods: str  # its name in tpr's table of methods
    weights: tuple[str, ...]
    shapes: tuple[str, ...] = tuple(SHAPES)
    largest: float = math.inf  # vertices


_UNSIGNED = tuple(name for name, kind in KINDS.items() if not kind.signed)
_FINITE = tuple(name for name, kind in KINDS.items() if not kind.infinite)
_COSTS = tuple(name for name in _FINITE if name != "huge integers")

TASKS = {
    "max_flow": Task(max_flow, "maxflow", _UNSIGNED),
    "grid_cut": Task(grid_cut, "maxflow", _UNSIGNED, ("grid",)),
    "matching": Task(matching, "matching", _UNSIGNED),
    "triangles": Task(triangles, "triangles", _UNSIGNED),
    "components": Task(components, "scc", _UNSIGNED),
    "shortest_paths": Task(shortest_paths, "shortest-path", tuple(KINDS)),
    "questions": Task(questions, "shortest-path", _UNSIGNED),
    "critical_path": Task(critical_path, "critical-path", _FINITE),
    "min_cost_flow": Task(priced.min_cost_flow, "min-cost-flow", _COSTS, largest=20_000),
    "transport": Task(priced.transport, "assignment", _COSTS, largest=20_000),
    "min_cut": Task(
        priced.min_cut, "min-cut", tuple(each for each in _COSTS if each in _UNSIGNED), largest=50_000
    ),
}

"""The tables that show each task's answer. Built in the worker, from whole arrays."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from tpr import Components, CriticalPath, MaxFlow, Route, ShortestPaths, Triangles
from tpr.core.arrays import Vector, exact_sum
from tpr.core.graph import Graph
from tpr.core.lightest import lightest_arcs
from tpr.core.results import ProgressCallback
from tpr.running import wording
from tpr.running.jobs import Outcome
from tpr.running.naming import titles_of
from tpr.tui.worker import many_views, priced_views
from tpr.tui.worker.tables import Bars, Chains, Column, Lists, Names, Shares, Table

_MOST_PATH_ARCS = 2_000_000


def _descending(values: Vector) -> Vector:
    return np.argsort(-values, kind="stable")


def _grouped(keys: Vector, items: Vector, rows: Vector, names: Names) -> Lists:
    """For each of `rows`, the items with that key."""
    lengths = np.bincount(keys, minlength=len(names))
    starts = np.cumsum(lengths) - lengths
    return Lists(starts[rows], lengths[rows], items[np.argsort(keys, kind="stable")], names)


def _flow(graph: Graph, result: MaxFlow, names: Names, progress: ProgressCallback) -> list[Table]:
    arcs = result.cut[graph.weights_of(result.cut) > 0]
    arcs = arcs[_descending(graph.weights_of(arcs))]
    capacities, value = graph.weights_of(arcs), float(result.value) or 1
    ends: dict[str, Column] = {"from": names[graph.tails[arcs]], "to": names[graph.heads[arcs]]}
    cut = Table(
        "Bottlenecks: "
        + ("the arcs of the minimum cut" if len(arcs) else "none, as no path leads to the sink"),
        {**ends, "capacity": capacities, "share": Shares(capacities / value)},
        Bars(capacities),
        details={"share with the larger ones": Shares(np.cumsum(capacities / value))},
        tab="Bottlenecks",
        arcs=arcs,
    )
    paths = result.some_paths(_MOST_PATH_ARCS, progress)
    starts, vertices = paths.vertices()
    shown = float(paths.amounts.sum(dtype=np.float64)) / value
    title = "Paths" + f": the first found, with {shown:.0%} of the flow" * (0 < shown < 1 - 1e-9)
    columns: dict[str, Column] = {
        "amount": paths.amounts,
        "share": Shares(paths.amounts / value),
        "arcs": paths.lengths,
    }
    columns["path"] = Lists(starts, paths.lengths + 1, vertices, names, " → ")
    return [cut, Table(title, columns, tab="Paths")]


def _triangles(graph: Graph, result: Triangles, names: Names, _: Any) -> list[Table]:
    order = _descending(result.per_vertex)
    counts = {
        "triangles": result.per_vertex,
        "degree": result.degrees,
        "clustering": result.clustering.round(4),
    }
    columns = {"vertex": names[order], **{name: values[order] for name, values in counts.items()}}
    return [Table("Vertices by triangles", columns, Bars(result.per_vertex[order]), tab="Vertices")]  # type: ignore[arg-type]


def _cycles(graph: Graph, labels: Vector, count: int) -> tuple[Vector, Vector]:
    """A vertex on a cycle of each component, or -1; and a next vertex for each, within its component."""
    inside = np.flatnonzero(labels[graph.tails] == labels[graph.heads])
    tails, heads = graph.tails[inside], graph.heads[inside]
    links = np.full(graph.n, -1, np.int32)
    # Later assignments win. Arcs to later vertices close a cycle late, and loops at once.
    for chosen in (tails == heads, tails > heads, tails < heads):
        links[tails[chosen]] = heads[chosen]
    members = np.flatnonzero(links >= 0)
    landing, reached = links, np.ones(graph.n, bool)
    for _ in range(graph.n.bit_length()):  # far enough along the links, only cycles are left
        landing = landing[landing]
        before, reached = reached, np.bincount(landing[members], minlength=graph.n) > 0
        if np.array_equal(before, reached):
            break
    firsts, on_cycles = np.full(count, -1), np.flatnonzero(reached)[::-1]
    firsts[labels[on_cycles]] = on_cycles
    return firsts, links


def _components(graph: Graph, result: Components, names: Names, _: Any) -> list[Table]:
    order = _descending(result.sizes)
    firsts, links = _cycles(graph, result.labels, result.count)
    columns: dict[str, Column] = {"#": Names(order), "size": result.sizes[order]}
    columns["members"] = _grouped(result.labels, np.arange(graph.n, dtype=np.int32), order, names)
    columns["a cycle"] = Chains(firsts[order], links, names)
    return [
        Table(
            "Components by size",
            columns,
            details={"share of the vertices": Shares(result.sizes[order] / max(graph.n, 1))},
            tab="Components",
        )
    ]


def _steps(stops: Vector, names: Names) -> dict[str, Column]:
    return {"leg": np.arange(1, len(stops)), "from": names[stops[:-1]], "to": names[stops[1:]]}


def _legs(title: str, graph: Graph, stops: Vector, names: Names) -> Table:
    weights = graph.weights_of(arcs := lightest_arcs(graph, stops[:-1], stops[1:]))
    totals = np.cumsum(weights, dtype=np.result_type(weights, np.int64))
    columns = _steps(stops, names) | {"weight": weights, "total": totals}
    bars = Bars(totals, np.append(0, totals)[:-1], has_axis=True) if np.isfinite(totals).all() else None
    return Table(title, columns, bars, tab="Legs", arcs=arcs)


def _route(graph: Graph, result: Route | ShortestPaths, names: Names, _: Any) -> list[Table]:
    stops = np.empty(0, int) if result.path is None else graph.positions(result.path)
    return [_legs("The route's legs", graph, stops, names)]


def _distances(graph: Graph, result: ShortestPaths, names: Names, _: Any) -> list[Table]:
    vertices = np.flatnonzero(result.reached)
    vertices = vertices[np.argsort(result.distances[vertices], kind="stable")]
    distances, before = result.distances[vertices], result.predecessors[vertices]
    table = Table(
        "Reached vertices, nearest first",
        {
            "vertex": names[vertices],
            "via": names[np.where(before < 0, vertices, before)],
            "distance": distances,
        },
        Bars(distances, has_axis=True),
        details={"path": Chains(vertices, result.predecessors, names, is_reversed=True)},
        tab="Distances",
    )
    return [table] if result.path is None else [*_route(graph, result, names, None), table]


def _gantt(graph: Graph, result: CriticalPath, names: Names, _: Any) -> list[Table]:
    critical = result.reached & (result.slack == 0)  # several paths may tie
    critical[graph.positions(result.path)] = True
    if graph.durations is not None:
        begin, end = result.earliest, result.earliest + graph.durations
    else:  # the time is on the arcs: show the one that a vertex waits for
        begin, end = result.earliest.copy(), result.earliest
        binding = result.reached[graph.tails] & np.isclose(
            end[graph.tails] + graph.weights_of(), end[graph.heads], 1e-12, 0
        )
        np.minimum.at(begin, graph.heads[binding], end[graph.tails[binding]])
    order = np.flatnonzero(result.reached)
    order = order[np.lexsort((end[order], begin[order]))]
    begin, end, slack = begin[order], end[order], result.slack[order]
    columns: dict[str, Column] = {
        "task": names[order],
        **({} if (titles := titles_of(graph)) is None else {"name": Names.of(titles[order])}),
        "start": begin,
        "duration": end - begin,
        "slack": slack,
    }
    details: dict[str, Column] = {"finish": end, "latest start": begin + slack, "latest finish": end + slack}
    details["waits for"] = _grouped(graph.heads, graph.tails, order, names)
    details["holds up"] = _grouped(graph.tails, graph.heads, order, names)
    title = "Gantt chart: ◆ the critical path, ··· slack"
    bars, tasks = Bars(end, begin, slack, has_axis=True), None if graph.durations is None else order
    return [Table(title, columns, bars, critical[order], details, tab="Schedule", vertices=tasks)]


_TABLES: dict[str, Callable[[Graph, Any, Names, ProgressCallback], list[Table]]] = {
    "maxflow": _flow,
    "min-cost-flow": priced_views.shipments,
    "assignment": priced_views.pairs,
    "matching": priced_views.pairs,
    "min-cut": priced_views.cut,
    "triangles": _triangles,
    "scc": _components,
    "shortest-path": _distances,
    "route": _route,
    "distances": many_views.distances,
    "betweenness": many_views.loads,
    "max-flows": many_views.flows,
    "cut-tree": many_views.flows,
    "critical-links": many_views.links,
    "critical-path": _gantt,
}


def tables(outcome: Outcome, progress: ProgressCallback) -> tuple[list[Table], str]:
    """And a remark for the summary."""
    graph = outcome.graph
    if not isinstance(graph, Graph):
        return [], ""
    names = Names.of(graph.names)
    if outcome.result is not None:
        return _TABLES[outcome.job.task](graph, outcome.result, names, progress), ""
    kind, witness = next(iter(outcome.record["result"].items()))
    if kind == "unserved" or outcome.job.task == "min-cut":
        title = "The vertices that show it" if kind != "unserved" else "These places cannot all be served"
        if outcome.job.task == "assignment":
            title = "These have too few choices between them, and their choices"
        elif "surplus" in outcome.record["result"]:
            title = "These places have more than can leave them"
        return [Table(title, {"vertex": Names.of(witness)}, tab="Vertices")], ""
    if outcome.job.task == "min-cost-flow" and kind == "negative_cycle":
        is_free = graph.infinite_arcs()
        graph = graph.with_weights(np.ma.array(graph.costs, mask=~is_free), by_arc=True)
    stops = graph.positions(witness + witness[:1] * kind.endswith("cycle"))
    title = f"The {kind.replace('_', ' ')}"
    if kind != "negative_cycle":
        return [Table(title, _steps(stops, names))], ""
    legs = _legs(title, graph, stops, names)
    legs = legs if graph.m == outcome.graph.m else replace(legs, arcs=np.flatnonzero(is_free)[legs.arcs])
    weights: Any = legs.columns["weight"]
    total = math.fsum(weights) if weights.dtype.kind == "f" else exact_sum(weights)
    return [legs], f"its total weight is {wording.amount(total)}"

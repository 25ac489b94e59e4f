"""Each task's result as a summary, as the details that --full adds, and as a table."""

from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.tasks.assignment import Assignment
from tpr.tasks.critical import CriticalPath
from tpr.tasks.grid_cut import GridCut
from tpr.tasks.matching import Matching
from tpr.tasks.maxflow import MaxFlow
from tpr.tasks.min_cost_flow import MinCostFlow
from tpr.tasks.min_cut import MinCut
from tpr.tasks.route import Route
from tpr.tasks.scc import Components
from tpr.tasks.shortest import ShortestPaths
from tpr.tasks.triangles import Triangles

Table = dict[str, Vector]


def by_name(graph: Graph, values: Vector) -> dict[str, Any]:
    return dict(zip(map(str, graph.names.tolist()), values.tolist(), strict=True))


def _where(known: Vector, values: Vector) -> Vector:
    return values if known.all() else np.where(known, values.astype(object), np.array(None))


def _arc_table(graph: Graph, arcs: Any) -> Table:
    capacities = graph.weights_of(arcs)
    if graph.unlimited is not None:
        capacities = np.where(graph.unlimited[arcs], np.inf, capacities.astype(object))
    return {
        "tail": graph.names_of(graph.tails[arcs]),
        "head": graph.names_of(graph.heads[arcs]),
        "capacity": capacities,
    }


def flow_summary(graph: Graph, result: MaxFlow) -> dict[str, Any]:
    sizes = {"cut_size": len(result.cut), "sink_side_size": int(np.count_nonzero(result.sink_side))}
    sizes |= {"cut_vertices": len(result.cut_vertices)} if len(result.cut_vertices) else {}
    return {"flow": result.value, "source": result.source, "sink": result.sink, **sizes}


def flow_details(graph: Graph, result: MaxFlow) -> dict[str, Any]:
    assert result.flows is not None
    return {
        "sink_side": graph.names_of(np.flatnonzero(result.sink_side)).tolist(),
        "source_side": graph.names_of(np.flatnonzero(result.source_side)).tolist(),
        "cut": list(
            zip(*(column.tolist() for column in _arc_table(graph, result.cut).values()), strict=True)
        ),
        "flows": result.flows.tolist(),
    }


def flow_paths(result: MaxFlow) -> list[dict[str, Any]]:
    return [{"amount": amount, "path": path.tolist()} for path, amount in result.paths]


def flow_table(graph: Graph, result: MaxFlow) -> Table:
    assert result.flows is not None
    in_cut = np.zeros(graph.m, np.int8)
    in_cut[result.cut] = 1
    return {**_arc_table(graph, slice(None)), "flow": result.flows, "in_cut": in_cut}


def triangle_table(graph: Graph, result: Triangles) -> Table:
    return {
        "vertex": graph.names,
        "degree": result.degrees,
        "triangles": result.per_vertex,
        "clustering": result.clustering,
    }


def component_details(graph: Graph, result: Components) -> dict[str, Any]:
    dag = {"condensation": result.condensation.tolist(), "order": result.order.tolist()}
    return {"labels": by_name(graph, result.labels), **dag}


def component_table(graph: Graph, result: Components) -> Table:
    rank = np.argsort(result.order)[result.labels]
    return {"vertex": graph.names, "component": result.labels, "topological_rank": rank}


def path_summary(graph: Graph, result: ShortestPaths) -> dict[str, Any]:
    summary = {
        "reached": int(np.count_nonzero(result.reached)),
        "distance_sum": result.distance_sum,
        "source": result.source,
    }
    if result.target is None:
        return summary
    path = None if result.path is None else result.path.tolist()
    return {"length": result.length, **summary, "target": result.target, "path": path}


def path_table(graph: Graph, result: ShortestPaths) -> Table:
    return {
        "vertex": graph.names,
        "distance": _where(result.reached, result.distances),
        "predecessor": _where(result.predecessors >= 0, graph.names_of(result.predecessors)),
    }


def path_details(graph: Graph, result: ShortestPaths) -> dict[str, Any]:
    table = path_table(graph, result)
    return {
        "distances": by_name(graph, table["distance"]),
        "predecessors": by_name(graph, table["predecessor"]),
    }


def route_summary(graph: Graph, result: Route) -> dict[str, Any]:
    path = None if result.path is None else result.path.tolist()
    return {"length": result.length, "source": result.source, "target": result.target, "path": path}


def route_table(graph: Graph, result: Route) -> Table:
    if result.path is None or result.distances is None:
        return dict.fromkeys(("vertex", "leg", "distance"), np.empty(0))
    return {"vertex": result.path, "leg": np.diff(result.distances, prepend=0), "distance": result.distances}


def times(result: CriticalPath) -> Table:
    return {name: _where(result.reached, getattr(result, name)) for name in ("earliest", "latest", "slack")}


def mask_table(_: Any, result: GridCut) -> Table:
    axes = ("page", "row", "column")[-result.labels.ndim :]
    places = np.indices(result.labels.shape, np.int32).reshape(len(axes), -1)
    return {**dict(zip(axes, places, strict=True)), "foreground": result.labels.ravel().view(np.uint8)}


def cost_table(graph: Graph, result: MinCostFlow) -> Table:
    assert graph.costs is not None
    table = _arc_table(graph, slice(None))
    if graph.uncapacitated:
        table["capacity"] = np.full(graph.m, np.inf)
    lower = {} if graph.lower is None else {"lower": graph.lower}
    reduced = graph.costs + result.potentials[graph.tails] - result.potentials[graph.heads]
    return {**table, **lower, "cost": graph.costs, "flow": result.flows, "reduced_cost": reduced}


def pair_table(_: Graph, result: Assignment | Matching) -> Table:
    costs = {"cost": result.pair_costs} if isinstance(result, Assignment) else {}
    return {"row": result.pairs[:, 0], "column": result.pairs[:, 1], **costs}


def matching_details(_: Graph, result: Matching) -> dict[str, Any]:
    return {name: getattr(result, name).tolist() for name in ("pairs", "cover_rows", "cover_columns")}


def cut_summary(_: Graph, result: MinCut) -> dict[str, Any]:
    return {
        "value": result.value,
        "cut_size": len(result.cut),
        "side_size": int(np.count_nonzero(result.side)),
    }


def cut_details(graph: Graph, result: MinCut) -> dict[str, Any]:
    arcs = zip(*(column.tolist() for column in _arc_table(graph, result.cut).values()), strict=True)
    return {"side": graph.names_of(np.flatnonzero(result.side)).tolist(), "cut": list(arcs)}

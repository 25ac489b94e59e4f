"""The one table of tasks: how each is called, and how its result is reported."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.tasks import segment
from tpr.tasks.critical import CriticalPath, critical_path
from tpr.tasks.grid_cut import GridCut
from tpr.tasks.maxflow import MaxFlow, max_flow
from tpr.tasks.route import Route, route
from tpr.tasks.scc import Components, strong_components
from tpr.tasks.shortest import ShortestPaths, shortest_paths
from tpr.tasks.triangles import Triangles, triangles

Table = dict[str, Vector]


@dataclass(frozen=True)
class Task:
    title: str
    solve: Callable[..., Any]
    options: tuple[str, ...]  # of a job, that `solve` takes
    full_flag: str | None  # asks `solve` for the full result
    baseline: str  # the serial method
    summary: Callable[[Any, Any], dict[str, Any]]  # the first entry is the answer
    details: Callable[[Any, Any], dict[str, Any]]  # what --full adds
    table: Callable[[Any, Any], Table]  # the full result as CSV
    takes_picture: bool = False  # in place of a graph
    several: tuple[str, ...] = ()  # the options that take several vertices
    reads_as: str = ""  # the task whose view of an input it takes, if not its own


def _by_name(graph: Graph, values: Vector) -> dict[str, Any]:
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


def _flow_summary(graph: Graph, result: MaxFlow) -> dict[str, Any]:
    sizes = {"cut_size": len(result.cut), "sink_side_size": int(np.count_nonzero(result.sink_side))}
    return {"flow": result.value, "source": result.source, "sink": result.sink, **sizes}


def _flow_details(graph: Graph, result: MaxFlow) -> dict[str, Any]:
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


def _flow_table(graph: Graph, result: MaxFlow) -> Table:
    assert result.flows is not None
    in_cut = np.zeros(graph.m, np.int8)
    in_cut[result.cut] = 1
    return {**_arc_table(graph, slice(None)), "flow": result.flows, "in_cut": in_cut}


def _triangle_table(graph: Graph, result: Triangles) -> Table:
    return {
        "vertex": graph.names,
        "degree": result.degrees,
        "triangles": result.per_vertex,
        "clustering": result.clustering,
    }


def _component_details(graph: Graph, result: Components) -> dict[str, Any]:
    dag = {"condensation": result.condensation.tolist(), "order": result.order.tolist()}
    return {"labels": _by_name(graph, result.labels), **dag}


def _component_table(graph: Graph, result: Components) -> Table:
    rank = np.argsort(result.order)[result.labels]
    return {"vertex": graph.names, "component": result.labels, "topological_rank": rank}


def _path_summary(graph: Graph, result: ShortestPaths) -> dict[str, Any]:
    summary = {
        "reached": int(np.count_nonzero(result.reached)),
        "distance_sum": result.distance_sum,
        "source": result.source,
    }
    if result.target is None:
        return summary
    path = None if result.path is None else result.path.tolist()
    return {"length": result.length, **summary, "target": result.target, "path": path}


def _path_table(graph: Graph, result: ShortestPaths) -> Table:
    return {
        "vertex": graph.names,
        "distance": _where(result.reached, result.distances),
        "predecessor": _where(result.predecessors >= 0, graph.names_of(result.predecessors)),
    }


def _path_details(graph: Graph, result: ShortestPaths) -> dict[str, Any]:
    table = _path_table(graph, result)
    return {
        "distances": _by_name(graph, table["distance"]),
        "predecessors": _by_name(graph, table["predecessor"]),
    }


def _route_summary(graph: Graph, result: Route) -> dict[str, Any]:
    path = None if result.path is None else result.path.tolist()
    return {"length": result.length, "source": result.source, "target": result.target, "path": path}


def _route_table(graph: Graph, result: Route) -> Table:
    if result.path is None or result.distances is None:
        return dict.fromkeys(("vertex", "leg", "distance"), np.empty(0))
    return {"vertex": result.path, "leg": np.diff(result.distances, prepend=0), "distance": result.distances}


def _times(result: CriticalPath) -> Table:
    return {name: _where(result.reached, getattr(result, name)) for name in ("earliest", "latest", "slack")}


def _mask_table(_: Any, result: GridCut) -> Table:
    axes = ("page", "row", "column")[-result.labels.ndim :]
    places = np.indices(result.labels.shape, np.int32).reshape(len(axes), -1)
    return {**dict(zip(axes, places, strict=True)), "foreground": result.labels.ravel().view(np.uint8)}


TASKS = {
    "maxflow": Task(
        "Maximum flow",
        max_flow,
        ("source", "sink", "global_relabel"),
        "flows",
        "serial",
        _flow_summary,
        _flow_details,
        _flow_table,
        several=("source", "sink"),
    ),
    "triangles": Task(
        "Triangles",
        triangles,
        (),
        "per_vertex",
        "serial",
        lambda graph, result: {"triangles": result.count, "transitivity": result.transitivity},
        lambda graph, result: {
            name: _by_name(graph, getattr(result, name)) for name in ("per_vertex", "clustering")
        },
        _triangle_table,
    ),
    "scc": Task(
        "Strong components",
        strong_components,
        (),
        None,
        "tarjan",
        lambda graph, result: {"components": result.count, "largest": result.largest},
        _component_details,
        _component_table,
    ),
    "shortest-path": Task(
        "Shortest paths",
        shortest_paths,
        ("source", "target", "limit"),
        None,
        "serial",
        _path_summary,
        _path_details,
        _path_table,
        several=("source",),
    ),
    "route": Task(
        "Route",
        route,
        ("source", "target"),
        None,
        "serial",
        _route_summary,
        lambda _, result: {"distances": None if result.distances is None else result.distances.tolist()},
        _route_table,
        reads_as="shortest-path",
    ),
    "critical-path": Task(
        "Critical path",
        critical_path,
        ("source",),
        None,
        "serial",
        lambda graph, result: {"length": result.length, "path": result.path.tolist()},
        lambda graph, result: {name: _by_name(graph, times) for name, times in _times(result).items()},
        lambda graph, result: {"vertex": graph.names, **_times(result)},
    ),
    "segment": Task(
        "Segmentation",
        segment.segment,
        ("seeds", "smoothing", "invert"),
        None,
        "serial",
        segment.summary,
        lambda _, result: {"mask": result.labels.view(np.uint8).tolist()},
        _mask_table,
        takes_picture=True,
    ),
}

"""Each task's result as a summary, and as the details that --full adds."""

from typing import Any

import numpy as np

from tpr.core.arrays import Vector, exact_sum
from tpr.core.graph import Graph
from tpr.core.scale import as_typed
from tpr.core.tabulating import arc_columns
from tpr.running.naming import titles_of
from tpr.tasks.assignment import Assignment
from tpr.tasks.critical import CriticalPath
from tpr.tasks.matching import Matching
from tpr.tasks.maxflow import MaxFlow
from tpr.tasks.min_cost_flow import MinCostFlow
from tpr.tasks.min_cut import MinCut
from tpr.tasks.route import Route
from tpr.tasks.scc import Components
from tpr.tasks.shortest import ShortestPaths

Table = dict[str, Vector]
_SHOWN_ARCS, _SHOWN_ROWS = 5, 50


def by_name(graph: Graph, values: Vector) -> dict[str, Any]:
    return dict(zip(map(str, graph.names.tolist()), values.tolist(), strict=True))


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
            zip(*(column.tolist() for column in arc_columns(graph, result.cut).values()), strict=True)
        ),
        "flows": result.flows.tolist(),
    }


def flow_paths(result: MaxFlow) -> list[dict[str, Any]]:
    return [{"amount": amount, "path": path.tolist()} for path, amount in result.paths]


def component_details(graph: Graph, result: Components) -> dict[str, Any]:
    dag = {"condensation": result.condensation.tolist(), "order": result.order.tolist()}
    return {"labels": by_name(graph, result.labels), **dag}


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


def path_details(graph: Graph, result: ShortestPaths) -> dict[str, Any]:
    table = result._columns()
    return {
        "distances": by_name(graph, table["distance"]),
        "predecessors": by_name(graph, table["predecessor"]),
        **({"nearest": by_name(graph, table["nearest"])} if "nearest" in table else {}),
    }


def route_summary(graph: Graph, result: Route) -> dict[str, Any]:
    path = None if result.path is None else result.path.tolist()
    summary = {"length": result.length, "source": result.source, "target": result.target, "path": path}
    if result.routes is None:
        return summary
    return {**summary, "best": [{"length": way.length, "path": way.path.tolist()} for way in result.routes]}


def route_details(_: Graph, result: Route) -> dict[str, Any]:
    def listed(way: Any, *names: str) -> dict[str, Any]:
        return {name: np.asarray(getattr(way, name)).tolist() for name in names}

    others = {} if result.routes is None else {"best": [listed(way, *way._fields) for way in result.routes]}
    return {**listed(result, "distances", "rows"), **others}


def plan_summary(graph: Graph, result: MinCostFlow) -> dict[str, Any]:
    summary, short = {"cost": result.cost, "value": result.value}, np.flatnonzero(result.unmet > 0)
    if not len(short):
        return summary
    amounts = zip(graph.names_of(short).tolist(), result.unmet[short].tolist(), strict=True)
    unmet = as_typed(np.array(exact_sum(result.unmet)), result.unmet).item()
    return {**summary, "unmet": unmet, "unmet_at": list(map(list, amounts))}


def pairs_summary(_: Graph, result: Assignment) -> dict[str, Any]:
    left = {name: getattr(result, name).tolist() for name in ("unpaired_rows", "unpaired_columns")}
    return {"cost": result.cost, "size": result.size, **{key: each for key, each in left.items() if each}}


def schedule_summary(graph: Graph, result: CriticalPath) -> dict[str, Any]:
    summary, titles = {"length": result.length, "path": result.path.tolist()}, titles_of(graph)
    if titles is None:
        return summary
    return {**summary, "path_names": list(map(str, titles[graph.positions(result.path)].tolist()))}


def first_of_the_plan(graph: Graph, result: Any) -> tuple[Table, int]:
    """The first pairs or shipments, and how many more there are."""
    if isinstance(result, (Assignment, Matching)):
        shown, count = {name: each[:_SHOWN_ROWS] for name, each in result._columns().items()}, result.size
    elif isinstance(result, MinCostFlow):
        used = np.flatnonzero(result.flows != 0)
        ends, count = arc_columns(graph, arcs := used[:_SHOWN_ROWS]), len(used)
        shown = {"from": ends["tail"], "to": ends["head"], "amount": result.flows[arcs]}
        shown["cost"] = graph.costs[arcs]
    else:
        return {}, 0
    return shown, max(count - _SHOWN_ROWS, 0)


def matching_details(_: Graph, result: Matching | Assignment) -> dict[str, Any]:
    return {name: getattr(result, name).tolist() for name in ("pairs", "cover_rows", "cover_columns")}


def cut_summary(_: Graph, result: MinCut) -> dict[str, Any]:
    return {
        "value": result.value,
        "cut_size": len(result.cut),
        "side_size": int(np.count_nonzero(result.side)),
    }


def cut_details(graph: Graph, result: MinCut) -> dict[str, Any]:
    arcs = zip(*(column.tolist() for column in arc_columns(graph, result.cut).values()), strict=True)
    return {"side": graph.names_of(np.flatnonzero(result.side)).tolist(), "cut": list(arcs)}


def schedule_details(graph: Graph, result: CriticalPath) -> dict[str, Any]:
    return {name: by_name(graph, times) for name, times in result._columns().items() if name != "vertex"}


def first_of_the_cut(result: Any) -> list[tuple[Any, ...]]:
    """The widest arcs, each with its two ends and its capacity."""
    if not isinstance(result, (MaxFlow, MinCut)):
        return []
    return list(zip(*(each[:_SHOWN_ARCS].tolist() for each in result._glimpse().values()), strict=True))

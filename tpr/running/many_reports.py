"""The tasks with many questions, as jobs call them and report them."""

import math
from typing import Any

import numpy as np

from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.core.problem import in_given_order
from tpr.running.reports import by_name
from tpr.tasks.betweenness import Betweenness
from tpr.tasks.critical_links import CriticalLinks
from tpr.tasks.cut_tree import CutTree
from tpr.tasks.distances import Distances, distances
from tpr.tasks.max_flows import MaxFlows, max_flows


def _finite(values: Any) -> Any:
    """As JSON has them, which has no infinity."""
    return np.where(np.asarray(values) == math.inf, np.array(None), np.asarray(values, object)).tolist()


def _or_zones(graph: Graph, given: Any, zones: bool) -> Any:
    if not zones:
        return given
    if graph.zones is None:
        raise InputError(
            "the input has no zones that routes may not pass through: "
            f"leave out {Option('zones', True)}, and name the vertices or take all"
        )
    return graph.names_of(np.flatnonzero(graph.zones)) if given is None else given


def table(
    graph: Graph, source: Any = None, target: Any = None, zones: bool = False, **options: Any
) -> Distances:
    return distances(graph, _or_zones(graph, source, zones), _or_zones(graph, target, zones), **options)


def flows(
    graph: Graph, source: Any = None, sink: Any = None, pairs: Any = None, zones: bool = False, **options: Any
) -> MaxFlows:
    """Those that a file lists; or else from each source to each other sink."""
    if pairs is not None:
        if source is not None or sink is not None or zones:
            raise InputError(f"give {Option('pairs')}, or sources and sinks, but not both")
        return max_flows(graph, pairs, **options)
    ends = []
    for role, given in (("source", source), ("sink", sink)):
        if (named := _or_zones(graph, given, zones)) is None and (named := getattr(graph, role)) is None:
            raise InputError(f"give {Option('pairs')}, or {Option('source')} and {Option('sink')}")
        ends.append(in_given_order(graph, named, role))
    every = np.stack(np.meshgrid(*ends, indexing="ij"), axis=-1).reshape(-1, 2)
    return max_flows(graph, graph.names_of(every[every[:, 0] != every[:, 1]]), **options)


def table_summary(_: Graph, result: Distances) -> dict[str, Any]:
    sizes = {"sources": len(result.sources), "targets": len(result.targets)}
    return {"routes": result.routes, **sizes, "longest": result.longest}


def table_details(_: Graph, result: Distances) -> dict[str, Any]:
    names = {"source_names": result.sources.tolist(), "target_names": result.targets.tolist()}
    is_known = result.matrix < math.inf
    known = np.where(is_known, result.matrix, 0).astype(
        np.int64 if isinstance(result.longest, int) else float
    )
    return {**names, "matrix": np.where(is_known, known.astype(object), np.array(None)).tolist()}


def _top(result: Betweenness | CriticalLinks) -> list[Any] | None:
    """The ends of the row that ranks first, if its figure is not 0."""
    tails, heads, figures, *_ = (each[:1].tolist() for each in result._glimpse().values())
    return tails + heads if any(figures) else None


def load_summary(_: Graph, result: Betweenness) -> dict[str, Any]:
    trips = {"routed": result.routed, "unrouted": result.unrouted}
    return {"greatest_load": float(result.edges.max(initial=0)), "busiest": _top(result), **trips}


def load_details(graph: Graph, result: Betweenness) -> dict[str, Any]:
    return {"loads": result.edges.tolist(), "through": by_name(graph, result.vertices)}


def _span(values: Any) -> dict[str, Any]:
    extremes = _finite(np.sort(values)[[0, -1]]) if len(values) else [None, None]
    return dict(zip(("least_flow", "greatest_flow"), extremes, strict=True))


def flows_summary(_: Graph, result: MaxFlows) -> dict[str, Any]:
    return {**_span(result.values), "size": len(result.values)}


def flows_details(_: Graph, result: MaxFlows) -> dict[str, Any]:
    pairs = list(zip(result.sources.tolist(), result.sinks.tolist(), strict=True))
    return {"pairs": pairs, "flows": _finite(result.values)}


def tree_summary(_: Graph, result: CutTree) -> dict[str, Any]:
    return {**_span(result.weights), "tree_edges": len(result.weights)}


def tree_details(_: Graph, result: CutTree) -> dict[str, Any]:
    return {"tree": result.edges.tolist(), "flows": _finite(result.weights)}


def links_summary(_: Graph, result: CriticalLinks) -> dict[str, Any]:
    return {
        "flow": result.value,
        "source": result.source,
        "sink": result.sink,
        "critical": int(np.count_nonzero(result.losses)),
        "greatest_loss": result.losses.max(initial=0).item(),
        "worst": _top(result),
    }


def links_details(_: Graph, result: CriticalLinks) -> dict[str, Any]:
    figures = {"losses": result.losses.tolist(), "gains": _finite(result.gains)}
    return {**figures, "in_every_cut": result.in_every_cut.tolist()}

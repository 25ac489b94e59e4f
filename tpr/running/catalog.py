"""The one table of tasks: how each is called, and how its result is reported."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tpr.running import many_reports, reports
from tpr.tasks import segment_file
from tpr.tasks.assignment import assignment
from tpr.tasks.betweenness import betweenness
from tpr.tasks.critical import critical_path
from tpr.tasks.critical_links import critical_links
from tpr.tasks.cut_tree import cut_tree
from tpr.tasks.matching import bipartite_matching
from tpr.tasks.maxflow import max_flow
from tpr.tasks.min_cost_flow import min_cost_flow
from tpr.tasks.min_cut import min_cut
from tpr.tasks.route import route
from tpr.tasks.scc import strong_components
from tpr.tasks.shortest import shortest_paths
from tpr.tasks.triangles import triangles


@dataclass(frozen=True)
class Task:
    title: str
    solve: Callable[..., Any]
    options: tuple[str, ...]  # of a job, that `solve` takes
    full_flag: str | None  # asks `solve` for the full result
    baseline: str  # the serial method
    summary: Callable[[Any, Any], dict[str, Any]]  # the first entry is the answer
    details: Callable[[Any, Any], dict[str, Any]]  # what --full adds
    takes_picture: bool = False  # in place of a graph
    several: tuple[str, ...] = ()  # the options that take several vertices
    reads_as: str = ""  # the task whose view of an input it takes, if not its own
    is_shared: bool = False  # a cluster shares out one input's questions, and not the inputs


TASKS = {
    "maxflow": Task(
        "Maximum flow",
        max_flow,
        ("source", "sink", "global_relabel"),
        "flows",
        "serial",
        reports.flow_summary,
        reports.flow_details,
        several=("source", "sink"),
    ),
    "min-cost-flow": Task(
        "Cheapest flow",
        min_cost_flow,
        ("source", "sink", "spare", "partial"),
        None,
        "network-simplex",
        reports.plan_summary,
        lambda graph, result: {
            "flows": result.flows.tolist(),
            "potentials": reports.by_name(graph, result.potentials),
        },
        several=("source", "sink"),
    ),
    "assignment": Task(
        "Assignment",
        assignment,
        ("maximize", "partial", "limit"),
        None,
        "network-simplex",
        reports.pairs_summary,
        reports.matching_details,
    ),
    "matching": Task(
        "Matching",
        bipartite_matching,
        (),
        None,
        "double-push",
        lambda _, result: {"size": result.size},
        reports.matching_details,
    ),
    "min-cut": Task(
        "Minimum cut",
        min_cut,
        (),
        None,
        "hao-orlin",
        reports.cut_summary,
        reports.cut_details,
        reads_as="maxflow",
    ),
    "triangles": Task(
        "Triangles",
        triangles,
        (),
        "per_vertex",
        "serial",
        lambda graph, result: {"triangles": result.count, "transitivity": result.transitivity},
        lambda graph, result: {
            name: reports.by_name(graph, getattr(result, name)) for name in ("per_vertex", "clustering")
        },
    ),
    "scc": Task(
        "Strong components",
        strong_components,
        (),
        None,
        "tarjan",
        lambda graph, result: {"components": result.count, "largest": result.largest},
        reports.component_details,
    ),
    "shortest-path": Task(
        "Shortest paths",
        shortest_paths,
        ("source", "target", "limit"),
        None,
        "serial",
        reports.path_summary,
        reports.path_details,
        several=("source",),
    ),
    "route": Task(
        "Route",
        route,
        ("source", "target", "k"),
        None,
        "serial",
        reports.route_summary,
        reports.route_details,
        reads_as="shortest-path",
    ),
    "distances": Task(
        "Table of distances",
        many_reports.table,
        ("source", "target", "limit", "zones"),
        None,
        "lanes",
        many_reports.table_summary,
        many_reports.table_details,
        several=("source", "target"),
        reads_as="shortest-path",
        is_shared=True,
    ),
    "betweenness": Task(
        "Loads on links",
        betweenness,
        ("trips",),
        None,
        "lanes",
        many_reports.load_summary,
        many_reports.load_details,
        reads_as="shortest-path",
        is_shared=True,
    ),
    "max-flows": Task(
        "Flows of many pairs",
        many_reports.flows,
        ("source", "sink", "pairs", "zones"),
        None,
        "two-ended",
        many_reports.flows_summary,
        many_reports.flows_details,
        several=("source", "sink"),
        reads_as="maxflow",
        is_shared=True,
    ),
    "cut-tree": Task(
        "Cut tree",
        cut_tree,
        (),
        None,
        "gusfield",
        many_reports.tree_summary,
        many_reports.tree_details,
        reads_as="maxflow",
    ),
    "critical-links": Task(
        "Critical links",
        critical_links,
        ("source", "sink"),
        None,
        "two-ended",
        many_reports.links_summary,
        many_reports.links_details,
        several=("source", "sink"),
        reads_as="maxflow",
    ),
    "critical-path": Task(
        "Critical path",
        critical_path,
        ("source",),
        None,
        "serial",
        reports.schedule_summary,
        reports.schedule_details,
    ),
    "segment": Task(
        "Segmentation",
        segment_file.segment_file,
        ("seeds", "smoothing", "invert", "connected", "box", "foreground", "checkpoint"),
        None,
        "serial",
        segment_file.summary,
        lambda _, result: {"mask": result.labels.view(np.uint8).tolist()},
        takes_picture=True,
    ),
}

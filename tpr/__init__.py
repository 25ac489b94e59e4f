"""Fast, verified graph algorithms on the CPU and on GPUs. Importing tpr does not start Taichi."""

from tpr.core import starting  # noqa: F401 (before anything slow)

# isort: split
import importlib
from typing import TYPE_CHECKING, Any

from tpr.core.device import init, release
from tpr.core.errors import (
    CycleError,
    InfeasibleError,
    InputError,
    NegativeCycleError,
    NoAnswerError,
    OutOfMemoryError,
    RunError,
    TimeLimitError,
    TprError,
    UnboundedFlowError,
    VerificationError,
)
from tpr.core.results import Progress, Result, Timings
from tpr.formats.constructors import Graph

if TYPE_CHECKING:
    from tpr.formats.generators import generate
    from tpr.formats.reading import read
    from tpr.formats.writing import write
    from tpr.tasks.assignment import Assignment, Transport, assignment, transport
    from tpr.tasks.betweenness import Betweenness, betweenness
    from tpr.tasks.critical import CriticalPath, critical_path
    from tpr.tasks.critical_links import CriticalLinks, critical_links
    from tpr.tasks.cut_tree import CutTree, cut_tree
    from tpr.tasks.distances import Distances, distances
    from tpr.tasks.flow_solver import FlowSolver
    from tpr.tasks.grid_cut import GridCut, grid_cut
    from tpr.tasks.grid_labels import GridLabels, grid_labels
    from tpr.tasks.grid_solver import GridSolver
    from tpr.tasks.matching import Matching, bipartite_matching
    from tpr.tasks.max_flows import MaxFlows, max_flows
    from tpr.tasks.maxflow import MaxFlow, max_flow
    from tpr.tasks.min_cost_flow import MinCostFlow, min_cost_flow
    from tpr.tasks.min_cut import MinCut, min_cut
    from tpr.tasks.route import Route, route
    from tpr.tasks.scc import Components, strong_components
    from tpr.tasks.segment import Segmentation, segment
    from tpr.tasks.shortest import ShortestPaths, shortest_paths
    from tpr.tasks.triangles import Triangles, triangles

# A program uses few of these, and importing them all would take longer than many a solve.
_NAMES_IN = {
    "formats.generators": "generate",
    "formats.reading": "read",
    "formats.writing": "write",
    "tasks.assignment": "Assignment Transport assignment transport",
    "tasks.betweenness": "Betweenness betweenness",
    "tasks.critical": "CriticalPath critical_path",
    "tasks.critical_links": "CriticalLinks critical_links",
    "tasks.cut_tree": "CutTree cut_tree",
    "tasks.distances": "Distances distances",
    "tasks.flow_solver": "FlowSolver",
    "tasks.grid_cut": "GridCut grid_cut",
    "tasks.grid_labels": "GridLabels grid_labels",
    "tasks.grid_solver": "GridSolver",
    "tasks.matching": "Matching bipartite_matching",
    "tasks.max_flows": "MaxFlows max_flows",
    "tasks.maxflow": "MaxFlow max_flow",
    "tasks.min_cost_flow": "MinCostFlow min_cost_flow",
    "tasks.min_cut": "MinCut min_cut",
    "tasks.route": "Route route",
    "tasks.scc": "Components strong_components",
    "tasks.segment": "Segmentation segment",
    "tasks.shortest": "ShortestPaths shortest_paths",
    "tasks.triangles": "Triangles triangles",
}
_ON_FIRST_USE = {name: module for module, names in _NAMES_IN.items() for name in names.split()}

__version__ = "0.1.0"

__all__ = [
    "Assignment",
    "Betweenness",
    "Components",
    "CriticalLinks",
    "CriticalPath",
    "CutTree",
    "CycleError",
    "Distances",
    "FlowSolver",
    "Graph",
    "GridCut",
    "GridLabels",
    "GridSolver",
    "InfeasibleError",
    "InputError",
    "Matching",
    "MaxFlow",
    "MaxFlows",
    "MinCostFlow",
    "MinCut",
    "NegativeCycleError",
    "NoAnswerError",
    "OutOfMemoryError",
    "Progress",
    "Result",
    "Route",
    "RunError",
    "Segmentation",
    "ShortestPaths",
    "TimeLimitError",
    "Timings",
    "TprError",
    "Transport",
    "Triangles",
    "UnboundedFlowError",
    "VerificationError",
    "assignment",
    "betweenness",
    "bipartite_matching",
    "critical_links",
    "critical_path",
    "cut_tree",
    "distances",
    "generate",
    "grid_cut",
    "grid_labels",
    "init",
    "max_flow",
    "max_flows",
    "min_cost_flow",
    "min_cut",
    "read",
    "release",
    "route",
    "segment",
    "shortest_paths",
    "strong_components",
    "transport",
    "triangles",
    "write",
]


def __getattr__(name: str) -> Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module 'tpr' has no attribute {name!r}")
    return globals().setdefault(name, getattr(importlib.import_module(f"tpr.{_ON_FIRST_USE[name]}"), name))


def __dir__() -> list[str]:
    return sorted({*globals(), *_ON_FIRST_USE})

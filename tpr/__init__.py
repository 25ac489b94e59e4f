"""Fast, verified graph algorithms on the CPU and on GPUs. Importing tpr does not start Taichi."""

from tpr import starting  # noqa: F401 (before anything slow)

# isort: split
import importlib
from typing import TYPE_CHECKING, Any

from tpr import forking
from tpr.device import init, release
from tpr.errors import (
    CycleError,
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
from tpr.graph import Graph
from tpr.results import Progress, Result, Timings
from tpr.tasks.critical import CriticalPath, critical_path
from tpr.tasks.flow_solver import FlowSolver
from tpr.tasks.grid_solver import GridSolver
from tpr.tasks.images import GridCut, grid_cut
from tpr.tasks.labels import GridLabels, grid_labels
from tpr.tasks.matching import Matching, bipartite_matching
from tpr.tasks.maxflow import MaxFlow, max_flow
from tpr.tasks.route import Route, route
from tpr.tasks.scc import Components, strong_components
from tpr.tasks.shortest import ShortestPaths, shortest_paths
from tpr.tasks.triangles import Triangles, triangles

if TYPE_CHECKING:
    from tpr.formats import read, write
    from tpr.generators import generate

_ON_FIRST_USE = {"read": "formats", "write": "formats", "generate": "generators"}  # half of the import's time

forking.watch()

__version__ = "0.1.0"

__all__ = [
    "Components",
    "CriticalPath",
    "CycleError",
    "FlowSolver",
    "Graph",
    "GridCut",
    "GridLabels",
    "GridSolver",
    "InputError",
    "Matching",
    "MaxFlow",
    "NegativeCycleError",
    "NoAnswerError",
    "OutOfMemoryError",
    "Progress",
    "Result",
    "Route",
    "RunError",
    "ShortestPaths",
    "TimeLimitError",
    "Timings",
    "TprError",
    "Triangles",
    "UnboundedFlowError",
    "VerificationError",
    "bipartite_matching",
    "critical_path",
    "generate",
    "grid_cut",
    "grid_labels",
    "init",
    "max_flow",
    "read",
    "release",
    "route",
    "shortest_paths",
    "strong_components",
    "triangles",
    "write",
]


def __getattr__(name: str) -> Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module 'tpr' has no attribute {name!r}")
    return getattr(importlib.import_module(f"tpr.{_ON_FIRST_USE[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_ON_FIRST_USE})

"""Fast, verified graph algorithms on the CPU and on GPUs. Importing tpr does not start Taichi."""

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
from tpr.formats import read, write
from tpr.generators import generate
from tpr.graph import Graph
from tpr.results import Progress, Result, Timings
from tpr.tasks.critical import CriticalPath, critical_path
from tpr.tasks.images import GridCut, grid_cut
from tpr.tasks.matching import Matching, bipartite_matching
from tpr.tasks.maxflow import MaxFlow, max_flow
from tpr.tasks.scc import Components, strong_components
from tpr.tasks.shortest import ShortestPaths, shortest_paths
from tpr.tasks.triangles import Triangles, triangles

__version__ = "0.1.0"

__all__ = [
    "Components",
    "CriticalPath",
    "CycleError",
    "Graph",
    "GridCut",
    "InputError",
    "Matching",
    "MaxFlow",
    "NegativeCycleError",
    "NoAnswerError",
    "OutOfMemoryError",
    "Progress",
    "Result",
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
    "init",
    "max_flow",
    "read",
    "release",
    "shortest_paths",
    "strong_components",
    "triangles",
    "write",
]

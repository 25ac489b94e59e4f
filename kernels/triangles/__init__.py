"""Triangle counting. Each method is a module with `count(arcs, per_vertex, run) -> Count`."""

from types import ModuleType
from typing import Any

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.run import Run


def count_triangles(method: ModuleType, arcs: Arcs, per_vertex: bool, run: Run) -> Any:
    return method.count(arcs, per_vertex, run)

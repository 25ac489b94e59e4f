"""Canonical labels: components are numbered in the order of their first vertices."""

from types import ModuleType

import numpy as np

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.atomics import lower_to
from tpr.kernels.primitives.scan import scan_rows
from tpr.kernels.runtime.language import Array, Template, Vector, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import Workspace, acquire


class Numbering(Workspace):
    def declare(self) -> None:
        self.first = self.per_vertex(np.int32)  # of the component that a vertex represents
        self.is_first = self.per_vertex(np.int32)
        self.firsts_before = self.per_vertex(np.int32)


@kernel
def _number(work: Template, n: int, labels: Array) -> None:
    for v in range(n):
        work.first[v] = n
    for v in range(n):
        lower_to(work.first, labels[v], v)
    for v in range(n):
        labels[v] = work.first[labels[v]]
        work.is_first[v] = ti.select(labels[v] == v, 1, 0)
    scan_rows(work.firsts_before, work.is_first, n, 1)
    for v in range(n):
        labels[v] = work.firsts_before[labels[v]]


def components(method: ModuleType, arcs: Arcs, run: Run) -> Vector:
    labels = np.require(method.representatives(arcs, run), np.int32, ["C", "W"])
    _number(acquire(Numbering, len(labels)), len(labels), labels)
    return labels

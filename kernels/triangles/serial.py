"""The baseline: merging sorted rows on one thread."""

from kernels.primitives.arcs import Arcs
from kernels.runtime.run import Run
from kernels.triangles import merge
from kernels.triangles.orient import Count


def count(arcs: Arcs, per_vertex: bool, run: Run) -> Count:
    return merge.count(arcs, per_vertex, run, serial=True)

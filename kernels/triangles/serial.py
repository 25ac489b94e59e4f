"""The baseline: merging sorted rows on one thread."""

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.run import Run
from tpr.kernels.triangles import merge
from tpr.kernels.triangles.orient import Count


def count(arcs: Arcs, per_vertex: bool, run: Run) -> Count:
    return merge.count(arcs, per_vertex, run, serial=True)

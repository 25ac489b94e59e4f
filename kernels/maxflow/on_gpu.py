"""`auto` on a GPU: the waves for a grid, and `vertex_centric` for any other network."""

from tpr.kernels.maxflow import vertex_centric
from tpr.kernels.maxflow.network.bcsr import Preflow
from tpr.kernels.maxflow.waves import on_gpu as waves
from tpr.kernels.runtime.run import Run

SEEKS_GRID = True


def solve(net: Preflow, n: int, run: Run) -> None:
    has_planes = not net.has_lists and run.relabel_period is None
    run.method = "waves" if has_planes else "vertex-centric"
    (waves if has_planes else vertex_centric).solve(net, n, run)

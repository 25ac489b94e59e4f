"""The baseline: highest-label push-relabel on one thread, with gaps and whole global relabels."""

from tpr.kernels.maxflow import push_relabel
from tpr.kernels.maxflow.network.bcsr import Preflow
from tpr.kernels.runtime.run import Run


def solve(net: Preflow, n: int, run: Run) -> None:
    push_relabel.solve(net, n, run, tuned=False)

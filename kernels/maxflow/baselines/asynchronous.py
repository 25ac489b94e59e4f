"""Thread-centric push-relabel with no barrier: a launch runs many cycles, each thread at its own pace."""

from tpr.kernels.maxflow import lock_free
from tpr.kernels.maxflow.baselines.thread_centric import cycle
from tpr.kernels.maxflow.network.bcsr import Preflow
from tpr.kernels.primitives.parallel import parts_for
from tpr.kernels.runtime.run import Run


def solve(net: Preflow, n: int, run: Run) -> None:
    lock_free.sweep(net, n, run, lambda count: cycle(net, n, parts_for(16 * n), count))

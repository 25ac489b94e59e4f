"""Thread-centric push-relabel with no barrier: a launch runs many cycles, each thread at its own pace."""

from kernels.maxflow import lock_free
from kernels.maxflow.bcsr import Preflow
from kernels.maxflow.thread_centric import cycle
from kernels.primitives.parallel import parts_for
from kernels.runtime.run import Run


def solve(net: Preflow, n: int, run: Run) -> None:
    lock_free.sweep(net, n, run, lambda count: cycle(net, n, parts_for(16 * n), count))

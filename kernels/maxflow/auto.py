"""Chooses a CPU method from the network, at the cost of one pass over it."""

from kernels.maxflow import push_relabel, search_trees
from kernels.maxflow.bcsr import Network
from kernels.runtime.run import Run
from kernels.runtime.tuning import tuning


def solve(net: Network, n: int, run: Run) -> None:
    tunable = n > tuning.windows_from and run.relabel_period is None
    if tunable and search_trees.survey(net, n, with_reach=False).terminals > n // 4:
        shape = search_trees.survey(net, n, with_reach=True)
        # Beside terminal arcs all over, an image has close numbers or two-way arcs; a matching has neither.
        if shape.reach < n // 4 or shape.slots < 1.5 * shape.inner_arcs:
            run.method = "search-trees"
            return search_trees.solve(net, n, run, shape)
    run.method = "push-relabel"
    return push_relabel.solve(net, n, run)

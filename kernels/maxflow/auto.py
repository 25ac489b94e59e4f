"""Chooses a CPU method from the network, at the cost of one pass over it."""

from kernels.maxflow import labels, leaves, push_relabel, search_trees, two_ended, unit_bipartite
from kernels.maxflow.bcsr import Network, terminal_share
from kernels.primitives.arcs import Arcs
from kernels.runtime.run import Run
from kernels.runtime.tuning import tuning

_SCANS = 2  # of the network, that the search from both ends may take
_NEARLY_A_TREE = 2.2  # slots for each vertex


def may_be_image(arcs: Arcs, source: int, sink: int) -> bool:
    """Before any network is built."""
    return arcs.m > tuning.stencil_from and terminal_share(arcs, source, sink) * arcs.m > arcs.n / 4


def solve(net: Network, n: int, run: Run) -> None:
    if run.relabel_period is None and _solve_by_shape(net, n, run):
        return
    run.method = "push-relabel"
    push_relabel.solve(net, n, run)


def _solve_by_shape(net: Network, n: int, run: Run) -> bool:
    shape = search_trees.survey(net, n, with_reach=False)
    if shape.slots + n < tuning.threads_from:  # not worth compiling another method
        return False
    run.method = "push-relabel"
    is_solved = shape.slots < _NEARLY_A_TREE * n and 2 * leaves.strip(net, n) == shape.slots
    if is_solved or (shape.terminals > n // 4 and unit_bipartite.attempt(net, n, run, shape.slots)):
        labels.find_sink_side(net, n, run)
        return True
    if shape.terminals <= n // 4:
        run.method = "two-ended"
        return two_ended.attempt(net, n, run, tuning.shallow_levels, _SCANS * (shape.slots + n))
    if n > tuning.windows_from:
        shape = search_trees.survey(net, n, with_reach=True)
        # Beside terminal arcs all over, an image has close numbers or two-way arcs; a transport has neither.
        if shape.reach < n // 4 or shape.slots < 1.5 * shape.inner_arcs:
            run.method = "search-trees"
            search_trees.solve(net, n, run, shape)
            return True
    return False

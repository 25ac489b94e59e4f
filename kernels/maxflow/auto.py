"""Takes a short cut where the network is a matching, has its cut nearby or can be reduced; then `policy`."""

from functools import partial
from typing import Any

from tpr.kernels.maxflow import labels, policy, push_relabel, unit_bipartite
from tpr.kernels.maxflow.forest import Forest
from tpr.kernels.maxflow.network.bcsr import Network, Preflow
from tpr.kernels.maxflow.reduction.remainder import solve_reduced
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning

SEEKS_GRID = True


def solve(net: Preflow, n: int, run: Run, forest: Forest | None = None) -> Any:
    """Returns what knows each vertex's side, unless the heights do."""
    trials = policy.BETWEEN_FEW if net.has_few_ends and net.has_lists and run.relabel_period is None else ()
    for contender in trials:
        if sides := policy.stint(net, n, run, contender):
            return sides
    run.method, slots = "push-relabel", net.slot_count(n)
    is_small = net.has_lists and slots + n < tuning.threads_from  # not worth compiling several methods
    if is_small or run.relabel_period is not None:
        push_relabel.solve(net, n, run)
        return None
    lists = net if isinstance(net, Network) and run.may_move_deficits else None
    if lists and unit_bipartite.attempt(lists, n, run, slots):
        labels.find_sink_side(net, n, run)
        return None
    if not trials and (sides := policy.stint(net, n, run, policy.NEARBY)):
        return sides
    if lists and solve_reduced(lists, n, run, partial(policy.solve, run=run)):
        return None
    return policy.solve(net, n, run, forest)

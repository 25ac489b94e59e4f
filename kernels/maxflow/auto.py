"""Takes a short cut where the network proves to be a tree or a matching, and else follows the policy."""

from typing import Any

from tpr.kernels.maxflow import labels, leaves, policy, push_relabel, unit_bipartite
from tpr.kernels.maxflow.forest import Forest
from tpr.kernels.maxflow.network.bcsr import Network, Preflow
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning

SEEKS_GRID = True
_NEARLY_A_TREE = 2.2  # slots for each vertex


def solve(net: Preflow, n: int, run: Run, forest: Forest | None = None) -> Any:
    """Returns what knows each vertex's side, unless the heights do."""
    run.method, slots = "push-relabel", net.slot_count(n)
    is_small = net.has_lists and slots + n < tuning.threads_from  # not worth compiling several methods
    if is_small or run.relabel_period is not None:
        push_relabel.solve(net, n, run)
        return None
    if isinstance(net, Network) and run.may_move_deficits:
        is_tree = slots < _NEARLY_A_TREE * n and 2 * leaves.strip(net, n) == slots
        if is_tree or unit_bipartite.attempt(net, n, run, slots):
            labels.find_sink_side(net, n, run)
            return None
    return policy.solve(net, n, run, forest)

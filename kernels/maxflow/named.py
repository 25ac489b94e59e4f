"""Runs a method that was asked for by name, and that some networks could keep busy for hours.

It gets ample credit. If that runs out, the policy takes over, and the counter `handed_over` says so. So it
does where `waves` is asked to solve a network with no stencil.
"""

from typing import Any

from tpr.kernels.maxflow import auto, breadth_first, policy, pseudoflow, two_ended
from tpr.kernels.maxflow.forest import Forest
from tpr.kernels.maxflow.network.bcsr import Preflow
from tpr.kernels.maxflow.waves import phases as waves
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.run import Run

SEEKS_GRID = True
_CREDIT = 128


def solve(net: Preflow, n: int, run: Run, forest: Forest | None = None) -> Any:
    name = run.method
    if not device.is_cpu:
        from tpr.kernels.maxflow import on_gpu

        on_gpu.solve(net, n, run)
        run.count(**{} if run.method == name else {"handed_over": 1})
        run.method = name
        return None
    start = {
        "waves": None if net.has_lists else waves.slices,
        "search-trees": policy.trees(forest).start,
        "breadth-first": breadth_first.slices,
        "pseudoflow": pseudoflow.slices,
        "two-ended": two_ended.slices,
    }[name]
    if not (sides := start and policy.stint(net, n, run, policy.Contender(name, start, _CREDIT))):
        run.count(handed_over=1)
        sides = policy.solve(net, n, run, forest) if start else auto.solve(net, n, run, forest)
    run.method = name
    return sides

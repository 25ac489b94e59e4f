"""A network that is solved again, from the flow so far, as its capacities change. For the CPU.

Flow that no longer fits an arc becomes an excess at its tail and a deficit at its head. The search forests
stay between solves and are mended there, so a change costs in proportion to what it disturbs.
"""

import weakref
from types import ModuleType
from typing import Any

import numpy as np

from tpr.kernels.maxflow import answer, auto, mending
from tpr.kernels.maxflow.forest import Forest
from tpr.kernels.maxflow.network import bcsr, stencil
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.runtime.language import Input, Template, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import create

_MOST_IMBALANCE = 1.9 * 2**62


@cpu_kernel
def _change(
    net: Template, source: int, sink: int, count: int, arcs: Input, tails: Input, heads: Input, gains: Input
) -> None:
    """Leaves the gain in demand in `deficit`, and raises `imbalance` by all that the excesses changed."""
    i, demand, moved = 0, ti.i64(0), 0.0
    while i < count:
        tail, head, gain = tails[i], heads[i], gains[i]
        if (tail != sink) & (head != source) & (tail != head):
            moved += ti.select((head == sink) | (tail == source), ti.abs(gain), 0)
            if head == sink:
                demand += gain
                net.excess[tail] = net.excess[tail] - ti.select(tail == source, 0, gain)
            elif tail == source:
                net.excess[head] = net.excess[head] + gain
            else:
                slot = net.slot_of(arcs[i], tail, head)
                out, back = net.at(slot), net.at(net.mate_of(slot))
                room = net.residual[out] + gain
                spilt = ti.max(-room, 0)
                net.residual[out] = ti.cast(room + spilt, net.value_type)
                net.residual[back] = ti.cast(net.residual[back] - spilt, net.value_type)
                moved += 2.0 * spilt
                net.excess[tail], net.excess[head] = net.excess[tail] + spilt, net.excess[head] - spilt
        i += 1
    net.deficit[None], net.imbalance[None] = demand, net.imbalance[None] + moved


class KeptFlow:
    """After a run that was cut short, it is of no more use."""

    def __init__(self, arcs: Arcs, source: int, sink: int, run: Run) -> None:
        self.backend, self.source, self.sink = run.backend, source, sink
        self.capacities = np.array(np.broadcast_to(arcs.weight_array, arcs.m))
        self.arcs = Arcs(arcs.n, arcs.tails, arcs.heads, self.capacities)  # a view, so it follows the changes
        self._forest = self._own(create(Forest, arcs.n))
        self._has_forests = False
        with run.phase("build"):
            grid = stencil.lasting_network(arcs, source, sink, run)
            self._net = self._own(grid or create(bcsr.Network, arcs.n, arcs.m, arcs.value_type))
            if grid is None:
                bcsr.fill(self._net, arcs, source, sink, keep_slots=True)
        self._net.write(imbalance=2.0**62)  # by the bounds on the terminals' arcs

    def _own(self, workspace: Any) -> Any:
        weakref.finalize(self, self.backend.discard, workspace).atexit = False
        return workspace

    def change(self, arcs: Vector, capacities: Vector) -> bool:
        """Of these distinct arcs. False means that it is spoilt: the excesses may have overflowed."""
        if self._net.read().imbalance > _MOST_IMBALANCE / 2:
            self._net.write(imbalance=np.abs(self._net.excess.download(self.arcs.n)).sum(dtype=np.float64))
        gains = capacities.astype(np.int64) - self.capacities[arcs]
        self.capacities[arcs] = capacities
        tails, heads = self.arcs.tails[arcs], self.arcs.heads[arcs]
        _change(self._net, self.source, self.sink, len(arcs), arcs, tails, heads, gains)
        if (state := self._net.read()).imbalance > _MOST_IMBALANCE:
            return False
        self._net.demand += state.deficit
        if self._has_forests:
            ends = np.unique(np.concatenate([tails, heads]))
            self._has_forests = mending.mend(self._net, self._forest, self.arcs.n, ends)
        return True

    def solve(self, flows: bool, run: Run) -> answer.Cut:
        net, forest, n = self._net, self._forest, self.arcs.n
        if not (self._has_forests and mending.resume(net, forest, n, run)):
            mending.solve(auto, net, forest, n, run)
        self._has_forests = True
        return answer.read(net, forest, self.arcs, self.source, self.sink, flows, run)._replace(network=self)


def first_cut(_: ModuleType, problem: answer.Problem, run: Run) -> answer.Cut:
    """By `auto`, with a network to go on from."""
    return KeptFlow(problem.arcs, problem.source, problem.sink, run).solve(problem.flows, run)

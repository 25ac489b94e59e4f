"""Takes off the trees that hang from a network. Their flows are forced, and their prices follow.

A vertex goes if it has one neighbour left, over at most one arc each way. Left in, a long branch would cost
either method a walk along it for each of its vertices.
"""

from collections.abc import Callable

import numpy as np

from tpr.kernels.costs.problem import NONE, Answer, Problem
from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.parallel import weight_of
from tpr.kernels.runtime.language import Array, Input, Long, Template, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import Workspace, acquire

_LEAST_GONE = 1 / 64  # of the vertices, for a copy of the other arcs to pay
_STAYS = -1  # in place of a flow


class Twigs(Workspace):
    def declare(self) -> None:
        # Entry 2 * v is of the arcs that leave v, and the next of those that enter it. Of one, the XOR is it.
        self.count, self.xor = self.per_vertex(np.int32, np.int32, times=2)
        self.leaf, self.neighbour, self.rise = self.per_vertex(np.int32, np.int32, np.int64)  # in their order
        self.gone, self.is_stuck = self.scalars(2)

    @ti.func
    def note(self, arc: int, tail: int, head: int, change: int) -> None:
        for entry in ti.static((2 * tail, 2 * head + 1)):
            self.count[entry], self.xor[entry] = self.count[entry] + change, self.xor[entry] ^ arc


@cpu_kernel
def _prune(
    twigs: Template,
    n: int,
    most: Long,
    tails: Input,
    heads: Input,
    capacities: Input,
    costs: Input,
    supplies: Array,
    flows: Array,
) -> None:
    gone, is_stuck = 0, False
    if n > 0:
        for entry in range(2 * n):
            twigs.count[entry], twigs.xor[entry] = 0, 0
        for arc in range(tails.shape[0]):
            twigs.note(arc, tails[arc], heads[arc], 1)
        for start in range(n):
            v = start
            while (ti.max(twigs.count[2 * v], twigs.count[2 * v + 1]) == 1) & (not is_stuck):
                has_out, has_in = twigs.count[2 * v] == 1, twigs.count[2 * v + 1] == 1
                out, back = twigs.xor[2 * v], twigs.xor[2 * v + 1]
                w, supply = ti.select(has_out, heads[out], tails[back]), supplies[v]
                if (w == v) | has_out & has_in & ((tails[back] != w) | (costs[out] < -costs[back])):
                    break
                sends = has_out & ((supply >= 0) | (not has_in))
                arc, amount = ti.select(sends, out, back), ti.select(sends, supply, -supply)
                is_stuck = (amount < 0) | (amount > ti.min(weight_of(capacities, arc), most))
                if has_out:
                    flows[out] = 0
                    twigs.note(out, v, w, -1)
                if has_in:
                    flows[back] = 0
                    twigs.note(back, w, v, -1)
                flows[arc], supplies[w], supplies[v] = (
                    ti.cast(amount, twigs.value_type),
                    supplies[w] + supply,
                    0,
                )
                twigs.leaf[gone], twigs.neighbour[gone] = v, w
                twigs.rise[gone], gone, v = ti.select(sends, -1, 1) * costs[arc], gone + 1, w
    twigs.gone[None], twigs.is_stuck[None] = gone, ti.select(is_stuck, 1, 0)


@cpu_kernel
def _price(twigs: Template, gone: int, prices: Array) -> None:
    i = gone
    while i > 0:
        i -= 1
        prices[twigs.leaf[i]] = prices[twigs.neighbour[i]] + twigs.rise[i]


def without_twigs(problem: Problem, run: Run, solve: Callable[[Problem], Answer]) -> Answer:
    arcs, supplies = problem.arcs, problem.supplies.copy()
    twigs, flows = acquire(Twigs, arcs.n, 0, arcs.value_type), np.full(arcs.m, _STAYS, arcs.value_type)
    _prune(twigs, arcs.n, problem.most, *arcs.columns, problem.costs, supplies, flows)
    if (state := twigs.read()).is_stuck:
        return NONE
    if state.gone <= _LEAST_GONE * arcs.n:
        del flows, supplies
        return solve(problem)
    run.count(vertices_removed=state.gone)
    kept = np.flatnonzero(flows == _STAYS)
    rest = Arcs(arcs.n, *(np.broadcast_to(each, arcs.m)[kept] for each in arcs.columns))
    found, prices = solve(problem._replace(arcs=rest, costs=problem.costs[kept], supplies=supplies))
    if found is None or prices is None:
        return NONE
    flows[kept] = found
    _price(twigs, state.gone, prices)
    return Answer(flows, prices)

"""The residual network of cost scaling, built anew for each phase from the arcs that are still in doubt.

Prices move less in each phase. So an arc whose reduced cost is many times ε will hardly change again, and
stays out of the rows. If it should have, the next build finds it out, and takes it back.
"""

import numpy as np

from tpr.kernels.costs.problem import Problem
from tpr.kernels.primitives.csr import RowsByOffset, check_rows
from tpr.kernels.primitives.parallel import add_up, claim, lanes, parts_for, share, weight_of
from tpr.kernels.primitives.scan import scan_rows
from tpr.kernels.runtime.language import Input, Long, Template, Value, ti
from tpr.kernels.runtime.launch import kernel

LOWEST_PRICE = -(2**62)
NO_OFFER = -(2**63 - 1)


class Network(RowsByOffset):
    def declare(self) -> None:
        self.offset, self.cursor = self.per_vertex(np.int32), self.per_vertex(np.int32)
        self.price, self.excess = self.per_vertex(np.int64), self.per_vertex(np.int64)
        self.best = self.per_vertex(
            np.int64
        )  # for `parallel`: a vertex's best offer, or its rank in a search
        self.head, self.mate, self.cost, self.residual = self.per_arc(
            np.int32, np.int32, self.value_type, self.value_type, times=2
        )
        # Of each arc: its flow; or while it is in the rows, the complement of its backward slot.
        self.flow = self.per_arc(self.value_type)
        self.factor, self.epsilon, self.error, self.unmet = self.scalars(
            4, np.int64
        )  # prices count `factor` to a cost of 1
        self.is_stuck, self.is_spoilt = self.scalars(2)  # an excess is shut in; a price wrapped

    @ti.func
    def send(self, slot: int, amount: Value) -> None:
        moved, back = ti.cast(amount, self.value_type), self.mate[slot]
        self.residual[slot], self.residual[back] = self.residual[slot] - moved, self.residual[back] + moved

    @ti.func
    def offer(self, slot: int, factor: Value) -> Value:
        """The price of its tail at which a slot's reduced cost is zero."""
        return self.price[self.head[slot]] - self.cost[slot] * factor


@kernel
def begin(net: Template, n: int, m: int, supplies: Input) -> None:
    for v in range(n):
        net.price[v], net.excess[v] = 0, supplies[v]
    for arc in range(m):
        net.flow[arc] = 0


@kernel
def _build(
    net: Template,
    n: int,
    m: int,
    most: Long,
    reach: Long,
    tails: Input,
    heads: Input,
    capacities: Input,
    costs: Input,
) -> None:
    for v in range(n):
        net.cursor[v] = 0
    for lane in range(lanes(m, 1)):
        _, first, end = share(lane, m, 1)
        for arc in range(first, end):
            tail, head, flow = tails[arc], heads[arc], net.flow[arc]
            capacity = ti.cast(ti.min(weight_of(capacities, arc), most), net.value_type)
            reduced = costs[arc] * net.factor[None] + net.price[tail] - net.price[head]
            is_off = ((reduced < 0) & (flow < capacity)) | ((reduced > 0) & (flow > 0))
            if ((ti.abs(reduced) <= reach) | is_off) & (capacity > 0):
                net.flow[arc] = ~flow
                if tail != head:
                    claim(net.cursor, tail)
                    claim(net.cursor, head)
    scan_rows(net.offset, net.cursor, n, 1)
    for lane in range(lanes(m, 1)):
        _, first, end = share(lane, m, 1)
        for arc in range(first, end):
            if net.flow[arc] < 0:
                tail, head, flow = tails[arc], heads[arc], ~net.flow[arc]
                capacity = ti.cast(ti.min(weight_of(capacities, arc), most), net.value_type)
                if tail == head:
                    net.flow[arc] = ti.select(costs[arc] < 0, capacity, 0)
                else:
                    out, back = claim(net.cursor, tail), claim(net.cursor, head)
                    net.head[out], net.mate[out], net.cost[out], net.residual[out] = (
                        head,
                        back,
                        costs[arc],
                        capacity - flow,
                    )
                    net.head[back], net.mate[back], net.cost[back], net.residual[back] = (
                        tail,
                        out,
                        -costs[arc],
                        flow,
                    )
                    net.flow[arc] = ~back


@kernel
def note_flows(net: Template, m: int) -> None:
    """Takes them out of the rows."""
    for arc in range(m):
        if net.flow[arc] < 0:
            net.flow[arc] = net.residual[ti.i32(~net.flow[arc])]


@kernel
def measure(net: Template, n: int, parts: int) -> None:
    net.unmet[None] = 0
    for lane in range(lanes(n, parts)):
        _, first, end = share(lane, n, parts)
        unmet = ti.i64(0)
        for v in range(first, end):
            unmet += ti.max(-net.excess[v], 0)
        add_up(net.unmet, lane, unmet)


def build(net: Network, problem: Problem, reach: int) -> None:
    """With the arcs whose reduced costs are within reach of zero, or call for another flow."""
    arcs = problem.arcs
    _build(net, arcs.n, arcs.m, problem.most, min(reach, 2**63 - 1), *arcs.columns, problem.costs)
    check_rows(net.offset, arcs.n)


def unmet(net: Network, n: int) -> int:
    measure(net, n, parts_for(n))
    return int(net.read().unmet)

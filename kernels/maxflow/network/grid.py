"""The residual network of a grid. It has no lists of arcs: slot `v * arcs + k` leads to `v + step[k]`.

Slots 2d and 2d + 1 of a cell go forward and backward along direction d. One that would leave the grid has no
capacity either way, so it may lead anywhere: in row-major order, round the end of the line or of the grid.
"""

import itertools

import numpy as np

from tpr.kernels.maxflow.network.bcsr import Preflow
from tpr.kernels.primitives.prefetch import prefetch
from tpr.kernels.runtime.language import Template, Value, ti

WHOLE, DECIMAL, BINARY = 1, 10, 2  # a mode is the base of the number scale
EXACT_BELOW = 2.0**52
MOST_DIRECTIONS = 1024
_HASH_BITS = 12
NOWHERE = 2**31 - 1


class Grid(Preflow):
    """For any neighbourhood. Subclasses know theirs at compile time."""

    known_arcs = 0
    unit = 1.0  # of cost, for each of `lack`

    def declare(self) -> None:
        super().declare()
        self.residual = self.per_arc(self.value_type)
        self.step, self.to_mate = self.array(2 * MOST_DIRECTIONS, np.int32, np.int32)
        self.step_index, self.multiplier = self.array(1 << _HASH_BITS, np.int32), self.scalar()
        self.arcs = self.scalar()  # of each cell
        self.coarseness = self.scalar()  # bits that `lack` drops, so that its sum fits
        self.factor = self.scalar(np.float64)  # see `grids.costs.Units`
        self.most_arc, self.most_terminal = self.scalars(2, np.int64)
        # The first place, in an array that was loaded, of a cost that is no decimal, or no cost at all.
        self.inexact, self.invalid = self.scalars(2)

    def flow(self, deficit: int) -> float:
        return (self.demand - deficit) * self.unit

    def slot_count(self, n: int) -> int:
        return n * int(self.read().arcs)

    def usual_span(self, n: int) -> float:
        return float(np.abs(self.step.download(self.read().arcs)).mean())

    def reach(self, n: int) -> int:
        return int(self.step.download(self.read().arcs).max())

    def index_steps(self) -> None:
        """With a perfect hash, for up to some 64 distinct steps."""
        steps = self.step.download(self.read().arcs).view(np.uint32)
        for multiplier in itertools.count(0x1E3779B1, 0x10002):
            places = steps * np.uint32(multiplier) >> 32 - _HASH_BITS
            if len(set(places.tolist())) == len(steps):
                break
        table = np.zeros(1 << _HASH_BITS, np.int32)
        table[places] = np.arange(len(steps))
        self.step_index.upload(table)
        self.write(multiplier=multiplier)

    @ti.func
    def degree(self, v: int) -> int:
        return self.known_arcs if ti.static(self.known_arcs) else self.arcs[None]

    @ti.func
    def row(self, v: int) -> Value:
        return v * self.degree(v), v * self.degree(v) + self.degree(v)

    @ti.func
    def slots(self) -> int:
        return self.size() * self.degree(0)

    @ti.func
    def arc(self, v: int, slot: int, index: int) -> Value:
        w = v + self.step[index]
        return w, w * self.degree(v) + (index ^ 1)

    @ti.func
    def neighbour(self, v: int, slot: int, index: int) -> Value:
        w, back = self.arc(v, slot, index)
        is_inside = ti.u32(w) < ti.u32(self.size())
        return ti.select(is_inside, w, v), ti.select(is_inside, back, slot)

    @ti.func
    def slot_of(self, arc: int, tail: int, head: int) -> int:
        """-1 if no step leads from the one to the other. Only after `index_steps`."""
        index = self.step_index[ti.u32(head - tail) * ti.u32(self.multiplier[None]) >> 32 - _HASH_BITS]
        return ti.select(self.step[index] == head - tail, tail * self.degree(0) + index, -1)

    @ti.func
    def _split(self, slot: int) -> Value:
        v = ti.i32(ti.raw_div(ti.u32(slot), ti.u32(self.degree(0))))
        return v, slot - v * self.degree(0)

    @ti.func
    def head_of(self, slot: int) -> int:
        v, index = self._split(slot)
        w, n = v + self.step[index], self.size()
        return w + ti.select(w < 0, n, 0) - ti.select(w >= n, n, 0)

    @ti.func
    def mate_of(self, slot: int) -> int:
        return self.head_of(slot) * self.degree(0) + (self._split(slot)[1] ^ 1)

    @ti.func
    def expect(self, v: int) -> None:
        """A row's place is known."""

    @ti.func
    def expect_row(self, v: int) -> None:
        if ti.static(self.value_type == ti.i32):
            prefetch(self.hints, 1, self.residual, self.row(v)[0])
            prefetch(self.hints, 2, self.residual, self.row(v)[1])

    @ti.func
    def expect_neighbours(self, v: int, field: Template, with_mates: Value) -> None:
        """They are near those of the vertices before."""

    @ti.func
    def lack(self, v: int) -> Value:
        return ti.max(-self.excess[v], 0) >> ti.i64(self.coarseness[None])

    @ti.func
    def send(self, slot: int, amount: Value) -> None:
        """Only where there is capacity, so within the grid."""
        moved, back = ti.cast(amount, self.value_type), slot + self.to_mate[self._split(slot)[1]]
        self.residual[slot] = self.residual[slot] - moved
        self.residual[back] = self.residual[back] + moved

    @ti.func
    def scaled(self, cost: Value, place: int) -> Value:
        """In decimal mode. Notes a cost that it cannot hold exactly."""
        scaled = ti.floor(cost * self.factor[None] + 0.5)
        if ti.abs(cost) < EXACT_BELOW:
            if (scaled / self.factor[None] != cost) | (ti.abs(scaled) >= EXACT_BELOW):
                if place < self.inexact[None]:
                    ti.atomic_min(self.inexact[None], place)
        return scaled

    @ti.func
    def rounded_up(self, size: Value, most: Value) -> Value:
        """However small a cost is, it still counts."""
        scaled = ti.i64(ti.ceil(ti.min(size * self.factor[None], 2.0**62)))  # a double cannot hold `most`
        return ti.min(ti.max(scaled, ti.select(size > 0, 1, 0)), most)

    @ti.func
    def capacity_of(self, mode: Template, cost: Value, place: int) -> Value:
        capacity, most = ti.i64(0), self.most_arc[None]
        if ti.static(mode == WHOLE):
            capacity = ti.i64(cost)
        elif ti.static(mode == BINARY):
            capacity = self.rounded_up(ti.f64(cost), most)
        else:
            capacity = ti.i64(ti.min(self.scaled(ti.f64(cost), place), ti.f64(most)))
        return ti.cast(capacity, self.value_type)

    @ti.func
    def excess_of(self, mode: Template, source: Value, sink: Value, place: int) -> Value:
        """What a cell would save by being false, capped."""
        excess, most = ti.i64(0), self.most_terminal[None]
        gain = ti.f64(source) - ti.f64(sink)
        if ti.static(mode == WHOLE):
            exact = ti.max(ti.min(ti.i64(source) - ti.i64(sink), most), -most)
            excess = ti.select(ti.abs(gain) < 2.0**62, exact, ti.select(gain > 0, most, -most))
        else:
            if ti.static(mode == BINARY):
                excess = self.rounded_up(ti.abs(gain), most) * ti.select(gain < 0, -1, 1)
            else:
                exact = self.scaled(ti.f64(source), place) - self.scaled(ti.f64(sink), place)
                # Scaling rounds huge costs, which may lie close together.
                are_huge = ti.min(ti.abs(source), ti.abs(sink)) >= EXACT_BELOW
                gain = ti.select(are_huge, gain * self.factor[None], exact)
                excess = ti.i64(ti.min(ti.abs(gain), 2.0**62))
                excess = ti.min(excess, most) * ti.select(gain < 0, -1, 1)
            if ti.math.isnan(gain) | (ti.min(source, sink) < -1.7976931348623157e308):
                ti.atomic_min(self.invalid[None], place)
        return excess


class Grid4(Grid):
    known_arcs = 4


class Grid6(Grid):
    known_arcs = 6


def kind_for(directions: int) -> tuple[type[Grid], int]:
    """And the arcs of each cell."""
    arcs = max(2 * directions, 4)
    return {4: Grid4, 6: Grid6}.get(arcs, Grid), arcs


def lay_out(grid: Grid, n: int, arcs: int, steps: list[int]) -> None:
    both_ways = np.zeros(arcs, np.int32)
    both_ways[: 2 * len(steps)] = np.outer(steps, (1, -1)).ravel()
    grid.step.upload(both_ways)
    grid.to_mate.upload((both_ways * arcs + np.tile((1, -1), arcs // 2)).astype(np.int32))
    grid.write(vertices=n, arcs=arcs)

"""The residual network of a grid. It has no lists of arcs: the k-th slot of v leads to `v + step[k]`.

Slots 2d and 2d + 1 of a cell go forward and backward along direction d. One that would leave the grid has no
capacity either way, so it may lead anywhere: in row-major order, round the end of the line or of the grid.

The k-th slots of all cells make a plane, so that vector lanes, or a GPU's threads, read neighbouring entries.
At least WIDTH zeros lie before and after each plane. A slot's number holds its cell, and k in the low bits.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from tpr.kernels.maxflow.network.bcsr import Preflow
from tpr.kernels.primitives.vectors import WIDTH
from tpr.kernels.runtime.language import Template, Value, Vector, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.workspace import acquire

WHOLE, DECIMAL, BINARY = 1, 10, 2  # a mode is the base of the number scale
EXACT_BELOW = 2.0**52
MOST_DIRECTIONS = 1024
_HASH_BITS = 12
NOWHERE = 2**31 - 1


class Grid(Preflow):
    """For any neighbourhood. Subclasses know theirs at compile time."""

    known_arcs = 0

    def declare(self) -> None:
        super().declare()
        self.residual = self.per_arc(self.value_type)
        self.step, self.to_mate = self.array(2 * MOST_DIRECTIONS, np.int32, np.int32)
        self.step_index, self.multiplier = self.array(1 << _HASH_BITS, np.int32), self.scalar()
        self.arcs, self.index_bits = self.scalars(2)  # of each cell, and of k in a slot's number
        self.plane = self.scalar()  # from one to the next
        self.coarseness = self.scalar()  # see `dropped_bits`
        self.factor = self.scalar(np.float64)  # see `grids.costs.Units`
        self.most_arc, self.most_terminal = self.scalars(2, np.int64)
        # The first place, in an array that was loaded, of a cost that is no decimal, or no cost at all.
        self.inexact, self.invalid = self.scalars(2)

    def slot_count(self, n: int) -> int:
        return n * int(self.read().arcs)

    def usual_span(self, n: int) -> float:
        return float(np.abs(self.step.download(self.read().arcs)).mean())

    def reach(self, n: int) -> int:
        return int(np.abs(self.step.download(self.read().arcs)).max())

    def clear(self) -> None:
        """Take away all capacity."""
        state = self.read()
        _clear(self, WIDTH + state.arcs * state.plane)

    def remaining(self) -> Vector:
        """The residuals, by cell and slot."""
        state = self.read()
        planes = self.residual.download(WIDTH + state.arcs * state.plane)[WIDTH:]
        return planes.reshape(state.arcs, state.plane)[:, : state.vertices].T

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
        return v << self._bits(), (v << self._bits()) + self.degree(v)

    @ti.func
    def _bits(self) -> int:
        return ti.static(_bits_for(self.known_arcs)) if ti.static(self.known_arcs) else self.index_bits[None]

    @ti.func
    def start_of(self, index: int) -> int:
        """In `residual`, of the plane of each cell's `index`-th slot."""
        return WIDTH + index * self.plane[None]

    @ti.func
    def at(self, slot: int) -> int:
        v, index = self._split(slot)
        return self.start_of(index) + v

    @ti.func
    def slots(self) -> int:
        return self.size() * self.degree(0)

    @ti.func
    def arc(self, v: int, slot: int, index: int) -> Value:
        w = v + self.step[index]
        return w, (w << self._bits()) + (index ^ 1)

    @ti.func
    def neighbour(self, v: int, slot: int, index: int) -> Value:
        w, back = self.arc(v, slot, index)
        is_inside = ti.u32(w) < ti.u32(self.size())
        return ti.select(is_inside, w, v), ti.select(is_inside, back, slot)

    @ti.func
    def slot_of(self, arc: int, tail: int, head: int) -> int:
        """-1 if no step leads from the one to the other. Only after `index_steps`."""
        index = self.step_index[ti.u32(head - tail) * ti.u32(self.multiplier[None]) >> 32 - _HASH_BITS]
        return ti.select(self.step[index] == head - tail, (tail << self._bits()) + index, -1)

    @ti.func
    def _split(self, slot: int) -> Value:
        return slot >> self._bits(), slot & (1 << self._bits()) - 1

    @ti.func
    def head_of(self, slot: int) -> int:
        v, index = self._split(slot)
        w, n = v + self.step[index], self.size()
        return w + ti.select(w < 0, n, 0) - ti.select(w >= n, n, 0)

    @ti.func
    def mate_of(self, slot: int) -> int:
        return (self.head_of(slot) << self._bits()) + (self._split(slot)[1] ^ 1)

    @ti.func
    def expect(self, v: int) -> None:
        """A row's place is known."""

    @ti.func
    def expect_row(self, v: int) -> None:
        """It is spread over the planes."""

    @ti.func
    def expect_neighbours(self, v: int, field: Template, with_mates: Value) -> None:
        """They are near those of the vertices before."""

    @ti.func
    def dropped_bits(self) -> Value:
        return ti.i64(self.coarseness[None])

    @ti.func
    def send(self, slot: int, amount: Value) -> None:
        """Only where there is capacity, so within the grid."""
        moved, out = ti.cast(amount, self.value_type), self.at(slot)
        back = out + self.to_mate[self._split(slot)[1]]
        self.residual[out] = self.residual[out] - moved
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


@kernel
def _clear(grid: Template, entries: int) -> None:
    for entry in range(entries):
        grid.residual[entry] = 0


def arcs_for(directions: int) -> int:
    """Of each cell."""
    return max(2 * directions, 4)


def _bits_for(arcs: int) -> int:
    return (arcs - 1).bit_length()


def _plane_for(n: int) -> int:
    """An odd number of cache lines, so that a cell's entries fall in different sets."""
    return (-(-n // WIDTH) + 1 | 1) * WIDTH


def entries_for(n: int, directions: int) -> int:
    return WIDTH + arcs_for(directions) * _plane_for(n)


def empty_grid(n: int, steps: list[int], values: Any, make: Callable[..., Any] = acquire) -> Grid:
    """With no capacity yet, and any excesses. `make` is as `acquire`."""
    arcs, plane, entries = arcs_for(len(steps)), _plane_for(n), entries_for(n, len(steps))
    grid: Grid = make({4: Grid4, 6: Grid6}.get(arcs, Grid), n, entries, values)
    both_ways = np.zeros(arcs, np.int32)
    both_ways[: 2 * len(steps)] = np.outer(steps, (1, -1)).ravel()
    grid.step.upload(both_ways)
    grid.to_mate.upload((both_ways + np.tile((plane, -plane), arcs // 2)).astype(np.int32))
    grid.write(vertices=n, arcs=arcs, index_bits=_bits_for(arcs), plane=plane, coarseness=0)
    grid.clear()
    return grid

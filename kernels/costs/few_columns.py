"""Transport between many rows and few columns, by shortest paths among those (Tokuyama and Nakano, 1995).

A pivot of the simplex would give new prices to much of the long side. Here only the columns have prices. Rows
are placed one by one, and may push others on. For each two columns, a heap has the row of the first that is
the cheapest to move to the second.
"""

import math
from collections.abc import Generator

import numpy as np

from tpr.kernels.costs.matrix import Matrix, Plan, whole_cost
from tpr.kernels.runtime.language import Array, Input, Output, Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace, acquire

MOST_ENTRIES = 1 << 27
_FAR, _UNBUILT = 2**62, -1
_PLACES = 4  # in the heaps, for each entry of the matrix


class Moves(Workspace):
    """A column's heaps are built when a search first passes it, and again after they have filled up."""

    def declare(self) -> None:
        self.price, self.room, self.distance = (self.per_vertex(np.int64) for _ in range(3))
        self.is_scanned, self.previous, self.mover = (self.per_vertex(np.int32) for _ in range(3))
        self.start, self.length, self.used = (self.per_vertex(np.int32) for _ in range(3))  # of its heaps
        self.size, self.top = self.per_vertex(np.int32), self.per_vertex(np.int64)  # of each heap
        self.key, self.row = self.per_arc(np.int64, np.int32)
        self.height, self.width, self.columns, self.placed, self.taken, self.is_stuck = self.scalars(6)
        self.left, self.steepest = self.scalars(2, np.int64)  # of the row in hand; see Matrix
        self.factor = self.scalar(np.float64)

    @ti.func
    def cost(self, costs: Template, is_float: Template, row: int, column: int) -> Value:
        """A column beyond the matrix takes what a row keeps."""
        cost = costs[row * self.width[None] + ti.min(column, self.width[None] - 1)]
        whole = whole_cost(cost, is_float, self.factor[None], self.steepest[None])
        whole = ti.select(cost * self.factor[None] < math.inf, whole, ti.i64(_FAR))
        return ti.select(column < self.width[None], whole, 0)

    @ti.func
    def enter(self, costs: Template, is_float: Template, row: int, column: int) -> None:
        """In all the column's heaps."""
        here = self.cost(costs, is_float, row, column)
        self.used[column] = self.used[column] + 1
        for other in range(self.columns[None]):
            cost, heap = self.cost(costs, is_float, row, other), column * self.columns[None] + other
            if (cost < ti.i64(_FAR)) & (other != column):
                base, place = self.start[column] + other * self.length[column], self.size[heap]
                self.size[heap], self.top[heap] = place + 1, ti.min(self.top[heap], cost - here)
                while place > 0:
                    above = base + ((place - 1) >> 1)
                    if self.key[above] <= cost - here:
                        break
                    self.key[base + place], self.row[base + place] = self.key[above], self.row[above]
                    place = (place - 1) >> 1
                self.key[base + place], self.row[base + place] = cost - here, row

    @ti.func
    def clear_tops(self, flows: Template, column: int) -> None:
        """Of the rows that have left the column."""
        for other in range(self.columns[None]):
            heap, base = column * self.columns[None] + other, self.start[column] + other * self.length[column]
            size = self.size[heap]
            while size > 0:
                if flows[self.row[base] * self.columns[None] + column] > 0:
                    break
                size -= 1
                key, row, place, child = self.key[base + size], self.row[base + size], 0, 1
                while child < size:
                    child += ti.select(self.key[base + child + 1] < self.key[base + child], 1, 0)
                    if self.key[base + child] >= key:
                        break
                    self.key[base + place], self.row[base + place] = (
                        self.key[base + child],
                        self.row[base + child],
                    )
                    place, child = child, 2 * child + 1
                self.key[base + place], self.row[base + place] = key, row
            self.size[heap], self.top[heap] = size, ti.select(size > 0, self.key[base], ti.i64(_FAR))

    @ti.func
    def build(self, costs: Template, is_float: Template, flows: Template, column: int) -> None:
        height, columns, count = self.height[None], self.columns[None], 0
        for row in range(height):
            count += ti.select(flows[row * columns + column] > 0, 1, 0)
        length = 2 * count + height // columns + 1
        if self.taken[None] + length > _PLACES * height:
            for each in range(columns):
                self.start[each] = _UNBUILT
            self.taken[None] = 0
        self.start[column], self.length[column], self.used[column] = self.taken[None] * columns, length, 0
        self.taken[None] = self.taken[None] + length
        for heap in range(column * columns, column * columns + columns):
            self.size[heap], self.top[heap] = 0, ti.i64(_FAR)
        for row in range(height):
            if flows[row * columns + column] > 0:
                self.enter(costs, is_float, row, column)


@ti.func
def _search(
    work: Template, costs: Template, is_float: Template, flows: Template, row: int, steps: Template
) -> int:
    """Returns the nearest column with room, or -1. It lowers the prices of the nearer ones."""
    columns, found = work.columns[None], -1
    for each in range(columns):
        cost = work.cost(costs, is_float, row, each)
        work.distance[each] = ti.select(cost < ti.i64(_FAR), cost - work.price[each], cost)
        work.is_scanned[each], work.previous[each], work.mover[each] = 0, -1, row
    while found < 0:
        best, column = ti.i64(_FAR), -1
        for each in range(columns):
            distance = work.distance[each]
            is_nearer = (work.is_scanned[each] == 0) & (
                distance < best + ti.select(work.room[each] > 0, 1, 0)
            )
            best, column = ti.select(is_nearer, distance, best), ti.select(is_nearer, each, column)
        steps += 4 * columns
        if best == ti.i64(_FAR):
            break
        if work.room[column] > 0:
            found = column
            for each in range(columns):
                work.price[each] = work.price[each] + ti.min(work.distance[each] - best, 0)
        else:
            work.is_scanned[column] = 1
            if work.start[column] == _UNBUILT:
                work.build(costs, is_float, flows, column)
            for each in range(columns):
                top = work.top[column * columns + each]
                distance = best + top + work.price[column] - work.price[each]
                if (top < ti.i64(_FAR)) & (distance < work.distance[each]):
                    work.distance[each], work.previous[each] = distance, column
                    work.mover[each] = work.row[work.start[column] + each * work.length[column]]
    return found


@cpu_kernel
def _place(
    work: Template, is_float: Template, budget: int, costs: Input, masses: Input, order: Input, flows: Array
) -> None:
    columns, placed, left, steps = work.columns[None], work.placed[None], work.left[None], 0
    while (placed < order.shape[0]) & (steps < budget):
        row = order[placed]
        left = ti.select(left > 0, left, masses[row])
        last = _search(work, costs, is_float, flows, row, steps)
        if last < 0:
            work.is_stuck[None] = 1
            break
        amount, column = ti.min(left, work.room[last]), last
        while work.previous[column] >= 0:
            amount = ti.min(amount, flows[work.mover[column] * columns + work.previous[column]])
            column = work.previous[column]
        work.room[last], column, left = work.room[last] - amount, last, left - amount
        while column >= 0:
            mover, before = work.mover[column], work.previous[column]
            had = flows[mover * columns + column]
            flows[mover * columns + column] = had + amount
            if work.used[column] == work.length[column]:
                work.start[column] = _UNBUILT
            if (had == 0) & (work.start[column] != _UNBUILT):
                work.enter(costs, is_float, mover, column)
            if before >= 0:
                rest = flows[mover * columns + before] - amount
                flows[mover * columns + before] = rest
                if (rest == 0) & (work.start[before] != _UNBUILT):
                    work.clear_tops(flows, before)
            column = before
        placed += ti.select(left == 0, 1, 0)
    work.placed[None], work.left[None] = placed, left


@cpu_kernel
def _price_rows(work: Template, is_float: Template, costs: Input, prices: Output) -> None:
    for row in range(prices.shape[0]):
        least = ti.i64(_FAR)
        for column in range(work.columns[None]):
            cost = work.cost(costs, is_float, row, column)
            least = ti.min(least, ti.select(cost < ti.i64(_FAR), cost - work.price[column], cost))
        prices[row] = ti.select(least < ti.i64(_FAR), least, 0)


def slices(matrix: Matrix, run: Run) -> Generator[int, None, Plan | None]:
    """The many may also be the matrix's columns."""
    costs, supplies, direction, has_spare, factor, steepest = matrix
    masses, rooms = np.split(np.abs(supplies), [len(costs)])
    if is_turned := costs.shape[1] > costs.shape[0]:
        costs, masses, rooms, direction = costs.T, rooms, masses, -direction
    (height, width), entries, is_float = costs.shape, costs.ravel(), costs.dtype.kind == "f"
    if rows_keep := has_spare and direction > 0:
        rooms = np.append(rooms, masses.sum() - rooms.sum())
    columns, flows = len(rooms), np.zeros(height * len(rooms), np.int64)
    work = acquire(Moves, columns**2, _PLACES * len(flows))
    work.write(height=height, width=width, columns=columns, factor=factor, steepest=steepest)
    work.write(placed=0, taken=0, is_stuck=0, left=0)
    work.room.upload(rooms)
    work.price.fill(columns, 0)
    work.start.fill(columns, _UNBUILT)
    order = (
        np.random.default_rng(0).permutation(np.flatnonzero(masses)).astype(np.int32)
    )  # so few are pushed on
    while (state := work.read()).placed < len(order):
        if state.is_stuck:
            return None
        yield len(order) - state.placed
        _place(work, is_float, tuning.slice // 4, entries, masses, order, flows)
    run.method = "augmenting-paths"
    _price_rows(work, is_float, entries, of_rows := np.empty(height, np.int64))
    of_columns = work.price.download(columns)
    level = of_columns[-1] if rows_keep else 0
    prices = [-direction * (of_rows + level), direction * (of_columns[:width] - level)]
    ends = np.divmod(used := np.flatnonzero(flows != 0), columns)
    pairs, way = [each[ends[1] < width] for each in ends], -1 if is_turned else 1
    return Plan(pairs[::way][0], pairs[::way][1], flows[used[ends[1] < width]], np.concatenate(prices[::way]))

"""Transport and assignment on a matrix of costs, with no list of all its arcs. For the CPU.

The network simplex works on a shortlist: for each row, the few entries of least reduced cost. When it is
done, all threads read the matrix at the new prices, and make a new shortlist. A sweep that finds nothing
worth entering proves the answer for the whole matrix.
"""

import math
from collections.abc import Generator

import numpy as np

from tpr.kernels.costs import simplex
from tpr.kernels.costs.matrix import Matrix, Plan, whole_cost
from tpr.kernels.costs.problem import MOST_FLOW
from tpr.kernels.costs.tree import BOUNDLESS, Tree, plant
from tpr.kernels.primitives.parallel import lanes, parts_for, share
from tpr.kernels.primitives.sampling import scattered
from tpr.kernels.primitives.vectors import WIDTH, vectorised
from tpr.kernels.runtime.language import Double, Input, Long, Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import Workspace, acquire

_SHORTLIST = 4  # entries of a row in a sweep
_GENERATIONS = 3  # sweeps for which a shortlist stays
_LEAST_STRETCH = 32


class Shortlists(Workspace):
    def declare(self) -> None:
        self.level = self.per_vertex(np.float64)  # what each column's price takes off its reduced costs
        self.key, self.column = self.per_arc(np.int64, np.int32)
        self.least = self.scalar(np.int64)


@ti.func
def _skip_dear(
    lists: Template, costs: Template, row: int, start: int, stop: int, factor: Value, bar: Value
) -> int:
    """The first column of the next WIDTH that hold an entry below the bar, or of the last few."""
    column, has_one = start, False
    while (column + WIDTH <= stop) & (not has_one):
        for i in range(WIDTH):
            vectorised()
            has_one |= costs[row + column + i] * factor - lists.level[column + i] < bar
        column += ti.select(has_one, 0, WIDTH)
    return column


@cpu_kernel
def _sweep(
    tree: Template,
    lists: Template,
    is_float: Template,
    height: int,
    width: int,
    direction: int,
    stretches: int,
    length: int,
    first_slot: int,
    parts: int,
    factor: Double,
    steepest: Long,
    slop: Double,
    costs: Input,
) -> None:
    """Lists the best entries of each stretch of each row. A test in floats spares most the exact one."""
    root_price, units = tree.price[height + width], height * stretches
    lists.least[None] = 0
    for column in range(width):
        lists.level[column] = ti.f64((tree.price[height + column] - root_price) * direction)
    for lane in range(lanes(units, parts)):
        _, first_unit, last_unit = share(lane, units, parts)
        for unit in range(first_unit, last_unit):
            row, span, best = unit // stretches, (width + stretches - 1) // stretches, unit * length
            begin = ti.min(unit % stretches * span, width)
            end, count, bar = ti.min(begin + span, width), 0, math.inf
            # Rows start at different columns, or among equal costs they would all list the same.
            middle = begin + ti.i32(scattered(row) % ti.u32(ti.max(end - begin, 1)))
            for half in range(2):
                column, stop = ti.select(half, begin, middle), ti.select(half, middle, end)
                tested = column
                while column < stop:
                    if column == tested:
                        column = _skip_dear(lists, costs, row * width, column, stop, factor, bar)
                        tested = column + WIDTH
                    if column < stop and costs[row * width + column] * factor - lists.level[column] < bar:
                        key = whole_cost(costs[row * width + column], is_float, factor, steepest)
                        key -= (tree.price[height + column] - root_price) * direction
                        place = count
                        while place > 0:
                            if lists.key[best + place - 1] <= key:
                                break
                            if place < length:
                                lists.key[best + place] = lists.key[best + place - 1]
                                lists.column[best + place] = lists.column[best + place - 1]
                            place -= 1
                        if place < length:
                            lists.key[best + place], lists.column[best + place] = key, column
                        count = ti.min(count + 1, length)
                        if count == length:
                            bar = ti.f64(lists.key[best + length - 1]) + slop
                    column += 1
            for place in range(length):
                slot, tail, head, cost = first_slot + place * units + unit, 0, 0, ti.i64(0)
                if place < count:
                    column = lists.column[best + place]
                    tail, head = row, height + column
                    cost = whole_cost(costs[row * width + column], is_float, factor, steepest)
                tree.tail[slot], tree.head[slot] = (
                    ti.select(direction > 0, tail, head),
                    ti.select(direction > 0, head, tail),
                )
                tree.cost[slot], tree.capacity[slot] = cost, ti.i64(2 * MOST_FLOW)
            least = lists.key[best] + (tree.price[row] - root_price) * direction
            if (count > 0) & (least < lists.least[None]):
                ti.atomic_min(lists.least[None], least)


@cpu_kernel
def _shelter(tree: Template, lists: Template, n: int, first_slot: int) -> None:
    """Moves each vertex's arc in the tree to a slot of its own, so that the shortlists can be overwritten."""
    for v in range(n):
        arc = tree.arc[v]
        if arc >= 0:
            lists.key[v] = tree.cost[arc]
            lists.column[v] = tree.tail[arc]
    for v in range(n):
        slot, tail, head, cost = first_slot + v, 0, 0, ti.i64(0)
        if tree.arc[v] >= 0:
            tail, head, cost = lists.column[v], v + tree.parent[v] - lists.column[v], lists.key[v]
            tree.arc[v] = slot
        tree.tail[slot], tree.head[slot], tree.cost[slot], tree.capacity[slot] = (
            tail,
            head,
            cost,
            ti.i64(2 * MOST_FLOW),
        )


@cpu_kernel
def _let_stay(tree: Template, n: int, first: int, count: int) -> None:
    """These vertices' arcs to the root become real ones, in the first slots."""
    for slot in range(count):
        tree.tail[slot], tree.head[slot], tree.cost[slot] = first + slot, n, 0
        tree.capacity[slot], tree.arc[first + slot] = ti.i64(BOUNDLESS), slot


def slices(matrix: Matrix, run: Run) -> Generator[int, None, Plan | None]:
    costs, supplies, direction, has_spare, factor, steepest = matrix
    (height, width), n = costs.shape, len(supplies)
    stretches = -(-width // max(height, _LEAST_STRETCH))
    length = min(_SHORTLIST, width // stretches // 8 + 2)
    listed = height * stretches * length
    first, staying = (0, height) if direction > 0 else (height, width)
    staying *= has_spare
    tree = acquire(Tree, n + 1, staying + n + _GENERATIONS * listed, np.int64)
    lists = acquire(Shortlists, width, max(listed, n))
    plant(tree, n, supplies, steepest * n + 1)
    _let_stay(tree, n, first, staying)
    # With spare supply, a vertex that wants nothing must not be a free way to the root.
    is_giver = (np.arange(n) < height) == (direction > 0)
    if (is_shut := ~is_giver & (supplies == 0) & has_spare).any():
        tree.price.upload(np.where(is_shut, -steepest * n - 1, tree.price.download(n)))
    for sweep in range(2**62):
        _shelter(tree, lists, n, staying)
        slop = 2.0**-50 * (float(np.abs(simplex.prices_of(tree, n)).max()) + steepest) - 0.4
        shape = height, width, direction, stretches, length, staying + n + sweep % _GENERATIONS * listed
        numbers = parts_for(costs.size), factor, steepest, slop, costs.reshape(-1)
        _sweep(tree, lists, costs.dtype.kind == "f", *shape, *numbers)
        run.count(sweeps=1)
        if sweep and not lists.read().least:
            break
        yield from simplex.optimise(tree, n, staying + n + min(sweep + 1, _GENERATIONS) * listed, run)
        yield tree.read().unmet
    if tree.read().unmet:
        return None
    parents, prices = tree.parent.download(n), simplex.prices_of(tree, n)
    prices[is_shut] = prices[is_giver].min() - steepest
    flows = np.where(is_giver, tree.down.download(n), tree.up.download(n))
    used = np.flatnonzero((parents < n) & (flows > 0))
    rows, columns = np.minimum(used, parents[used]), np.maximum(used, parents[used]) - height
    return Plan(rows, columns, flows[used], prices)

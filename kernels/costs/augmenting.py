"""Assignment on a matrix by shortest augmenting paths (Jonker and Volgenant, 1987), in vector lanes.

Among equal costs a search stops at the first free column, where the simplex would pivot to no effect. So this
is the method for matrices with many ties. On others its searches are long.
"""

import math
from collections.abc import Generator

import numpy as np

from tpr.kernels.costs.matrix import Matrix, Plan, whole_cost
from tpr.kernels.primitives.vectors import WIDTH, vectorised
from tpr.kernels.runtime.language import Double, Input, Long, Output, Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace, acquire

_FREE, _FAR = -1, 2**61
_SCANNED = 2**62  # in place of a tag


class Searches(Workspace):
    def declare(self) -> None:
        # Of each column. Its key is twice its distance plus its tag, which is 1 if it has a row.
        self.price, self.key, self.tag, self.reached_from = (self.per_vertex(np.int64) for _ in range(4))
        self.row_of, self.column_of, self.scanned = (self.per_vertex(np.int32) for _ in range(3))
        self.done, self.is_stuck = self.scalars(2)


@ti.func
def _reduced(
    work: Template, is_float: Template, cost: Value, column: int, factor: Value, steepest: Value
) -> Value:
    reduced = whole_cost(cost, is_float, factor, steepest) - work.price[column]
    return ti.select(cost * factor < math.inf, reduced, ti.i64(_FAR))


@cpu_kernel
def _begin(
    work: Template,
    is_float: Template,
    height: int,
    width: int,
    factor: Double,
    steepest: Long,
    costs: Input,
    choices: Output,
) -> None:
    """In a square, a column's price is its least cost. `choices` counts each row's best columns."""
    work.done[None] = work.is_stuck[None] = 0
    if width > 0:
        for column in range(width):
            work.price[column], work.key[column], work.tag[column], work.row_of[column] = (
                0,
                ti.i64(_FAR),
                0,
                _FREE,
            )
        for row in range(ti.select(height == width, height, 0)):
            for column in range(width):
                vectorised()
                reduced = _reduced(work, is_float, costs[row * width + column], column, factor, steepest)
                work.key[column] = ti.min(work.key[column], reduced)
        for column in range(width):
            work.price[column] = ti.select(work.key[column] < ti.i64(_FAR), work.key[column], 0)
    for row in range(height):
        least, count = ti.i64(_FAR), 0
        for column in range(width):
            vectorised()
            least = ti.min(
                least, _reduced(work, is_float, costs[row * width + column], column, factor, steepest)
            )
        for column in range(width):
            vectorised()
            reduced = _reduced(work, is_float, costs[row * width + column], column, factor, steepest)
            count += ti.select(reduced == least, 1, 0)
        choices[row] = count


@ti.func
def _find(work: Template, key: Value) -> int:
    column, has_it = -WIDTH, False
    while not has_it:
        column += WIDTH
        for i in range(WIDTH):
            vectorised()
            has_it |= work.key[column + i] + work.tag[column + i] == key
    while work.key[column] + work.tag[column] != key:
        column += 1
    return column


@cpu_kernel
def _augment(
    work: Template,
    is_float: Template,
    width: int,
    factor: Double,
    steepest: Long,
    budget: int,
    costs: Input,
    order: Input,
) -> None:
    done, steps = work.done[None], ti.i64(0)
    while (done < order.shape[0]) & (steps < budget) & (work.is_stuck[None] == 0):
        row, offset, count, column, best = order[done], ti.i64(0), 0, 0, ti.i64(0)
        while row != _FREE:
            best = ti.i64(_FAR)
            for each in range(width):
                vectorised()
                reduced = _reduced(work, is_float, costs[row * width + each], each, factor, steepest)
                key = ti.select(reduced < ti.i64(_FAR), 2 * (reduced + offset), ti.i64(_FAR))
                old = ti.select(count > 0, work.key[each], ti.i64(_FAR))
                work.reached_from[each] = ti.select(key < old, row, work.reached_from[each])
                work.key[each] = ti.min(key, old)
                best = ti.min(best, ti.min(key, old) + work.tag[each])
            steps += width
            if best >= ti.i64(_FAR):
                work.is_stuck[None] = 1
                break
            column = _find(work, best)
            row = work.row_of[column]
            if row != _FREE:
                work.tag[column], work.scanned[count], count = ti.i64(_SCANNED), column, count + 1
                offset = (best >> 1) - _reduced(
                    work, is_float, costs[row * width + column], column, factor, steepest
                )
        if work.is_stuck[None] == 0:
            for i in range(count):
                each = work.scanned[i]
                work.price[each], work.tag[each] = work.price[each] + (work.key[each] >> 1) - (best >> 1), 1
            work.tag[column] = 1
            while row != order[done]:
                row = ti.i32(work.reached_from[column])
                earlier = work.column_of[row]
                work.row_of[column], work.column_of[row] = row, column
                column = earlier
            done += 1
    work.done[None] = done


def slices(matrix: Matrix, run: Run) -> Generator[int, None, Plan | None]:
    """Each row has a mass of one, like each column. The longer side gives."""
    costs, _, direction, _, factor, steepest = matrix
    is_turned = direction > 0 and costs.shape[0] > costs.shape[1]
    (height, width), entries = sorted(costs.shape), (costs.T if is_turned else costs).ravel()
    work, is_float = acquire(Searches, width), costs.dtype.kind == "f"
    _begin(work, is_float, height, width, factor, steepest, entries, choices := np.empty(height, np.int32))
    order = np.argsort(choices, kind="stable").astype(np.int32)
    while (state := work.read()).done < height:
        if state.is_stuck:
            return None
        yield height - state.done
        _augment(work, is_float, width, factor, steepest, tuning.slice // 16, entries, order)
    run.method = "augmenting-paths"
    rows, columns, of_columns = np.arange(height), work.column_of.download(height), work.price.download(width)
    paid = entries[rows * width + columns].astype(np.float64 if is_float else np.int64)
    paid = np.floor(np.minimum(paid * factor, 2.0**62) + 0.5) if is_float else paid * int(factor)
    of_rows = np.minimum(paid.astype(np.int64), steepest) - of_columns[columns]
    if is_turned:
        rows, columns, of_rows, of_columns = columns, rows, of_columns, of_rows
    return Plan(rows, columns, np.ones(height, np.int64), np.r_[-of_rows, of_columns] * direction)

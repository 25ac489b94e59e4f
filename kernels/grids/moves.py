"""Labels a grid by expansion or swap moves (Boykov, Veksler and Zabih, 2001).

In a move each cell has two labels to choose from, and the best choice for all at once is a minimum cut. Each
cell builds its own row of that network, from labels that stay on the device between moves.
"""

import itertools
import math
from collections.abc import Iterator
from types import ModuleType
from typing import NamedTuple

import numpy as np

from tpr.kernels.maxflow.network.grid import empty_grid
from tpr.kernels.primitives.arcs import frozen
from tpr.kernels.primitives.parallel import add_up, lanes, parts_for, share
from tpr.kernels.runtime.language import Input, Template, Value, Vector, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.workspace import Workspace, acquire

EXPANSION = -1  # in place of a swap's second label


class Problem(NamedTuple):
    """Integers of one type, zero or more, which keep a cell's row and the whole energy from overflowing."""

    costs: Vector  # [label, cell]
    pairwise: Vector  # [a, b]
    weights: Vector  # [cell, slot]; the same at both ends of a pair, and 0 where there is none
    steps: list[int]  # a cell has label a, and the cell one step on has label b


class Labels(Workspace):
    def declare(self) -> None:
        self.label, self.other = self.per_vertex(np.int32), self.per_vertex(np.int32)
        self.cost, self.other_cost = self.per_vertex(self.value_type), self.per_vertex(self.value_type)
        self.is_moved = self.per_vertex(np.int32)
        self.labels = self.scalar()  # how many there are
        self.gained, self.lost = self.scalars(2, np.int64)


@kernel
def _offer(state: Template, n: int, alpha: int, beta: int, alpha_costs: Input, beta_costs: Input) -> None:
    """Give each cell its other label for this move. One that takes no part gets its own."""
    for v in range(n):
        label = state.label[v]
        other, cost = label, state.cost[v]
        if (beta == EXPANSION) | (label == beta):
            other, cost = alpha, alpha_costs[v]
        elif label == alpha:
            other, cost = beta, beta_costs[v]
        state.other[v], state.other_cost[v] = other, cost


@ti.func
def _between(state: Template, pairwise: Template, index: int, mine: int, theirs: int) -> Value:
    return pairwise[
        ti.select(index & 1, theirs * state.labels[None] + mine, mine * state.labels[None] + theirs)
    ]


@kernel
def _build(
    grid: Template, state: Template, is_swap: Template, n: int, pairwise: Input, weights: Input
) -> None:
    """A true cell takes its other label, or in a swap the higher one."""
    for v in range(n):
        low, high = state.label[v], state.other[v]
        excess = ti.i64(state.other_cost[v]) - state.cost[v]
        if ti.static(is_swap):
            excess, low, high = ti.select(low > high, -excess, excess), ti.min(low, high), ti.max(low, high)
        for index in range(grid.degree(v)):
            slot = v * grid.degree(v) + index
            weight, capacity = weights[slot], ti.cast(0, grid.value_type)
            if (weight > 0) & (low != high):
                w = v + grid.step[index]
                their_low, their_high = state.label[w], state.other[w]
                if ti.static(is_swap):
                    their_low, their_high = ti.min(their_low, their_high), ti.max(their_low, their_high)
                neither = _between(state, pairwise, index, low, their_low)
                mine = _between(state, pairwise, index, high, their_low) - neither
                theirs = _between(state, pairwise, index, low, their_high) - neither
                both = _between(state, pairwise, index, high, their_high) - neither
                # Of what both pay together, this end takes as near to half as leaves no capacity negative.
                own = ti.max(ti.min((both + (index & 1)) >> 1, mine), both - theirs)
                excess += weight * own
                capacity = weight * ti.max(theirs - both + own, 0)
            grid.residual[grid.start_of(index) + v] = capacity
        grid.excess[v] = excess


@kernel
def _judge(
    grid: Template,
    state: Template,
    sides: Template,
    is_swap: Template,
    n: int,
    parts: int,
    pairwise: Input,
    weights: Input,
) -> None:
    """Mark the cells that the cut moves, and add up what that gains and loses."""
    state.gained[None] = state.lost[None] = 0
    for v in range(n):
        moves = sides.reaches_sink(v)
        if ti.static(is_swap):
            moves = moves == (state.other[v] > state.label[v])
        state.is_moved[v] = ti.select(moves & (state.other[v] != state.label[v]), 1, 0)
    for lane in range(lanes(n, parts)):
        _, begin, end = share(lane, n, parts)
        gained, lost = ti.i64(0), ti.i64(0)
        for v in range(begin, end):
            if state.is_moved[v]:
                gained, lost = gained + state.cost[v], lost + state.other_cost[v]
                for index in range(grid.degree(v)):
                    weight, w = ti.i64(weights[v * grid.degree(v) + index]), v + grid.step[index]
                    if weight > 0 and (not state.is_moved[w] or index & 1):
                        theirs = ti.select(state.is_moved[w], state.other[w], state.label[w])
                        gained += weight * _between(state, pairwise, index, state.label[v], state.label[w])
                        lost += weight * _between(state, pairwise, index, state.other[v], theirs)
        add_up(state.gained, lane, gained)
        add_up(state.lost, lane, lost)


@kernel
def _accept(state: Template, n: int) -> None:
    for v in range(n):
        if state.is_moved[v]:
            state.label[v], state.cost[v] = state.other[v], state.other_cost[v]


class Move(NamedTuple):
    """As a verifier sees it. The arrays are by cell."""

    before: Vector
    other: Vector
    is_moved: Vector
    gain: int
    remaining: Vector  # [cell, slot]: the capacities that the flow has left


def _pairs(count: int, is_swap: bool) -> Iterator[tuple[int, int]]:
    return (
        itertools.combinations(range(count), 2) if is_swap else zip(range(count), itertools.repeat(EXPANSION))
    )


def moves(
    method: ModuleType, problem: Problem, labels: Vector, is_swap: bool, is_checked: bool, run: Run
) -> Iterator[tuple[int, Move | None]]:
    """Each move's gain, and the move if it `is_checked`, until none gains. Then it overwrites `labels`."""
    (count, n), values = problem.costs.shape, problem.costs.dtype
    costs = [frozen(each) for each in problem.costs]
    tables = frozen(problem.pairwise.ravel()), frozen(problem.weights.ravel())
    with run.phase("build"):
        grid, state = empty_grid(n, problem.steps, values), acquire(Labels, n, 0, values)
        state.write(labels=count)
        state.label.upload(labels)
        state.cost.upload(np.take_along_axis(problem.costs, labels[None], 0)[0])
    # Once made, a move cannot gain again until another has.
    all_moves = math.comb(count, 2) if is_swap else count
    untried = all_moves
    for alpha, beta in itertools.cycle(_pairs(count, is_swap)):
        if not untried:
            break
        _offer(state, n, alpha, beta, costs[alpha], costs[max(beta, 0)])
        _build(grid, state, is_swap, n, *tables)
        with run.aside():
            sides = method.solve(grid, n, run) or grid
        _judge(grid, state, sides, is_swap, n, parts_for(n), *tables)
        found = state.read()
        gain, move = found.gained - found.lost, None
        if is_checked:
            choices = (each.download(n) for each in (state.label, state.other, state.is_moved))
            move = Move(next(choices), next(choices), next(choices) != 0, gain, grid.remaining())
        untried = all_moves - 1 if gain > 0 else untried - 1
        if gain > 0:
            _accept(state, n)
        run.count(moves=1)
        yield max(gain, 0), move
    labels[:] = state.label.download(n)

"""The network simplex, on the CPU: the best on small and middling problems, and where few arcs matter.

It searches the arcs in blocks, and enters the best of the first block that has any (Grigoriadis, 1986). A
larger block means fewer pivots, so a block is made to cost about as much as a pivot has lately.
"""

import math

import numpy as np

from tpr.kernels.costs import basis
from tpr.kernels.costs.problem import NONE, Answer, Problem, Slices, finish
from tpr.kernels.costs.tree import Tree, measure, plant
from tpr.kernels.primitives.parallel import weight_of
from tpr.kernels.runtime.language import Input, Long, Output, Template, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import acquire

_ROWS_IN_A_BLOCK = 8
_FEW = 64  # vertices for each that supplies, or demands, from which the ways between them are long


@cpu_kernel
def _load(
    tree: Template, m: int, ways: int, most: Long, tails: Input, heads: Input, capacities: Input, costs: Input
) -> None:
    """It deals the arcs out in so many ways, so that a block has some from all over the list."""
    for turn in range((m + ways - 1) // ways):
        for way in range(ways):
            arc, slot = way * ((m + ways - 1) // ways) + turn, turn * ways + way
            tree.tail[slot], tree.head[slot], tree.cost[slot], tree.capacity[slot] = 0, 0, 0, 0
            if arc < m and weight_of(capacities, arc) > 0:
                tree.tail[slot], tree.head[slot], tree.cost[slot] = tails[arc], heads[arc], costs[arc]
                tree.capacity[slot] = ti.cast(ti.min(weight_of(capacities, arc), most), tree.value_type)


@cpu_kernel
def _pivot(tree: Template, n: int, m: int, least: int, budget: int) -> None:
    arc, usual, steps, pivots, unseen = tree.next_arc[None], tree.usual_work[None], 0, 0, m
    while (steps < budget) | (unseen < m):
        stop, best, entering = arc + ti.min(ti.i32(usual) + least, m - arc), ti.i64(0), -1
        for each in range(arc, stop):
            reduced = tree.reduced(each)
            entering, best = ti.select(reduced < best, each, entering), ti.min(reduced, best)
        steps, unseen, arc = steps + stop - arc, unseen - (stop - arc), ti.select(stop == m, 0, stop)
        if entering >= 0:
            work = 0
            tree.pivot(entering, best, n, work)
            steps, usual, pivots, unseen = steps + work, usual + (work - usual) / 256, pivots + 1, m
        if unseen <= 0:
            break
    tree.next_arc[None], tree.usual_work[None] = arc, usual
    tree.pivots[None], tree.is_optimal[None] = pivots, ti.select(unseen <= 0, 1, 0)


@cpu_kernel
def _read_flows(tree: Template, n: int, m: int, ways: int, flows: Output) -> None:
    turns = (m + ways - 1) // ways
    for turn in range(turns):
        for way in range(ways):
            if way * turns + turn < m:
                flows[way * turns + turn] = ti.max(-tree.capacity[turn * ways + way], 0)
    for v in range(n):
        slot = tree.arc[v]
        if slot >= 0:
            leads_up = (tree.tail[slot] == v) == (tree.capacity[slot] > 0)
            flow = ti.select(leads_up, tree.down[v], tree.up[v])
            flows[slot % ways * turns + slot // ways] = ti.cast(flow, tree.value_type)


def optimise(tree: Tree, n: int, m: int, run: Run) -> Slices:
    """Until none of the first m arcs is worth entering."""
    while True:
        _pivot(tree, n, m, min(_ROWS_IN_A_BLOCK * m // max(n, 1), math.isqrt(m)) + 8, tuning.slice // 4)
        state = tree.read()
        run.count(rounds=1, pivots=state.pivots)
        if run.is_watched or state.is_optimal:
            measure(tree, n)
        if state.is_optimal:
            return Answer()
        yield tree.read().unmet


def prices_of(tree: Tree, n: int) -> Vector:
    prices = tree.price.download(n + 1)
    return np.subtract(prices[:n], prices[n])


def slices(problem: Problem, run: Run, near: Answer = NONE) -> Slices:
    """`near` may have a flow and prices to start from."""
    arcs, n, m = problem.arcs, problem.arcs.n, problem.arcs.m
    givers, takers = np.count_nonzero(problem.supplies > 0), np.count_nonzero(problem.supplies < 0)
    # Ways lead to the fewer side. Only towards the root may an arc of the tree be empty.
    is_grown = near is NONE and n >= tuning.first_tree_from and _FEW * min(givers, takers) <= n
    if is_reversed := is_grown and givers < takers:
        problem = problem._replace(arcs=(arcs := arcs.reversed()), supplies=-problem.supplies)
    ways = max(min(m // max(n, 1), 64), 3)
    with run.charging("build"):
        tree = acquire(Tree, n + 1, m + ways, arcs.value_type, "" if near is NONE else "near")
        plant(tree, n, problem.supplies, problem.steepest * n + 1)
        _load(tree, m, ways, problem.most, *arcs.columns, problem.costs)
        if is_grown or near is not NONE:
            basis.improve(tree, problem, -(-m // ways) * ways, ways, near)
    yield from optimise(tree, n, -(-m // ways) * ways, run)
    if tree.read().unmet:
        return NONE
    _read_flows(tree, n, m, ways, flows := np.empty(m, arcs.value_type))
    return Answer(flows, -prices_of(tree, n) if is_reversed else prices_of(tree, n))


def solve(problem: Problem, run: Run) -> Answer:
    return finish(slices(problem, run), run)

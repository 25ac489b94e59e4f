"""Poses and checks the tasks with costs, and the global cut."""

from functools import partial

import numpy as np
from scipy import sparse

import tpr

from . import oracles
from .checks import Problem, require, require_equal, require_kind
from .shapes import make_arcs
from .weights import is_signed, make_weights


def _costs(rng, case, count, n):
    costs = make_weights(rng, case.weights, count, n**2)
    return costs._replace(
        units=costs.units * np.where(is_signed(case.weights) & (rng.random(count) < 0.05), -1, 1)
    )


def min_cost_flow(rng, case):
    """Its bounds lie around one flow, which is then feasible, unless a demand is moved."""
    n, tails, heads, _ = make_arcs(rng, case.shape, case.n)
    costs, flows = _costs(rng, case, m := len(tails), n), rng.integers(0, 9, m) * (rng.random(m) < 0.1)
    capacities, lower = flows + rng.integers(0, 9, m), flows // 2 * (rng.random() < 0.5)
    supplies = (np.bincount(tails, flows, n) - np.bincount(heads, flows, n)).astype(np.int64)
    limits = (
        np.bincount(tails, flows, n)
        + np.maximum(-supplies, 0)
        + np.where(rng.random(n) < rng.choice([0, 0.2]), 1, np.inf)
    )
    supplies[rng.choice(n, 2, replace=False)] += np.array([5, -5]) * (rng.random() < 0.2)
    expected = oracles.least_cost(n, tails, heads, lower, capacities, costs.units, supplies, limits)

    def check(plan):
        require_kind(plan, tpr.InfeasibleError if expected is None else tpr.MinCostFlow)
        if expected is not None:
            size = costs.value_of(int(np.abs(costs.units) @ plan.flows))
            require_equal("the cost", plan.cost, costs.value_of(expected), costs.tolerance(size))
            require((plan.flows >= lower) & (plan.flows <= capacities), "each flow is within its bounds")
            sent = np.bincount(tails, plan.flows, n) - np.bincount(heads, plan.flows, n)
            require_equal("what each vertex sends", sent, supplies)

    graph = tpr.Graph.from_edges(tails, heads, capacities, n)
    solve = partial(
        tpr.min_cost_flow, graph, supplies, costs.values(), lower, vertex_capacities=limits, verify=True
    )
    return Problem(solve, check)


def transport(rng, case):
    """Between two copies of the vertices; with masses of one, an assignment."""
    n, tails, heads, _ = make_arcs(rng, case.shape, case.n)
    rows, columns = np.divmod(np.unique(np.r_[tails, :n].astype(np.int64) * n + np.r_[heads, :n]), n)
    costs, is_assignment = _costs(rng, case, len(rows), n), rng.random() < 0.5
    masses = np.ones(n, np.int64) if is_assignment else rng.integers(0, 9, n)
    room = np.full(len(rows), 9)
    expected = oracles.least_cost(
        2 * n, rows, columns + n, 0 * room, room, costs.units, np.r_[masses, -masses], np.full(2 * n, np.inf)
    )
    matrix = sparse.coo_array((costs.values(), (rows, columns)), shape=(n, n))

    def check(plan):
        require_kind(plan, tpr.Assignment if is_assignment else tpr.Transport)
        size = costs.value_of(int(np.abs(costs.units).max()) * n)
        require_equal("the cost", plan.cost, costs.value_of(expected), costs.tolerance(size))
        sums = (
            [np.bincount(each, minlength=n) for each in plan.pairs.T]
            if is_assignment
            else [plan.plan.sum(0), plan.plan.sum(1)]
        )
        require_equal("the masses moved", sums, [masses, masses])

    solve = (
        partial(tpr.assignment, matrix) if is_assignment else partial(tpr.transport, masses, masses, matrix)
    )
    return Problem(partial(solve, verify=True), check)


def min_cut(rng, case):
    """Rings join each half so heavily that the lightest cut is the one between the halves."""
    n, tails, heads, _ = make_arcs(rng, case.shape, case.n)
    side = rng.permutation(n) < rng.integers(2, n - 1)
    is_kept = (side[tails] == side[heads]) | (rng.random(len(tails)) < 40 / len(tails))
    weights = make_weights(rng, case.weights, int(is_kept.sum()), n)
    tails, heads, rings = tails[is_kept], heads[is_kept], [np.flatnonzero(each) for each in (side, ~side)]
    is_undirected = rng.random() < 0.5
    ways = [int(weights.units[side[a] > side[b]].sum()) for a, b in ((tails, heads), (heads, tails))]
    units = np.r_[weights.units, np.full(n, sum(ways) + 1)]
    tails, heads = (
        np.concatenate([tails, *rings]),
        np.concatenate([heads, *(np.roll(each, 1) for each in rings)]),
    )
    graph, expected = (
        tpr.Graph.from_edges(tails, heads, weights.value_of(units), n),
        sum(ways) if is_undirected else min(ways),
    )

    def check(cut):
        require_kind(cut, tpr.MinCut)
        require_equal(
            "the value", cut.value, weights.value_of(expected), weights.tolerance(weights.value_of(expected))
        )
        require((cut.side == side).all() or (cut.side != side).all(), "the cut parts the halves")

    return Problem(partial(tpr.min_cut, graph.undirected() if is_undirected else graph, verify=True), check)

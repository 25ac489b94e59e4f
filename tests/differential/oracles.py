"""The answers of SciPy and OR-Tools, in whole numbers. Nothing here uses tpr."""

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from scipy import sparse
from scipy.sparse import csgraph


def _pattern(n, tails, heads):
    return sparse.csr_array((np.ones(len(tails), bool), (tails, heads)), shape=(n, n))


def reachable(n, tails, heads, source):
    found = csgraph.breadth_first_order(_pattern(n, tails, heads), source, return_predecessors=False)
    return np.bincount(found, minlength=n) > 0


def distances(n, tails, heads, lengths, source):
    """Which vertices are reached, and how far they are (0 if not). No length may be negative."""
    order = np.argsort(tails)  # built by rows, since SciPy would add up parallel arcs
    starts = np.r_[0, np.cumsum(np.bincount(tails, minlength=n))]
    matrix = sparse.csr_array((lengths[order].astype(float), heads[order], starts), shape=(n, n))
    found = csgraph.dijkstra(matrix, indices=source)
    return np.isfinite(found), np.nan_to_num(found, posinf=0).astype(np.int64)


def longest_distances(tails, heads, lengths, rank, starts, head_starts):
    """As `distances`, in a DAG whose arcs all raise `rank`, from any of `starts`, each with its head start.

    Charging a toll for each step in rank, less the length, turns the longest path into the cheapest.
    """
    n = len(rank)
    tails, heads, lengths = (
        np.r_[tails, np.full(len(starts), n)],
        np.r_[heads, starts],
        np.r_[lengths, head_starts],
    )
    tolls = np.r_[rank + 1, 0] * np.abs(lengths).max()
    reached, costs = distances(n + 1, tails, heads, tolls[heads] - tolls[tails] - lengths, n)
    return reached[:n], np.where(reached, tolls - costs, 0)[:n]


def minimum_cut(n, tails, heads, capacities, sources, sinks):
    """The flow's value, and which vertices can still reach a sink."""
    merged = np.arange(n)
    merged[sources], merged[sinks] = sources[0], sinks[0]
    solver = SimpleMaxFlow()
    solver.add_arcs_with_capacity(merged[tails], merged[heads], capacities)
    solver.add_arc_with_capacity(sources[0], sinks[0], 0)  # it knows only the vertices that arcs name
    if (status := solver.solve(sources[0], sinks[0])) != solver.OPTIMAL:
        raise RuntimeError(f"OR-Tools gave up: {status}")
    sink_side = np.bincount(solver.get_sink_side_min_cut(), minlength=n) > 0
    return solver.optimal_flow(), sink_side[merged]


def least_cost(n, tails, heads, lower, capacities, costs, supplies, limits):
    """None if no flow will do. Each vertex v is entered as v, and left as v + n."""
    solver, own = SimpleMinCostFlow(), np.arange(n)
    through = np.minimum(limits, capacities.sum() + np.abs(supplies).sum()).astype(np.int64)
    solver.add_arcs_with_capacity_and_unit_cost(
        np.r_[tails + n, own],
        np.r_[heads, own + n],
        np.r_[capacities - lower, through],
        np.r_[costs, 0 * own],
    )
    balances = np.r_[np.maximum(supplies, 0), np.minimum(supplies, 0)]
    np.add.at(balances, np.r_[heads, tails + n], np.r_[lower, -lower])
    solver.set_nodes_supplies(np.arange(2 * n), balances)
    if (status := solver.solve()) not in (solver.OPTIMAL, solver.INFEASIBLE):
        raise RuntimeError(f"OR-Tools gave up: {status}")
    return solver.optimal_cost() + int(lower @ costs) if status == solver.OPTIMAL else None


def components(n, tails, heads):
    """Labels, numbered in the order of the components' first vertices."""
    _, labels = csgraph.connected_components(_pattern(n, tails, heads), connection="strong")
    _, firsts = np.unique(labels, return_index=True)
    return np.argsort(np.argsort(firsts))[labels]


def triangles(n, tails, heads):
    """Each vertex's degree in the simple graph, and its triangles."""
    tails, heads = tails[tails != heads], heads[tails != heads]
    edges = _pattern(n, np.minimum(tails, heads), np.maximum(tails, heads)).tocoo()
    degrees = np.bincount(np.r_[edges.row, edges.col], minlength=n)
    rises = degrees[edges.row] <= degrees[edges.col]  # towards hubs, which keeps the products sparse
    lower, higher = np.where(rises, edges.row, edges.col), np.where(rises, edges.col, edges.row)
    upward = _pattern(n, lower, higher).astype(np.int64)
    outer_corners, upper_corners = (upward @ upward) * upward, (upward.T @ upward) * upward
    return degrees, outer_corners.sum(axis=1) + outer_corners.sum(axis=0) + upper_corners.sum(axis=1)

"""Each move is a cut whose flow shows it to be the best; and the energy is that of the labels."""

import math
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.verify import require


def check_move(problem: Any, move: Any, is_swap: bool) -> None:
    """On the moves' integers: the network is the move's energy, and the cut meets its flow's bound."""
    cells, table = np.arange(len(move.before)), problem.pairwise.astype(np.int64)
    low, high = (
        (np.minimum(move.before, move.other), np.maximum(move.before, move.other))
        if is_swap
        else (move.before, move.other)
    )
    after = np.where(move.is_moved, move.other, move.before)
    is_true = (after == high) & (low != high)
    excess = problem.costs[high, cells].astype(np.int64) - problem.costs[low, cells]
    gain = int(
        problem.costs[move.before, cells].sum(dtype=np.int64)
        - problem.costs[after, cells].sum(dtype=np.int64)
    )
    shortfall = rounding = 0
    for direction, step in enumerate(problem.steps):
        near = np.flatnonzero(problem.weights[:, 2 * direction])
        far, weights = near + step, problem.weights[near, 2 * direction].astype(np.int64)
        gain += int(
            (weights * (table[move.before[near], move.before[far]] - table[after[near], after[far]])).sum()
        )
        neither, far_only, near_only, both = (
            weights * table[a[near], b[far]] for a in (low, high) for b in (low, high)
        )
        # Whatever is left of the forward arc says how the pair's energy is shared out between its cells.
        forward = move.remaining[near, 2 * direction].astype(np.int64)
        backward = far_only + near_only - neither - both - forward
        excess[far] += far_only - neither - forward
        excess[near] += both - far_only + forward
        require(
            (forward >= 0).all() and (backward >= -2 * weights).all(),
            "each flow of a move is within its capacity",
        )
        rounding += 2 * int(weights[backward < 0].sum())  # a metric of floats may be one no more
        shortfall += int(
            forward[is_true[far] > is_true[near]].sum() + backward[is_true[far] < is_true[near]].sum()
        )
    shortfall += int(np.abs(excess[np.where(is_true, excess > 0, excess < 0) & (low != high)]).sum())
    require(gain == move.gain, "a move gains what it claims")
    require(shortfall <= 2 * rounding, "each move is a minimum cut")


def check_energy(given: Any, labels: Vector, energy: Any) -> None:
    require(((labels >= 0) & (labels < len(given.pairwise))).all(), "every cell has a label")
    terms = given.costs[(*np.indices(given.shape, sparse=True), labels)].ravel().tolist()
    for link in given.links:
        near, far = labels[link.tails(given.shape)], labels[link.heads(given.shape)]
        terms += (link.inside(given.shape).astype(object) * given.pairwise[near, far]).ravel().tolist()
    if isinstance(energy, float):
        holds = math.isclose(math.fsum(terms), energy, rel_tol=1e-9)
    else:
        holds = sum(terms) == energy
    require(holds, "the labels have that energy")

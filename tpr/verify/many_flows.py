"""Many flows are checked one by one, against single flows whose own proofs have passed."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from tpr.core.arrays import INT64_MAX, Vector, exact_sum, read_only
from tpr.core.problem import Problem
from tpr.core.rows import Rows
from tpr.verify import require

Proved = Callable[[Problem], Any]  # its maximum flow, or inf
_TOLERANCE = 1e-9


def _agree(claimed: Any, proved: Any, size: Any = 0) -> bool:
    if isinstance(proved, int) or math.inf in (claimed, proved):
        return bool(claimed == proved)
    return math.isclose(claimed, proved, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE * size)


def check_values(values: Vector, proved: Iterable[Any]) -> None:
    require(all(map(_agree, values.tolist(), proved)), "each pair has its maximum flow")


def check_cut_tree(problem: Problem, parents: Vector, weights: Vector, proved: Proved) -> None:
    """Each edge's two sides are a cut of its weight, and that much flows between its ends.

    The least weight on a path is then both a cut between the path's ends, and what can flow along it.
    """
    graph, jumps = problem.graph, [parents]
    for _ in range(graph.n.bit_length()):
        jumps.append(jumps[-1][jumps[-1]])
    require(len(np.unique(jumps[-1])) <= 1, "the parents make a tree")
    for child in np.flatnonzero(parents != np.arange(graph.n)):
        weight, is_below = weights[[child]].tolist()[0], np.arange(graph.n) == child
        for above in jumps:
            is_below |= is_below[above]
        cut = np.flatnonzero(is_below[graph.tails] > is_below[graph.heads])
        crossing = math.inf if graph.infinite_arcs()[cut].any() else exact_sum(graph.weights_of(cut))
        flow = proved(problem._replace(sources=np.array([child]), sinks=parents[[child]]))
        require(
            _agree(weight, crossing) and _agree(weight, flow), "each edge has a minimum cut between its ends"
        )


def _changed(problem: Problem, arcs: Vector, is_closed: bool) -> Problem:
    graph = problem.graph
    is_whole = graph.weights_of(arcs).dtype.kind == "i"
    weights, is_endless = (
        graph.weights_of().astype(np.int64 if is_whole else float),
        graph.infinite_arcs().copy(),
    )
    weights[arcs], is_endless[arcs] = 0 if is_closed else INT64_MAX if is_whole else np.inf, not is_closed
    unlimited = is_endless if is_whole and is_endless.any() else None
    return problem._replace(graph=replace(graph, weights=read_only(weights), unlimited=unlimited, by_task={}))


def check_links(
    problem: Problem,
    best: Any,
    value: Any,
    losses: Vector,
    gains: Vector,
    in_every_cut: Vector,
    proved: Proved,
) -> None:
    """`best` is a proved maximum flow. Only a row that it uses can lose, and only one in its cut can gain."""
    rows = problem.graph.rows or Rows(problem.graph.m)
    row_of, arcs_of = rows.of_arcs()[0], rows.arcs().T
    require(_agree(value, best.value), "the flow is the maximum")
    for claimed, doubtful, is_closed in ((losses, best.flows != 0, True), (gains, best.cut, False)):
        require(
            not np.delete(claimed, row_of[doubtful]).any(),
            "only a loaded row loses, and only a full one gains",
        )
        for row in np.unique(row_of[doubtful]):
            change = proved(_changed(problem, arcs_of[row][arcs_of[row] >= 0], is_closed)) - best.value
            require(
                _agree(claimed[[row]].tolist()[0], abs(change), best.value),
                "each row is worth what is claimed",
            )
    has_capacity = np.isin(np.arange(rows.size), row_of[best.cut[problem.graph.weights_of(best.cut) > 0]])
    require(
        np.array_equal(in_every_cut, (gains > 0) & has_capacity), "a row is in every cut if widening it gains"
    )

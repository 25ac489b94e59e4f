"""Brings whole capacities into the range that the kernels add without overflow, and the answer back.

Capping every arc just above the flow's value changes no minimum cut, so "unlimited" capacities cost nothing.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from tpr.core.arrays import INT64_MAX, Vector, exact_sum
from tpr.core.errors import InputError
from tpr.kernels.maxflow.answer import Cut, Problem, minimum_cut
from tpr.kernels.maxflow.network.settling import settle
from tpr.kernels.primitives.arcs import Arcs
from tpr.tasks.methods import FLOW
from tpr.tasks.session import Session

NARROW = 2**30 - 1  # two opposite arcs share 32 bits
WIDE = 2**60
_TERMINAL_TOTAL = 2**61


def too_large() -> InputError:
    return InputError("the maximum flow is too large: it does not fit 64 bits")


def with_capacities(problem: Problem, capacities: Vector) -> Problem:
    return problem._replace(arcs=replace(problem.arcs, weights=capacities))


def terminal_totals(problem: Problem) -> tuple[Any, Any]:
    tails, heads, capacities = problem.arcs.columns
    return exact_sum(capacities[tails == problem.source]), exact_sum(capacities[heads == problem.sink])


def solve_as_it_is(problem: Problem, session: Session) -> Cut:
    if not problem.is_kept:
        return session.solve(FLOW, minimum_cut, problem)
    from tpr.kernels.maxflow.resolving import first_cut

    return session.solve(FLOW, first_cut, problem)


def solve_wide(problem: Problem, session: Session) -> Cut:
    """For capacities of up to 2^63 - 1."""
    cut = _solve_capped(problem, min(min(terminal_totals(problem)) + 1, WIDE), session)
    if cut.value < WIDE:
        return cut
    # The answer itself is huge. Route the high bits first; what remains is at most 15 on each cut arc.
    problem, arcs = problem._replace(is_kept=False), problem.arcs
    capacities = arcs.weight_array
    coarse = _solve_capped(with_capacities(problem, capacities >> 4)._replace(flows=True), WIDE, session)
    if coarse.value << 4 > INT64_MAX:
        raise too_large()
    assert coarse.flows is not None
    routed = coarse.flows << 4
    residual = Arcs(
        arcs.n,
        np.concatenate([arcs.tails, arcs.heads]),
        np.concatenate([arcs.heads, arcs.tails]),
        np.concatenate([capacities - routed, routed]),
    )
    fine = _solve_capped(problem._replace(arcs=residual), 16 * arcs.m, session)
    value = (coarse.value << 4) + fine.value
    if value > INT64_MAX:
        raise too_large()
    if fine.flows is None:
        return Cut(value, fine.sink_side, None)
    flows = routed - fine.flows[arcs.m :] + fine.flows[: arcs.m]
    settle(arcs, flows, np.zeros(arcs.n, np.int64), session.run)  # the sum of two flows may circulate
    return Cut(value, fine.sink_side, flows)


def _solve_capped(problem: Problem, cap: int, session: Session) -> Cut:
    """Exact if the value comes out below `cap`."""
    capacities = np.minimum(problem.arcs.weight_array, np.int64(cap))
    if capacities.max(initial=0) <= NARROW:
        capacities = capacities.astype(np.int32)
    problem, arcs = with_capacities(problem, capacities), problem.arcs
    if max(terminal_totals(problem)) <= _TERMINAL_TOTAL:
        return solve_as_it_is(problem, session)
    # New terminals, with one arc each, keep all the excess within the cap.
    funnelled = Arcs(
        arcs.n + 2,
        np.append(arcs.tails, np.array([arcs.n, problem.sink], np.int32)),
        np.append(arcs.heads, np.array([problem.source, arcs.n + 1], np.int32)),
        np.append(capacities, [cap, cap]),
    )
    return within(
        solve_as_it_is(problem._replace(arcs=funnelled, source=arcs.n, sink=arcs.n + 1), session), arcs
    )


def within(cut: Cut, arcs: Arcs) -> Cut:
    """Without the vertices and arcs that were added after these."""
    return cut._replace(
        sink_side=cut.sink_side[: arcs.n], flows=None if cut.flows is None else cut.flows[: arcs.m]
    )

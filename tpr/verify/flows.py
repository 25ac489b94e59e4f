"""Whether a flow keeps to all that its problem says, and whether a cut shows that no greater one does."""

from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.problem import Problem
from tpr.kernels.checks.sides import HEAD_INSIDE, TAIL_INSIDE
from tpr.verify import require
from tpr.verify.reach import ends_inside
from tpr.verify.sums import TOLERANCE, Ledger, agree, float_slack, total


def barred_arcs(problem: Problem) -> Vector:
    graph = problem.graph
    barred = np.zeros(graph.m, bool)
    if problem.zones is not None:
        supplies = np.zeros(graph.n) if problem.supplies is None else problem.supplies
        for ends, terminals, has_own in (
            (graph.tails, problem.sources, supplies > 0),
            (graph.heads, problem.sinks, supplies < 0),
        ):
            barred |= problem.zones[ends] & ~has_own[ends] & ~np.isin(ends, terminals)
    if problem.lower is not None and graph.rows is not None:
        one, other = graph.rows.two_way()
        barred[np.r_[one[problem.lower[other] > 0], other[problem.lower[one] > 0]]] = True
    return barred


def lower_bounds(problem: Problem) -> Vector:
    return np.broadcast_to(0, problem.graph.m) if problem.lower is None else problem.lower


class Flow:
    """Making one checks that the flow is feasible, and delivers this value."""

    def __init__(self, problem: Problem, flows: Vector, value: Any) -> None:
        self.problem, self.flows, self.value, self.barred = problem, flows, value, barred_arcs(problem)
        graph, lower, n = problem.graph, lower_bounds(problem), problem.graph.n
        require(((flows >= lower) & (flows <= graph.weights_of())).all(), "every flow is within its bounds")
        self.used = used = np.flatnonzero(flows != 0)
        require(not self.barred[used].any(), "no flow passes through a zone, or runs against a lower bound")
        if graph.rows is not None:
            require(not graph.rows.used_both_ways(flows).size, "no row carries flow both ways")
        tails, heads, limits = graph.tails[used], graph.heads[used], problem.vertex_capacities
        ledger = Ledger(flows[used], graph.weights, problem.lower, problem.supplies, limits)
        self.is_exact, net = ledger.is_exact, ledger.sums(n, tails, heads)
        supplies = np.zeros(n, np.int32) if problem.supplies is None else problem.supplies
        self.size, self.slack = 0.0, np.broadcast_to(0, n)
        if not self.is_exact:
            sizes = np.abs(flows[used])
            self.size = abs(value) + total(np.abs(lower[lower != 0])) * 1.0
            self.slack = np.broadcast_to(TOLERANCE * self.size, n)
            if problem.costs is not None:  # which may send flow round cycles, and has finer units
                self.size += abs(value) + float(sizes.max(initial=0))
                own = np.abs(supplies) + np.bincount(tails, sizes, n) + np.bincount(heads, sizes, n)
                self.slack = float_slack(min(self.size, 1e308), own, graph.m) + 2 * problem.blur * self.size
        delivered = -total(net[problem.sinks if len(problem.sinks) else supplies < 0])
        require(
            agree(ledger.numbers(delivered), value, 2 * (TOLERANCE + problem.blur) * self.size),
            "the flow delivers the value",
        )

        self.sent = ledger.numbers(net)
        self.least, self.most = supplies, supplies  # that each vertex may send out, net
        if problem.spare:
            self.least = np.minimum(supplies, 0)
        if problem.partial:
            self.most = np.maximum(supplies, 0)
        is_met = (self.sent >= self.least - self.slack) & (self.sent <= self.most + self.slack)
        for terminals, sign in ((problem.sources, 1), (problem.sinks, -1)):
            is_met[terminals] = (
                problem.lower is not None or sign * self.sent[terminals] >= -self.slack[terminals]
            )
        require(is_met.all(), "every vertex sends out what it takes in, and its supply")
        if limits is not None:
            handled = ledger.sums(n, tails)
            (uses_up := supplies < 0)[problem.sinks] = True
            self.handled = ledger.numbers(np.where(uses_up, handled - net, handled))
            require((self.handled - self.slack <= limits).all(), "no vertex handles more than its capacity")

    def check_greatest(self, sink_side: Vector, cut: Vector, cut_vertices: Vector) -> None:
        problem, graph, flows = self.problem, self.problem.graph, self.flows
        require(len(sink_side) == graph.n, "each vertex has a side")
        (beyond := sink_side.copy())[cut_vertices] = True
        is_parted = beyond[problem.sinks].all() and not sink_side[problem.sources].any()
        require(is_parted and not sink_side[cut_vertices].any(), "the cut parts the sources from the sinks")
        ends = ends_inside(graph.tails, graph.heads, sink_side)
        if len(cut_vertices):
            ends |= beyond[graph.tails] * np.uint8(TAIL_INSIDE)
        crossing = np.flatnonzero(ends == HEAD_INSIDE)
        require(
            np.array_equal(crossing[~self.barred[crossing]], cut),
            "the cut lists the arcs that enter the sink side",
        )
        back = np.flatnonzero(ends == TAIL_INSIDE)
        gaps = [graph.weights_of(cut) - flows[cut], flows[back] - lower_bounds(problem)[back]]
        if (
            problem.partial
        ):  # the cut may also run through supplies that are used up, and demands that are met
            gaps.append((self.most - self.sent)[sink_side & (self.most > 0)])
            gaps.append((self.sent - self.least)[~beyond & (self.least < 0)])
        if len(cut_vertices):
            require(problem.vertex_capacities is not None, "the cut's vertices have capacities")
            gaps.append(np.asarray(problem.vertex_capacities)[cut_vertices] - self.handled[cut_vertices])
        gap = total(np.concatenate(gaps, dtype=np.float64, casting="unsafe"))
        is_finite = graph.unlimited is None or not graph.unlimited[cut].any()
        require(
            is_finite and gap <= 2 * TOLERANCE * self.size,
            "the flow fills the cut, and none that need not comes back",
        )

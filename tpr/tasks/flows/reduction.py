"""A flow problem as a plain network, and the network's answers in the caller's terms.

An arc that no flow may use gets no capacity. A vertex with a capacity keeps its entering arcs and its supply,
and has one arc to a new vertex, its exit, with the rest. Where demands may go unmet, a last two vertices
feed the suppliers and drain the consumers. The caller's vertices and arcs come first.
"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from tpr.core.arrays import INT32_MAX, INT64_MAX, Vector, exact_sum, read_only
from tpr.core.errors import InfeasibleError, NegativeCycleError, NoAnswerError, UnboundedFlowError
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.core.problem import Problem
from tpr.core.scale import as_typed
from tpr.tasks.flows.maximum import Answer, maximum_flow
from tpr.tasks.flows.question import EndlessError, Question, ShortageError
from tpr.tasks.session import Session

Solve = Callable[[Question, bool, Session], Answer]
_NONE = np.empty(0, np.intp)


class Reduction:
    def __init__(self, problem: Problem) -> None:
        self.problem, graph, limits = problem, problem.graph, problem.vertex_capacities
        self.closed, self.limited = _closed_arcs(problem), _NONE
        if self.closed is not None:
            unlimited = None if graph.unlimited is None else graph.unlimited & ~self.closed
            graph = replace(
                graph, weights=read_only(np.where(self.closed, 0, graph.weights_of())), unlimited=unlimited
            )
        if problem.costs is not None or problem.lower is not None or limits is not None:
            graph = graph.with_columns(costs=problem.costs, lower=problem.lower, supplies=problem.supplies)
        if limits is not None:
            limited = self.limited = np.flatnonzero(limits < np.inf)
            tails = np.r_[self.exits(graph.tails), limited]
            graph = replace(
                extended(graph, len(limited), limited, self.exits(limited), limits[limited]), tails=tails
            )
            if problem.supplies is not None:
                supplies = np.r_[problem.supplies, np.minimum(problem.supplies[limited], 0)]
                supplies[limited] = np.maximum(supplies[limited], 0)
                graph = graph.with_columns(supplies=supplies)
        self.question = Question(graph, problem.sources, self.exits(problem.sinks))
        if problem.partial:
            self.question = _between_all(graph)

    def exits(self, vertices: Vector) -> Vector:
        if not len(self.limited):
            return vertices
        exits = np.arange(n := self.problem.graph.n, dtype=np.int32)
        exits[self.limited] = n + np.arange(len(self.limited))
        return exits[vertices]

    def maximum(self, flows: bool, session: Session, solve: Solve = maximum_flow) -> Answer:
        if self.problem.lower is None:
            return solve(self.question, flows, session)
        from tpr.tasks.flows.feasibility import above_lower_bounds

        return above_lower_bounds(self.question, session)

    def cut(self, answer: Answer) -> tuple[Vector, Vector, Vector]:
        """The sink side, and the arcs and the vertices of the cut."""
        graph, cut, vertices = self.problem.graph, answer.cut, _NONE
        if len(self.limited) or self.problem.partial:
            cut = cut[cut < graph.m + len(self.limited)]
            cut, vertices = cut[cut < graph.m], self.limited[cut[cut >= graph.m] - graph.m]
        return (
            answer.whole.sink_side[: graph.n],
            cut if self.closed is None else cut[~self.closed[cut]],
            vertices,
        )

    def flows(self, of_network: Vector) -> Vector:
        """What goes both ways along a row cancels."""
        graph = self.problem.graph
        flows = of_network[: graph.m]
        if graph.rows is not None and (both := graph.rows.used_both_ways(flows)).size:
            flows = flows.copy()
            flows[both] = as_typed(flows[both] - flows[both].min(axis=0), flows)
        return flows

    @contextlib.contextmanager
    def explaining(self, session: Session) -> Iterator[None]:
        problem = self.problem
        if problem.lower is not None and self.closed is not None and problem.lower[self.closed].any():
            raise self._barred_bound(int((self.closed & (problem.lower > 0)).argmax()), session)
        try:
            yield
        except ShortageError as shortage:
            raise self._infeasible(shortage, session) from None
        except EndlessError as endless:
            raise self._unbounded(endless, session) from None

    def _barred_bound(self, arc: int, session: Session) -> InfeasibleError:
        problem, graph = self.problem, self.problem.graph
        assert problem.lower is not None
        if session.verify:
            with session.verifying():
                from tpr.verify.witnesses import check_barred_bound

                check_barred_bound(problem, arc)
        cause = (
            f"{graph.describe_arc(arc)} must carry {problem.lower[arc]}, but no flow may pass through a zone"
        )
        error = session.no_answer(InfeasibleError, cause, graph, np.r_[graph.tails[arc], graph.heads[arc]])
        error.shortfall = problem.lower[arc].item()
        return error

    def _infeasible(self, shortage: ShortageError, session: Session) -> InfeasibleError:
        problem, n, amount = self.problem, self.problem.graph.n, shortage.amount
        (is_inside := np.zeros(n + len(self.limited) + 2, bool))[shortage.vertices] = True
        entries, exits = is_inside[:n], is_inside[self.exits(np.arange(n))]
        if session.verify:
            with session.verifying():
                from tpr.verify.witnesses import check_shortage

                check_shortage(problem, entries, exits, amount)
        cause, lead = f"some vertices need {amount:,.12g} more than can reach them", ". They are"
        may_fall_short = problem.supplies is not None and problem.lower is None
        if problem.graph.task == session.task == "assignment":
            cause, lead = (
                f"{abs(amount):,} must go without: some have too few choices between them; "
                f"with {Option('partial', True)}, as many as can be are paired",
                f"{lead}, with those choices",
            )
        elif amount < 0:
            cause = f"some vertices have {-amount:,.12g} more than can leave them"
            if problem.supplies is not None and not problem.spare and exact_sum(problem.supplies) > 0:
                cause += f"; with {Option('spare', True)}, supply above the demand stays where it is"
                may_fall_short = False
        elif problem.supplies is not None and (lack := -exact_sum(problem.supplies)) > amount / 2:
            cause += f"; in all, the demands exceed the supplies by {lack:,.12g}"
        if may_fall_short and session.task == "min-cost-flow":
            cause += f"; with {Option('partial', True)}, as much as can be is shipped"
        error = session.no_answer(
            InfeasibleError, cause, problem.graph, np.flatnonzero(entries | exits), lead
        )
        error.shortfall, error.is_surplus = abs(amount), amount < 0 and session.task != "assignment"
        return error

    def _unbounded(self, endless: EndlessError, session: Session) -> NoAnswerError:
        graph, walk = self.problem.graph, endless.walk
        owners = np.r_[: graph.n, self.limited]
        is_own = walk < len(owners)  # or else it joins two terminals, which lower bounds let trade
        walk = owners[np.roll(walk, -int(is_own.argmin()))[np.roll(is_own, -int(is_own.argmin()))]]
        if session.verify and is_own.all():
            with session.verifying():
                from tpr.verify.witnesses import check_endless

                check_endless(self.problem, walk, endless.is_cycle)
        if endless.is_cycle:
            cause = "the cost has no lower limit, round a negative cycle of unlimited arcs"
            return session.no_answer(NegativeCycleError, cause, graph, walk)
        return session.no_answer(
            UnboundedFlowError, "the flow is unbounded, along infinite arcs", graph, walk
        )


def _between_all(graph: Graph) -> Question:
    supplies, n = graph.supplies, graph.n
    ends = np.flatnonzero(supplies != 0)
    tails, heads = np.where(supplies[ends] > 0, n, ends), np.where(supplies[ends] > 0, ends, n + 1)
    network = extended(graph.with_columns(supplies=None), 2, tails, heads, np.abs(supplies[ends]))
    return Question(network, np.array([n]), np.array([n + 1]))


def _closed_arcs(problem: Problem) -> Vector | None:
    """Those that would lead through a zone, or against a two-way row's lower bound."""
    graph, closed = problem.graph, None
    if problem.zones is not None:
        ways = np.zeros(graph.n, np.int8) if problem.supplies is None else np.sign(problem.supplies)
        ways[problem.sources], ways[problem.sinks] = 1, -1
        closed = (problem.zones & (ways <= 0))[graph.tails] | (problem.zones & (ways >= 0))[graph.heads]
    if problem.lower is not None and graph.rows is not None:
        closed, both = np.zeros(graph.m, bool) if closed is None else closed, graph.rows.two_way()
        closed[both] |= problem.lower[both[::-1]] > 0
    return closed


def extended(graph: Graph, vertices: int, tails: Any, heads: Any, capacities: Any) -> Graph:
    """With more vertices, and more arcs that cost nothing. It has no names."""
    tails, heads, capacities = np.broadcast_arrays(tails, heads, capacities)
    weights, unlimited = graph.weights_of(), np.concatenate([graph.infinite_arcs(), capacities == np.inf])
    finite = np.where(capacities == np.inf, 0, capacities)
    is_whole = weights.dtype.kind == "i" and ((finite == finite // 1) & (finite < 2**63)).all()
    kind: Any = np.int64 if is_whole else np.float64
    if is_whole and not unlimited.any() and finite.max(initial=0) <= INT32_MAX:
        kind = weights.dtype
    weights = np.concatenate([weights, finite], dtype=kind, casting="unsafe")
    if unlimited.any():
        weights[unlimited] = INT64_MAX if is_whole else np.inf
    counts = {"costs": len(tails), "lower": len(tails), "supplies": vertices}
    return Graph(
        graph.n + vertices,
        read_only(np.concatenate([graph.tails, tails], dtype=np.int32)),
        read_only(np.concatenate([graph.heads, heads], dtype=np.int32)),
        read_only(weights),
        unlimited=unlimited if is_whole and unlimited.any() else None,
        columns={
            role: read_only(np.pad(graph.columns[role], (0, counts[role])))
            for role in counts.keys() & graph.columns
        },
    )

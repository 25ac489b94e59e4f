"""Finds a graph's maximum flow again and again, as its capacities change."""

import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tpr.core.arrays import Vector, is_masked, read_only
from tpr.core.entries import Entries, new_values
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.problem import Problem, pose, refuse_clashes
from tpr.core.results import ProgressCallback
from tpr.core.roles import DUTIES
from tpr.core.rows import Chooser
from tpr.tasks.flows.question import Question
from tpr.tasks.maxflow import MaxFlow, solved
from tpr.tasks.session import Session

if TYPE_CHECKING:
    from tpr.tasks.flows.maximum import Answer
    from tpr.tasks.flows.warm import Warm


class FlowSolver:
    """A maximum flow whose capacities change. Each `solve` goes on from the flow of the last.

    Use it from one thread at a time. The graph stays as it is.

    Parameters
    ----------
    graph, source, sink, lower, vertex_capacities
        As for `max_flow`.

    Examples
    --------
    >>> solver = tpr.FlowSolver(tpr.Graph.from_edges([0, 1], [1, 2], [5, 3]), 0, 2)
    >>> solver.solve().value
    3
    >>> solver.update([1], [9])
    >>> solver.solve().value
    5
    """

    def __init__(
        self,
        graph: Graph,
        source: Any = None,
        sink: Any = None,
        *,
        lower: Any = None,
        vertex_capacities: Any = None,
    ) -> None:
        limits = {"lower": lower, "vertex_capacities": vertex_capacities}
        self._problem = pose("maxflow", graph, source=source, sink=sink, **limits)
        self._limits = {
            role: getattr(self._problem, role) for role, each in limits.items() if each is not None
        }
        others = {task: graph.weights_for(task) for task, duty in DUTIES.items() if "lower" not in duty.obeys}
        graph = self._problem.graph
        self._other_weights = {
            task: each
            for task, each in others.items()
            if isinstance(each, str) or each.values is not graph.weights
        }
        self._other_weights.pop("min-cut", None)
        self._chooser = Chooser(graph.rows, graph.m)
        given = graph.weights_of()
        if graph.unlimited is not None:
            given = np.where(graph.unlimited, np.inf, given.astype(object))
        self._capacities = Entries(given)
        self._greatest_new: Any = None  # of the capacities that were set since the problem was posed
        self._warm: Warm | None = None
        self._changed: list[Vector] = []  # the arcs that were updated since that began

    @property
    def graph(self) -> Graph:
        """With the capacities as they stand, and all else as it was."""
        graph = self._posed().graph
        if graph.unlimited is None:
            graph = graph.with_weights(graph.weights_of(), by_arc=True)
        return replace(graph.with_columns(**self._limits), by_task=self._other_weights)

    def _posed(self) -> Problem:
        """Its range of weights may be wider than the true one, which would cost a pass to find."""
        if self._greatest_new is not None:
            graph, values = self._problem.graph, self._capacities.values
            if values.dtype.kind == "O":
                graph = graph.with_weights(values, by_arc=True)
            else:  # the next update makes its own copy
                span = (0, max(graph.weight_range[1], self._greatest_new))
                is_alike = (
                    graph.unlimited is None
                    and graph.weights is not None
                    and graph.weights.dtype == values.dtype
                )
                self._capacities.values = values = read_only(values, span if is_alike else None)
                graph = replace(graph, weights=values, unlimited=None)
            self._problem, self._greatest_new = self._problem._replace(graph=graph), None
        return self._problem

    def update(self, arcs: Any, capacities: Any, *, by_arc: bool = False) -> None:
        """Set new capacities for rows, by indices, a slice or a mask. After an error, nothing has changed.

        A two-way row changes in both directions. With `by_arc`, each index is an arc's, and means that alone.
        An update during a solve, as from its progress callback, counts from the next one.
        """
        graph = self._problem.graph
        shape, chosen, owners, _ = choice = self._chooser.choose(arcs, by_arc)
        capacities = self._chooser.in_order(capacities, choice)
        if is_masked(capacities):
            raise InputError("the capacities must have no masked entries; 0 closes an arc")
        values = new_values(capacities, "the list of capacities", shape, "the chosen have")[owners]
        if not len(chosen):
            return
        if not (values >= 0).all():
            bad = int((~(values >= 0)).argmax())
            raise InputError(
                f"{graph.describe_arc(chosen[bad])} cannot have {values[bad]}: a capacity is zero or more"
            )
        self._capacities.put(chosen, values)
        self._changed += [chosen] * (self._problem.lower is None)
        self._greatest_new = max(
            self._greatest_new or 0, *self._capacities.values[chosen].max(keepdims=True).tolist()
        )

    def solve(
        self,
        flows: bool = False,
        *,
        method: str = "auto",
        verify: bool = False,
        progress: ProgressCallback | None = None,
        timeout: float | None = None,
    ) -> MaxFlow:
        """As `max_flow` on the capacities as they stand. Lower bounds, a named method or GPU start afresh."""
        from tpr.tasks.flows.maximum import maximum_flow

        graph = self._problem.graph
        with Session("maxflow", graph, method, verify, progress, timeout, may_take_gpu=False) as session:
            refuse_clashes(problem := self._posed())
            is_warm = session.arch == "cpu" and method == "auto"
            return solved(problem, flows, session, self._go_on if is_warm else maximum_flow)

    def _go_on(self, question: Question, flows: bool, session: Session) -> "Answer":
        from tpr.tasks.flows.warm import resume, start

        # A run that is cut short leaves nothing to go on from.
        warm, changed, self._warm, self._changed = self._warm, self._changed, None, []
        since = self._changed
        resumed = warm and resume(warm, question, changed, flows, session)
        del warm  # so that two networks are never in memory
        answer, kept = resumed or start(question, flows, session)
        if self._changed is since:  # or else its progress callback has solved again
            self._warm = kept
        return answer

    def __getstate__(self) -> dict[str, Any]:
        """A copy shares no capacities and no flow with it, and so starts afresh."""
        return {**vars(self), "_capacities": copy.deepcopy(self._capacities), "_warm": None, "_changed": []}

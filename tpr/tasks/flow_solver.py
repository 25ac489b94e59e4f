"""Finds a graph's maximum flow again and again, as its capacities change."""

import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tpr.core.arrays import Vector, as_numbers, is_masked, read_only
from tpr.core.entries import Entries, new_values
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.results import ProgressCallback
from tpr.core.rows import Rows
from tpr.tasks.flows.question import Question, checked_question
from tpr.tasks.maxflow import MaxFlow, result_of
from tpr.tasks.session import Session

if TYPE_CHECKING:
    from tpr.tasks.flows.warm import Warm


class FlowSolver:
    """A maximum flow whose capacities change. Each `solve` goes on from the flow of the last.

    Use it from one thread at a time. The graph stays as it is.

    Parameters
    ----------
    graph, source, sink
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

    def __init__(self, graph: Graph, source: Any = None, sink: Any = None) -> None:
        self._question = checked_question(graph, source, sink)
        graph = self._question.graph
        if graph.lower is not None and graph.lower.any():
            raise InputError("this graph has lower bounds, which a FlowSolver does not take; max_flow does")
        if graph.vertex_capacities is not None:
            raise InputError(
                "this graph's vertices have capacities, which a FlowSolver does not take; max_flow does"
            )
        if (limits := self._question.vertex_limits()) is not None:
            graph = graph.with_weights(np.where(limits[graph.tails] > 0, graph.weights_of(), 0))
            self._question = self._question._replace(graph=graph)
        given = graph.weights_of()
        if graph.unlimited is not None:
            given = np.where(graph.unlimited, np.inf, given.astype(object))
        self._capacities = Entries(given)
        self._greatest_new: Any = None  # of the capacities that were set since the question was posed
        self._warm: Warm | None = None
        self._changed: list[Vector] = []  # the arcs that were updated since that began

    @property
    def graph(self) -> Graph:
        """With the capacities as they stand."""
        graph = self._posed().graph
        return graph if graph.unlimited is not None else graph.with_weights(graph.weights_of())

    def _posed(self) -> Question:
        """Its range of weights may be wider than the true one, which would cost a pass to find."""
        if self._greatest_new is not None:
            graph, values = self._question.graph, self._capacities.values
            if values.dtype.kind == "O":
                graph = graph.with_weights(values)
            else:  # the next update makes its own copy
                span = (0, max(graph.weight_range[1], self._greatest_new))
                is_alike = (
                    graph.unlimited is None
                    and graph.weights is not None
                    and graph.weights.dtype == values.dtype
                )
                self._capacities.values = values = read_only(values, span if is_alike else None)
                graph = replace(graph, weights=values, unlimited=None)
            self._question, self._greatest_new = self._question._replace(graph=graph), None
        return self._question

    def update(self, arcs: Any, capacities: Any) -> None:
        """Set new capacities at arc indices, a slice or a mask. After an error, nothing has changed.

        A two-way row is two arcs: a mask of the table's rows changes both, and an index only its own.
        An update during a solve, as from its progress callback, counts from the next one.
        """
        graph = self._question.graph
        chosen = _chosen_arcs(arcs, graph.m, graph.rows)
        if is_masked(capacities):
            raise InputError("the capacities must have no masked entries; 0 closes an arc")
        values = new_values(capacities, "the list of capacities", chosen.shape, "the arcs have")
        chosen = chosen.ravel()
        if not len(chosen):
            return
        if not (values >= 0).all():
            bad = int((~(values >= 0)).argmax())
            raise InputError(
                f"{graph.describe_arc(chosen[bad])} cannot have {values[bad]}: a capacity is zero or more"
            )
        self._capacities.put(chosen, values)
        self._changed.append(chosen)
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
        """As `max_flow` on the capacities as they stand. A named method, or a named GPU, starts afresh."""
        from tpr.tasks.flows.solving import maximum_flow
        from tpr.tasks.flows.warm import resume, start

        graph = self._question.graph
        with Session("maxflow", graph, method, verify, progress, timeout, may_take_gpu=False) as session:
            question = self._posed()
            if session.arch != "cpu" or method != "auto":
                return result_of(question, maximum_flow(question, flows, session), flows, session)
            # A run that is cut short leaves nothing to go on from.
            warm, changed, self._warm, self._changed = self._warm, self._changed, None, []
            since = self._changed
            resumed = warm and resume(warm, question, changed, flows, session)
            del warm  # so that two networks are never in memory
            answer, kept = resumed or start(question, flows, session)
            result = result_of(question, answer, flows, session)
            if self._changed is since:  # or else its progress callback has solved again
                self._warm = kept
            return result

    def __getstate__(self) -> dict[str, Any]:
        """A copy shares no capacities and no flow with it, and so starts afresh."""
        return {**vars(self), "_capacities": copy.deepcopy(self._capacities), "_warm": None, "_changed": []}


def _chosen_arcs(arcs: Any, count: int, rows: Rows | None = None) -> Vector:
    if isinstance(arcs, (slice, range)):
        return (
            np.arange(*arcs.indices(count))
            if isinstance(arcs, slice)
            else _chosen_arcs(np.array(arcs), count)
        )
    if isinstance(arcs, (set, frozenset)):
        raise InputError("the arcs must be in order, to pair them with the capacities: use a list, not a set")
    chosen = as_numbers(arcs, "the arcs")
    chosen = rows.spread(chosen, count) if rows and chosen.dtype.kind == "b" else chosen
    if chosen.dtype.kind == "b" and chosen.shape == (count,):
        return np.flatnonzero(chosen)
    if chosen.size and (chosen.dtype.kind not in "iu" or is_masked(arcs)):
        raise InputError(f"the arcs must be indices, a slice, or {count:,} booleans")
    if chosen.size and not -count <= int(chosen.min()) <= int(chosen.max()) < count:
        bad = chosen.max() if int(chosen.max()) >= count else chosen.min()
        raise InputError(f"there is no arc {bad}: the graph has {count:,}")
    return chosen.astype(np.intp) % max(count, 1)

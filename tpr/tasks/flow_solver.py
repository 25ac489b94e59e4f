"""Finds a graph's maximum flow again and again, as its capacities change."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tpr.core.arrays import EXACT_IN_FLOAT, Vector, as_numbers, is_masked, read_only
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.results import ProgressCallback
from tpr.tasks.maxflow import MaxFlow, checked_question, cutter, result_of, solve_scaled
from tpr.tasks.session import Session

if TYPE_CHECKING:
    from tpr.tasks.flows.warm import WarmFlow


class FlowSolver:
    """A graph whose capacities change. Each `solve` goes on from the flow of the last.

    The arguments are those of `max_flow`; the graph stays as it is. Use it from one thread at a time.
    """

    def __init__(self, graph: Graph, source: Any = None, sink: Any = None) -> None:
        self._question = checked_question(graph, source, sink)
        self._draft: Vector | None = None  # the capacities, if they have changed since anyone saw the graph
        self._changed: list[Vector] = []
        self._greatest = self._question.graph.weight_range[1]
        self._warm: WarmFlow | None = None

    @property
    def graph(self) -> Graph:
        """With the capacities as they stand."""
        graph = self._current()
        return graph if graph.unlimited is not None else graph.with_weights(graph.weights_of())

    def update(self, arcs: Any, capacities: Any) -> None:
        """Set new capacities at arc indices, a slice or a mask. After an error, nothing has changed."""
        graph = self._question.graph
        chosen = _chosen_arcs(arcs, graph.m)
        values = _new_capacities(capacities, chosen.shape)
        chosen = chosen.ravel()
        if not len(chosen):
            return
        if not (values >= 0).all():
            bad = int((~(values >= 0)).argmax())
            raise InputError(
                f"{graph.describe_arc(chosen[bad])} cannot have {values[bad]}: a capacity is zero or more"
            )
        if graph.unlimited is not None or not _holds(
            np.dtype(np.int32 if graph.weights is None else graph.weights.dtype), values
        ):
            self._adopt(_widened(self._current(), chosen, values))
        else:
            self._draft = graph.weights_of().copy() if self._draft is None else self._draft
            self._draft[chosen] = values
            self._greatest = max(self._greatest, values.max().item())
        if self._warm is not None:
            self._changed.append(chosen)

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
        graph, question = self._current(), self._question

        def solve(session: Session) -> MaxFlow:
            from tpr.tasks.flows.warm import WarmFlow

            if session.arch != "cpu" or method != "auto":
                arcs = question.arcs()
                found = solve_scaled(question, arcs, cutter(session), flows or verify, session)
                return result_of(question, arcs, *found, flows, session)
            warm, changed = self._warm, self._changed
            self._warm, self._changed = None, []  # a run that is cut short leaves nothing to go on from
            result = warm and warm.again(question, changed, flows, session)
            if not warm or not result:
                result = (warm := WarmFlow(question)).afresh(question, flows, session)
            self._warm = warm
            return result

        return Session("maxflow", graph, method, verify, progress, timeout).solve(solve, may_take_gpu=False)

    def __getstate__(self) -> dict[str, Any]:
        """A copy shares no flow with it, and so starts afresh."""
        self._current()
        return {**vars(self), "_warm": None, "_changed": []}

    def _current(self) -> Graph:
        """Its range of weights may be wider than the true one."""
        if self._draft is not None:
            graph = self._question.graph
            self._adopt(replace(graph, weights=read_only(self._draft), weight_range=(0, self._greatest)))
        return self._question.graph

    def _adopt(self, graph: Graph) -> None:
        self._question = self._question._replace(graph=graph)
        self._draft, self._greatest = None, graph.weight_range[1]


def _chosen_arcs(arcs: Any, count: int) -> Vector:
    if isinstance(arcs, (slice, range)):
        return (
            np.arange(*arcs.indices(count))
            if isinstance(arcs, slice)
            else _chosen_arcs(np.array(arcs), count)
        )
    if isinstance(arcs, (set, frozenset)):
        raise InputError("the arcs must be in order, to pair them with the capacities: use a list, not a set")
    chosen = as_numbers(arcs, "the arcs")
    if chosen.dtype.kind == "b" and chosen.shape == (count,):
        return np.flatnonzero(chosen)
    if chosen.size and (chosen.dtype.kind not in "iu" or is_masked(arcs)):
        raise InputError(f"the arcs must be indices, a slice, or {count:,} booleans")
    if chosen.size and not -count <= int(chosen.min()) <= int(chosen.max()) < count:
        bad = chosen.max() if int(chosen.max()) >= count else chosen.min()
        raise InputError(f"there is no arc {bad}: the graph has {count:,}")
    return chosen.astype(np.intp) % max(count, 1)


def _new_capacities(given: Any, shape: tuple[int, ...]) -> Vector:
    if is_masked(given):
        raise InputError("the capacities must have no masked entries; 0 closes an arc")
    values = as_numbers(given, "the capacities")
    try:
        return np.broadcast_to(values, shape).ravel()
    except ValueError:
        raise InputError(
            f"the capacities have shape {values.shape}, but the arcs have shape {shape}"
        ) from None


def _holds(dtype: Any, values: Vector) -> bool:
    if values.dtype.kind in "fO":
        return bool(dtype.kind == values.dtype.kind)
    return bool(int(values.max()) <= (EXACT_IN_FLOAT if dtype.kind == "f" else np.iinfo(dtype).max))


def _widened(graph: Graph, arcs: Vector, values: Vector) -> Graph:
    """By the rules for a new graph's weights: no integer is rounded for the sake of an infinity."""
    old = graph.weights_of()
    is_huge = any(each.dtype.kind != "f" and each.max() >= EXACT_IN_FLOAT for each in (old, values))
    weights = old.astype(
        object if is_huge else np.float64 if "f" in old.dtype.kind + values.dtype.kind else np.int64
    )
    if graph.unlimited is not None:
        weights[graph.unlimited] = np.inf
    weights[arcs] = values
    return graph.with_weights(weights)

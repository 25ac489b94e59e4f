"""Keeps a solved network in step with capacities of any type, for as long as its scale suits them.

The network holds each capacity in whole units, and may hold a large one capped. Capping only lowers a cut, so
a minimum cut with no capped arc is a true one. Anything else calls for a new scale, and a new network. A cold
solve may also raise a hard seed, which is harmless only while the seed stays hard: that counts as a change.
"""

import numpy as np

from tpr.core.arrays import Vector, distinct, exact_sum
from tpr.kernels.maxflow.answer import Cut, crossing_arcs
from tpr.kernels.maxflow.resolving import KeptFlow
from tpr.kernels.primitives.arcs import Arcs
from tpr.tasks.flows.capacities import NARROW, WIDE, Scale
from tpr.tasks.maxflow import MaxFlow, Question, result_of, solve_scaled
from tpr.tasks.session import Session

_MOST_CHANGED_SHARE = 1 / 8
_BEYOND_ANY_CAP = 2.0**62


class WarmFlow:
    _kept: KeptFlow
    _scale: Scale
    _is_the_graphs: bool

    def __init__(self, question: Question) -> None:
        self._arcs = question.arcs()
        self._sides, self._cut = np.empty(0, bool), np.empty(0, np.intp)
        self._raised = np.empty(0, np.intp)
        self._is_plain = False  # the network holds the capacities themselves

    def afresh(self, question: Question, flows: bool, session: Session) -> MaxFlow:
        def cut_of(arcs: Arcs, source: int, sink: int, with_flows: bool) -> Cut:
            self._kept, self._is_plain = KeptFlow(arcs, source, sink, session.run), arcs is self._arcs
            return self._kept.solve(with_flows, session.run)

        found, self._scale = solve_scaled(question, self._arcs, cut_of, flows or session.verify, session)
        # A value beyond WIDE takes two networks, and neither is the graph's.
        self._is_the_graphs = isinstance(found.value, float) or found.value < WIDE
        if isinstance(found.value, float):
            self._raised = self._above_their_capacity(question.graph.weights_of())
        return self._result(question, found, flows, session)

    def again(
        self, question: Question, changed: list[Vector], flows: bool, session: Session
    ) -> MaxFlow | None:
        """None if it has to start afresh."""
        graph, kept = question.graph, self._kept
        arcs, self._raised = distinct(np.concatenate([self._raised, *changed])), self._raised[:0]
        if kept.backend is not session.run.backend or len(arcs) > graph.m * _MOST_CHANGED_SHARE + 16:
            return None
        if graph.unlimited is not None or (units := self._units(graph.weights_of(arcs))) is None:
            return None
        capped = np.minimum(units, NARROW if kept.capacities.dtype == np.int32 else WIDE // 2)
        if not self._is_the_graphs or not kept.change(arcs, capped):
            return None
        self._is_plain &= bool((capped == units).all()) and graph.weights_of(arcs).dtype.kind == "i"
        found = kept.solve(flows or session.verify, session.run)
        per_arc = None if found.flows is None else found.flows[: graph.m]
        found = Cut(found.value, found.sink_side[: graph.n], per_arc)
        if not self._is_plain:
            cut = self._crossing(question, found.sink_side)
            capacities = graph.weights_of(cut)
            if (units := self._units(capacities)) is None or exact_sum(units) != found.value:
                return None
            if capacities.dtype.kind == "f":
                value = (
                    self._scale.floats(found.value) if self._scale.shift is None else exact_sum(capacities)
                )
                if not self._scale.is_fine_for(value, graph.m) or value == np.inf:
                    return None
                found = found._replace(value=value)
        return self._result(question, found, flows, session)

    def _above_their_capacity(self, capacities: Vector) -> Vector:
        """Beyond what rounding to the scale explains."""
        held = self._kept.capacities[: len(capacities)]
        if self._scale.shift is None:
            return np.flatnonzero(self._scale.floats(held) > capacities)
        return np.flatnonzero(held > np.ceil(self._scale.units(capacities)).clip(1))

    def _units(self, capacities: Vector) -> Vector | None:
        """Not capped. None if the scale is decimal, and too coarse for one of them."""
        if capacities.dtype.kind != "f" and self._scale == Scale():
            return capacities.astype(np.int64)
        units = np.rint(np.minimum(self._scale.units(capacities), _BEYOND_ANY_CAP))
        if self._scale.shift is None:
            is_exact = (self._scale.floats(units) == capacities) & (
                (units < 2**50) | (self._scale.places == 0)
            )
            if not (is_exact | (units == _BEYOND_ANY_CAP)).all():
                return None
        whole: Vector = np.maximum(units.astype(np.int64), capacities > 0)
        return whole

    def _crossing(self, question: Question, sink_side: Vector) -> Vector:
        """Most changes leave the cut where it was."""
        sink_side[question.sinks] = True
        if not np.array_equal(sink_side, self._sides):
            self._sides, self._cut = sink_side.copy(), crossing_arcs(self._arcs, sink_side)
        return self._cut

    def _result(self, question: Question, found: Cut, flows: bool, session: Session) -> MaxFlow:
        cut = self._crossing(question, found.sink_side).copy()
        return result_of(question, self._arcs, found, self._scale, flows, session, cut)

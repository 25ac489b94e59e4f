"""A network in whole units for many flows, and the single flows that stand in for some and prove all."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import EXACT_IN_FLOAT, Vector, exact_sum
from tpr.core.errors import InputError, UnboundedFlowError
from tpr.core.graph import Graph
from tpr.core.problem import Problem
from tpr.core.scale import Scale
from tpr.kernels.many.flows import HARD, MOST, Jobs, Network
from tpr.kernels.maxflow.answer import Cut
from tpr.kernels.primitives.arcs import Arcs
from tpr.tasks.flows.integers import too_large
from tpr.tasks.flows.maximum import maximum_flow
from tpr.tasks.flows.question import Question
from tpr.tasks.many.lengths import binary_scale
from tpr.tasks.maxflow import MaxFlow, solved
from tpr.tasks.session import Session

_BITS = 33  # of a usual capacity that is no decimal


class Capacities(NamedTuple):
    units: Vector
    scale: Scale
    endless: int  # stands for no limit. At MOST, a flow that reaches it may only be too large

    @classmethod
    def of(cls, graph: Graph) -> "Capacities":
        is_endless = graph.infinite_arcs()
        finite, scale = np.where(is_endless, 0, graph.weights_of()), Scale()
        if finite.dtype.kind == "f":
            times = 1 + int(np.count_nonzero(is_endless))
            scale = Scale.decimal(finite[finite != np.rint(finite)]) or binary_scale(finite, _BITS, times)
            if scale.is_exact and scale.units(np.median(finite)) > 2.0**50:
                scale = binary_scale(finite, _BITS, times)
        units = scale.whole(finite, MOST).astype(np.int64)
        units[is_endless] = endless = min(exact_sum(units) + 1, MOST)
        return cls(units, scale, endless)

    def refusal(self) -> InputError:
        """For a flow that reaches MOST."""
        if self.scale == Scale():
            return too_large()
        return InputError("the capacities lie too far apart for 64 bits: write inf for what has no limit")

    def numbers(self, units: Vector, is_endless: Vector) -> Vector:
        """Integers stay so, unless one is endless."""
        values: Vector = self.scale.numbers(np.where(is_endless, 0, units))
        if not is_endless.any():
            return values
        is_huge = values.dtype.kind == "i" and values.max() >= EXACT_IN_FLOAT
        return np.where(is_endless, np.inf, values.astype(object) if is_huge else values)


def whole_flow(arcs: Arcs, source: int, sink: int, flows: bool, session: Session) -> Cut:
    """By `auto`, unverified."""
    is_verifying, session.verify = session.verify, False
    try:
        with session.helping():
            question = Question(Graph(arcs.n, *arcs.columns), np.array([source]), np.array([sink]))
            return maximum_flow(question, flows, session).whole
    finally:
        session.verify = is_verifying


def values_of(network: Network, jobs: Jobs, session: Session) -> Vector:
    """In units, each up to its limit."""
    values = network.solve(jobs)
    for job in np.flatnonzero(values == HARD).tolist():
        values[job] = whole_flow(
            network.residual(jobs, job), network.n, jobs.sinks[job], False, session
        ).value
        session.run.count(handed_over=1)
    return values


def single_flow(problem: Problem, session: Session, flows: bool = False) -> MaxFlow:
    """As `max_flow` finds it, and verifies it if the session does."""
    graph = problem.graph
    if "direction" in graph.columns:  # or else each flow of 0 would bring a note
        graph = replace(graph, columns={})
    with session.helping():
        return solved(problem._replace(graph=graph), flows, session, maximum_flow)


def single_value(problem: Problem, session: Session) -> Any:
    try:
        return single_flow(problem, session).value
    except UnboundedFlowError:
        return np.inf

"""A plain maximum flow, down to the kernels and back: scale, solve, unscale."""

from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector, exact_sum
from tpr.core.graph import Graph
from tpr.core.scale import Scale
from tpr.kernels.maxflow.answer import Cut, Problem, crossing_arcs
from tpr.tasks.flows.floats import solve_floats
from tpr.tasks.flows.integers import NARROW, solve_as_it_is, solve_wide, too_large, with_capacities
from tpr.tasks.flows.question import EndlessError, Question
from tpr.tasks.flows.seeds import hard_seeds
from tpr.tasks.session import Session, arcs_of
from tpr.tasks.shortest import fewest_arcs


class Answer(NamedTuple):
    value: Any  # in the caller's numbers
    cut: Vector  # the arcs that enter the sink side
    whole: Cut  # as the kernels found it, in units
    scale: Scale
    # Above lower bounds: the question of what could be added to a first flow, and the flows in all.
    rest: Question | None = None
    amounts: Vector | None = None

    @classmethod
    def unscaled(cls, graph: Graph, cut: Vector, whole: Cut, scale: Scale) -> "Answer":
        value = scale.numbers(whole.value) if scale.is_exact else exact_sum(graph.weights_of(cut))
        return cls(value, cut, whole, scale)

    def flows(self, graph: Graph) -> Vector:
        """In the caller's numbers."""
        if self.amounts is not None:
            return self.amounts
        units = self.whole.flows
        assert units is not None
        return units if self.scale.base == 1 else np.minimum(self.scale.numbers(units), graph.weights_of())


def maximum_flow(question: Question, flows: bool, session: Session, is_kept: bool = False) -> Answer:
    graph, sources, sinks = question
    if graph.weight_range[1] == np.inf:
        path = fewest_arcs(arcs_of(graph, kept=graph.infinite_arcs()), sources, sinks, session)
        if path is not None:
            raise EndlessError(path)
    arcs, scale = question.arcs(), Scale()
    problem = Problem(arcs, int(sources[0]), int(sinks[0]), flows or session.verify, is_kept)
    if arcs.value_type.kind == "f":
        whole, scale = solve_floats(problem, session)
    elif graph.weight_range[1] <= NARROW:
        whole = solve_as_it_is(problem, session)
    else:
        hard_seeds(problem).cap(capacities := arcs.weight_array.copy(), scale)
        whole = solve_wide(with_capacities(problem, capacities), session)
    whole.sink_side[sinks] = True
    cut = crossing_arcs(arcs, whole.sink_side)
    if graph.unlimited is not None and graph.unlimited[cut].any():
        raise too_large()
    return Answer.unscaled(graph, cut, whole, scale)

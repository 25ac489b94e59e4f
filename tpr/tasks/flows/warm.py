"""Keeps a solved network in step with capacities of any type, for as long as its scale suits them.

The network holds each capacity in whole units, and may hold a large one capped. Capping only lowers a cut, so
a minimum cut with no capped arc is a true one. Anything else calls for a new scale, and a new network.
"""

from typing import NamedTuple

import numpy as np

from tpr.core.arrays import Vector, exact_sum
from tpr.core.scale import Scale
from tpr.kernels.maxflow.answer import crossing_arcs
from tpr.kernels.maxflow.resolving import KeptFlow
from tpr.kernels.primitives.arcs import Arcs
from tpr.tasks.flows.integers import NARROW, WIDE, within
from tpr.tasks.flows.question import Question
from tpr.tasks.flows.solving import Answer
from tpr.tasks.session import Session

_MOST_CHANGED_SHARE = 1 / 8
_BEYOND_ANY_CAP = 2**62


class Warm(NamedTuple):
    """All that a solver has from its last answer. No array is shared with that answer."""

    network: KeptFlow
    scale: Scale
    capacities: Vector  # that it was solved for
    raised: (
        Vector  # hard seeds that it holds above their capacity, which is harmless only while they stay hard
    )
    sink_side: Vector
    cut: Vector

    @classmethod
    def after(cls, answer: Answer, capacities: Vector, is_first: bool) -> "Warm | None":
        if (network := answer.whole.network) is None:
            return None
        raised = np.empty(0, np.intp)
        if is_first and not answer.scale.is_exact:
            held = network.capacities[: len(capacities)]
            raised = np.flatnonzero(held > answer.scale.whole(capacities, _BEYOND_ANY_CAP))
        return cls(
            network, answer.scale, capacities, raised, answer.whole.sink_side.copy(), answer.cut.copy()
        )


def resume(warm: Warm, question: Question, flows: bool, session: Session) -> Answer | None:
    """None if it has to start afresh. Either way, `warm` is used up."""
    graph, network, scale, capacities = question.graph, warm.network, warm.scale, question.graph.weights_of()
    if network.backend is not session.run.backend or graph.unlimited is not None:
        return None
    if not _would_be_chosen(scale, capacities):
        return None
    is_changed = capacities != warm.capacities
    is_changed[warm.raised] = True
    changed = np.flatnonzero(is_changed)
    if (
        len(changed) > graph.m * _MOST_CHANGED_SHARE + 16
        or (units := _units(scale, capacities[changed])) is None
    ):
        return None
    most = NARROW if network.capacities.dtype == np.int32 else WIDE // 2
    if not network.change(changed, np.minimum(units, most)):
        return None
    session.run.unit = float(scale.numbers(1))
    arcs = Arcs(graph.n, network.arcs.tails[: graph.m], network.arcs.heads[: graph.m])
    whole = within(network.solve(flows or session.verify, session.run), arcs)
    whole.sink_side[question.sinks] = True
    has_moved = not np.array_equal(whole.sink_side, warm.sink_side)
    cut = crossing_arcs(arcs, whole.sink_side) if has_moved else warm.cut
    if (units := _units(scale, capacities[cut])) is None or exact_sum(units) != whole.value:
        return None
    answer = Answer.unscaled(graph, cut, whole, scale)
    return answer if scale.is_fine_for(answer.value, graph.m) and answer.value < np.inf else None


def _would_be_chosen(scale: Scale, capacities: Vector) -> bool:
    """Whether a solve from scratch would take this kind of scale: exact wherever it can be."""
    if scale.is_exact or capacities.dtype.kind != "f":
        return (scale.base == 1) == (capacities.dtype.kind != "f")
    sample = capacities[:: len(capacities) // 256 + 1]
    return any(Scale.decimal(each[each < np.inf], WIDE) is None for each in (sample, capacities))


def _units(scale: Scale, capacities: Vector) -> Vector | None:
    """None if the scale is too coarse for one of them."""
    units = scale.whole(capacities, _BEYOND_ANY_CAP)
    return units if (scale.holds(capacities) | (units == _BEYOND_ANY_CAP)).all() else None

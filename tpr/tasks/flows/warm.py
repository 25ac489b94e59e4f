"""Keeps a solved network in step with capacities of any type, for as long as its scale suits them.

The network holds each capacity in whole units, and may hold a large one capped. Capping only lowers a cut, so
a minimum cut with no capped arc is a true one. Anything else calls for a new scale, and a new network.
"""

from typing import NamedTuple

import numpy as np

from tpr.core.arrays import Vector, distinct
from tpr.core.scale import Scale
from tpr.kernels.maxflow.answer import crossing_arcs
from tpr.kernels.maxflow.resolving import KeptFlow
from tpr.kernels.primitives.arcs import Arcs
from tpr.tasks.flows.integers import NARROW, WIDE, within
from tpr.tasks.flows.maximum import Answer, maximum_flow
from tpr.tasks.flows.question import Question
from tpr.tasks.session import Session

_MOST_CHANGED_SHARE = 1 / 8
_BEYOND_ANY_CAP = 2**62


class Warm(NamedTuple):
    """All that a solver has from its last answer. No array is shared with that answer."""

    network: KeptFlow
    scale: Scale
    # The arcs that it holds at another capacity than theirs: capped, or hard seeds that were raised.
    capped: Vector
    raised: Vector
    sink_side: Vector
    cut: Vector


def start(question: Question, flows: bool, session: Session) -> tuple[Answer, Warm | None]:
    _, cut, whole, scale, *_ = answer = maximum_flow(question, flows, session, is_kept=True)
    if whole.network is None:
        return answer, None
    held, wanted = whole.network.capacities[: question.graph.m], question.graph.weights_of()
    held, wanted = (
        (scale.numbers(held), wanted) if scale.is_exact else (held, scale.whole(wanted, _BEYOND_ANY_CAP))
    )
    capped, raised = np.flatnonzero(held < wanted), np.flatnonzero(held > wanted)
    return answer, Warm(whole.network, scale, capped, raised, whole.sink_side.copy(), cut.copy())


def resume(
    warm: Warm, question: Question, updated: list[Vector], flows: bool, session: Session
) -> tuple[Answer, Warm] | None:
    """None if it has to start afresh. Either way, `warm` is used up."""
    graph, network, scale, capacities = question.graph, warm.network, warm.scale, question.graph.weights_of()
    if network.backend is not session.run.backend or graph.unlimited is not None:
        return None
    if not _would_be_chosen(scale, capacities):
        return None
    changed = distinct(np.concatenate([warm.raised, *updated]))  # a raised seed may not have stayed hard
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
    if whole.sink_side[question.sources[0]] or not whole.sink_side[question.sinks[0]]:
        return None  # the flow has outgrown the arcs that funnel it
    whole.sink_side[question.sinks] = True
    has_moved = not np.array_equal(whole.sink_side, warm.sink_side)
    cut = crossing_arcs(arcs, whole.sink_side) if has_moved else warm.cut
    capped = np.concatenate([np.setdiff1d(warm.capped, changed, assume_unique=True), changed[units > most]])
    if (whole.sink_side[arcs.heads[capped]] > whole.sink_side[arcs.tails[capped]]).any():
        return None
    answer = Answer.unscaled(graph, cut.copy(), whole, scale)
    if not scale.is_fine_for(answer.value, graph.m) or answer.value == np.inf:
        return None
    return answer, Warm(network, scale, capped, warm.raised[:0], whole.sink_side.copy(), cut)


def _would_be_chosen(scale: Scale, capacities: Vector) -> bool:
    """Whether a solve from scratch would take this kind of scale: exact wherever it can be."""
    if scale.is_exact or capacities.dtype.kind != "f":
        return (scale.base == 1) == (capacities.dtype.kind != "f")
    sample = capacities[:: len(capacities) // 256 + 1]
    ceiling = scale.numbers(WIDE // 2)
    return any(Scale.decimal(each[each < ceiling], WIDE) is None for each in (sample, capacities))


def _units(scale: Scale, capacities: Vector) -> Vector | None:
    """None if the scale is too coarse for one of them."""
    units = scale.whole(capacities, _BEYOND_ANY_CAP)
    return units if (scale.holds(capacities) | (units == _BEYOND_ANY_CAP)).all() else None

"""Finds a flow that meets supplies and lower bounds, whatever it costs; and the greatest such flow."""

from dataclasses import replace

import numpy as np

from tpr.core.arrays import INT64_MAX, Vector, exact_sum
from tpr.core.graph import Graph
from tpr.core.scale import as_typed
from tpr.kernels.maxflow.answer import crossing_arcs
from tpr.tasks.flows.integers import too_large
from tpr.tasks.flows.maximum import Answer, maximum_flow
from tpr.tasks.flows.question import Question, ShortageError
from tpr.tasks.flows.whole import Whole, forced, in_whole_units, refuse_lost, stated_amounts
from tpr.tasks.session import Session, arcs_of


def feasible_flow(whole: Whole, hub: int | None, session: Session) -> Vector:
    """Floats may be left short by their rounding. A shortage never includes the hub."""
    arcs, supplies, n = whole.arcs, whole.supplies, whole.arcs.n
    givers, takers = np.flatnonzero(supplies > 0), np.flatnonzero(supplies < 0)
    network = Graph.from_edges(
        np.concatenate([arcs.tails, np.full(len(givers), n), takers], dtype=np.int32),
        np.concatenate([arcs.heads, givers, np.full(len(takers), n + 1)], dtype=np.int32),
        np.concatenate(
            [np.minimum(arcs.weight_array, np.int64(whole.most)), supplies[givers], -supplies[takers]]
        ),
        n + 2,
    )
    question = Question(network, np.array([n]), np.array([n + 1]))
    with session.helping():
        value, side, flows, _ = maximum_flow(question, True, session).whole
        lack, stranded = -exact_sum(supplies[takers]) - value, exact_sum(supplies[givers]) - value
        if max(lack, stranded) <= whole.slack:
            assert flows is not None
            return flows[: arcs.m]
        if lack <= whole.slack or (hub is not None and side[hub]):
            side, lack = maximum_flow(question.reversed(), False, session).whole.sink_side, -stranded
    amount = whole.scale.numbers(lack)
    raise ShortageError(np.flatnonzero(side[:n]), amount if isinstance(amount, int) else float(amount))


def above_lower_bounds(question: Question, session: Session) -> Answer:
    """First any flow within the bounds, on a scale that suits those; then the most that can be added."""
    graph, sources, sinks = question
    (joined := np.arange(graph.n, dtype=np.int32))[np.r_[sources, sinks]] = sources[0]
    whole = in_whole_units(
        replace(graph, tails=joined[graph.tails], heads=joined[graph.heads]), forced(graph)
    )
    start = whole.numbers(feasible_flow(whole, int(sources[0]), session), graph)
    capacities, lower, is_endless = graph.weights_of(), graph.lower, graph.infinite_arcs()
    if not whole.scale.is_exact:
        refuse_lost(stated_amounts(graph), start)
    is_whole = (
        start.dtype.kind == "i" and capacities.dtype.kind == "i"
    )  # the room may not fit, below a negative flow
    room = np.minimum(capacities, INT64_MAX + np.minimum(start, 0)) if is_whole else capacities
    room = as_typed(np.r_[room - start, start - lower], capacities, lower)
    unlimited = np.pad(is_endless, (0, graph.m)) if graph.unlimited is not None else None
    if unlimited is not None and room.dtype.kind == "f":
        room[unlimited], unlimited = np.inf, None
    ends = np.r_[graph.tails, graph.heads], np.r_[graph.heads, graph.tails]
    rest = Question(Graph(graph.n, *ends, room, unlimited=unlimited), sources, sinks)
    answer = maximum_flow(rest, True, session)
    more = answer.flows(rest.graph)
    flows = np.clip(
        as_typed(start + (more[: graph.m] - more[graph.m :]), capacities, lower), lower, capacities
    )
    arrived = exact_sum(np.r_[start[np.isin(graph.heads, sinks)], -start[np.isin(graph.tails, sinks)]])
    value = arrived + answer.value
    if value > (INT64_MAX if isinstance(value, int) else np.finfo(float).max):
        raise too_large()
    value = as_typed(np.array(value), capacities, lower).item()
    if flows.dtype.kind == "f" and start.dtype.kind == "i" and answer.scale == (10, 0) and abs(value) < 2**53:
        value, flows = int(value), flows.astype(np.int64)  # only an infinite capacity made them floats
    cut = crossing_arcs(arcs_of(graph), answer.whole.sink_side)
    return answer._replace(value=value, cut=cut, rest=rest, amounts=flows)

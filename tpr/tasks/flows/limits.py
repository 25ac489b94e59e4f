"""Maximum flow with lower bounds and with capacities on vertices, each by a plain one on another network."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector, exact_sum
from tpr.core.errors import InfeasibleError, InputError, UnboundedFlowError
from tpr.core.graph import Graph
from tpr.kernels.primitives.arcs import Arcs
from tpr.tasks.flows.bounded import extended, forced, in_whole_units, of_each_vertex
from tpr.tasks.flows.feasibility import Shortage, feasible_flow, refusal
from tpr.tasks.flows.question import Question
from tpr.tasks.flows.solving import maximum_flow, verify_answer
from tpr.tasks.session import Session


class Limited(NamedTuple):
    value: Any
    flows: Vector
    sink_side: Vector
    cut: Vector
    cut_vertices: Vector
    last: Question  # the plain one that was solved last. The caller's vertices come first in it


def with_terminal_arcs(question: Question) -> Question:
    """With one new source and one new sink, the last two vertices, and unlimited arcs to the given ones."""
    (graph, sources, sinks), n = question, question.graph.n
    tails, heads = np.r_[np.full(len(sources), n), sinks], np.r_[sources, np.full(len(sinks), n + 1)]
    if graph.lower is not None:  # the bounds may force flow from the sinks to the sources
        tails, heads = np.r_[tails, heads], np.r_[heads, tails]
    return Question(extended(graph, 2, tails, heads, np.inf), np.array([n]), np.array([n + 1]))


def limited_flow(question: Question, vertex_capacities: Any, session: Session) -> Limited:
    named = question.graph
    split, limited = _split(question, vertex_capacities)
    owners = np.r_[np.arange(named.n), limited]
    graph = replace(split.graph, labels=named.names_of(owners)) if len(limited) else named  # for messages
    split = split._replace(graph=graph)
    try:
        if graph.lower is None:
            answer = maximum_flow(split, True, session)
            if session.verify:
                verify_answer(split, answer, session)
            value, flows, sink_side, last = answer.value, answer.flows(graph), answer.whole.sink_side, split
        else:
            value, flows, sink_side, last = _above_lower_bounds(split, session)
    except (UnboundedFlowError, InfeasibleError) as error:
        error.witness = list(dict.fromkeys(error.witness))  # the two halves of a vertex have one name
        raise
    crossing = np.flatnonzero(sink_side[graph.heads] > sink_side[graph.tails])
    cut, cut_vertices = crossing[crossing < named.m], limited[crossing[crossing >= named.m] - named.m]
    return Limited(value, flows[: named.m], sink_side[: named.n], cut, cut_vertices, last)


def _split(question: Question, given: Any) -> tuple[Question, Vector]:
    """A vertex with a capacity keeps its entering arcs, and has one arc to a new vertex with the rest."""
    graph, sources, sinks = question
    if given is None:
        return question, np.empty(0, np.intp)
    if not hasattr(given, "__len__"):  # one number is for all but the terminals
        given = np.full(
            graph.n, of_each_vertex(Graph.from_edges([], [], n=1), [given], "vertex_capacities", 0)[0], object
        )
        given[sources] = given[sinks] = np.inf
    capacities = of_each_vertex(graph, given, "vertex_capacities", np.inf)
    if not (is_valid := (capacities >= 0).astype(bool)).all():
        v = int(is_valid.argmin())
        raise InputError(
            f"{graph.name_of(v)!r} has the capacity {capacities[v]}, but a capacity must be zero or more"
        )
    limited = np.flatnonzero(capacities < np.inf)
    exits = np.arange(graph.n, dtype=np.int32)
    exits[limited] = graph.n + np.arange(len(limited))
    split = extended(graph, len(limited), limited, exits[limited], capacities[limited])
    split = replace(split, tails=np.r_[exits[graph.tails], limited])
    return Question(split, sources, np.sort(exits[sinks])), limited


def _above_lower_bounds(question: Question, session: Session) -> tuple[Any, Vector, Vector, Question]:
    """First any flow within the bounds; then the most that can be added to it."""
    named, unbounded, most = question.graph, None, 0.0
    with session.helping():
        try:
            most = float(maximum_flow(question, False, session).value)
        except UnboundedFlowError as error:
            unbounded = error  # unless there is no flow at all
    graph, (source,), (sink,) = with_terminal_arcs(question._replace(graph=replace(named, supplies=None)))
    whole = in_whole_units(graph, most + 2 * forced(graph))
    tails, heads, room = whole.arcs.tails, whole.arcs.heads, np.minimum(whole.arcs.weight_array, whole.most)
    joined = Arcs(graph.n, np.minimum(tails, np.int32(source)), np.minimum(heads, np.int32(source)), room)
    start = feasible_flow(whole._replace(arcs=joined), int(source), session)
    if isinstance(start, Shortage):
        raise refusal(graph, named, whole, start, session)
    if unbounded:
        raise unbounded
    residual = Graph.from_edges(np.r_[tails, heads], np.r_[heads, tails], np.r_[room - start, start], graph.n)
    last = Question(residual, np.array([source]), np.array([sink]))
    _, sink_side, more, _ = maximum_flow(last, True, session).whole
    assert more is not None
    above = start + more[: graph.m] - more[graph.m :]
    flows, value = (
        whole.numbers(above, graph),
        whole.scale.numbers(exact_sum(above[heads == sink]) - exact_sum(above[tails == sink])),
    )
    if session.verify:
        with session.verifying():
            from tpr.verify.costs import check_bounded_flow

            check_bounded_flow(graph, int(source), int(sink), value, sink_side, flows)
    return value if isinstance(value, int) else float(value), flows, sink_side, last

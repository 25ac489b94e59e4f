"""Finds a flow that meets the supplies, whatever it costs; or the vertices that show that there is none."""

from typing import NamedTuple

import numpy as np

from tpr.core.arrays import Vector, exact_sum
from tpr.core.errors import InfeasibleError
from tpr.core.graph import Graph
from tpr.tasks.flows.bounded import ROUNDING, Whole
from tpr.tasks.flows.question import Question
from tpr.tasks.flows.solving import maximum_flow
from tpr.tasks.session import Session


class Shortage(NamedTuple):
    vertices: Vector
    units: int  # that cannot reach them; negative for what cannot leave them


def feasible_flow(whole: Whole, hub: int | None, session: Session) -> Vector | Shortage:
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
        value, sink_side, flows, _ = maximum_flow(question, True, session).whole
        lack, stranded = -exact_sum(supplies[takers]) - value, exact_sum(supplies[givers]) - value
        allowed = 0 if whole.scale.is_exact else ROUNDING * (2 * value + lack) + n + arcs.m
        if max(lack, stranded) <= allowed:
            assert flows is not None
            return flows[: arcs.m]
        if lack > allowed and (hub is None or not sink_side[hub]):
            return Shortage(np.flatnonzero(sink_side[:n]), lack)
        source_side = maximum_flow(question.reversed(), False, session).whole.sink_side
        return Shortage(np.flatnonzero(source_side[:n]), -stranded)


def refusal(
    graph: Graph, named: Graph, whole: Whole, shortage: Shortage, session: Session
) -> InfeasibleError:
    """`graph` is the network that was solved, and `named` the caller's, whose vertices come first in it."""
    shortfall = whole.scale.numbers(abs(shortage.units))
    shortfall = shortfall if isinstance(shortfall, int) else float(shortfall)
    if session.verify:
        with session.verifying():
            from tpr.verify.costs import check_shortage

            check_shortage(graph, shortage.vertices, shortage.units > 0, shortfall)
    what = f"some vertices need {shortfall:,.12g} more than can reach them"
    if shortage.units < 0:
        what = f"some vertices have {shortfall:,.12g} more than can leave them"
        if graph.supplies is not None and exact_sum(whole.supplies) > 0:
            what += "; with --spare, supply above the demand stays where it is"
    vertices = shortage.vertices[shortage.vertices < named.n]
    error = session.no_answer(InfeasibleError, f"{what}. They are", named, vertices, ", ")
    error.shortfall = shortfall
    return error

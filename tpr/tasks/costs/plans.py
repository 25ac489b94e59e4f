"""The cheapest plan between two sides: on the matrix itself, or as a flow on the list of its pairs."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import INT32_MAX, Vector, as_weights, exact_sum, read_only
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.scale import Scale
from tpr.tasks.costs.pairs import Pairs
from tpr.tasks.costs.solving import cheapest, total_cost
from tpr.tasks.costs.units import CostRange, better_units, cost_units
from tpr.tasks.flows.bounded import drawing_on_a_hub, forced, in_whole_units
from tpr.tasks.session import Session

_MOST_ENTRIES = 2**31 - 1


class Question(NamedTuple):
    pairs: Pairs
    masses: tuple[Vector, Vector]  # of the rows and of the columns
    giver: int  # the axis that supplies the other
    has_spare: bool  # it has more than the other needs, and may keep that
    sign: int = 1  # -1 for the dearest plan


class Plan(NamedTuple):
    cost: Any
    rows: Vector
    columns: Vector
    flows: Vector
    paid: Vector  # the cost of each of those pairs
    # Of the rows and of the columns. The two of a pair add up to its cost if it is in use, and never to more.
    potentials: tuple[Vector, Vector]


def best_plan(question: Question, session: Session) -> Plan:
    pairs = question.pairs
    is_dense = pairs.listed is None and 0 < pairs.m <= _MOST_ENTRIES
    if is_dense and session.arch == "cpu" and session.asked in ("auto", "network-simplex"):
        if (plan := _on_the_matrix(question, session)) is not None:
            return plan
    elif (question.sign * pairs.costs == -math.inf).any() if pairs.costs.dtype.kind == "f" else False:
        raise _boundless(question.sign)
    return _on_the_list(question._replace(pairs=pairs.as_list()), session)


def _boundless(sign: int) -> InputError:
    return InputError(
        f"a cost is {-sign * math.inf}, so no answer is best; {sign * math.inf} or NaN forbids a pair"
    )


def _vertices(question: Question) -> Graph:
    """The rows, then the columns, with their supplies."""
    (height, width), names = question.pairs.shape, question.pairs.names
    signed = [each if axis == question.giver else -each for axis, each in enumerate(question.masses)]
    labels = np.concatenate(names, dtype=object) if names else np.r_[:height, :width].astype(np.int32)
    return replace(Graph.from_edges([], [], n=height + width), supplies=np.concatenate(signed), labels=labels)


def _potentials(question: Question, prices: Vector) -> tuple[Vector, Vector]:
    height, turn = question.pairs.shape[0], question.sign * (1 if question.giver else -1)
    return 0 + turn * prices[:height], 0 - turn * prices[height:]


def _network(question: Question, named: Graph, is_giver: Vector) -> Graph:
    """An arc for each pair. A hub, if there is spare supply, is the last vertex."""
    (height, _), costs, listed, _ = question.pairs
    assert listed is not None
    tails, heads = (listed[0], listed[1] + height)[:: -1 if question.giver else 1]
    # Whole masses keep the capacities whole, and so narrow. More than all the masses never binds.
    is_whole = all(each.dtype.kind == "i" for each in question.masses) and forced(named) < INT32_MAX // 2
    room = np.broadcast_to(INT32_MAX if is_whole else np.inf, len(costs))
    costs = read_only(as_weights(costs, "the costs")[0] * question.sign)
    graph = replace(named, tails=tails, heads=heads, weights=room, costs=costs, labels=None)
    return drawing_on_a_hub(graph, np.flatnonzero(is_giver)) if question.has_spare else graph


def _on_the_list(question: Question, session: Session) -> Plan:
    (height, _), costs, listed, _ = question.pairs
    assert listed is not None
    named = _vertices(question)
    is_giver = (np.arange(named.n) >= height) == bool(question.giver)
    graph, hub = _network(question, named, is_giver), named.n if question.has_spare else None
    cost, flows, prices = cheapest(graph, named, hub, session, is_acyclic=True)
    if session.verify:
        with session.verifying():
            from tpr.verify.costs import check_cheapest

            check_cheapest(graph, hub, cost, flows, prices)
    used = np.flatnonzero(flows[: len(costs)] != 0)
    prices = prices[: named.n]
    potentials = _potentials(question, np.where(is_giver & question.has_spare, np.maximum(prices, 0), prices))
    return Plan(
        0 + question.sign * cost, listed[0][used], listed[1][used], flows[used], costs[used], potentials
    )


def _on_the_matrix(question: Question, session: Session) -> Plan | None:
    """None if there is no plan, or none but for the rounding of floats."""
    from tpr.kernels.costs.dense import Matrix, cheapest_plan, survey

    pairs, sign, vertices = question.pairs, question.sign, _vertices(question)
    whole, height = in_whole_units(vertices, forced(vertices)), pairs.shape[0]
    is_turned = not pairs.costs.flags.c_contiguous
    costs = pairs.costs.T if is_turned else pairs.costs
    least, greatest, _ = survey(costs, sign)
    if least == -math.inf:
        raise _boundless(sign)
    if (
        least == math.inf
        or (surplus := exact_sum(whole.supplies)) < 0
        or (surplus and not question.has_spare)
    ):
        return None

    def decimal(ceiling: float) -> Scale | None:
        sample = sign * costs.flat[:: costs.size // 997 + 1].astype(np.float64)
        first = Scale.decimal(sample[sample <= ceiling])
        scales = (Scale(10, places) for places in range(first.exponent, first.exponent + 3)) if first else ()
        return next((each for each in scales if survey(costs, sign, each.factor, ceiling)[2]), None)

    if costs.dtype.kind != "f" and max(-least, greatest) >= 2**53:  # the survey rounds
        least, greatest = sorted((sign * int(costs.min()), sign * int(costs.max())))
    cost_range = CostRange(least, greatest, pairs.n, decimal if costs.dtype.kind == "f" else None)
    units, session.run.unit = cost_units(cost_range), float(whole.scale.numbers(1))
    supplies = np.roll(whole.supplies, -height) if is_turned else whole.supplies
    session.run.method = "network-simplex"
    direction = 1 if bool(question.giver) == is_turned else -1
    while True:
        matrix = Matrix(
            costs, supplies, direction, question.has_spare, sign * units.scale.factor, units.steepest
        )
        if (found := cheapest_plan(matrix, session.run)) is None:
            return None
        paid = costs[found.rows, found.columns]
        if (
            better := better_units(
                cost_range, units, max(sign * paid.max(initial=0).item(), sign * paid.min(initial=0).item())
            )
        ) is None:
            break
        units = better
    rows, columns = (found.rows, found.columns)[:: -1 if is_turned else 1]
    prices = units.scale.numbers(np.roll(found.prices, height) if is_turned else found.prices)
    cost = total_cost(
        found.flows, whole.scale, paid.astype(np.float64) if paid.dtype.kind == "f" else paid, units.scale
    )
    plan = Plan(cost, rows, columns, whole.scale.numbers(found.flows), paid, _potentials(question, prices))
    if session.verify:
        with session.verifying():
            from tpr.verify.costs import check_plan

            spare = question.giver if question.has_spare else None
            check_plan(
                pairs.costs, sign, list(question.masses), spare, list(plan[1:4]), list(plan.potentials), cost
            )
    return plan

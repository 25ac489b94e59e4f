"""The cheapest plan between two sides: on the matrix itself, or as a flow on the list of its pairs."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import INT32_MAX, Vector, as_weights, exact_sum, read_only
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.problem import Problem
from tpr.core.scale import Scale
from tpr.tasks.costs.cheapest import cheapest, drawing_on_a_hub, total_cost
from tpr.tasks.costs.crumbs import dear_crumbs, refuse_coarse
from tpr.tasks.costs.pairs import Pairs
from tpr.tasks.costs.units import CostRange, better_units, cost_units, in_parts, needed_unit
from tpr.tasks.flows.reduction import Reduction
from tpr.tasks.flows.whole import forced, in_whole_units, stated_amounts
from tpr.tasks.session import Session

_MOST_ENTRIES = 2**31 - 1


class Question(NamedTuple):
    pairs: Pairs
    masses: tuple[Vector, Vector]  # of the rows and of the columns
    giver: int  # the axis that supplies the other
    has_spare: bool  # it has more than the other needs, and may keep that
    sign: int = 1  # -1 for the dearest plan
    kind: str = "transport"  # or "assignment"
    blur: float = 0  # of the masses, as a Problem has it


class Plan(NamedTuple):
    cost: Any
    rows: Vector
    columns: Vector
    flows: Vector
    paid: Vector  # the cost of each of those pairs
    # Of the rows and of the columns. The two of a pair add up to its cost if it is in use, and never to more.
    potentials: tuple[list[Vector], list[Vector]]  # each in parts


def one_each(pairs: Pairs, sign: int) -> Question:
    """An assignment: each of the shorter side gets one of the longer."""
    height, width = pairs.shape
    masses = np.ones(height, np.int32), np.ones(width, np.int32)
    return Question(pairs, masses, int(width >= height), height != width, sign, "assignment")


def unchecked_plan(question: Question, session: Session) -> Plan:
    pairs, plan = question.pairs, None
    is_dense = pairs.listed is None and 0 < pairs.m <= _MOST_ENTRIES
    if is_dense and session.arch == "cpu" and session.asked in ("auto", "network-simplex"):
        plan = _on_the_matrix(question, session)
    else:
        refuse_boundless(pairs.costs, question.sign)
    return plan or _on_the_list(question._replace(pairs=pairs.as_list()), session)


def best_plan(question: Question, session: Session) -> Plan:
    pairs, plan = question.pairs, unchecked_plan(question, session)
    if session.verify:
        with session.verifying():
            from tpr.verify.plans import check_plan

            spare = question.giver if question.has_spare else None
            check_plan(pairs.costs, pairs.listed, question.sign, question.masses, spare, *plan, question.blur)
    return plan


def refuse_boundless(costs: Vector, sign: int) -> None:
    if costs.dtype.kind == "f" and (sign * costs == -math.inf).any():
        raise _boundless(sign)


def _boundless(sign: int) -> InputError:
    return InputError(
        f"a cost is {-sign * math.inf}, so no answer is best; {sign * math.inf} or NaN forbids a pair"
    )


def _vertices(question: Question) -> Graph:
    """The rows, then the columns, with their supplies."""
    (height, width), names = question.pairs.shape, question.pairs.names
    masses = list(question.masses)
    if question.has_spare and (need := exact_sum(masses[1 - question.giver])):  # more never binds
        masses[question.giver] = np.minimum(
            masses[question.giver], min(2 * need, masses[question.giver].max().item())
        )
    signed = np.concatenate([each if axis == question.giver else -each for axis, each in enumerate(masses)])
    labels = np.concatenate(names, dtype=object) if names else np.r_[:height, :width].astype(np.int32)
    none = np.empty(0, np.int32)
    return Graph(height + width, none, none, columns={"supplies": signed}, labels=labels, task=question.kind)


def _potentials(question: Question, prices: list[Vector]) -> tuple[list[Vector], list[Vector]]:
    height, turn = question.pairs.shape[0], question.sign * (1 if question.giver else -1)
    return [0 + turn * each[:height] for each in prices], [0 - turn * each[height:] for each in prices]


def _on_the_list(question: Question, session: Session) -> Plan:
    """As a flow, with an arc for each pair."""
    (height, _), costs, listed, _ = question.pairs
    assert listed is not None
    named = _vertices(question)
    tails, heads = (listed[0], listed[1] + height)[:: -1 if question.giver else 1]
    # Whole masses keep the capacities whole, and so narrow. More than all the masses never binds.
    is_whole = named.supplies.dtype.kind == "i" and forced(named) < INT32_MAX // 2
    room = np.broadcast_to(INT32_MAX if is_whole else np.inf, len(costs))
    signed = read_only(as_weights(costs, "the costs")[0] * question.sign)
    graph = replace(named, tails=tails, heads=heads, weights=room).with_columns(costs=signed)
    with Reduction(Problem(graph, supplies=graph.supplies, spare=question.has_spare)).explaining(session):
        network, hub = (drawing_on_a_hub(graph), graph.n) if question.has_spare else (graph, None)
        cost, flows, prices = cheapest(network, hub, session, question.blur, is_acyclic=True)
    used, prices = np.flatnonzero(flows[: len(costs)] != 0), [each[: graph.n] for each in prices]
    if question.has_spare:
        is_idle = ((np.arange(graph.n) >= height) == bool(question.giver)) & (sum(prices) < 0)
        prices = [np.where(is_idle, 0, each) for each in prices]
    ends = listed[0][used], listed[1][used]
    return Plan(0 + question.sign * cost, *ends, flows[used], costs[used], _potentials(question, prices))


def _on_the_matrix(question: Question, session: Session) -> Plan | None:
    """None if there is no plan, none but for the rounding of floats, or if the costs lie far apart."""
    from tpr.kernels.costs.matrix import Matrix, survey
    from tpr.kernels.costs.plans import cheapest_plan

    pairs, sign, vertices = question.pairs, question.sign, _vertices(question)
    whole, height = in_whole_units(vertices, forced(vertices), blur=question.blur), pairs.shape[0]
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
        if (found := cheapest_plan(matrix, session.asked == "auto", session.run)) is None:
            return None
        paid = costs[found.rows, found.columns].astype(np.float64 if costs.dtype.kind == "f" else costs.dtype)
        is_real = ~dear_crumbs(whole, found.flows, paid)
        dearest = max(sign * paid[is_real].max(initial=0).item(), sign * paid[is_real].min(initial=0).item())
        if (better := better_units(cost_range, units, dearest)) is None:
            break
        units = better
    if needed_unit(units, largest := max(dearest, -least), costs) is not None:
        return None
    flows = whole.scale.numbers(found.flows[is_real])
    refuse_coarse(whole, stated_amounts(vertices), flows, paid[is_real], paid[~is_real])
    rows, columns = (found.rows[is_real], found.columns[is_real])[:: -1 if is_turned else 1]
    prices = in_parts(np.roll(found.prices, height) if is_turned else found.prices, units, largest)
    cost = total_cost(found.flows[is_real], whole.scale, paid[is_real], units.scale)
    return Plan(
        cost, rows, columns, flows, costs[found.rows, found.columns][is_real], _potentials(question, prices)
    )

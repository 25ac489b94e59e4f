"""From a grid's checked costs down to the kernels and back: scale, solve, unscale, verify."""

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.kernels.grids.costs import BACKWARD, FORWARD, Costs, Link
from tpr.kernels.grids.cut import Answer, cut_grid
from tpr.kernels.grids.loading import InexactError, InvalidCellError, place
from tpr.kernels.maxflow.network.grid import MOST_DIRECTIONS
from tpr.tasks.grids.inputs import Checked, checked_value, cost_of
from tpr.tasks.grids.scaling import (
    OutOfRangeError,
    Plan,
    decimal_scale,
    extent_of,
    finer_plan,
    plan_for,
    sample_of,
)
from tpr.tasks.methods import FLOW, NEED_ARC_LISTS
from tpr.tasks.session import Options, Session

_MOST_CANCELLING = 1000  # negative costs, to the total, up to which adding in any order is accurate enough


class Warm(NamedTuple):
    """All that a solver has from its last answer."""

    network: Any  # a `resolving.KeptGrid`
    plan: Plan


class Change(NamedTuple):
    since: Warm
    cells: Vector  # distinct
    before: tuple[Vector, Vector]  # their two costs


def minimum_labelling(
    checked: Checked, options: Options, is_kept: bool = False, change: Change | None = None
) -> tuple[dict[str, Any], Warm | None]:
    """The fields of a GridCut; and if it `is_kept`, what the next solve can go on from."""
    costs = checked.costs
    session = Session("maxflow", costs, *options, may_take_gpu=not is_kept)
    has_network = costs.n and len(place(costs.links, costs.shape)[0]) <= MOST_DIRECTIONS
    if has_network and checked.fits_kernels and options.method not in NEED_ARC_LISTS:
        with contextlib.suppress(OutOfRangeError, InvalidCellError), session:
            answer, plan = (change and _resume(checked, change, session)) or _solve(checked, is_kept, session)
            value = checked_value(answer.energy.value)
            session.run.tick(flow=value, active=0, round=session.run.stats["rounds"])
            if session.verify:
                _verify(costs, answer, plan, session)
            fields = {"value": value, "labels": answer.labels, **session.report()}
            return fields, answer.network and Warm(answer.network, plan)
    from tpr.tasks.grids.as_graph import cut_as_graph

    return cut_as_graph(costs, options._replace(timeout=session.seconds_left())), None


def _solve(checked: Checked, is_kept: bool, session: Session) -> tuple[Answer, Plan]:
    entry, costs, extent = cut_grid, checked.costs, extent_of(checked)
    if is_kept:
        from tpr.kernels.grids.resolving import first_cut as entry
    plan = plan_for(extent, sample_of(costs))
    while True:
        try:
            answer = _unscaled(costs, session.solve(FLOW, entry, costs, plan.units, session.verify), plan)
        except InexactError as error:
            plan = plan_for(extent, np.append(plan.sample, error.costs), plan.ceiling)
            continue
        if (finer := finer_plan(extent, plan, answer.energy)) is None:
            return answer, plan
        plan = finer


def _resume(checked: Checked, change: Change, session: Session) -> tuple[Answer, Plan] | None:
    """None if it has to start afresh."""
    (network, plan), cells, before = change
    if network.backend is not session.run.backend:
        return None
    if not plan.scale.is_exact and (is_gone := np.isin(plan.sample, before)).any():
        plan = plan._replace(sample=plan.sample[~is_gone])
        if decimal_scale(plan.sample):  # so a solve from scratch may be exact
            return None
    with contextlib.suppress(InexactError):
        answer = network.resolve(session.method(FLOW), cells, before, session.verify, session.run)
        answer = _unscaled(checked.costs, answer, plan)
        if finer_plan(extent_of(checked), plan, answer.energy) is None:
            return answer, plan
    return None


def _unscaled(costs: Costs, answer: Answer, plan: Plan) -> Answer:
    """With its value added up again, if large costs have cancelled."""
    value, avoidable, refunds = answer.energy
    if not math.isfinite(avoidable) or not math.isfinite(value):
        raise OutOfRangeError
    is_exact = plan.scale.is_exact and refunds * plan.units.factor < 2**50
    if is_exact or refunds <= _MOST_CANCELLING * abs(value):
        return answer
    return answer._replace(energy=answer.energy._replace(value=cost_of(costs, answer.labels)))


def _verify(costs: Costs, answer: Answer, plan: Plan, session: Session) -> None:
    with session.verifying():
        from tpr.verify.grids import check_grid_cut, pairs_of

        pairs = pairs_of(costs, link_flows(costs, answer.residual, plan))
        check_grid_cut(costs.source, costs.sink, costs.mask, pairs, answer.labels, answer.energy.value)


def link_flows(costs: Costs, residual: Vector | None, plan: Plan) -> list[tuple[Link, Vector]]:
    """For each direction, a link along it, and the net flow from each of that link's tails."""
    assert residual is not None
    flows: dict[int, tuple[Link, Vector]] = {}
    for link, slot in place(costs.links, costs.shape)[1]:
        along = link._replace(offset=tuple(-each for each in link.offset)) if slot % 2 else link
        if slot // 2 not in flows:
            flows[slot // 2] = (
                along,
                -residual[..., slot & ~1][along.tails(costs.shape)].astype(np.int64),
            )
        if link.ways & (BACKWARD if slot % 2 else FORWARD):
            capacities = plan.scale.whole(link.inside(costs.shape), plan.units.most_arc)
            flows[slot // 2][1][...] += np.where(costs.joined(link), capacities, 0)
    return [(link, plan.scale.numbers(flow)) for link, flow in flows.values()]

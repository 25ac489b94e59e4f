"""Minimum cuts of images and volumes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tpr.core.arrays import INT64_MAX, Vector
from tpr.core.errors import InputError, UnboundedFlowError
from tpr.core.results import ProgressCallback, Result, common_fields
from tpr.tasks.maxflow import flow_method, max_flow
from tpr.tasks.session import Session

if TYPE_CHECKING:
    from tpr.kernels.grids.costs import Costs
    from tpr.kernels.grids.cut import GridFlow
    from tpr.tasks.grids.costs import Checked

NEED_ARC_LISTS = ("matrix", "coloring")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GridCut(Result):
    value: Any
    labels: Vector  # of the input's shape: true on the sink side, as in PyMaxflow

    def _answer(self) -> dict[str, Any]:
        return {"value": self.value, "shape": self.labels.shape, "true": int(np.count_nonzero(self.labels))}


def grid_cut(
    source_caps: Any,
    sink_caps: Any,
    neighbor_caps: Any,
    mask: Any = None,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> GridCut:
    """Label the cells at least cost.

    A cell labelled true pays its `source_caps`, one labelled false its `sink_caps`, and two neighbours that
    differ pay `neighbor_caps`: a number; an array for each axis that is one shorter along that axis; or
    `{offset: caps}`, where caps is a number, an array of the grid's shape, or a pair (forward, backward).
    Cells where `mask` is false, and masked cells of a masked array, pay nothing and come out false.
    """
    from tpr.kernels.grids.cut import GridFlow
    from tpr.tasks.grids.costs import checked_costs

    checked = checked_costs(source_caps, sink_caps, neighbor_caps, mask)

    def solve(session: Session, solver: Any) -> tuple[GridFlow, Any]:
        flow = GridFlow(checked.costs, checked.greatest)
        return flow, flow.solve(solver, session.run).value

    return cut_grid(checked, solve, method=method, verify=verify, progress=progress, timeout=timeout)


def cut_grid(
    checked: "Checked",
    solve: Callable[[Session, Any], tuple["GridFlow", Any]],
    stays: bool = False,
    **options: Any,
) -> GridCut:
    """By `solve(session, method)` on the grid's own network, or if that cannot be, on a general one."""
    from tpr.kernels.grids.loading import InvalidCellError
    from tpr.kernels.grids.scale import OutOfRangeError

    costs = checked.costs

    def on_the_grid(session: Session) -> GridCut:
        flow, value = solve(session, flow_method(session))
        labels = flow.labels()
        session.run.tick(flow=_checked_value(value), active=0, round=session.run.stats["rounds"])
        if session.verify:
            with session.verifying():
                from tpr.verify.grids import check_grid_cut, pairs_of

                check_grid_cut(
                    costs.source, costs.sink, costs.mask, pairs_of(costs, flow.flows()), labels, value
                )
        return GridCut(value=value, labels=labels, **session.report())

    session = Session("maxflow", costs, **options)
    if checked.fits_kernels and costs.n and options["method"] not in NEED_ARC_LISTS:
        try:
            return session.solve(on_the_grid, may_take_gpu=not stays)
        except (OutOfRangeError, InvalidCellError):
            pass
    return _cut_as_graph(costs, {**options, "timeout": session.seconds_left()})


def _checked_value(value: Any) -> Any:
    if isinstance(value, int) and abs(value) > INT64_MAX:
        raise InputError("the least cost is too large: it does not fit 64 bits")
    return value


def _cost_of(costs: "Costs", labels: Vector) -> float:
    from tpr.kernels.grids.costs import BACKWARD, FORWARD

    paid = np.where(labels, costs.source, costs.sink)
    terms = [paid if costs.mask is None else paid[costs.mask]]
    for link in costs.links:
        near, far = labels[link.tails(costs.shape)], labels[link.heads(costs.shape)]
        is_paid = (far > near) & bool(link.ways & FORWARD) | (far < near) & bool(link.ways & BACKWARD)
        terms.append(np.broadcast_to(link.inside(costs.shape), near.shape)[is_paid & costs.joined(link)])
    try:
        return math.fsum(np.concatenate(terms, axis=None).tolist())
    except OverflowError:
        raise InputError("the least cost is too large: it does not fit 64 bits") from None


def _cut_as_graph(costs: "Costs", options: dict[str, Any]) -> GridCut:
    from tpr.tasks.grids.as_graph import graph_of
    from tpr.tasks.grids.costs import cell_at, refuse_bad_terminals

    kept = None if costs.mask is None else np.flatnonzero(costs.mask)
    terminals = (each if kept is None else each.ravel()[kept] for each in (costs.source, costs.sink))
    refuse_bad_terminals(next(terminals), next(terminals), kept, costs.shape)
    graph, constant = graph_of(costs)
    try:
        flow = max_flow(graph, **options)
    except UnboundedFlowError as error:
        cells = [cell_at(position, costs.shape) for position in error.witness[1:-1]]
        message = f"every labelling costs infinity: the cell {cells[0]} must be false, and "
        message += (
            "must be true"
            if len(cells) == 1
            else f"infinite links join it to {cells[-1]}, which must be true"
        )
        raise UnboundedFlowError(message, cells, error.report) from None
    labels = flow.sink_side[:-2].reshape(costs.shape)
    # Floats could cancel against the constant.
    value = _cost_of(costs, labels) if constant and costs.is_float else _checked_value(flow.value + constant)
    return GridCut(value=float(value) if costs.is_float else value, labels=labels, **common_fields(flow))

"""Any flow on the links, within their costs, bounds every labelling from below. The labels must meet it."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.verify import require

_TOLERANCE, _ROUNDING = 1e-9, 1e-14


class Pairs(NamedTuple):
    """Cells and their neighbours along one direction, as slices; the costs each way; and the net flow."""

    near: tuple[slice, ...]
    far: tuple[slice, ...]
    forward: Vector
    backward: Vector
    flow: Vector


def pairs_of(costs: Any, flows: list[tuple[Any, Vector]]) -> Iterator[Pairs]:
    """From `Costs`, with all that the caller gave for a direction added up."""
    given = {link.offset for link in costs.links}
    for along, flow in flows:
        back = tuple(-step for step in along.offset)
        given -= {along.offset, back}
        totals = [np.zeros(flow.shape, flow.dtype) for _ in range(2)]
        for link in (link for link in costs.links if link.offset in (along.offset, back)):
            for way in (way for way in range(2) if link.ways >> way & 1):
                totals[way ^ (link.offset == back)] += np.where(
                    costs.joined(link), link.inside(costs.shape), 0
                )
        yield Pairs(along.tails(costs.shape), along.heads(costs.shape), totals[0], totals[1], flow)
    require(not given, "every link has a flow")


def check_grid_cut(
    source: Vector, sink: Vector, mask: Vector | None, pairs: Iterator[Pairs], labels: Vector, value: Any
) -> None:
    is_float = isinstance(value, float)
    if mask is not None:
        require(not labels[~mask].any(), "masked cells are false")
        source, sink = np.where(mask, source, 0), np.where(mask, sink, 0)
    is_huge = (
        not is_float
        and max(max(-int(each.min(initial=0)), each.max(initial=0)) for each in (source, sink)) > 2**61
    )
    source, sink = (
        each.astype(np.float64 if is_float else object if is_huge else np.int64) for each in (source, sink)
    )
    outflow = np.zeros(labels.shape, np.float64 if is_float else np.int64)
    between = slack = carried_in_all = 0
    for near, far, forward, backward, flow in pairs:
        flow = np.clip(flow, -backward, forward)
        carried_in_all += np.abs(flow).sum() if is_float else 0
        outflow[near] += flow
        outflow[far] -= flow
        for crosses, caps, carried in (
            (labels[far] > labels[near], forward, flow),
            (labels[far] < labels[near], backward, -flow),
        ):
            between += _total(caps[crosses])
            slack += _total(caps[crosses] - carried[crosses])
    paid = np.where(labels, source, sink)
    # The energy exceeds the bound by what the cut's links do not carry, and by what cells would gain.
    gain = source - sink - outflow
    slack += _total(np.abs(gain[np.where(labels, gain > 0, gain < 0)]))
    avoidable = between + _total(paid - np.minimum(source, sink)) if is_float else 0
    tolerance = _TOLERANCE * max(abs(value), avoidable) if is_float else 0
    cost = math.fsum([*paid.ravel().tolist(), between]) if is_float else _total(paid) + between
    require(abs(cost - value) <= tolerance + _decimal_error(paid), "the labels cost the value")
    rounding = _ROUNDING * carried_in_all
    slack = min(slack, avoidable) if is_float else slack  # that is what no flow at all leaves
    require(slack <= tolerance + rounding, "the flow shows that no labelling costs less")


def _decimal_error(paid: Vector) -> float:
    """A value may be the sum of the decimals that were typed. Their floats are a little off, unless whole."""
    return _ROUNDING * float(np.abs(paid[paid != np.rint(paid)]).sum()) if paid.dtype.kind == "f" else 0


def _total(values: Vector) -> Any:
    if values.dtype.kind != "i":
        return values.sum()
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())

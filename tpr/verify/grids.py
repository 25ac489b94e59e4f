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


class Balance(NamedTuple):
    """Of a grid, or of a part of one: those of the parts add up."""

    cost: Any
    slack: Any  # by which the cost exceeds the flow's bound
    avoidable: float = 0  # the rest is for floats
    carried: float = 0
    decimal_error: float = 0


def check_grid_cut(
    source: Vector, sink: Vector, mask: Vector | None, pairs: Iterator[Pairs], labels: Vector, value: Any
) -> None:
    check_balances(balances_of(source, sink, mask, pairs, labels, isinstance(value, float)), value)


def check_balances(parts: list[Balance], value: Any) -> None:
    is_float = isinstance(value, float)
    add: Any = math.fsum if is_float else sum
    cost, slack, avoidable, carried, decimal_error = (add(each) for each in zip(*parts, strict=True))
    tolerance = _TOLERANCE * max(abs(value), avoidable) if is_float else 0
    require(abs(cost - value) <= tolerance + decimal_error, "the labels cost the value")
    slack = min(slack, avoidable) if is_float else slack  # that is what no flow at all leaves
    require(slack <= tolerance + _ROUNDING * carried, "the flow shows that no labelling costs less")


def link_balance(
    near: Vector, far: Vector, forward: Vector, backward: Vector, flow: Vector
) -> tuple[Balance, Vector]:
    """Of pairs with these labels; and their flow, within their costs."""
    flow, cost, slack = np.clip(flow, -backward, forward), 0, 0
    for crosses, caps, carried in ((far > near, forward, flow), (far < near, backward, -flow)):
        cost += _total(caps[crosses])
        slack += _total(caps[crosses] - carried[crosses])
    return Balance(cost, slack, *((cost, np.abs(flow).sum()) if flow.dtype.kind == "f" else ())), flow


def balances_of(
    source: Vector,
    sink: Vector,
    mask: Vector | None,
    pairs: Iterator[Pairs],
    labels: Vector,
    is_float: bool,
    inflow: Any = 0,
) -> list[Balance]:
    """`inflow` reaches the cells from outside, if they are a part of a grid."""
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
    outflow, balances = np.zeros(labels.shape, np.float64 if is_float else np.int64) - inflow, []
    for near, far, forward, backward, given in pairs:
        balance, flow = link_balance(labels[near], labels[far], forward, backward, given)
        outflow[near] += flow
        outflow[far] -= flow
        balances.append(balance)
    paid = np.where(labels, source, sink)
    # The energy exceeds the bound by what the cut's links do not carry, and by what cells would gain.
    gain = source - sink - outflow
    slack = _total(np.abs(gain[np.where(labels, gain > 0, gain < 0)]))
    if not is_float:
        return [*balances, Balance(_total(paid), slack)]
    cost = math.fsum(listed := paid.ravel().tolist())
    rest = math.fsum([*listed, -cost]) if math.isfinite(cost) else 0  # another part may cancel the most of it
    avoidable = _total(paid - np.minimum(source, sink))
    return [*balances, Balance(cost, slack, avoidable, 0, _decimal_error(paid)), Balance(rest, 0)]


def _decimal_error(paid: Vector) -> float:
    """A value may be the sum of the decimals that were typed. Their floats are a little off, unless whole."""
    return _ROUNDING * float(np.abs(paid[paid != np.rint(paid)]).sum()) if paid.dtype.kind == "f" else 0


def _total(values: Vector) -> Any:
    if values.dtype.kind != "i":
        return values.sum()
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())

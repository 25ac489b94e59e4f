"""Chooses the whole units that a grid is solved in.

A cell that gains more from one label than all its neighbours could cost it takes that label, by any margin.
So terminal costs are capped just above that, and hard seeds cost nothing: the scale suits the links alone.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.scale import Scale
from tpr.kernels.grids.costs import Costs, Link, Units
from tpr.kernels.grids.energy import Energy
from tpr.kernels.maxflow.network.grid import EXACT_BELOW
from tpr.tasks.grids.inputs import Checked

_ALL_ARCS = 2**59  # of a cell, together
_ROOM_FOR_INFINITY = 2**16  # between the largest finite cost and what stands for an infinite one
_SAMPLES = 61


class OutOfRangeError(Exception):
    """The grid's network cannot hold these costs; a general one, with its several passes, can."""


class Plan(NamedTuple):
    """A scale, and the evidence for it."""

    scale: Scale
    units: Units
    sample: Vector  # of the costs. The scale is decimal if these are; the kernels check the rest
    ceiling: float  # no cost above it matters


class Extent(NamedTuple):
    """All that the scale depends on, beside a sample."""

    links: tuple[Link, ...]
    greatest: list[float]  # of each link
    is_float: bool
    arcs: int
    largest_finite: Callable[[], float]


def extent_of(checked: Checked) -> Extent:
    costs = checked.costs
    return Extent(costs.links, checked.greatest, costs.is_float, costs.m, lambda: largest_of(_arrays(costs)))


def largest_of(arrays: list[Vector]) -> float:
    """The greatest finite size."""
    return float(max(np.abs(each).max(initial=0, where=np.isfinite(each)) for each in arrays))


def _arrays(costs: Costs) -> list[Vector]:
    return [costs.source, costs.sink, *(link.inside(costs.shape) for link in costs.links)]


def sample_of(costs: Costs) -> Vector:
    arrays = _arrays(costs) if costs.is_float else [np.empty(0)]
    return np.concatenate([each.flat[:: each.size // _SAMPLES + 1] for each in arrays], dtype=np.float64)


def decimal_scale(sample: Vector) -> Scale | None:
    return Scale.decimal(sample[np.abs(sample) < EXACT_BELOW], EXACT_BELOW)


def most_arc_of(links: tuple[Link, ...]) -> int:
    return 1 << (_ALL_ARCS // max(sum(link.ways.bit_count() for link in links), 1)).bit_length() - 1


def plan_for(extent: Extent, sample: Vector, ceiling: float = math.inf) -> Plan:
    links, greatest, is_float, _, largest_finite = extent
    ways, most_arc = [link.ways.bit_count() for link in links], most_arc_of(links)
    largest = min(max(greatest, default=0), ceiling)
    if largest == math.inf:
        largest = largest_finite() * _ROOM_FOR_INFINITY or 1.0
    scale = decimal_scale(sample) if is_float else Scale()
    if scale is None or (is_float and (ceiling < math.inf or largest * scale.factor >= 2**50)):
        if largest and not 1e-280 < largest < 1e280:
            raise OutOfRangeError
        scale = Scale.binary(most_arc.bit_length() - 1 - math.frexp(largest)[1])
    elif largest >= most_arc:
        raise OutOfRangeError
    factor = scale.factor if is_float else 1
    arcs = (most_arc if cost * factor >= most_arc else math.ceil(cost * factor) + 1 for cost in greatest)
    most_terminal = sum(count * arc for count, arc in zip(ways, arcs, strict=True)) + 1
    return Plan(scale, Units(scale.base, factor, most_arc, most_terminal), sample, ceiling)


def finer_plan(extent: Extent, plan: Plan, energy: Energy) -> Plan | None:
    """One that suits the cut that was found, and not the largest cost. None if this one was fine enough."""
    if plan.scale.is_exact or not energy.avoidable:
        return None
    if energy.avoidable > plan.ceiling / 2:  # the costs have changed since
        return plan_for(extent, plan.sample)
    # Each cost that the best cut pays was rounded by less than one unit.
    is_fine = plan.scale.is_fine_for(max(energy.avoidable, abs(energy.value)), extent.arcs / 2)
    if is_fine or 16 * energy.avoidable > plan.scale.numbers(plan.units.most_arc):
        return None
    return plan_for(extent, plan.sample, 4 * energy.avoidable)

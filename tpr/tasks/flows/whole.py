"""A network with lower bounds and supplies, in whole units."""

import math
from typing import NamedTuple

import numpy as np

from tpr.core.arrays import Vector, exact_sum
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.scale import Scale, allowance
from tpr.kernels.costs.problem import MOST_FLOW
from tpr.kernels.primitives.arcs import Arcs

_FLOAT_BITS = 56
_NOISE = 256  # units, by which sums of floats that were meant to agree may differ
_WIDEST_RANGE, _LEAST_MEANT = 1e-12, 1e-6  # a smaller amount is a distribution's tail, or itself noise


class Whole(NamedTuple):
    """With the lower bounds sent already, so that each flow is from zero up."""

    arcs: Arcs  # its weights are the room above those
    lower: Vector | None
    supplies: Vector
    most: int  # stands for any greater room
    scale: Scale
    slack: int = 0  # the shortage that the rounding of floats excuses
    crumb: int = 0  # the flow that it may cause

    def numbers(self, above: Vector, graph: Graph) -> Vector:
        """The caller's flows, from those above the lower bounds."""
        flows = self.scale.numbers(above if self.lower is None else above + self.lower)
        if self.scale.is_exact:
            return flows
        return np.where(
            above, np.minimum(flows, graph.weights_of()), 0 if graph.lower is None else graph.lower
        )


def stated_amounts(graph: Graph) -> Vector:
    """The sizes of the supplies and the lower bounds."""
    parts = [each[each != 0] for each in (graph.supplies, graph.lower) if each is not None]
    return np.abs(np.concatenate([np.empty(0), *parts]))


def forced(graph: Graph) -> float:
    """At least all the flow that supplies and lower bounds call for."""
    return float(exact_sum(stated_amounts(graph)))


def in_whole_units(graph: Graph, most: float, hub: int | None = None, blur: float = 0) -> Whole:
    """No arc needs more than `most` above its lower bound. The hub's supply balances the others.

    `blur` is the share of their total by which the supplies may be off, beyond the rounding of doubles.
    """
    capacities, lower = graph.weights_of(), graph.lower
    supplies = np.zeros(graph.n, np.int64) if graph.supplies is None else graph.supplies
    top = (most if lower is None else most + forced(graph)) * (1 + 1e-12)
    scale = _scale_for(graph, supplies, top)
    if top * (scale.factor if scale.is_exact else 0) > MOST_FLOW + 2**23:
        raise InputError("the supplies and bounds are too large: the flows may not fit 64 bits")
    most_units = math.ceil(scale.units(most * (1 + 1e-12))) + 1 + (0 if scale.is_exact else graph.n)
    if scale.base != 1 or lower is not None or capacities.dtype.kind == "f":
        limit = math.ceil(scale.units(top)) + 2 + graph.n
        with np.errstate(invalid="ignore"):
            is_ample = scale.units(capacities) >= limit
        capacities = np.where(is_ample, limit, scale.whole(np.where(is_ample, 0, capacities)))
    if scale.is_exact:
        supplies = scale.whole(supplies)
    else:  # a supply and a demand of one size stay so, and neither vanishes
        supplies = (np.sign(supplies) * np.maximum(np.rint(scale.units(np.abs(supplies))), 1)).astype(
            np.int64
        )
    if lower is not None:
        capacities -= (lower := scale.whole(lower))
        np.add.at(supplies, graph.heads, lower)
        np.subtract.at(supplies, graph.tails, lower)
    surplus, slack, crumb = exact_sum(supplies), 0, 0
    if not scale.is_exact:
        stated = stated_amounts(graph)
        slack = int(scale.units(allowance(total := exact_sum(stated), stated))) + _NOISE + len(stated)
        crumb = min(_NOISE + len(stated), int(scale.units(total)) >> 32) + abs(surplus) * (
            hub is None and abs(surplus) <= slack
        )
        slack, crumb = (each + int(scale.units(blur * total)) for each in (slack, crumb))
    if surplus and (hub is not None or abs(surplus) <= slack):
        supplies[np.abs(supplies).argmax() if hub is None else hub] -= surplus
    arcs = Arcs(graph.n, graph.tails, graph.heads, capacities)
    return Whole(arcs, lower, supplies, most_units, scale, slack, crumb)


def refuse_lost(stated: Vector, flows: Vector) -> None:
    """Raises if one of these amounts is too small beside the flows for a rounding scale to hold it."""
    largest = max(np.abs(flows).max(initial=0), stated.max(initial=0))
    if len(lost := stated[(stated >= _LEAST_MEANT) & (np.maximum(stated, 1) < _WIDEST_RANGE * largest)]):
        raise InputError(
            f"the amounts lie too far apart: {largest:g} must flow, and beside it 64 bits cannot hold "
            f"{lost.min():g}. Write inf for what is unlimited, or use whole numbers"
        )


def _scale_for(graph: Graph, supplies: Vector, top: float) -> Scale:
    capacities = graph.weights_of()
    floats = [each for each in (supplies, graph.lower) if each is not None and each.dtype.kind == "f"]
    if not floats and capacities.dtype.kind != "f":
        return Scale()
    if top == math.inf:
        raise InputError("the supplies and bounds are too large: their sum does not fit 64 bits")
    binding = [capacities[capacities <= top + 1]] * (capacities.dtype.kind == "f")
    scale = Scale.decimal(np.concatenate([*floats, *binding], dtype=np.float64), MOST_FLOW)
    if scale is not None and top * scale.factor <= MOST_FLOW:
        # Whole capacities are floats if one of them is infinite.
        return Scale() if not floats and not scale.exponent and graph.weight_range[1] == math.inf else scale
    # The flows must fit 64 bits even with all arcs full.
    fill = float((np.minimum(capacities, top) / top).sum()) if top and graph.lower is None else graph.m
    return Scale.binary(min(_FLOAT_BITS, 60 - math.ceil(fill).bit_length()) - math.frexp(top)[1])

"""Brings a grid's costs into integers that the kernels add without overflow.

A cell that gains more from one label than all its neighbours could cost it takes that label, by any margin.
So terminal costs are capped just above that, and hard seeds cost nothing: the scale suits the links alone.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tpr.kernels.grids.costs import Costs
from tpr.kernels.maxflow.network.grid import BINARY, DECIMAL, EXACT_BELOW, WHOLE
from tpr.kernels.runtime.language import Vector

_ALL_ARCS = 2**59  # of a cell, together
_NARROW = 2**30
_ROOM_FOR_INFINITY = 2**16  # between the largest finite cost and what stands for an infinite one
_SAMPLES = 61


class OutOfRangeError(Exception):
    """The grid's network cannot hold these costs; a general one, with its several passes, can."""


class Scale(NamedTuple):
    mode: int
    factor: float
    most_arc: int  # stands for any greater cost
    most_terminal: int

    @property
    def value_type(self) -> Any:
        return np.int32 if self.most_terminal <= _NARROW else np.int64

    def whole(self, caps: Vector) -> Vector:
        """As the kernels convert a link's costs."""
        if self.mode == WHOLE:
            return caps.astype(np.int64)
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            scaled = np.minimum(caps.astype(np.float64) * self.factor, self.most_arc)
            rounded = np.rint(scaled) if self.mode == DECIMAL else np.maximum(np.ceil(scaled), caps > 0)
            return np.asarray(np.minimum(rounded.astype(np.int64), self.most_arc))


def sample_of(costs: Costs) -> list[float]:
    arrays = [costs.source, costs.sink, *(link.inside(costs.shape) for link in costs.links)]
    return np.concatenate(
        [each.flat[:: each.size // _SAMPLES + 1] for each in arrays], dtype=np.float64
    ).tolist()


def choose(
    costs: Costs, greatest: Sequence[float], sample: Sequence[float], ceiling: float = math.inf
) -> Scale:
    """`greatest` has each link's. The scale is decimal if the sample is; the kernels check the rest.

    With a `ceiling`, no cost above it matters.
    """
    ways = [link.ways.bit_count() for link in costs.links]
    most_arc = 1 << (_ALL_ARCS // max(sum(ways), 1)).bit_length() - 1
    largest = min(max(greatest, default=0), ceiling)
    if largest == math.inf:
        largest = _largest_finite(costs) * _ROOM_FOR_INFINITY or 1.0

    def scale(mode: int, factor: float) -> Scale:
        arcs = (most_arc if cost * factor >= most_arc else math.ceil(cost * factor) + 1 for cost in greatest)
        return Scale(
            mode, factor, most_arc, sum(count * arc for count, arc in zip(ways, arcs, strict=True)) + 1
        )

    if not costs.is_float:
        if largest >= most_arc:
            raise OutOfRangeError
        return scale(WHOLE, 1)
    if ceiling == math.inf and (factor := _decimal_factor(np.array(sample))) and largest * factor < 2**50:
        return scale(DECIMAL, factor)
    if largest and not 1e-280 < largest < 1e280:
        raise OutOfRangeError
    return scale(BINARY, math.ldexp(most_arc, -math.frexp(largest)[1]))


def _largest_finite(costs: Costs) -> float:
    arrays = [costs.source, costs.sink, *(link.inside(costs.shape) for link in costs.links)]
    return max(float(np.abs(each).max(initial=0, where=np.isfinite(each))) for each in arrays)


def _decimal_factor(sample: Vector) -> float:
    """The least power of ten that makes it whole, or 0."""
    sample = sample[np.abs(sample) < EXACT_BELOW]
    for factor in 10.0 ** np.arange(16):
        scaled = sample * factor
        if ((np.rint(scaled) / factor == sample) & (np.abs(scaled) < EXACT_BELOW)).all():
            return float(factor)
    return 0

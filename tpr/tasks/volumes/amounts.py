"""Costs that are summed up chunk by chunk: the few that decide the scale, and exact totals."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from tpr.core.arrays import Vector, exact_sum
from tpr.core.scale import Scale
from tpr.kernels.maxflow.network.grid import EXACT_BELOW
from tpr.tasks.grids.scaling import decimal_scale

_HALF = 26  # bits of a mantissa, so that a chunk's halves add up in a float


def hardest(arrays: list[Vector]) -> Vector:
    """A few of these costs, such that a decimal scale holds all if it holds those."""
    found = np.zeros(0)
    for array in arrays:
        if decimal_scale(found) is None:
            break
        values = array[np.abs(array) < EXACT_BELOW].astype(np.float64, copy=False)
        found = np.r_[found, values[:2], np.abs(values).max(initial=0)]
        while (scale := decimal_scale(found)) and not (is_held := scale.holds(values)).all():
            found = np.r_[found, values[is_held.argmin()]]
    return found


def total_of(costs: Vector, scale: Scale) -> Any:
    """As an integer or a Fraction, however the chunks' totals may cancel; or infinity."""
    if costs.dtype.kind != "f":
        return exact_sum(costs)
    if (costs := costs.astype(np.float64, copy=False).ravel()).max(initial=0) == math.inf:
        return math.inf
    total = Fraction()
    if scale.base == 10:
        is_typed = scale.holds(costs) & (np.abs(costs) < EXACT_BELOW)
        total, costs = Fraction(exact_sum(scale.whole(costs[is_typed])), 10**scale.exponent), costs[~is_typed]
    mantissas, exponents = np.frexp(costs)
    least = int(exponents.min(initial=0))
    for half in np.modf(mantissas * 2**_HALF):
        sums = np.bincount(exponents - least, half)
        total += sum(
            Fraction(sums[at]) * Fraction(2) ** (at + least - _HALF) for at in sums.nonzero()[0].tolist()
        )
    return total

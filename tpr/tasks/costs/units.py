"""Chooses the whole units of the costs, on a scale that suits the answer and not the dearest arc.

A cost above a ceiling counts as the ceiling. That only makes flows cheaper, so an answer that uses no such
arc is the true one. A cost that stands for "forbidden" then takes neither range nor precision from the
others.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from tpr.core.errors import InputError
from tpr.core.scale import Scale
from tpr.kernels.costs.problem import MOST_PATH_COST

_FINE = 2.0**-32  # a unit, to the largest cost in use
_HEADROOM = 16


class CostRange(NamedTuple):
    least: float
    greatest: float
    n: int
    # The decimal scale that holds the costs up to a ceiling, if any does. None for integers.
    decimal: Callable[[float], Scale | None] | None


class CostUnits(NamedTuple):
    scale: Scale
    ceiling: float
    steepest: int  # in units
    floor: float = 0.0  # a lower ceiling has proved too low


def cost_units(costs: CostRange, ceiling: float = math.inf, floor: float = 0.0) -> CostUnits:
    limit, ceiling = MOST_PATH_COST // (costs.n + 2), min(ceiling, max(costs.greatest, 0))
    if costs.decimal is None:
        if -costs.least > limit:
            raise _too_large(costs)
        ceiling = min(ceiling, limit)
        return CostUnits(Scale(), ceiling, math.ceil(max(ceiling, -costs.least)), floor)
    largest, scale = max(ceiling, -costs.least), costs.decimal(ceiling)
    if scale is None or largest * scale.factor >= min(limit, 2**50):
        scale = Scale.binary(min(limit.bit_length() - 1 - math.frexp(largest)[1], 1023))
    return CostUnits(scale, ceiling, math.ceil(largest * scale.factor), floor)


def better_units(costs: CostRange, units: CostUnits, dearest: float) -> CostUnits | None:
    """After an answer whose dearest arc in use costs so much. None if that answer stands."""
    if dearest > units.ceiling:
        if costs.decimal is None:
            raise _too_large(costs)
        return cost_units(costs, raised := 256 * units.ceiling, raised)
    largest = max(dearest, -costs.least)
    ceiling = max(_HEADROOM * largest, units.floor)
    is_fine = units.scale.is_exact or units.scale.numbers(1) <= _FINE * largest
    return None if is_fine or not 0 < ceiling < units.ceiling / 2 else cost_units(costs, ceiling, units.floor)


def _too_large(costs: CostRange) -> InputError:
    return InputError(
        f"the costs are too large: on {costs.n:,} vertices, those in use must be within "
        f"{MOST_PATH_COST // (costs.n + 2):,} of zero, for a path's cost to fit 64 bits"
    )

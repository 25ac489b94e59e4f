"""Chooses the whole units of the costs, on a scale that suits the answer and not the dearest arc.

A cost above a ceiling counts as the ceiling. That only makes flows cheaper, so an answer that uses no such
arc is the true one. A cost that stands for "forbidden" then takes neither range nor precision from the
others.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.scale import Scale, allowance
from tpr.kernels.costs.problem import MOST_PATH_COST

_FINE = 2.0**-32  # a unit, to the largest cost in use
_HEADROOM = 16
_MOST_PRICE = 1e307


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
    if scale is None or scale.units(largest) >= min(limit, 2**50):
        scale = Scale.binary(min(limit.bit_length() - 1 - math.frexp(largest)[1], 1023))
    return CostUnits(scale, ceiling, math.ceil(scale.units(largest)), floor)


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


def needed_unit(units: CostUnits, largest: float, costs: Vector, known: float | None = None) -> float | None:
    """None if these units will do. They will not if costs that must be paid swamp the smallest."""
    unit = 0 if units.scale.is_exact or not largest else float(units.scale.numbers(1))
    if known is None and 4 * unit > 1e-9 * min(largest, 1):
        known = allowance(largest, costs) / 4
    return known if known is not None and known < unit < largest * _FINE * _HEADROOM**2 else None


def in_parts(prices: Vector, units: CostUnits, largest: float) -> list[Vector]:
    """Arrays that add up to these prices in the caller's numbers: one, if its floats are precise enough."""
    numbers = units.scale.numbers(prices if largest else 0 * prices)  # no rounding can spoil zeros
    if np.abs(numbers).max(initial=0) > _MOST_PRICE:
        raise InputError("the costs are too large: a path's cost may not fit 64 bits")
    is_precise = units.scale.base == 1 or np.abs(numbers).max(initial=0) <= 2**18 * min(largest, 1)
    return [numbers] if is_precise else units.scale.in_parts(prices)


def _too_large(costs: CostRange) -> InputError:
    return InputError(
        f"the costs are too large: on {costs.n:,} vertices, those in use must be within "
        f"{MOST_PATH_COST // (costs.n + 2):,} of zero, for a path's cost to fit 64 bits"
    )

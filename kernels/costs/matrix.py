"""A matrix of costs as the kernels take it, the range of its entries, and a plan on it."""

import math
from typing import NamedTuple

import numpy as np

from tpr.kernels.primitives.parallel import lanes, parts_for, share
from tpr.kernels.primitives.vectors import WIDTH, bundle, vectorised
from tpr.kernels.runtime.language import Array, Double, Input, Template, Value, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel


class Matrix(NamedTuple):
    """The rows are vertices from 0, and the columns follow. NaN or infinity forbids a pair."""

    costs: Vector  # contiguous
    supplies: Vector  # int64
    direction: int  # 1 if the rows supply the columns; -1 if the columns supply the rows
    has_spare: bool  # the supplies exceed the demands, and the rest stays where it is
    factor: float  # that makes a cost whole; negative to find the dearest plan
    steepest: int  # stands for any greater cost


class Plan(NamedTuple):
    rows: Vector
    columns: Vector
    flows: Vector
    prices: Vector


@ti.func
def _widen(least: Template, greatest: Template, i: int, cost: Value) -> None:
    least[i] = ti.select(cost < least[i], cost, least[i])
    greatest[i] = ti.select((cost > greatest[i]) & (cost < math.inf), cost, greatest[i])


@cpu_kernel
def _survey(count: int, parts: int, factor: Double, ceiling: Double, costs: Input, found: Array) -> None:
    """For each part: the least cost; the greatest finite one; how many up to the ceiling are not whole."""
    for lane in range(lanes(count, parts)):
        part, begin, end = share(lane, count, parts)
        if begin < end:
            least, greatest, broken, sign = (
                bundle(ti.f64),
                bundle(ti.f64),
                0,
                ti.select(factor < 0, -1.0, 1.0),
            )
            least, greatest, whole_end = least + math.inf, greatest - math.inf, end - (end - begin) % WIDTH
            for chunk in range((end - begin) // WIDTH):
                for i in range(WIDTH):
                    vectorised()
                    _widen(least, greatest, i, costs[begin + chunk * WIDTH + i] * sign)
            for entry in range(whole_end, end):
                _widen(least, greatest, 0, costs[entry] * sign)
            for entry in range(begin, ti.select(ti.abs(factor) >= 1, end, begin)):
                vectorised()
                cost = costs[entry] * sign
                is_whole = ti.floor(cost * ti.abs(factor) + 0.5) / ti.abs(factor) == cost
                broken += ti.select((cost <= ceiling) & (not is_whole), 1, 0)
            found[3 * part], found[3 * part + 1], found[3 * part + 2] = least.min(), greatest.max(), broken


def survey(costs: Vector, sign: int, factor: float = 0.5, ceiling: float = 0.0) -> tuple[float, float, bool]:
    """The range of the costs times the sign, and whether this factor makes those up to the ceiling whole."""
    parts = parts_for(costs.size)
    found = np.tile([math.inf, -math.inf, 0], parts)
    _survey(costs.size, parts, sign * factor, ceiling, costs.reshape(-1), found)
    return float(found[0::3].min()), float(found[1::3].max()), not found[2::3].any()


@ti.func
def whole_cost(cost: Value, is_float: Template, factor: Value, steepest: Value) -> Value:
    whole = ti.i64(0)
    if ti.static(is_float):
        whole = ti.i64(ti.floor(ti.min(cost * factor, 2.0**62) + 0.5))
    else:
        whole = ti.i64(cost) * ti.i64(factor)
    return ti.min(whole, steepest)

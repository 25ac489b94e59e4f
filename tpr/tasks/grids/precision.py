"""Brings a labelling problem into integers. Its weights and its pairwise table multiply, so share 64 bits."""

import math
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.scale import Scale
from tpr.kernels.grids.moves import Problem
from tpr.kernels.maxflow.network.grid import arcs_for
from tpr.tasks.grids.inputs import cell_at
from tpr.tasks.grids.labelling import Labelling

_TOTAL = 2.0**57  # for the energy of the worst labelling
_COARSEST = 0.01  # rounding, as a share of a typical cost
_SAMPLES = 997
_CELLS_AT_ONCE = 1 << 12  # whose costs stay in the cache while they are transposed


class Factors(NamedTuple):
    weight: float
    table: float
    is_exact: bool  # all are integers, and stay as they are


def choose_factors(given: Labelling) -> Factors:
    """Raises InputError where the largest costs would leave the typical ones no precision."""
    table = given.pairwise - np.float64(given.pairwise.min())
    links = [link.inside(given.shape) for link in given.links]
    with np.errstate(over="ignore"):
        total = 2 * sum(float(each.sum(dtype=np.float64)) * (1 if each.ndim else given.n) for each in links)
    span = float(table.max())
    if not given.is_float and max(total, 1) * max(span, 1) < _TOTAL:
        return Factors(1, 1, True)
    if not all(each == 0 or 1e-140 < each < 1e140 for each in (total, span)):
        raise InputError("pairwise and neighbor_caps must lie between 1e-140 and 1e140 in size")
    if not total or not span:  # each cell takes its cheapest label
        return Factors(1 / (total or 1), 1 / (span or 1), False)
    product, step = _TOTAL / total / span, float(table[table > 0].min())
    weight = _typical(np.concatenate([_sample(each.reshape(-1)) for each in links])) or total / given.m
    # For each way to share: the factor of the weights, and the rounding error of a typical pair.
    balanced = math.sqrt(product * step / weight)
    ways = [(balanced, 2 * step / balanced)]
    if whole := _whole_factor([table]):
        ways.append((product / whole, step * whole / product))
    if whole := _whole_factor(links):
        ways.append((whole, weight * whole / product))
    factor, error = min(ways, key=lambda way: way[1])
    costs = _sample(given.costs.reshape(given.n, -1)).astype(np.float64)
    with np.errstate(invalid="ignore", over="ignore"):
        typical = _typical(costs - costs.min(axis=1, keepdims=True)) or weight * step
    if max(error, 1 / product) > _COARSEST * typical:
        raise InputError(
            f"neighbor_caps of up to {max(given.greatest):g} times pairwise costs of up to {span:g} leave no "
            f"precision for costs near {typical:g}: lower the largest, to just above what it must outweigh"
        )
    return Factors(factor, product / factor, False)


def _sample(values: Vector) -> Vector:
    return values[:: len(values) // _SAMPLES + 1]


def _typical(values: Vector) -> float:
    """Low enough among them that hard seeds do not count."""
    positive = values[(values > 0) & (values < np.inf)]
    return float(np.quantile(positive, 0.25, method="lower")) if positive.size else 0


def _whole_factor(arrays: list[Vector]) -> float:
    """One that makes them all whole, or 0."""
    if all(not each.ndim for each in arrays) and len({float(each) for each in arrays} - {0}) == 1:
        return 1 / max(map(float, arrays))
    scales = [
        Scale.decimal(each.reshape(-1), _TOTAL) if each.dtype.kind == "f" else Scale() for each in arrays
    ]
    return 0 if None in scales else max(each.factor for each in scales if each)


def as_integers(given: Labelling) -> tuple[Problem, Vector, float]:
    """The problem, each cell's cheapest label, and the integer that stands for a cost of 1.

    Costs count from each cell's least. One that exceeds all that its neighbours could cost is never chosen,
    so it is capped there. Integers stay exact while the energy fits; anything else is rounded.
    """
    arcs = arcs_for(len(given.links))
    row = 2 * sum(given.greatest)  # the weights of a cell, together
    weight_factor, table_factor, is_exact = choose_factors(given)
    if is_exact:
        pairwise = given.pairwise.astype(np.int64) - given.pairwise.min()
    else:
        pairwise = np.rint((given.pairwise - np.float64(given.pairwise.min())) * table_factor)
    most = 2 * (math.ceil(row * weight_factor) + arcs) * int(pairwise.max()) + 1
    values = np.int32 if is_exact and max(most, row) < 2**29 else np.int64
    weights: Any = np.zeros((*given.shape, arcs), values)
    for direction, link in enumerate(given.links):
        caps = link.inside(given.shape)
        caps = caps if is_exact else np.maximum(np.rint(caps.astype(np.float64) * weight_factor), caps > 0)
        weights[(*link.tails(given.shape), 2 * direction)] = caps
        weights[(*link.heads(given.shape), 2 * direction + 1)] = caps
    factor = weight_factor * table_factor
    costs, start = _relative_costs(given, None if is_exact else factor, most, values)
    steps = [link.step(given.shape) for link in given.links]
    return Problem(costs, pairwise.astype(values), weights.reshape(-1, arcs), steps), start, factor


def _relative_costs(given: Labelling, factor: float | None, most: int, values: Any) -> tuple[Vector, Vector]:
    by_cell = given.costs.reshape(given.n, -1)
    costs, start = np.empty(by_cell.shape[::-1], values), np.empty(given.n, np.int32)
    for begin in range(0, given.n, _CELLS_AT_ONCE):
        cells = slice(begin, begin + _CELLS_AT_ONCE)
        block = by_cell[cells]
        start[cells] = best = block.argmin(axis=1)  # NaN comes first
        least = np.take_along_axis(block, best[:, None], 1)
        if not (finite := np.isfinite(least)).all():
            cell = cell_at(begin + int(finite.argmin()), given.shape)
            raise InputError(f"the cell {cell} needs a label of finite cost, and no cost that is NaN or -inf")
        with np.errstate(over="ignore"):
            if block.dtype.kind == "f":
                above = block.astype(np.float64, copy=False) - least
            else:
                above = (block - least).view(f"u{block.itemsize}")  # right even where it wraps
            costs[:, cells] = (
                np.minimum(above, np.uint64(most)).T
                if factor is None
                else np.ceil(np.minimum(above * factor, most)).T
            )
    return costs, start

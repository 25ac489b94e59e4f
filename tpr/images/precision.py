"""Shares 64 bits between a labelling problem's weights and its pairwise table, which are multiplied."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tpr.arrays import Vector, decimal_places
from tpr.errors import InputError

if TYPE_CHECKING:
    from tpr.images.labelling import Labelling

_TOTAL = 2.0**57  # for the energy of the worst labelling
_COARSEST = 0.01  # rounding, as a share of a typical cost
_SAMPLES = 997


class Factors(NamedTuple):
    weight: float
    table: float
    is_exact: bool  # all are integers, and stay as they are


def choose_factors(given: "Labelling") -> Factors:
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
    places = [decimal_places(each.reshape(-1), _TOTAL) if each.dtype.kind == "f" else 0 for each in arrays]
    return 0 if None in places else 10.0 ** max(each or 0 for each in places)

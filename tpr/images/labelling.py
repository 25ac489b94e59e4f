"""Checks a labelling problem, and brings it into the integers that its moves are solved in."""

import math
from typing import Any, NamedTuple

import numpy as np

from tpr.arrays import Vector
from tpr.errors import InputError
from tpr.graph import check_size
from tpr.images.costs import cell_at, greatest_cost, links_of, readable
from tpr.images.precision import choose_factors
from tpr.kernels.grids.costs import BOTH, Costs, Link
from tpr.kernels.grids.moves import Problem
from tpr.kernels.grids.network import MOST_DIRECTIONS, kind_for

_ROUNDING = 1e-12
_CELLS_AT_ONCE = 1 << 12  # whose costs stay in the cache while they are transposed


class Labelling(NamedTuple):
    """As given."""

    costs: Vector  # [..., label]
    pairwise: Vector
    links: tuple[Link, ...]
    greatest: list[Any]  # of each link

    @property
    def shape(self) -> tuple[int, ...]:
        return self.costs.shape[:-1]

    @property
    def n(self) -> int:
        return math.prod(self.shape)

    @property
    def m(self) -> int:
        return self.n * (1 + 2 * len(self.links))

    @property
    def is_float(self) -> bool:
        return any(
            each.dtype.kind == "f"
            for each in (self.costs, self.pairwise, *(link.caps for link in self.links))
        )


def checked_labelling(costs: Any, pairwise: Any, neighbor_caps: Any) -> Labelling:
    unary, table = readable(costs, "costs"), readable(pairwise, "pairwise")
    if unary.ndim < 2 or not unary.shape[-1]:
        raise InputError(
            f"costs needs the grid's axes and then one for the labels, but has shape {unary.shape}"
        )
    shape, count = unary.shape[:-1], unary.shape[-1]
    if table.shape != (count, count):
        raise InputError(f"pairwise must have shape {(count, count)}, for {count} labels, not {table.shape}")
    check_size(math.prod(shape), 0)
    unary = unary.astype(np.float64) if unary.dtype.kind == "O" else unary
    if table.dtype.kind == "O" or not np.isfinite(table).all():
        raise InputError("pairwise must be finite")
    links = tuple(links_of(neighbor_caps, shape))
    if len(links) > MOST_DIRECTIONS or any(link.ways != BOTH for link in links):
        raise InputError(
            f"neighbor_caps takes up to {MOST_DIRECTIONS} offsets here, and no pairs: "
            "pairwise sets the ways apart"
        )
    blank = np.broadcast_to(0, shape)
    greatest = [greatest_cost(Costs(blank, blank, links, None), link) for link in links]
    if math.inf in greatest:
        raise InputError("neighbor_caps must be finite")
    return Labelling(unary, table, links, greatest)


def needs_swaps(pairwise: Vector) -> bool:
    """Whether an expansion would be no cut. Raises InputError if a swap would be none either."""
    table = pairwise.astype(
        np.float64 if pairwise.dtype.kind == "f" or np.abs(pairwise).max() > 2**60 else np.int64
    )
    slack, same = _ROUNDING * np.abs(table).max() * (table.dtype.kind == "f"), table.diagonal()
    if all(
        (table + same[via] <= table[:, via, None] + table[via] + slack).all() for via in range(len(table))
    ):
        return False
    if (bad := same[:, None] + same > table + table.T + slack).any():
        a, b = np.argwhere(bad)[0]
        raise InputError(
            f"the labels {a} and {b} would rather differ than agree, which no cut can express: "
            "pairwise[a, a] + pairwise[b, b] must not exceed pairwise[a, b] + pairwise[b, a]"
        )
    return True


def as_integers(given: Labelling) -> tuple[Problem, Vector, float]:
    """The problem, each cell's cheapest label, and the integer that stands for a cost of 1.

    Costs count from each cell's least. One that exceeds all that its neighbours could cost is never chosen,
    so it is capped there. Integers stay exact while the energy fits; anything else is rounded.
    """
    arcs = kind_for(len(given.links))[1]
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

"""A labelling problem as the caller gave it, checked."""

import math
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector, readable
from tpr.core.errors import InputError
from tpr.core.graph import check_size
from tpr.kernels.grids.costs import BOTH, Costs, Link
from tpr.kernels.maxflow.network.grid import MOST_DIRECTIONS
from tpr.tasks.grids.inputs import greatest_cost, links_of

_ROUNDING = 1e-12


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

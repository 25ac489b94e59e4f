"""Hard seeds: terminal arcs that stand for "must be on this side", by whatever huge capacity."""

from typing import NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.scale import Scale
from tpr.kernels.maxflow.answer import Problem

_SEED_RATIO = 16  # to a typical arc, below which a terminal arc is not looked at


class Seeds(NamedTuple):
    """Terminal arcs far above all else at their vertices. No minimum cut has one, by whatever margin."""

    arcs: Vector
    room: Vector  # the capacity by which the flow could go on, or arrive

    def cap(self, whole: Vector, scale: Scale) -> None:
        """Just above the room, however the other arcs were rounded."""
        most = np.minimum(scale.units(self.room) * (1 + 1e-6), 2.0**62).astype(np.int64) + len(whole) + 1
        whole[self.arcs] = np.minimum(whole[self.arcs], most)


def hard_seeds(problem: Problem) -> Seeds:
    """Their totals would overflow, and the funnel that prevents it hides the terminal arcs from `auto`."""
    arcs = problem.arcs
    capacities, found = arcs.weight_array, [Seeds(np.empty(0, np.intp), np.empty(0))]
    inner = capacities[(arcs.tails != problem.source) & (arcs.heads != problem.sink)]
    typical = 2 * float(np.median(inner[:: len(inner) // 99 + 1] / 2)) if len(inner) else 0
    for terminal, other, near, far in (
        (problem.source, problem.sink, arcs.tails, arcs.heads),
        (problem.sink, problem.source, arcs.heads, arcs.tails),
    ):
        large = np.flatnonzero((near == terminal) & (far != other) & (capacities / _SEED_RATIO > typical))
        if len(large):
            room = np.bincount(near, capacities, arcs.n)[far[large]]
            is_hard = capacities[large] / 2 > room
            found.append(Seeds(large[is_hard], room[is_hard]))
    return Seeds(*map(np.concatenate, zip(*found, strict=True)))

"""The searches that verifiers need. They run on the CPU, whichever arch found the answer."""

import numpy as np

from tpr.core.arrays import Vector
from tpr.kernels.checks import reach, sides
from tpr.kernels.runtime.run import current


def ends_inside(tails: Vector, heads: Vector, is_inside: Vector) -> Vector:
    """For each arc, the sum of HEAD_INSIDE and TAIL_INSIDE as they hold."""
    with current.run.on_cpu():
        return sides.ends_inside(tails, heads, is_inside)


def is_acyclic(n: int, tails: Vector, heads: Vector) -> bool:
    with current.run.on_cpu():
        return bool(reach.before_any_cycle(n, tails, heads).all())


def reaches_all(tails: Vector, heads: Vector, labels: Vector, starts: Vector) -> bool:
    """Along arcs whose ends have one label."""
    with current.run.on_cpu():
        return bool(reach.reached(tails, heads, labels.astype(np.int32, copy=False), starts).all())

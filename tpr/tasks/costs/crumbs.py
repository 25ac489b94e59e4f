"""The flows that only the rounding of floats causes. They are tiny, but a huge cost would make them count."""

import numpy as np

from tpr.core.arrays import Vector, exact_sum
from tpr.core.errors import InputError
from tpr.tasks.flows.whole import Whole, refuse_lost

_DEAR = 1024  # times the dearest arc with a real flow
_DOUBT = 1e-7  # of the total, that one unit on the dearest arc may cost
_ORDINARY_DOUBT = 1e-4  # where no cost is huge, and the total is small only since most goes for free


def dear_crumbs(whole: Whole, flows: Vector, costs: Vector, may_rise: Vector | bool = True) -> Vector:
    """Marks those among flows in units that are better left undone: the supplies are met as closely."""
    is_crumb, sizes = (flows <= whole.crumb) & may_rise, np.abs(costs)
    is_dear: Vector = is_crumb & (sizes / _DEAR > sizes[~is_crumb].max(initial=0))
    return is_dear


def refuse_coarse(whole: Whole, stated: Vector, flows: Vector, costs: Vector, undone: Vector) -> None:
    """Raises if rounding the stated amounts leaves these flows, or their cost, in doubt.

    `undone` are the costs of the crumbs. One of those may have been a tiny amount that was meant.
    """
    if whole.scale.is_exact:
        return
    refuse_lost(stated, flows)
    has_tiny = (whole.scale.units(stated) <= whole.crumb).any()
    dearest = float(np.abs(np.r_[costs, undone] if has_tiny else costs).max(initial=0))
    is_ordinary = not has_tiny and dearest / _DEAR <= np.abs(costs[costs != 0] * 1.0).min(initial=np.inf)
    doubt = _ORDINARY_DOUBT if is_ordinary else _DOUBT
    with np.errstate(over="ignore"):
        if whole.scale.numbers(1) * dearest > doubt * max(exact_sum(np.abs(flows * costs)), 0.01):
            raise InputError(
                f"the numbers lie too far apart: a cost of {dearest:g} falls on an amount that 64 bits "
                "cannot hold beside the others. Write inf for what is forbidden, or use whole numbers"
            )

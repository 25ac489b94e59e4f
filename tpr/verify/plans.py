"""A plan between two sides is the best if no pair beats its potentials, and each used one meets them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.verify import require
from tpr.verify.matching import check_matching
from tpr.verify.prices import check_cost
from tpr.verify.sums import Ledger, float_slack, price_slack, total

_AT_ONCE = 1 << 20  # entries of a matrix


def check_plan(
    costs: Vector,
    listed: Sequence[Vector] | None,
    sign: int,
    masses: Sequence[Vector],
    spare: int | None,
    cost: Any,
    rows: Vector,
    columns: Vector,
    flows: Vector,
    paid: Vector,
    potentials: tuple[list[Vector], list[Vector]],
    blur: float = 0,
) -> None:
    """For the least of `sign` times the cost, of a matrix or of listed pairs. One axis may keep some mass."""
    size = _check_best(costs, listed, sign, masses, spare, rows, columns, flows, paid, potentials, blur)
    check_cost(paid, flows, cost, size)


def check_partial(
    costs: Vector,
    listed: Sequence[Vector] | None,
    sign: int,
    limit: Any,
    cover: Sequence[Vector],
    cost: Any,
    rows: Vector,
    columns: Vector,
    flows: Vector,
    paid: Vector,
    potentials: tuple[list[Vector], list[Vector]],
) -> None:
    """The cover shows that no more pairs can be made, and that so many have one end each in it."""
    is_allowed = np.isfinite(costs)
    if limit is not None:
        is_allowed &= costs <= limit if sign > 0 else costs >= limit
    ends = np.nonzero(is_allowed) if listed is None else [each[is_allowed] for each in listed]
    costs, shape, chosen = costs[is_allowed], (len(cover[0]), len(cover[1])), (rows, columns)
    check_matching(shape, ends[0], ends[1], np.column_stack(chosen), *map(np.flatnonzero, cover))
    for masks in ((cover[0], ~cover[1]), (~cover[0], cover[1])):
        places, sizes = [np.cumsum(each) - 1 for each in masks], [int(each.sum()) for each in masks]
        offered, used = (masks[0][each[0]] & masks[1][each[1]] for each in (ends, chosen))
        _check_best(
            costs[offered],
            (places[0][ends[0][offered]], places[1][ends[1][offered]]),
            sign,
            [np.ones(size, np.int32) for size in sizes],
            None if sizes[0] == sizes[1] else int(sizes[1] > sizes[0]),
            places[0][rows[used]],
            places[1][columns[used]],
            flows[used],
            paid[used],
            ([each[masks[0]] for each in potentials[0]], [each[masks[1]] for each in potentials[1]]),
            0,
        )
    check_cost(paid, flows, cost, 0)


def _check_best(
    costs: Vector,
    listed: Sequence[Vector] | None,
    sign: int,
    masses: Sequence[Vector],
    spare: int | None,
    rows: Vector,
    columns: Vector,
    flows: Vector,
    paid: Vector,
    potentials: tuple[list[Vector], list[Vector]],
    blur: float,
) -> float:
    """Returns the size of the amounts, unless they are exact."""
    parts, width = list(zip(*potentials, strict=True)), len(masses[1])
    require((flows > 0).all() and np.isfinite(paid).all(), "the plan uses only allowed pairs")
    require(all(np.isfinite(each).all() for part in parts for each in part), "the potentials are finite")
    slack, rounding, zero = 0.0, 0.0, parts[0][0].dtype.type(0)
    if parts[0][0].dtype.kind == "f":
        least, smallest, rounding = 0.0, np.inf, 1e-15  # that of a cost itself
        for block, *_ in _blocks(costs, listed, zero):
            least = min(least, np.fmin.reduce(sign * block, axis=None, initial=0))
            smallest = np.fmin.reduce(np.abs(block), axis=None, where=block != 0, initial=smallest)
        slack = price_slack(max(float((sign * paid).max(initial=0)), -least), smallest)

    def reduced(block: Vector, tails: Vector, heads: Vector) -> Vector:
        with np.errstate(over="ignore", invalid="ignore"):
            return sign * (block - sum(one[tails] + other[heads] for one, other in parts))

    for block, tails, heads in _blocks(costs, listed, zero):
        is_better = (left := reduced(block, tails, heads)) < -slack
        require(
            not is_better.any() or (left >= -slack - rounding * np.abs(block))[is_better].all(),
            "no pair is worth more",
        )
    require(
        (reduced(paid + zero, rows, columns) <= slack + rounding * np.abs(paid)).all(),
        "no pair in use is worth less",
    )
    if listed is None:
        require(np.array_equal(costs[rows, columns], paid), "the plan pays what its pairs cost")
    else:
        wanted, known = (tails.astype(np.int64) * width + heads for tails, heads in ((rows, columns), listed))
        like = np.flatnonzero(np.isin(known, wanted))
        offers = zip(known[like].tolist(), costs[like].tolist(), strict=True)
        require(
            {*zip(wanted.tolist(), paid.tolist(), strict=True)} <= {*offers},
            "the plan pays what its pairs cost",
        )

    ledger = Ledger(flows, *masses)
    size = 0.0 if ledger.is_exact else 2 * total(flows)
    for axis, ends in enumerate((rows, columns)):
        left = masses[axis] - ledger.numbers(ledger.sums(len(masses[axis]), ends))
        own: Any = (
            float_slack(min(size, 1e308), masses[axis], 2 * costs.size) + 2 * blur * size if size else 0
        )
        require((left >= -own).all() and (axis == spare or (left <= own).all()), "the plan meets the masses")
        if axis == spare:
            prices: Any = sign * sum(potentials[axis])
            require(
                (prices <= slack).all() and (prices[left > own] >= -slack).all(),
                "what is left over is worth nothing",
            )
    return size


def _blocks(costs: Vector, listed: Sequence[Vector] | None, zero: Any) -> Iterator[tuple[Vector, Any, Any]]:
    """Costs in the type of the potentials, where they cannot wrap; and their rows and columns."""
    step = max(_AT_ONCE // max(costs.shape[1], 1), 1) if listed is None else _AT_ONCE
    for begin in range(0, len(costs), step):
        block = costs[share := slice(begin, begin + step)] + zero
        block = block if block.dtype.kind == "f" else np.clip(block, -(2**62), 2**62)
        yield (
            (block, (share, None), slice(None))
            if listed is None
            else (block, listed[0][share], listed[1][share])
        )

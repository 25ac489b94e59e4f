"""As many pairs as can be made, and of those the cheapest.

A smallest cover of the allowed pairs splits that into two whole assignments. Every largest matching pairs
each row of the cover with a column outside it, and each column of the cover with a row outside it.
"""

from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector, exact_sum
from tpr.core.scale import as_typed
from tpr.tasks.costs.pairs import Pairs
from tpr.tasks.costs.plans import Plan, one_each, refuse_boundless, unchecked_plan
from tpr.tasks.matching import Entries, bipartite_matching
from tpr.tasks.session import Session

_DENSE_FROM, _LARGEST_IN_FLOATS = 1 / 8, 2**36


class Covered(NamedTuple):
    allowed: Pairs  # as a list
    cover: tuple[Vector, Vector]  # a mask of the rows, and one of the columns


def covered(pairs: Pairs, sign: int, limit: Any, **options: Any) -> Covered:
    refuse_boundless(pairs.costs, sign)
    (height, width), costs, listed, _ = pairs.as_list()
    assert listed is not None
    kept = slice(None) if limit is None else costs <= limit if sign > 0 else costs >= limit
    rows, columns = (each[kept].astype(np.int32) for each in listed)
    most = bipartite_matching(Entries(height, width, None, rows, columns), **options)
    cover = np.isin(np.arange(height), most.cover_rows), np.isin(np.arange(width), most.cover_columns)
    if most.size == min(height, width):  # so that the potentials are those of a whole assignment
        cover = pairs.shorter_side()
    return Covered(Pairs((height, width), costs[kept], (rows, columns)), cover)


def partial_plan(pairs: Pairs, found: Covered, sign: int, limit: Any, session: Session) -> Plan:
    session.run.method = "double-push"  # if no pair is allowed
    sides = (found.cover[0], ~found.cover[1]), (~found.cover[0], found.cover[1])
    blocks = [_block(found.allowed, each, sign, pairs.listed is None, session) for each in sides]
    rows, columns, flows, paid = (
        np.concatenate(each) for each in zip(*(b[1:5] for b in blocks), strict=True)
    )
    kind = np.float64 if paid.dtype.kind == "f" else np.int64
    depth = max(len(each.potentials[0]) for each in blocks)
    of_rows, of_columns = (np.zeros((depth, size), kind) for size in pairs.shape)
    for masks, block in zip(sides, blocks, strict=True):
        for whole, mask, parts in zip((of_rows, of_columns), masks, block.potentials, strict=True):
            whole[: len(parts), mask] = parts
    cost = blocks[0].cost + blocks[1].cost
    cost = as_typed(np.array(float(cost)), paid).item() if kind is np.float64 else exact_sum(paid)
    plan = Plan(cost, rows, columns, flows, paid, (list(of_rows), list(of_columns)))
    if session.verify:
        with session.verifying():
            from tpr.verify.plans import check_partial

            check_partial(pairs.costs, pairs.listed, sign, limit, found.cover, *plan)
    return plan


def _block(
    allowed: Pairs, masks: tuple[Vector, Vector], sign: int, was_dense: bool, session: Session
) -> Plan:
    """Among these rows and columns. Its potentials are theirs alone."""
    assert allowed.listed is not None
    members = [np.flatnonzero(each) for each in masks]
    shape, is_inside = (
        (len(members[0]), len(members[1])),
        masks[0][allowed.listed[0]] & masks[1][allowed.listed[1]],
    )
    ends = tuple(
        (np.cumsum(mask) - 1)[each[is_inside]] for mask, each in zip(masks, allowed.listed, strict=True)
    )
    block = Pairs(shape, costs := allowed.costs[is_inside], ends)
    if not len(costs):
        return Plan(
            0, ends[0], ends[1], ends[0], costs, ([np.zeros(shape[0], int)], [np.zeros(shape[1], int)])
        )
    fits = costs.dtype.kind == "f" or max(-int(costs.min()), int(costs.max())) < _LARGEST_IN_FLOATS // sum(
        shape
    )
    if was_dense and fits and len(costs) >= _DENSE_FROM * shape[0] * shape[1]:
        (matrix := np.full(shape, np.nan, costs.dtype if costs.dtype.kind == "f" else np.float64))[ends] = (
            costs
        )
        block = Pairs(shape, matrix)
    plan = unchecked_plan(one_each(block, sign), session)
    return plan._replace(
        rows=members[0][plan.rows], columns=members[1][plan.columns], paid=plan.paid.astype(costs.dtype)
    )

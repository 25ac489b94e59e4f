"""Pairs rows with columns at the least cost; and moves masses from the ones to the others."""

import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tpr.core.arrays import Vector, as_vector, as_weights, exact_sum
from tpr.core.errors import InputError
from tpr.core.problem import balanced, blur_of
from tpr.core.results import ProgressCallback, Result
from tpr.core.tabulating import Columns
from tpr.tasks.racing.race import raced
from tpr.tasks.session import Session

if TYPE_CHECKING:
    from tpr.tasks.costs.pairs import Pairs


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Assignment(Result):
    cost: Any
    size: int
    pairs: Vector  # a row (row, column) for each, by row; names, if the input has any
    pair_costs: Vector
    # A row's and a column's add up to the cost of their pair if it is chosen, and never to a better one.
    row_potentials: Vector
    column_potentials: Vector
    unpaired_rows: Vector
    unpaired_columns: Vector
    # These rows and columns, `size` in all, touch every allowed pair, so no more can be made. The potentials
    # speak of the pairs with one end among them: a largest matching has no others.
    cover_rows: Vector
    cover_columns: Vector
    _places: Any = None  # of the pairs, by position

    def _columns(self) -> Columns:
        return {"row": self.pairs[:, 0], "column": self.pairs[:, 1], "cost": self.pair_costs}

    def _answer(self) -> dict[str, Any]:
        return {"cost": self.cost, "size": self.size}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Transport(Result):
    cost: Any  # with masses that add up to 1, the earth mover's distance
    # how much goes from each row to each column: an array, or a frame or a sparse array as the costs are
    plan: Any
    row_potentials: Vector  # as an Assignment's
    column_potentials: Vector

    def _columns(self) -> Columns:
        plan = self.plan
        if hasattr(plan, "tocoo"):
            return {"row": (entries := plan.tocoo()).row, "column": entries.col, "amount": entries.data}
        rows, columns = np.nonzero(amounts := np.asarray(plan))
        names = (
            (plan.index.to_numpy()[rows], plan.columns.to_numpy()[columns])
            if hasattr(plan, "iloc")
            else (rows, columns)
        )
        return {"row": names[0], "column": names[1], "amount": amounts[rows, columns]}

    def _answer(self) -> dict[str, Any]:
        return {"cost": self.cost, "shape": self.plan.shape}


@raced
def assignment(
    costs: Any,
    maximize: bool = False,
    *,
    partial: bool = False,
    limit: float | None = None,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> Assignment:
    """Give each row its own column, at the least total cost. If columns are fewer, each gets its own row.

    Parameters
    ----------
    costs : array, frame, sparse matrix or Graph
        A pair is forbidden if its cost is NaN, infinite, masked or not stored. A Graph's arcs go from rows
        to columns.
    maximize : bool
        Find the greatest total.
    partial : bool
        Make as many pairs as can be made, and of those the cheapest.
    limit : number
        No pair may cost more; or with `maximize`, less. It implies `partial`.
    method, verify, progress, timeout
        As for every task: see `tpr.Result`.

    Returns
    -------
    Assignment
        `cost`, the `pairs`, and the `unpaired_rows` and `unpaired_columns`: by name, if the input has names.

    Raises
    ------
    InfeasibleError
        If some must go without, unless it is `partial`.

    Examples
    --------
    >>> best = tpr.assignment([[4, 1], [2, 3]])
    >>> best.cost, best.pairs.tolist()
    (3, [[0, 1], [1, 0]])
    >>> cheap = tpr.assignment([[4, 1], [2, 3]], limit=1)
    >>> cheap.pairs.tolist(), cheap.unpaired_rows.tolist()
    ([[0, 1]], [1])
    """
    from tpr.tasks.costs.pairs import pairs_of
    from tpr.tasks.costs.plans import best_plan, one_each

    if limit is not None and not (isinstance(limit, numbers.Real) and limit == limit):
        raise InputError(f"the limit must be a number, not {limit!r}")
    pairs, sign, found = pairs_of(costs), -1 if maximize else 1, None
    names, cover = pairs.names or tuple(map(np.arange, pairs.shape)), pairs.shorter_side()
    if partial or limit is not None:
        from tpr.tasks.costs.partial import covered, partial_plan

        cover = (found := covered(pairs, sign, limit, progress=progress, timeout=timeout)).cover
    with Session("assignment", pairs, method, verify, progress, timeout, pairs.listed is not None) as session:
        cost, rows, columns, _, paid, (of_rows, of_columns) = (
            partial_plan(pairs, found, sign, limit, session)
            if found
            else best_plan(one_each(pairs, sign), session)
        )
        order = np.argsort(rows)
        return Assignment(
            cost=cost,
            size=len(rows),
            pairs=np.column_stack([names[0][rows[order]], names[1][columns[order]]]),
            pair_costs=paid[order],
            _places=(rows[order], columns[order]),
            row_potentials=np.sum(of_rows, axis=0),
            column_potentials=np.sum(of_columns, axis=0),
            unpaired_rows=np.delete(names[0], rows),
            unpaired_columns=np.delete(names[1], columns),
            cover_rows=names[0][cover[0]],
            cover_columns=names[1][cover[1]],
            **session.report(),
        )


@raced
def transport(
    supplies: Any,
    demands: Any,
    costs: Any,
    *,
    spare: bool = False,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> Transport:
    """Move each row's supply to meet each column's demand, at the least cost.

    Parameters
    ----------
    supplies, demands : array, mapping or Series
        Beside a frame, a mapping or a Series goes by name.
    costs : array, frame, sparse matrix or Graph
        For a unit from each row to each column, as for `assignment`.
    spare : bool
        Supply above the demand stays where it is.
    method, verify, progress, timeout
        As for every task: see `tpr.Result`.

    Returns
    -------
    Transport
        `cost`, and the `plan`. If the masses add up to 1, the cost is the earth mover's distance.

    Raises
    ------
    InfeasibleError
        If the masses cannot be moved so.

    Examples
    --------
    >>> moved = tpr.transport([2, 2], [1, 3], [[0, 1], [1, 0]])
    >>> moved.cost, moved.plan.tolist()
    (1, [[1, 1], [0, 2]])
    """
    from tpr.tasks.costs.pairs import pairs_of
    from tpr.tasks.costs.plans import Question, best_plan

    pairs = pairs_of(costs)
    given = [_masses(each, pairs, axis) for axis, each in enumerate((supplies, demands))]
    signed = np.concatenate([as_weights(given[0], "supplies")[0], -as_weights(given[1], "demands")[0]])
    signed = balanced(signed, min(given, key=lambda each: each.dtype != np.float32))
    masses = signed[: pairs.shape[0]], 0 - signed[pairs.shape[0] :]
    question = Question(pairs, masses, 0, bool(spare) and exact_sum(signed) > 0, blur=blur_of(*given))
    with Session("assignment", pairs, method, verify, progress, timeout, pairs.listed is not None) as session:
        cost, rows, columns, flows, _, (of_rows, of_columns) = best_plan(question, session)
        if hasattr(costs, "tocoo"):
            plan = type(costs.tocoo())((flows, (rows, columns)), shape=pairs.shape).tocsr()
        else:
            plan = np.zeros(pairs.shape, flows.dtype)
            np.add.at(plan, (rows, columns), flows)
        if hasattr(costs, "iloc"):
            plan = type(costs)(plan, index=costs.index, columns=costs.columns, copy=False)
        return Transport(
            cost=cost,
            plan=plan,
            row_potentials=np.sum(of_rows, axis=0),
            column_potentials=np.sum(of_columns, axis=0),
            **session.report(),
        )


def _masses(given: Any, pairs: "Pairs", axis: int) -> Vector:
    what, each = ("supplies", "row") if axis == 0 else ("demands", "column")
    if pairs.names is not None and hasattr(given, "keys"):
        names = pairs.names[axis].tolist()
        if odd := set(given.keys()) ^ set(names):
            raise InputError(
                f"{what} must name each {each} of the costs and nothing else, unlike {min(odd, key=str)!r}"
            )
        given = given.loc[names] if hasattr(given, "loc") else [given[name] for name in names]
    masses = as_vector(given, what)
    if len(masses) != pairs.shape[axis]:
        raise InputError(f"there are {len(masses):,} {what} for {pairs.shape[axis]:,} {each}s of costs")
    if not ((masses >= 0) & (masses < np.inf)).all():
        raise InputError(f"{what} must be finite, and zero or more")
    return masses

"""Pairs rows with columns at the least cost; and moves masses from the ones to the others."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tpr.core.arrays import Vector, as_vector, as_weights, exact_sum
from tpr.core.errors import InfeasibleError, InputError
from tpr.core.results import ProgressCallback, Result
from tpr.tasks.min_cost_flow import balanced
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

    def _answer(self) -> dict[str, Any]:
        return {"cost": self.cost, "size": self.size}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Transport(Result):
    cost: Any  # with masses that add up to 1, the earth mover's distance
    # how much goes from each row to each column: an array, or a frame or a sparse array as the costs are
    plan: Any
    row_potentials: Vector  # as an Assignment's
    column_potentials: Vector

    def _answer(self) -> dict[str, Any]:
        return {"cost": self.cost, "shape": self.plan.shape}


def assignment(
    costs: Any,
    maximize: bool = False,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> Assignment:
    """Give each row its own column, or the reverse if columns are fewer, at the least or greatest total.

    `costs` is an array, a pandas frame, a sparse matrix, or a Graph whose arcs go from rows to columns. A
    pair is forbidden if its cost is NaN, infinite, masked or not stored. Raises InfeasibleError if some must
    go without.
    """
    from tpr.tasks.costs.pairs import pairs_of
    from tpr.tasks.costs.plans import Question, best_plan

    pairs = pairs_of(costs, "assignment")
    height, width = pairs.shape
    masses = np.ones(height, np.int32), np.ones(width, np.int32)
    question = Question(pairs, masses, int(width >= height), height != width, -1 if maximize else 1)
    with Session("assignment", pairs, method, verify, progress, timeout, pairs.listed is not None) as session:
        try:
            cost, rows, columns, _, paid, (of_rows, of_columns) = best_plan(question, session)
        except InfeasibleError as error:
            cause = f"{error.shortfall:,} must go without: some have too few choices between them"
            error.args = (f"{cause}. They are, with those choices{str(error).partition('. They are')[2]}",)
            raise
        rows, columns = rows[order := np.argsort(rows)], columns[order]
        ends = (rows, columns) if pairs.names is None else (pairs.names[0][rows], pairs.names[1][columns])
        return Assignment(
            cost=cost,
            size=len(rows),
            pairs=np.column_stack(ends),
            pair_costs=paid[order],
            row_potentials=of_rows,
            column_potentials=of_columns,
            **session.report(),
        )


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

    `costs` is as for `assignment`. Beside a frame, a mapping or a Series of masses goes by name. With
    `spare`, supply above the demand stays where it is. Raises InfeasibleError if the masses cannot be moved
    so.
    """
    from tpr.tasks.costs.pairs import pairs_of
    from tpr.tasks.costs.plans import Question, best_plan

    pairs = pairs_of(costs, "assignment")
    given = [_masses(each, pairs, axis) for axis, each in enumerate((supplies, demands))]
    signed = np.concatenate([as_weights(given[0], "supplies")[0], -as_weights(given[1], "demands")[0]])
    signed = balanced(signed, min(given, key=lambda each: each.dtype != np.float32))
    masses = signed[: pairs.shape[0]], 0 - signed[pairs.shape[0] :]
    question = Question(pairs, masses, 0, bool(spare) and exact_sum(signed) > 0)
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
            cost=cost, plan=plan, row_potentials=of_rows, column_potentials=of_columns, **session.report()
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

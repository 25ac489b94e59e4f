"""Gives each cell of a grid one of many labels, by moves that are minimum cuts."""

from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from tpr.core.arrays import Vector, exact_sum
from tpr.core.errors import InputError
from tpr.core.results import ProgressCallback, Result
from tpr.core.tabulating import Columns, cell_columns
from tpr.kernels.runtime.run import Run
from tpr.tasks.methods import FLOW, NEED_ARC_LISTS
from tpr.tasks.racing.race import raced
from tpr.tasks.session import Session

if TYPE_CHECKING:
    from tpr.tasks.grids.labelling import Labelling


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GridLabels(Result):
    energy: Any
    labels: Vector  # of the grid's shape
    moves: str  # "expansion" or "swap"

    def _columns(self) -> Columns:
        return cell_columns("label", self.labels)

    def _glimpse(self) -> Columns:
        return {}

    def _answer(self) -> dict[str, Any]:
        return {"energy": self.energy, "shape": self.labels.shape, "moves": self.moves}


@raced
def grid_labels(
    costs: Any,
    pairwise: Any,
    neighbor_caps: Any = 1,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> GridLabels:
    """Give each cell one of many labels, so that no single move lowers the cost. That need not be the least.

    Parameters
    ----------
    costs : array
        A cell with label a pays `costs[..., a]`.
    pairwise : square array
        With a neighbour of label b, further along an axis or an offset, it pays
        `neighbor_caps * pairwise[a, b]`.
    neighbor_caps : number, list of arrays, or dict
        As for `grid_cut`.
    method, verify, progress, timeout
        As for every task: see `tpr.Result`. Progress has the figures `energy` and `moves`.

    Returns
    -------
    GridLabels
        The `labels`, and their cost as `energy`.

    Examples
    --------
    >>> costs = [[0, 5, 5], [2, 1, 5], [0, 5, 5], [9, 9, 0]]
    >>> tpr.grid_labels(costs, pairwise=1 - np.eye(3)).labels.tolist()
    [0, 0, 0, 2]
    """
    from tpr.tasks.grids.labelling import checked_labelling, needs_swaps

    given = checked_labelling(costs, pairwise, neighbor_caps)
    is_swap = needs_swaps(given.pairwise)
    if method in NEED_ARC_LISTS:
        raise InputError(f"the {method} method needs lists of arcs, and grid_labels has none")

    with Session("maxflow", given, method, verify, progress, timeout) as session:
        labels = session.solve(FLOW, _minimise, given, is_swap, verify)
        energy = _energy(given, labels)
        if verify:
            with session.verifying(is_proof=False):
                from tpr.verify.labels import check_energy

                check_energy(given, labels, energy)
            session.note(
                "checked the energy, and that each move was the best; that does not prove the labels the best"
            )
        return GridLabels(
            energy=energy, labels=labels, moves="swap" if is_swap else "expansion", **session.report()
        )


def _minimise(method: ModuleType, given: "Labelling", is_swap: bool, verify: bool, run: Run) -> Vector:
    from tpr.kernels.grids.moves import moves
    from tpr.tasks.grids.precision import as_integers
    from tpr.verify.labels import check_move

    if not given.n:
        return np.zeros(given.shape, np.int32)
    with run.phase("build"):
        problem, labels, factor = as_integers(given)
    energy = _energy(given, labels.reshape(given.shape)) if run.is_watched else 0
    for gain, move in moves(method, problem, labels, is_swap, verify, run):
        if move is not None:
            with run.phase("verify"):
                check_move(problem, move, is_swap)
        energy -= gain if isinstance(energy, int) and factor == 1 else gain / factor
        run.tick(energy=energy, moves=run.stats["moves"])
    return labels.reshape(given.shape)


def _energy(given: "Labelling", labels: Vector) -> Any:
    parts = [np.take_along_axis(given.costs, labels[..., None], -1)]
    fits = (
        max(given.greatest, default=0) * max(abs(given.pairwise.min().item()), given.pairwise.max().item())
        < 2**63
    )
    wide = np.float64 if given.is_float else np.int64 if fits else object
    for link in given.links:
        between = given.pairwise[labels[link.tails(given.shape)], labels[link.heads(given.shape)]]
        parts.append(link.inside(given.shape).astype(wide) * between.astype(wide))
    if given.is_float:
        return exact_sum(np.concatenate(parts, axis=None, dtype=np.float64))
    return sum(part.sum() if part.dtype.kind == "O" else exact_sum(part.astype(np.int64)) for part in parts)

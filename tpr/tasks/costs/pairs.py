"""Two sides, and what each pair of them costs: from a matrix, a frame, a sparse matrix or a graph."""

from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector, as_numbers, as_objects, as_weights, is_masked, readable, stored_entries
from tpr.core.errors import InputError
from tpr.core.graph import Graph, check_size
from tpr.core.problem import pose
from tpr.tasks.sides import sides_of


class Pairs(NamedTuple):
    """The costs are a whole matrix, where NaN or infinity forbids a pair; or those of the listed pairs."""

    shape: tuple[int, int]
    costs: Vector
    listed: tuple[Vector, ...] | None = None
    names: tuple[Vector, Vector] | None = None  # of the rows and of the columns

    @property
    def n(self) -> int:
        return sum(self.shape)

    @property
    def m(self) -> int:
        return self.costs.size

    def shorter_side(self) -> tuple[Vector, Vector]:
        """As a mask of the rows and one of the columns. It covers a whole assignment."""
        height, width = self.shape
        return np.full(height, height <= width), np.full(width, height > width)

    def as_list(self) -> "Pairs":
        """Of the pairs that are allowed."""
        is_allowed = np.isfinite(self.costs)
        if self.listed is not None and is_allowed.all():
            return self
        rows, columns = (
            np.nonzero(is_allowed) if self.listed is None else (each[is_allowed] for each in self.listed)
        )
        return self._replace(costs=self.costs[is_allowed], listed=(rows, columns))


def pairs_of(costs: Any) -> Pairs:
    if hasattr(costs, "iloc") and hasattr(costs, "columns"):
        costs = _as_meant(costs)
    if isinstance(costs, Graph):
        graph = pose("assignment", costs).graph
        sides = sides_of(graph)
        prices, kept = graph.weights_of(sides.arcs), ~graph.infinite_arcs()[sides.arcs]
        return Pairs(sides.shape, prices[kept], (sides.rows[kept], sides.columns[kept]), sides.names)
    if hasattr(costs, "tocoo"):
        _require_matrix(costs.shape)
        entries = stored_entries(costs if costs.format == "bsr" else _summed(costs))
        return Pairs(entries.shape, as_weights(entries.data, "the costs")[0], (entries.row, entries.col))
    names = None
    if hasattr(costs, "iloc") and hasattr(costs, "columns"):
        names = as_objects(costs.index), as_objects(costs.columns)
        has_gaps = costs.isna().to_numpy().any()
        costs = (
            np.ma.array(costs.fillna(0).to_numpy(), mask=costs.isna().to_numpy())
            if has_gaps
            else costs.to_numpy()
        )
    matrix = as_numbers(costs, "the costs", masked=0)
    _require_matrix(matrix.shape)
    is_allowed = ~np.ma.getmaskarray(costs) if is_masked(costs) else None
    if matrix.dtype.kind == "O":  # huge integers beside infinity
        is_allowed = matrix != np.inf if is_allowed is None else is_allowed & (matrix != np.inf)
        matrix = np.where(is_allowed, matrix, 0).astype(np.int64)
    shape = matrix.shape[0], matrix.shape[1]
    if is_allowed is not None:
        return Pairs(shape, readable(matrix[is_allowed], "the costs"), np.nonzero(is_allowed), names)
    by_columns = matrix.flags.f_contiguous and not matrix.flags.c_contiguous  # as a frame's are
    return Pairs(
        shape, readable(matrix.T, "the costs").T if by_columns else readable(matrix, "the costs"), None, names
    )


def _summed(matrix: Any) -> Any:
    """Entries at one place add up, as they do in SciPy."""
    if not getattr(matrix, "has_canonical_format", True):
        (matrix := matrix.tocsr(copy=True)).sum_duplicates()
    return matrix


def _as_meant(frame: Any) -> Any:
    """A frame is read as its file would be, unless it is nothing but a matrix."""
    from tpr.formats.dispatch import read_frame
    from tpr.formats.source import Origin
    from tpr.formats.tables import frames, matrix, shapes
    from tpr.formats.tables.vocabulary import is_total

    if frame.index.nlevels == 2 and frame.shape[1] == 1:  # the pairs are in its index
        return read_frame(frame, format="edges", task="assignment")
    if frame.columns.dtype.kind not in "iu" and frame.size:
        grid = matrix.grid_of(table := frames.table_of(frame.iloc[:20, :17], Origin("the table")))
        is_wide = frame.columns.name is not None or frame.index.dtype.kind not in "iu"
        has_ids = grid.label is not None and grid.label not in table.index_columns
        has_amounts = matrix.margins_of(
            (list(map(str, frame.index[[0, -1]])), list(map(str, frame.columns[[0, -1]])))
        )
        if has_ids or has_amounts or (not is_wide and shapes.names_edges(table, grid, True)):
            return read_frame(frame, task="assignment")
    lasts = [str(each[-1]) for each in (frame.index, frame.columns) if len(each)]
    if lasts == ["All", "All"] or any(map(is_total, lasts)):
        raise InputError("the frame's last row or column holds totals: take them out")
    return frame


def _require_matrix(shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise InputError(f"the costs must be a matrix, but have shape {shape}")
    check_size(sum(shape) + 1, 0)

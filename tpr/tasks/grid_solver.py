"""Cuts a grid again and again, as its costs change."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tpr.core.arrays import Vector, is_masked
from tpr.core.errors import InputError
from tpr.core.results import ProgressCallback
from tpr.tasks.grid_cut import GridCut, cut_grid
from tpr.tasks.session import Session

if TYPE_CHECKING:
    from tpr.kernels.grids.costs import Costs


class GridSolver:
    """A grid whose terminal costs change. Each `solve` goes on from the flow and the trees of the last.

    It copies its arguments, which are those of `grid_cut`. Use it from one thread at a time.
    """

    def __init__(self, source_caps: Any, sink_caps: Any, neighbor_caps: Any, mask: Any = None) -> None:
        from tpr.tasks.grids.costs import checked_costs

        checked = checked_costs(source_caps, sink_caps, neighbor_caps, mask)
        costs = checked.costs
        links = tuple(link._replace(caps=link.caps.copy()) for link in costs.links)
        self._checked = checked._replace(
            costs=replace(costs, source=costs.source.copy(), sink=costs.sink.copy(), links=links)
        )
        self._positions = np.arange(costs.n, dtype=np.int32).reshape(costs.shape)
        self._flow: Any = None
        self._changes: list[tuple[Vector, Vector, Vector]] = []  # cells, and their costs before

    def update(self, where: Any, source_caps: Any = None, sink_caps: Any = None) -> None:
        """Set new costs at `where`, any numpy index into the grid. After an error, nothing has changed."""
        from tpr.tasks.grids.costs import refuse_bad_terminals

        costs = self._checked.costs
        try:
            chosen = np.asarray(self._positions[where])
        except (IndexError, ValueError, TypeError) as error:
            raise InputError(f"`where` is no index into a grid of shape {costs.shape}: {error}") from None
        cells = chosen.ravel()
        old = [each.reshape(-1)[cells] for each in (costs.source, costs.sink)]
        new = [
            before if given is None else _new_costs(given, name, chosen.shape)
            for before, given, name in zip(
                old, (source_caps, sink_caps), ("source_caps", "sink_caps"), strict=True
            )
        ]
        kept = slice(None) if costs.mask is None else costs.mask.reshape(-1)[cells]
        refuse_bad_terminals(new[0][kept], new[1][kept], cells[kept], costs.shape)
        if not all(_holds(costs.source.dtype, each, costs.is_float) for each in new):
            costs = self._widen(new)
        if self._flow is not None:
            self._changes.append((cells, old[0], old[1]))
        costs.source.reshape(-1)[cells], costs.sink.reshape(-1)[cells] = new

    def solve(
        self,
        *,
        method: str = "auto",
        verify: bool = False,
        progress: ProgressCallback | None = None,
        timeout: float | None = None,
    ) -> GridCut:
        """As `grid_cut` on the costs as they stand. `auto` keeps it on the CPU, where the trees are."""
        from tpr.kernels.grids.cut import KeptGridFlow

        def solve(session: Session, solver: Any) -> tuple[KeptGridFlow, Any]:
            flow, changes, run = self._flow, self._changes, session.run
            self._flow, self._changes = None, []  # a run that is cut short leaves nothing to go on from
            if flow is not None and flow.backend is run.backend:
                energy = flow.resolve(solver, run, *_first_of_each(changes, flow.costs.source.dtype))
            else:
                flow = KeptGridFlow(self._checked.costs, self._checked.greatest, run.backend)
                energy = flow.solve(solver, run)
            self._flow = flow
            return flow, energy.value

        return cut_grid(
            self._checked, solve, True, method=method, verify=verify, progress=progress, timeout=timeout
        )

    def __getstate__(self) -> dict[str, Any]:
        """A copy shares no costs and no flow with it, and so starts afresh."""
        costs = self._checked.costs
        own = self._checked._replace(costs=replace(costs, source=costs.source.copy(), sink=costs.sink.copy()))
        return {**vars(self), "_checked": own, "_flow": None, "_changes": []}

    def _widen(self, new: list[Vector]) -> "Costs":
        """To a type that holds the new costs too. The next solve starts afresh."""
        from tpr.tasks.grids.costs import fits_kernels

        costs = self._checked.costs
        fits = fits_kernels([costs.source, costs.sink, *new, *(link.caps for link in costs.links)])
        wider = np.result_type(costs.source, *new, np.int64) if fits else object
        costs = replace(costs, source=costs.source.astype(wider), sink=costs.sink.astype(wider))
        self._checked, self._flow, self._changes = (
            self._checked._replace(costs=costs, fits_kernels=fits),
            None,
            [],
        )
        return costs


def _new_costs(given: Any, name: str, shape: tuple[int, ...]) -> Vector:
    from tpr.tasks.grids.costs import readable

    if is_masked(given):
        raise InputError(f"{name} has masked entries, but a solver's mask is fixed when it is made")
    values = readable(given, name)
    try:
        return np.broadcast_to(values, shape).ravel()
    except ValueError:
        raise InputError(
            f"{name} has shape {values.shape}, but `where` picks cells in shape {shape}"
        ) from None


def _holds(dtype: Any, values: Vector, beside_floats: bool) -> bool:
    if values.dtype.kind != "i":
        with np.errstate(over="ignore"):
            return dtype.kind in (values.dtype.kind, "O") and np.array_equal(
                values.astype(dtype), values, dtype.kind == "f"
            )
    limit = (
        2**24 if dtype == np.float32 else 2**31 if dtype == np.int32 else 2**53 if beside_floats else math.inf
    )
    return bool(max(-int(values.min(initial=0)), values.max(initial=0)) < limit)


def _first_of_each(changes: list[tuple[Vector, Vector, Vector]], dtype: Any) -> tuple[Vector, ...]:
    """The distinct cells, and their costs before any of the changes."""
    none = (np.empty(0, np.int32), np.empty(0, dtype), np.empty(0, dtype))
    cells, source, sink = map(np.concatenate, zip(none, *changes, strict=True))
    cells, first = np.unique(cells, return_index=True)
    return cells, source[first], sink[first]

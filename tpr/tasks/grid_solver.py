"""Cuts a grid again and again, as its costs change."""

import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tpr.core.arrays import Vector, distinct, is_masked
from tpr.core.entries import Entries, new_values
from tpr.core.errors import InputError
from tpr.core.results import ProgressCallback
from tpr.tasks.grid_cut import GridCut
from tpr.tasks.session import Options

if TYPE_CHECKING:
    from tpr.tasks.grids.two_labels import Change, Warm


class GridSolver:
    """A grid whose cells' costs change. Each `solve` goes on from the flow and the trees of the last.

    It copies its arguments. Use it from one thread at a time.

    Parameters
    ----------
    source_caps, sink_caps, neighbor_caps, mask
        As for `grid_cut`.

    Examples
    --------
    >>> solver = tpr.GridSolver([0, 1, 9], [9, 2, 0], 3)
    >>> solver.solve().labels.tolist()
    [True, True, False]
    >>> solver.update(1, source_caps=8)
    >>> solver.solve().labels.tolist()
    [True, False, False]
    """

    def __init__(self, source_caps: Any, sink_caps: Any, neighbor_caps: Any, mask: Any = None) -> None:
        from tpr.tasks.grids.inputs import checked_costs

        checked = checked_costs(source_caps, sink_caps, neighbor_caps, mask)
        links = tuple(link._replace(caps=link.caps.copy()) for link in checked.costs.links)
        self._checked = checked._replace(costs=replace(checked.costs, links=links))
        self._terminals = Entries(np.concatenate([checked.costs.source, checked.costs.sink], axis=None))
        self._positions = np.arange(checked.costs.n, dtype=np.int32).reshape(checked.costs.shape)
        self._waiting: list[tuple[Vector, Vector]] = []  # places among the terminals, and their new costs
        self._warm: Warm | None = None
        self._is_solving = False
        self._adopt_terminals()

    def update(self, where: Any, source_caps: Any = None, sink_caps: Any = None) -> None:
        """Set new costs at `where`, any numpy index into the grid. After an error, nothing has changed.

        An update during a solve, as from its progress callback, counts from the next one.
        """
        from tpr.tasks.grids.inputs import refuse_bad_costs

        costs, updates = self._checked.costs, []
        try:
            chosen = np.asarray(self._positions[where])
        except (IndexError, ValueError, TypeError) as error:
            raise InputError(f"`where` is no index into a grid of shape {costs.shape}: {error}") from None
        cells = chosen.ravel()
        kept = slice(None) if costs.mask is None else costs.mask.reshape(-1)[cells]
        for start, name, given in ((0, "source_caps", source_caps), (costs.n, "sink_caps", sink_caps)):
            if is_masked(given):
                raise InputError(f"{name} has masked entries, but a solver's mask is fixed when it is made")
            if given is not None:
                values = new_values(given, name, chosen.shape, "`where` picks cells in")[kept]
                refuse_bad_costs(name, values, cells[kept], costs.shape)
                updates.append((cells[kept] + start, values))
        self._waiting += updates

    def solve(
        self,
        *,
        method: str = "auto",
        verify: bool = False,
        progress: ProgressCallback | None = None,
        timeout: float | None = None,
    ) -> GridCut:
        """As `grid_cut` on the costs as they stand. `auto` keeps it on the CPU, where the trees are."""
        from tpr.tasks.grids.two_labels import minimum_labelling

        if self._is_solving:
            raise InputError("this solver is still solving, so its progress callback cannot start it again")
        self._is_solving = True
        try:
            change, options = self._take_updates(), Options(method, verify, progress, timeout)
            fields, self._warm = minimum_labelling(self._checked, options, True, change)
            return GridCut(**fields)
        finally:
            self._is_solving = False

    def __getstate__(self) -> dict[str, Any]:
        """A copy shares no costs and no flow with it, and so starts afresh."""
        own = copy.deepcopy({name: vars(self)[name] for name in ("_terminals", "_waiting")})
        return {**vars(self), **own, "_warm": None, "_is_solving": False}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._adopt_terminals()

    def _take_updates(self) -> "Change | None":
        """None if there is nothing to go on from. A run that is cut short leaves nothing."""
        from tpr.tasks.grids.two_labels import Change

        warm, self._warm = self._warm, None
        held, n = self._terminals.values, self._checked.costs.n
        cells = distinct(
            np.concatenate([np.empty(0, np.int32), *(places % n for places, _ in self._waiting)])
        )
        before = held[cells], held[cells + n]
        for places, values in self._waiting:
            self._terminals.put(places, values)
        are_plain = all(
            values.dtype.kind == "f" or np.abs(values).max(initial=0) < 2**53 for _, values in self._waiting
        )
        self._waiting = []
        if self._terminals.values is not held or not (are_plain and self._checked.fits_kernels):
            self._adopt_terminals()
        return Change(warm, cells, before) if warm and self._terminals.values is held else None

    def _adopt_terminals(self) -> None:
        from tpr.tasks.grids.inputs import fits_kernels

        costs, values = self._checked.costs, self._terminals.values
        source, sink = values.reshape(2, *costs.shape)
        fits = fits_kernels([values, *(link.caps for link in costs.links)])
        self._checked = self._checked._replace(
            costs=replace(costs, source=source, sink=sink), fits_kernels=fits
        )

"""Minimum cuts of images and volumes."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.results import ProgressCallback, Result
from tpr.core.tabulating import Columns, cell_columns
from tpr.tasks.racing.race import raced
from tpr.tasks.session import Options


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GridCut(Result):
    value: Any
    labels: Vector  # of the input's shape: true on the sink side, as in PyMaxflow

    @property
    def true_cells(self) -> int:
        return self.stats["true_cells"] if "true_cells" in self.stats else int(np.count_nonzero(self.labels))

    def _columns(self) -> Columns:
        return cell_columns("label", self.labels)

    def _glimpse(self) -> Columns:
        return {}

    def _answer(self) -> dict[str, Any]:
        return {"value": self.value, "shape": self.labels.shape, "true": self.true_cells}


@raced
def grid_cut(
    source_caps: Any,
    sink_caps: Any,
    neighbor_caps: Any,
    mask: Any = None,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
    checkpoint: Any = None,
) -> GridCut:
    """Label each cell of a picture or a volume true or false, at the least cost.

    If any array is a Dask array, the cut is found chunk by chunk, and the labels are a Dask array too.

    Parameters
    ----------
    source_caps, sink_caps : array
        What each cell pays if it is true, and if it is false. `inf` forbids that label.
    neighbor_caps : number, list of arrays, or dict
        What two neighbours pay if they differ. A list has an array for each axis, one shorter along it. In
        `{offset: caps}`, caps is a number, an array of the grid's shape, or a pair (forward, backward).
    mask : array
        Where it is false, and where a masked array is masked, cells pay nothing and come out false.
    method, verify, progress, timeout
        As for every task: see `tpr.Result`.
    checkpoint : folder
        For Dask arrays: save each sweep there, and go on from the last one that is there.

    Returns
    -------
    GridCut
        The least cost as `value`, and the `labels`.

    Examples
    --------
    >>> cut = tpr.grid_cut([0, 0, 3, 0, 9, 9], [9, 9, 2, 9, 0, 0], neighbor_caps=2)
    >>> cut.value, cut.labels.tolist()
    (5, [True, True, True, True, False, False])
    """
    options = Options(method, verify, progress, timeout)
    if "dask.array" in sys.modules and _is_lazy([source_caps, sink_caps, neighbor_caps, mask]):
        from tpr.tasks.volumes.chunks import Volume
        from tpr.tasks.volumes.coordinator import cut_volume

        return GridCut(**cut_volume(Volume(source_caps, sink_caps, neighbor_caps, mask), options, checkpoint))
    if checkpoint is not None:
        raise InputError("a checkpoint is for costs that are Dask arrays")
    from tpr.tasks.grids.inputs import checked_costs
    from tpr.tasks.grids.two_labels import minimum_labelling

    checked = checked_costs(source_caps, sink_caps, neighbor_caps, mask)
    return GridCut(**minimum_labelling(checked, options)[0])


def _is_lazy(given: Any, depth: int = 3) -> bool:
    """Whether it is a Dask array, or holds one as deep as a pair in a dict of links."""
    if isinstance(given, (Mapping, list, tuple)):
        items = given.values() if isinstance(given, Mapping) else given[:64]
        return depth > 0 and any(_is_lazy(each, depth - 1) for each in items)
    return hasattr(given, "__dask_graph__") and given.__dask_graph__() is not None and np.ndim(given) > 0
